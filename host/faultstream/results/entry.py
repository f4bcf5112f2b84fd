"""One entry of a result. Its fields, and those of its parts, are the keys of the JSON document.

The parts have modules of their own, so that a command loads only those that it fills.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from faultstream.results.estimate import Estimate, Interval
from faultstream.results.keys import ALWAYS, NEVER

if TYPE_CHECKING:
    from faultstream.results.cut_sets import CutSets
    from faultstream.results.cuts import (
        Cut,
        DistributionBox,
        IntervalValued,
        Membership,
        Range,
        WidthShare,
    )
    from faultstream.results.importance import Importance
    from faultstream.results.systems import Level, Periods, Quantity
    from faultstream.results.uncertainty import Uncertainty

Measure = Literal["probability", "availability", "mttf", "frequency", "pfd_avg", "unreliability"]
Method = Literal["stochastic", "exact"]


class Question(NamedTuple):
    """What one entry of a result is about."""

    name: str
    measure: Measure
    time: float | None


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One measure of one gate or system at one time. A field that does not apply is None."""

    name: str
    measure: Measure
    time: float | None = field(metadata=ALWAYS)
    value: float
    interval: Interval | None = field(metadata=ALWAYS)
    method: Method | None = None
    """Under `solve`."""
    kind: Literal["end_state", "initiator", "sequence"] | None = None
    initiator: str | None = None
    end_state: str | None = None
    file: str | None = None
    per: str | None = None
    """The unit of time of a sequence's frequency."""
    paths: tuple[tuple[tuple[str, str], ...], ...] | None = field(default=None, metadata=NEVER)
    """The (functional event, state) steps of each path to a sequence."""
    counts: tuple[int, ...] | None = None
    effective_samples: float | None = None
    trusted: bool | None = None
    """Given under importance sampling, and wherever an estimate failed a check."""
    exact: float | None = None
    """Under `compare`."""
    agrees: bool | None = None
    """Whether `exact` is within the reach of the sampling error."""
    sil: int | None = None
    unavailability: float | None = None
    unavailability_interval: Interval | None = None
    unavailability_cuts: tuple[Cut, ...] | None = None
    lole: Quantity | None = None
    eens: Quantity | None = None
    elcc: Quantity | None = None
    periods: Periods | None = field(default=None, metadata=NEVER, compare=False)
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
    width_shares: tuple[WidthShare, ...] | None = None
    """The largest first."""
    cut_sets: CutSets | None = None
    uncertainty: Uncertainty | None = None
    notes: tuple[str, ...] | None = None

    @classmethod
    def of(cls, question: Question, estimate: Estimate) -> Entry:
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

    @property
    def key(self) -> tuple[object, ...]:
        """What tells it from the other entries of a result."""
        return *self.question, self.kind, self.initiator, self.end_state, self.file
