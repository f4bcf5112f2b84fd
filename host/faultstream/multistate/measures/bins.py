"""How a performance distribution is shown: level by level, or in bins of a round width."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from faultstream.multistate.levels import log2
from faultstream.results.estimate import Estimate
from faultstream.results.systems import Level

BINS = 64
MAX_LISTED = 256


def round_edges(low: Fraction, high: Fraction) -> list[Fraction]:
    """At most BINS round numbers, evenly spaced, from `low` or less to beyond `high`."""
    least = (high - low) / BINS or Fraction(1)
    decade = Fraction(10) ** math.floor(log2(least) / math.log2(10))
    widths = (decade * Fraction(factor) for factor in (1, 2, 2.5, 5, 10, 20))
    width = next(w for w in widths if high // w - low // w + 2 <= BINS)
    return [width * i for i in range(low // width, high // width + 2)]


@dataclass(frozen=True)
class Classes:
    """Class i is the level `marks[i]` or, if `binned`, all from there up to the next mark."""

    marks: Sequence[Fraction]
    binned: bool

    def __len__(self) -> int:
        return len(self.marks) - self.binned

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.binned:
            return ()
        width = float(self.marks[1] - self.marks[0])
        return (
            f"the performance has too many levels to list, so they are in bins of width {width:g}, "
            "each without its upper edge",
        )

    def levels(self, shares: Iterable[tuple[int, Estimate]]) -> tuple[Level, ...]:
        found = []
        for i, share in shares:
            low, high = self.marks[i], self.marks[i + self.binned]
            edges = (float(low), float(high)) if self.binned else None
            found.append(Level(float((low + high) / 2), share.value, share.interval, edges))
        return tuple(found)
