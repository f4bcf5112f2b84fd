"""What fuzzy inputs add to an entry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from faultstream.results.estimate import Interval

Bound = Literal["exact", "encloses", "may fall short"]


@dataclass(frozen=True)
class Cut:
    """The range of the answer over the inputs' α-cuts. The intervals are its sampling error."""

    alpha: float
    lower: float
    upper: float
    lower_interval: Interval | None = None
    upper_interval: Interval | None = None
    bound: Bound = "exact"
    """How it stands to the true range, sampling error aside."""


@dataclass(frozen=True)
class Range:
    lower: float
    upper: float
    lower_interval: Interval | None = None
    upper_interval: Interval | None = None


@dataclass(frozen=True)
class DistributionBox:
    """Bounds on P(performance <= x) for each x in `performance`, at one α or averaged over α."""

    alpha: float | Literal["average"]
    performance: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    sampling_error: float | None = None
    """The largest 95% half-width of any bound."""


@dataclass(frozen=True)
class IntervalValued:
    """A level (λ, ρ) interval-valued fuzzy number. Each triangle is (left, centre, right)."""

    levels: tuple[float, float]
    inner: tuple[float, float, float]
    outer: tuple[float, float, float]
    inner_intervals: tuple[Interval, ...] | None = None
    outer_intervals: tuple[Interval, ...] | None = None
    bound: Bound = "exact"


@dataclass(frozen=True)
class Membership:
    value: float
    degree: float
    interval: Interval | None = None
    """The sampling error of the degree."""


@dataclass(frozen=True)
class WidthShare:
    """How much narrower the widest cut is once one fuzzy input is at its expected value."""

    event: str
    """Or the parameter, if it is one."""
    width: float
    share: float
    """Of the whole width."""
    interval: Interval | None = None
    """Of the share, if sampled."""
