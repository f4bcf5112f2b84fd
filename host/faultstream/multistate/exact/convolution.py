"""The distribution of a sum of independent parts."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from faultstream.multistate.exact.meter import Spend, spend_on_arrays
from faultstream.multistate.levels import Codes, Floats, Levels, combine, grid, is_slow

_FEW_CELLS = 1 << 15
_MOST_EMPTY = 32
"""A dense array pays while it has at most this many cells for each combination of levels."""


class _Part(NamedTuple):
    places: slice
    shares: Sequence[float]


class Distribution:
    def __init__(self, levels: Levels, probabilities: Floats) -> None:
        """The levels ascend."""
        self.levels, self.probabilities = levels, probabilities

    @classmethod
    def of(cls, values: Levels, weights: Floats) -> "Distribution":
        """From values in any order, which may repeat."""
        levels, codes = values.distinct()
        sums = np.bincount(codes, weights, len(levels)).astype(np.float64)
        (kept,) = np.nonzero(sums)
        return cls(levels.take(kept), sums[kept])

    @cached_property
    def heads(self) -> Floats:
        """The probability of the lowest n levels, by n."""
        return np.concatenate([[0.0], np.cumsum(self.probabilities)])

    @cached_property
    def tails(self) -> Floats:
        """Of all but the lowest n. It is summed from the top, so that a small one stays precise."""
        return np.concatenate([np.cumsum(self.probabilities[::-1])[::-1], [0.0]])

    @property
    def mean(self) -> float:
        return float(self.levels.floats() @ self.probabilities)

    def lack(self, needs: Levels, below: Codes) -> Floats:
        """E[max(need - level, 0)] for each need, which has so many levels `below` it."""
        # It is the area under the cumulative distribution, up to the need.
        steps = self.heads[1:-1] * Levels(np.diff(self.levels.multiples), self.levels.unit).floats()
        areas = np.concatenate([[0.0, 0.0], np.cumsum(steps)])
        beyond = combine("-", [needs, self.levels.take(np.maximum(below - 1, 0))])
        return np.asarray(areas[below] + self.heads[below] * beyond.floats())


def convolved(levels: Levels, shares: Sequence[Sequence[float]], spend: Spend) -> Distribution:
    """Each part has its `shares`, and as many of the `levels` in turn.

    Levels are listed one by one, until there are enough of them to fill a dense array.
    """
    starts = [0, *accumulate(map(len, shares))]
    parts = [_Part(slice(*ends), each) for ends, each in zip(pairwise(starts), shares, strict=True)]
    step, cells = 1, math.inf
    if levels.largest * len(parts) < 1 << 61:
        numbers = levels.multiples.tolist()
        lows = [min(numbers[part.places]) for part in parts]
        rises = [
            [x - low for x in numbers[part.places]] for part, low in zip(parts, lows, strict=True)
        ]
        step = math.gcd(*chain(*rises)) or 1
        cells = sum(map(max, rises)) // step
        # In this order the array stays short for as long as it can.
        parts.sort(key=lambda part: max(numbers[part.places]) - min(numbers[part.places]))
    total = Distribution(Levels(np.zeros(1, dtype=np.int64), levels.unit), np.ones(1))
    for done, (places, each) in enumerate(parts):
        if cells <= max(_MOST_EMPTY * len(total.levels) * len(each), _FEW_CELLS):
            return _dense(total, levels, parts[done:], step, spend)
        pair = [total.levels, levels.take(np.arange(places.start, places.stop))]
        spend(len(total.levels) * len(each), 2, is_slow("+", pair))
        weights = np.outer(total.probabilities, each).ravel()
        total = Distribution.of(combine("+", grid(pair)), weights)
    return total


def _dense(
    total: Distribution, levels: Levels, parts: Sequence[_Part], step: int, spend: Spend
) -> Distribution:
    numbers, low, unpaid = levels.multiples.tolist(), int(total.levels.multiples[0]), 0
    filled = (total.levels.multiples - low) // step
    widths = [(max(numbers[places]) - min(numbers[places])) // step for places, _ in parts]
    spend_on_arrays(spend, int(filled[-1]) + sum(widths), 1)
    sums = np.bincount(filled, total.probabilities).astype(np.float64)
    for (places, shares), width in zip(parts, widths, strict=True):
        size, least = len(sums), min(numbers[places])
        if (unpaid := unpaid + size * len(shares)) > 1 << 20:
            spend_on_arrays(spend, size, unpaid // size)
            unpaid = 0
        grown = np.zeros(size + width)
        for number, share in zip(numbers[places], shares, strict=True):
            offset = (number - least) // step
            grown[offset : offset + size] += share * sums
        sums, low = grown, low + least
    (kept,) = np.nonzero(sums)
    return Distribution(Levels(kept * step + low, levels.unit), sums[kept])
