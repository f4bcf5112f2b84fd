"""What the generating function of a system says, at one time and one end of an α-cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from faultstream.multistate.adequacy import Adequacy
from faultstream.multistate.chances import Chances
from faultstream.multistate.exact.arranging import Sharing, in_steps, with_extremes
from faultstream.multistate.exact.convolution import Distribution
from faultstream.multistate.exact.factors import UNIT, Factor, Join
from faultstream.multistate.exact.margins import Margins
from faultstream.multistate.exact.meter import Spend, work_of
from faultstream.multistate.exact.splitting import ZERO, Split, split_of
from faultstream.multistate.exact.ugf import Ugf
from faultstream.multistate.levels import Floats, Levels, combine
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.profile.folding import folded
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, in_order

_BLOCK_ROWS = 1 << 19
_NO_BULK = Distribution(ZERO, np.ones(1))


@dataclass(frozen=True)
class Solution:
    availability: float
    unavailability: float
    shortfall: float
    by_period: Floats | None
    """As [unavailability or shortfall, period], given the period."""
    mean: float
    performance: Margins | None
    """Unless the periods were taken in several blocks."""
    classes: Floats
    """Of the performance, as `Margins.classes` has them. These three need marks."""


class Solver:
    def __init__(self, structure: Structure, adequacy: Adequacy, *, simplify: bool = True) -> None:
        terms, self._spans, self._periods = structure.terms, structure.spans, structure.periods
        self._row = terms.make("row")
        roots = list(dict.fromkeys(adequacy))
        new = folded(terms, roots, self._row, shared=False) if self._periods else roots
        new = with_extremes(terms, new, of_sums=simplify)
        performance, supply, need = (new[roots.index(root)] for root in adequacy)
        split = None
        if performance is supply is not need and (simplify or self._periods):
            split = split_of(terms, supply, Sharing([supply, need]))
        sides = [split.bulk, *(layer.side for layer in split.layers)] if split else [supply]
        wanted = [*([] if split else [performance]), *sides, need]
        # What the period alone decides needs no generating function.
        self._tabled = {term for term in wanted if self._periods and _is_tabled(term)}
        wanted = [term for term in dict.fromkeys(wanted) if term not in self._tabled]
        self._roots = in_steps(terms, wanted, convolve=simplify)
        done = dict(zip(wanted, self._roots, strict=True))
        self._split = split and split.renamed(done)
        self._performance, self._supply, self._need = (
            done.get(term, term) for term in (performance, supply, need)
        )
        self._by_period = bool(self._periods) and self._row in in_order(self._roots)

    def __call__(
        self,
        point: OperatingPoint,
        chances: Chances,
        spend: Spend,
        marks: Sequence[Fraction] = (),
        *,
        strict: bool = False,
    ) -> Solution:
        totals, by_period = np.zeros(3), np.zeros((2, self._periods))
        mean, classes, listed = 0.0, np.zeros(len(marks) + 1), list[Margins | None]()
        for margins, performances in self._blocks(point, chances, spend):
            risks = [margins.weights * each for each in margins.risks(spend)]
            totals += [each.sum() for each in risks]
            if margins.periods is not None:
                by_period += [np.bincount(margins.periods, r, self._periods) for r in risks[1:]]
            if marks:
                mean += performances.mean()
                classes += performances.classes(marks, strict, spend)
                listed.append(None if listed else performances)
        met, unmet, shortfall = totals.tolist()
        # The smaller of the two sums is the more accurate.
        return Solution(
            met if met < unmet else 1 - unmet,
            1 - met if met < unmet else unmet,
            shortfall,
            by_period * self._periods if self._periods else None,
            mean,
            listed[0] if len(listed) == 1 else None,
            classes,
        )

    def margins(self, point: OperatingPoint, chances: Chances, spend: Spend) -> list[Margins]:
        """Of all the periods, kept at once."""
        kept = []
        for margins, _ in self._blocks(point, chances, spend):
            kept.append(margins)
            spend.hold(sum(len(each.weights) for each in kept), 0)
        return kept

    def _blocks(
        self, point: OperatingPoint, chances: Chances, spend: Spend
    ) -> Iterator[tuple[Margins, Margins]]:
        """Periods that need a generating function each are taken as many at a time as fit."""
        start, size = 0, 1 if self._by_period else max(self._periods, 1)
        sums: dict[Term, Distribution] = {}
        while start < max(self._periods, 1):
            block = range(start, min(start + size, self._periods))
            watch = _Watch(spend)
            roots = [*self._roots, *([self._row] if self._by_period else ())]
            ugf = Ugf(self._spans, roots, point, chances, watch, block, sums)
            yield self._margins(ugf, point, block, watch)
            start += size
            if start < self._periods and watch.most > _BLOCK_ROWS / 8:
                spend.foresee(watch.work / size * (self._periods - start))
            size = max(min(16 * size, size * _BLOCK_ROWS // watch.most), 1)

    def _margins(
        self, ugf: Ugf, point: OperatingPoint, block: range, spend: Spend
    ) -> tuple[Margins, Margins]:
        """Of the supply, and of the performance, which a tangled fuzzy system tells apart."""
        split, need, row = self._split, self._need, self._row
        others = [need, *([row] if self._by_period else ())]
        if not (split or self._supply in self._tabled):
            apart = [ugf.factor(term) for term in others if term not in self._tabled]
            if need is not self._supply and ugf.factor(self._supply) not in apart:
                split = Split(self._supply)
        others += [layer.side for layer in split.layers] if split else [self._supply]
        factors = [ugf.factor(term) for term in others if term not in self._tabled]
        if self._periods and not self._by_period:
            factors.append(
                Factor({row: np.arange(len(block))}, np.full(len(block), 1 / len(block)))
            )
        factors = [
            factor for factor in dict.fromkeys(factors) if len(factor) > 1 or row in factor.columns
        ]
        joint = reduce(lambda a, b: _product(a, b, spend), factors) if factors else UNIT
        periods = joint.columns[row] + block.start if self._periods else None

        def values(term: Term) -> Levels:
            if term.op == "by period" and periods is not None:
                return self._spans.by_period(term.data, point).take(periods)
            if not term.random and term.op != "step":
                return self._spans(term, point).listed
            if self._periods and _is_tabled(term):
                return reduce(lambda a, b: combine(term.op, [a, b]), map(values, term.args))
            codes = joint.columns.get(term)
            return ugf.levels[term].take(ugf.factor(term).columns[term] if codes is None else codes)

        bulk = _marginal(ugf, split.bulk) if split else _NO_BULK
        cap, offset = split.around(values) if split else (None, values(self._supply))
        margins = Margins(bulk, cap, offset, values(need), joint.weights, periods)
        if self._performance is self._supply:
            return margins, margins
        if self._performance in self._tabled:
            return margins, Margins(
                _NO_BULK, None, values(self._performance), ZERO, joint.weights, None
            )
        own = _marginal(ugf, self._performance)
        share = len(block) / self._periods if self._periods else 1.0
        return margins, Margins(own, None, ZERO, ZERO, np.array([share]), None)


def crisp_solver(structure: Structure, *, simplify: bool = True) -> Solver:
    """With each fuzzy number at one value."""
    performance = structure.performance
    return Solver(
        structure, Adequacy(performance, performance, structure.demand), simplify=simplify
    )


class _Watch:
    def __init__(self, spend: Spend) -> None:
        self._spend, self.most, self.work = spend, 1, 0

    def __call__(self, rows: int, columns: int, slow: bool) -> None:
        self._spend(rows, columns, slow)
        self.most, self.work = max(self.most, rows), self.work + work_of(rows, slow)

    def foresee(self, work: float) -> None:
        self._spend.foresee(work)

    def hold(self, rows: int, columns: int) -> None:
        self._spend.hold(rows, columns)


def _is_tabled(term: Term) -> bool:
    """Whether it is a look-up by period, or a sum of such and of numbers."""
    parts = in_order([term], lambda part: part.op == "row" or not part.random)
    return term.random and all(part.op in ("by period", "+", "-") for part in parts)


def _product(left: Factor, right: Factor, spend: Spend) -> Factor:
    join = Join(left, right)
    spend(join.rows, join.width, False)
    return join.product()


def _marginal(ugf: Ugf, term: Term) -> Distribution:
    factor, levels = ugf.factor(term), ugf.levels[term]
    weights = np.bincount(factor.columns[term], factor.weights, len(levels)).astype(np.float64)
    (kept,) = np.nonzero(weights)
    return Distribution(levels.take(kept), weights[kept] / weights.sum())
