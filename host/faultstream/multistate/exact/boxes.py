"""The exact p-boxes of a fuzzy system: the hybrid generating function of Li, Ding and Zio."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from faultstream.core.options import Options
from faultstream.fuzzy import cuts
from faultstream.multistate.adequacy import Adequacy, box_marks, distribution_boxes
from faultstream.multistate.cuts.ends import Ends
from faultstream.multistate.cuts.shares import NO_BOXES, FuzzyShares
from faultstream.multistate.exact.meter import Meter, work_of
from faultstream.multistate.exact.solution import Solution, Solver
from faultstream.multistate.levels import Floats
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.results.cuts import Bound, Cut, Range
from faultstream.results.entry import Entry
from faultstream.results.systems import Quantity

_WORK = 6e6
"""Rows of generating functions to spend on locating the steps of a p-box, at each time."""
_WORK_IN_ALL = 1e8
_AVERAGE_TOLERANCE = 1e-10
_BOX_TOLERANCE = 1e-3
_WORTH_A_NOTE = 1e-7


class _Curve:
    """One end against α. A row has the availability and then the cumulative distribution."""

    def __init__(self, solve: Callable[[list[float]], list[Floats]]) -> None:
        self._solve = solve
        self.rows: dict[float, Floats] = {}

    def at(self, alphas: Iterable[float]) -> Floats:
        alphas = list(alphas)
        new = [alpha for alpha in dict.fromkeys(alphas) if alpha not in self.rows]
        self.rows |= zip(new, self._solve(new), strict=True)
        return np.array([self.rows[alpha] for alpha in alphas])

    def average(self) -> Floats:
        alphas = sorted(self.rows)
        return np.asarray(np.trapezoid(self.at(alphas), alphas, axis=0))

    def doubts(self, columns: slice) -> dict[float, float]:
        """By the middle of each gap, the most error that it adds: the curves are monotone."""
        alphas = np.array(sorted(self.rows))
        rises = abs(np.diff(self.at(alphas.tolist())[:, columns], axis=0)).max(axis=1)
        middles = np.round((alphas[1:] + alphas[:-1]) / 2, 14)
        return dict(zip(middles.tolist(), (rises * np.diff(alphas) / 2).tolist(), strict=True))


class ExactBoxes:
    def __init__(self, structure: Structure, options: Options, meter: Meter) -> None:
        self._structure, self._options, self._meter = structure, options, meter
        self._ends = Ends(structure, keeps_ties=True)
        self._adequacy = Adequacy.of(structure, self._ends)
        self._solver = Solver(structure, self._adequacy, simplify=options.simplify == "on")
        self._shares = FuzzyShares(structure, self._ends.monotony)
        self._allowance = min(_WORK, _WORK_IN_ALL / len(structure.times))

    def added(self, entry: Entry) -> Entry:
        alphas, levels = self._options.alphas, [*cuts.LEVELS, *self._options.alphas]
        self._ends.expect(levels)
        marks = box_marks(self._adequacy.performance, self._structure.spans, entry.time)
        solved: dict[OperatingPoint, Solution] = {}

        def curve(upper: bool) -> _Curve:
            def rows(asked: list[float]) -> list[Floats]:
                points = [OperatingPoint(entry.time, alpha, upper) for alpha in asked]
                found = self._solved(points, lambda solution: -solution.unavailability, marks)
                solved.update(
                    (p, s) for p, s in zip(points, found, strict=True) if p.alpha in alphas
                )
                return [np.append(s.availability, np.cumsum(s.classes)[:-1]) for s in found]

            return _Curve(rows)

        def cuts_at(alphas: Sequence[float]) -> list[Cut]:
            self._ends.expect(alphas)
            ends = zip(alphas, *(side.at(alphas)[:, 0].tolist() for side in sides), strict=True)
            return cuts.nested(Cut(*each) for each in ends)

        lower, upper = sides = curve(False), curve(True)
        work = self._meter.work
        every = cuts_at(sorted(set(levels)))
        average, error = self._average(sides, (self._meter.work - work) / len(every) / 2)
        memberships = [cuts.exact_membership(x, every, cuts_at) for x in self._options.membership]
        notes = [*(entry.notes or ()), *([NO_BOXES] if self._shares.searched else [])]
        if error > _WORTH_A_NOTE:
            notes.append(f"the average p-box is good to {error:.2g}")
        rows = {a: (upper.rows[a][1:], lower.rows[a][1:], None) for a in alphas}
        mean = (upper.average()[1:], lower.average()[1:], None)
        bound = self._shares.bound(tight=self._ends.tight)
        return replace(
            entry,
            cuts=tuple(replace(cut, bound=bound) for cut in every if cut.alpha in alphas),
            unavailability_cuts=_risk_cuts({p: s.unavailability for p, s in solved.items()}, bound),
            expected_shortfall=self._with_cuts(entry.expected_shortfall, solved, bound),
            average=average,
            distribution_boxes=None
            if self._shares.searched
            else distribution_boxes(marks, rows, mean),
            memberships=tuple(memberships) or None,
            notes=tuple(notes) or None,
        )

    def _with_cuts(
        self, shortfall: Quantity | None, solved: dict[OperatingPoint, Solution], bound: Bound
    ) -> Quantity | None:
        """Under a profile. The shortfall's extremes need not lie where the availability's do."""
        if not (shortfall and self._structure.periods):
            return shortfall
        found = list(solved.values())
        if self._shares.searched:
            found = self._solved(list(solved), lambda solution: -solution.shortfall, ())
        ends = {point: each.shortfall for point, each in zip(solved, found, strict=True)}
        return replace(shortfall, cuts=_risk_cuts(ends, bound))

    def _average(self, sides: Sequence[_Curve], work_each: float) -> tuple[Range, float]:
        if not any(term.fuzzy for term in self._adequacy):
            # Only probabilities are fuzzy, so the ends are smooth.
            means, errors = cuts.integrate(lambda a: np.hstack([s.at(a)[:, :1] for s in sides]))
            return Range(*means.tolist()), float(errors.max())
        left = int(self._allowance / max(work_each, work_of(0, slow=False)))
        spread = sum(float(np.ptp(side.at([0.0, 1.0])[:, 0])) for side in sides)
        left = self._refine(sides, slice(1), _AVERAGE_TOLERANCE * spread, left)
        self._refine(sides, slice(1, None), _BOX_TOLERANCE, left)
        error = max(sum(side.doubts(slice(1)).values()) for side in sides)
        lower, upper = (float(side.average()[0]) for side in sides)
        return Range(lower, upper), error

    def _refine(self, sides: Sequence[_Curve], columns: slice, tolerance: float, left: int) -> int:
        """Halves the gaps that hold the steps. Returns how many more solutions it could afford."""
        while left > 0:
            doubts = [
                (doubt, middle, i)
                for i, side in enumerate(sides)
                for middle, doubt in side.doubts(columns).items()
                if middle not in side.rows
            ]
            if sum(doubt for doubt, _, _ in doubts) <= tolerance:
                break
            least = max(doubts)[0] / 4
            chosen = sorted((each for each in doubts if each[0] > least), reverse=True)[:left]
            self._ends.expect(middle for _, middle, _ in chosen)
            for i, side in enumerate(sides):
                side.at(middle for _, middle, owner in chosen if owner == i)
            left -= len(chosen)
        return left

    def _solved(
        self,
        points: Sequence[OperatingPoint],
        merit: Callable[[Solution], float],
        marks: Sequence[Fraction],
    ) -> list[Solution]:
        """With the fuzzy probabilities that make the merit least, or at an upper end greatest."""
        solver, meter = self._solver, self._meter
        chances = self._shares.chances(
            points, lambda point, each: merit(solver(point, each, meter))
        )
        pairs = zip(points, chances, strict=True)
        return [solver(point, each, meter, marks, strict=True) for point, each in pairs]


def _risk_cuts(risks: Mapping[OperatingPoint, float], bound: Bound) -> tuple[Cut, ...]:
    """A risk is least at the availability's upper end."""
    return tuple(
        cuts.nested(
            Cut(point.alpha or 0.0, risk, risks[point._replace(upper=False)], bound=bound)
            for point, risk in risks.items()
            if point.upper
        )
    )
