"""The result of an analysis. Its fields are the keys of the JSON document."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from faultstream.estimate import Estimate, Interval
from faultstream.model.base import Model
from faultstream.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1

Measure = Literal["probability", "availability", "mttf"]
Bound = Literal["exact", "encloses", "may fall short"]

_ALWAYS = {"json": "always"}
_NEVER = {"json": "never"}


class Question(NamedTuple):
    """What one entry of a result is about."""

    name: str
    measure: Measure
    time: float | None


@dataclass(frozen=True)
class Quantity:
    value: float
    interval: Interval | None = field(default=None, metadata=_ALWAYS)


@dataclass(frozen=True)
class Level:
    """One level of a performance distribution, or one bin of levels."""

    performance: float
    probability: float
    interval: Interval | None = None
    bin: Interval | None = None
    """The least and the greatest performance that it takes in, if levels were binned."""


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
class Importance:
    """A measure is None where it has no value, as when the top event cannot occur."""

    event: str
    birnbaum: float | None = field(metadata=_ALWAYS)
    criticality: float | None = field(metadata=_ALWAYS)
    diagnostic: float | None = field(metadata=_ALWAYS)
    raw: float | None = field(metadata=_ALWAYS)
    rrw: float | None = field(metadata=_ALWAYS)
    intervals: dict[str, Interval] | None = None
    """By measure, if sampled."""


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One measure of one gate or system at one time. A field that does not apply is None."""

    name: str
    measure: Measure
    time: float | None = field(metadata=_ALWAYS)
    value: float
    interval: Interval | None = field(metadata=_ALWAYS)
    counts: tuple[int, ...] | None = None
    effective_samples: float | None = None
    trusted: bool | None = None
    """Given under importance sampling, and wherever an estimate failed a check."""
    exact: float | None = None
    """Under `compare`."""
    distribution: tuple[Level, ...] | None = None
    mean_performance: Quantity | None = None
    expected_shortfall: Quantity | None = None
    cuts: tuple[Cut, ...] | None = None
    average: Range | None = None
    distribution_boxes: tuple[DistributionBox, ...] | None = None
    memberships: tuple[Membership, ...] | None = None
    interval_valued: IntervalValued | None = None
    signed_distance: float | None = None
    signed_distance_interval: Interval | None = None
    rank: int | None = None
    """By signed distance, among the entries of the same measure and time. The largest is 1."""
    importance: tuple[Importance, ...] | None = None
    notes: tuple[str, ...] | None = None

    @classmethod
    def of(cls, question: Question, estimate: Estimate) -> "Entry":
        tilted = estimate.effective_samples is not None
        return cls(
            **question._asdict(),
            value=estimate.value,
            interval=estimate.interval,
            counts=estimate.counts,
            effective_samples=estimate.effective_samples,
            trusted=estimate.trusted if tilted or not estimate.trusted else None,
            notes=estimate.notes or None,
        )

    @property
    def question(self) -> Question:
        return Question(self.name, self.measure, self.time)


@dataclass(frozen=True)
class Progress:
    """The first entry's estimate after some of the samples."""

    samples: int
    value: float
    interval: Interval | None


@dataclass(frozen=True, kw_only=True)
class Result:
    format: int = FORMAT
    version: str = __version__
    method: Literal["stochastic", "exact"]
    name: str
    seed: int | None = None
    samples: int | None = None
    converged: bool | None = None
    sampling_seconds: float | None = None
    backend: str | None = None
    circuit: dict[str, Any] | None = None
    options: dict[str, Any] = field(default_factory=dict)
    """The options that were not left at their defaults."""
    warnings: tuple[str, ...] = ()
    results: tuple[Entry, ...]
    model: Model = field(metadata=_NEVER, repr=False, compare=False)
    """With the options' top, times and demand in place."""
    history: Sequence[Progress] = field(default=(), metadata=_NEVER, repr=False, compare=False)

    @property
    def value(self) -> float:
        """Of the first entry."""
        return self.results[0].value

    @property
    def interval(self) -> Interval | None:
        """Of the first entry."""
        return self.results[0].interval

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = plain(self)
        return document

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_csv(self) -> str:
        from faultstream.report.csv import to_csv

        return to_csv(self)

    def to_html(self) -> str:
        """The self-contained report."""
        from faultstream.report.page import render

        return render(self)

    def figures(self) -> "dict[str, Figure]":
        """The report's plots, as Matplotlib figures."""
        from faultstream.report.figures import figures

        return figures(self)

    def __str__(self) -> str:
        from faultstream.text.tables import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from faultstream.report.notebook import html

        return html(self)


def plain(thing: Any) -> Any:
    """As strict JSON's types. Fields that are None are left out, and infinity is "inf"."""
    if is_dataclass(thing):
        return {
            f.name: plain(getattr(thing, f.name))
            for f in fields(thing)
            if (rule := f.metadata.get("json")) != "never"
            and (rule == "always" or getattr(thing, f.name) is not None)
        }
    if isinstance(thing, dict):
        return {key: plain(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [plain(item) for item in thing]
    if isinstance(thing, float):
        return float(thing) if math.isfinite(thing) else str(float(thing))
    return thing
