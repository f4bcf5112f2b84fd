"""The joint distribution of a supply and a need, and the measures that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.multistate.exact.convolution import Distribution
from faultstream.multistate.exact.meter import Spend
from faultstream.multistate.levels import Codes, Floats, Levels, combine, common_step, grid, is_slow

_FEW_PAIRS = 1 << 18


class Risks(NamedTuple):
    """For each row, given that row."""

    met: Floats
    unmet: Floats
    shortfall: Floats


@dataclass(frozen=True)
class Margins:
    """In each row the supply is min(cap, bulk + offset), and the bulk is independent of the row.

    Levels of one element stand for every row.
    """

    bulk: Distribution
    cap: Levels | None
    offset: Levels
    need: Levels
    weights: Floats
    periods: Codes | None

    def risks(self, spend: Spend) -> Risks:
        spend(len(self.weights), 4, self._is_slow)
        gap = self._less_offset(combine("min", [self.need, self.cap]) if self.cap else self.need)
        below = self.bulk.levels.count_below(gap)
        met, unmet = self.bulk.tails[below], self.bulk.heads[below]
        lack = self.bulk.lack(gap, below)
        if self.cap:
            beyond = combine("-", [self.need, self.cap])
            short = beyond.multiples > 0
            met, unmet = np.where(short, 0.0, met), np.where(short, 1.0, unmet)
            lack = lack + np.where(short, beyond.floats(), 0.0)
        return Risks(*(np.broadcast_to(each, self.weights.shape) for each in (met, unmet, lack)))

    def unmet(self, extra: Fraction, spend: Spend) -> float:
        """The probability of missing a need that is so much higher."""
        spend(len(self.weights), 4, self._is_slow)
        need = combine("+", [self.need, Levels.of([extra])])
        unmet = self.bulk.heads[self.bulk.levels.count_below(self._less_offset(need))]
        if self.cap:
            unmet = np.where(combine(">=", [self.cap, need]).multiples, unmet, 1.0)
        return float((self.weights * unmet).sum())

    def mean(self) -> float:
        """Of the supply."""
        if not self.cap:
            return float((self.weights * (self.bulk.mean + self.offset.floats())).sum())
        room = self._less_offset(self.cap)
        below, bulk = self.bulk.levels.count_below(room), self.bulk
        sums = np.concatenate([[0.0], np.cumsum(bulk.levels.floats() * bulk.probabilities)])
        free = sums[below] + bulk.heads[below] * self.offset.floats()
        return float((self.weights * (free + bulk.tails[below] * self.cap.floats())).sum())

    def supply(self) -> Distribution | None:
        """Level by level, if that is cheap."""
        rows = max(len(self.offset), len(self.cap or ()))
        if rows > 1 and rows * len(self.bulk.levels) > _FEW_PAIRS:
            return None
        values = combine("+", grid([self.bulk.levels, self._in_each(self.offset, rows)]))
        if self.cap:
            caps = grid([self.bulk.levels, self._in_each(self.cap, rows)])[1]
            values = combine("min", [values, caps])
        weights = self.weights if rows > 1 else self.weights.sum()
        return Distribution.of(values, np.outer(self.bulk.probabilities, weights).ravel())

    def classes(self, marks: Sequence[Fraction], strict: bool, spend: Spend) -> Floats:
        """The probability that the supply passes just n of the marks, by n.

        It passes one by being as large, or, if `strict`, by being larger.
        """
        edges, count = Levels.of(marks), len(marks) + 1
        spend(len(self.weights), 4, self._is_slow)
        offsets, codes = self.offset.distinct()
        spend(len(offsets) * count, 1, self._is_slow)
        highest = edges.count_below(self.cap, or_equal=not strict) if self.cap else count - 1
        cells = np.broadcast_to(codes * count + highest, self.weights.shape)
        capped = np.bincount(cells, self.weights, len(offsets) * count).reshape(-1, count)
        free = np.cumsum(capped[:, :0:-1], axis=1)[:, ::-1]
        gaps = combine("-", grid([offsets, edges])[::-1])
        below = self.bulk.levels.count_below(gaps, or_equal=strict).reshape(-1, count - 1)
        below = np.pad(below, ((0, 0), (1, 0)))
        heads, tails = self.bulk.heads[below], self.bulk.tails[below]
        # The difference of the two smaller sums is the more precise.
        within = np.where(heads[:, 1:] < 0.5, np.diff(heads), -np.diff(tails))
        return np.asarray(np.append((free * within).sum(axis=0), 0) + (capped * tails).sum(axis=0))

    @property
    def step(self) -> Fraction | None:
        """Every margin is a whole multiple of it."""
        parts = self.bulk.levels, self.offset, self.need, self.cap or self.need
        return common_step(part.step for part in parts)

    @property
    def _is_slow(self) -> bool:
        return is_slow("+", [self.bulk.levels, self.offset, self.need, self.cap or self.need])

    def _less_offset(self, levels: Levels) -> Levels:
        return combine("-", [levels, self.offset])

    def _in_each(self, levels: Levels, rows: int) -> Levels:
        return levels if len(levels) == rows else levels.take(np.zeros(rows, dtype=np.intp))
