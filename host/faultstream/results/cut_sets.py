"""The minimal cut sets of an entry."""

from __future__ import annotations

from dataclasses import dataclass, field

from faultstream.results.keys import ALWAYS


@dataclass(frozen=True)
class CutSet:
    events: tuple[str, ...]
    probability: float
    share: float | None = field(metadata=ALWAYS)
    """Its probability over the top's."""
    initiator: str | None = None
    file: str | None = None
    """Both for the sets of an end state."""


@dataclass(frozen=True)
class CutSets:
    count: int
    by_order: tuple[int, ...]
    """The first counts the sets of one event."""
    complete: bool
    """False if the sets were found by sampling. The counts are then of those found."""
    sets: tuple[CutSet, ...]
    """The likeliest first."""
    single_points: tuple[str, ...] = ()
    """Every event that is a cut set alone, whether or not it is among `sets`."""
