"""The importance of one event or component."""

from __future__ import annotations

from dataclasses import dataclass, field

from faultstream.results.estimate import Interval
from faultstream.results.keys import ALWAYS


@dataclass(frozen=True)
class Importance:
    """A measure is None where it has no value, as when the top event cannot occur."""

    event: str
    birnbaum: float | None = field(metadata=ALWAYS)
    criticality: float | None = field(metadata=ALWAYS)
    diagnostic: float | None = field(metadata=ALWAYS)
    raw: float | None = field(metadata=ALWAYS)
    rrw: float | None = field(metadata=ALWAYS)
    intervals: dict[str, Interval] | None = None
    """By measure, if sampled."""
    fussell_vesely: float | None = None
    """The probability that some minimal cut set with the event occurs, over the top's."""
