"""The exact p-boxes of a fuzzy system: the hybrid generating function of Li, Ding and Zio."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from faultstream.fuzzy import cuts
from faultstream.multistate.adequacy import Adequacy, box_points, distribution_boxes
from faultstream.multistate.attainable import work_of
from faultstream.multistate.chances import Chances
from faultstream.multistate.ends import Ends
from faultstream.multistate.fuzzy_shares import NO_BOXES, FuzzyShares
from faultstream.multistate.levels import Floats
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.solution import Solution, Solver
from faultstream.multistate.spans import Spans
from faultstream.multistate.structure import Structure
from faultstream.multistate.ugf import Spend
from faultstream.options import Options
from faultstream.results import Cut, Entry, Membership, Range

_WORK = 6e6
"""Rows of generating functions to spend on locating the steps of a p-box, at each time."""
_WORK_IN_ALL = 1e8
_AVERAGE_TOLERANCE = 1e-10
_BOX_TOLERANCE = 1e-3
_WORTH_A_NOTE = 1e-7
_HALVINGS = 34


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
    def __init__(self, structure: Structure, options: Options, spend: Spend) -> None:
        self._options, self._outer_spend = options, spend
        self._ends, self._spans = Ends(structure), Spans(structure.system)
        self._adequacy = Adequacy.of(structure, self._ends)
        self._solver = Solver(structure, self._adequacy)
        self._shares = FuzzyShares(structure, self._ends.monotony)
        self._allowance = min(_WORK, _WORK_IN_ALL / len(structure.times))
        self._work = 0

    def added(self, entry: Entry) -> Entry:
        alphas, levels = self._options.alphas, [*cuts.LEVELS, *self._options.alphas]
        self._ends.expect(levels)
        points = box_points(self._adequacy.performance, self._spans, entry.time)

        def curve(upper: bool) -> _Curve:
            def rows(alphas: list[float]) -> list[Floats]:
                return [
                    np.append(s.availability, s.performance.cumulative(points))
                    for s in self._solved([Scenario(entry.time, alpha, upper) for alpha in alphas])
                ]

            return _Curve(rows)

        def cuts_at(alphas: Sequence[float]) -> list[Cut]:
            ends = zip(alphas, *(side.at(alphas)[:, 0].tolist() for side in sides), strict=True)
            return cuts.nested(Cut(*each) for each in ends)

        lower, upper = sides = curve(False), curve(True)
        work = self._work
        every = cuts_at(sorted(set(levels)))
        average, error = self._average(sides, (self._work - work) / len(every) / 2)
        memberships = tuple(self._membership(x, every, sides) for x in self._options.membership)
        notes = [*(entry.notes or ()), *([NO_BOXES] if self._shares.searched else [])]
        if error > _WORTH_A_NOTE:
            notes.append(f"the average p-box is good to {error:.2g}")
        rows = {a: (upper.rows[a][1:], lower.rows[a][1:], None) for a in alphas}
        mean = (upper.average()[1:], lower.average()[1:], None)
        bound = self._shares.bound(tight=self._ends.tight)
        return replace(
            entry,
            cuts=tuple(replace(cut, bound=bound) for cut in every if cut.alpha in alphas),
            average=average,
            distribution_boxes=None
            if self._shares.searched
            else distribution_boxes(points, rows, mean),
            memberships=memberships or None,
            notes=tuple(notes) or None,
        )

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

    def _membership(
        self, number: float, every: Sequence[Cut], sides: Sequence[_Curve]
    ) -> Membership:
        inside, outside = cuts.bracket(number, every)
        if inside is None or outside is None:
            return Membership(number, inside.alpha if inside else 0.0)
        side, held, lost = sides[number > outside.upper], inside.alpha, outside.alpha
        for _ in range(_HALVINGS):
            middle = (held + lost) / 2
            end = side.at([middle])[0, 0]
            cut = Cut(middle, min(end, outside.lower), max(end, outside.upper))
            held, lost = (middle, lost) if cuts.bracket(number, [cut])[0] else (held, middle)
        return Membership(number, round(held, 9))

    def _solved(self, scenarios: Sequence[Scenario]) -> list[Solution]:
        def availability(scenario: Scenario, chances: Chances) -> float:
            return self._solver(scenario, chances, self._spend).availability

        chances = self._shares.chances(scenarios, availability)
        return [self._solver(*pair, self._spend) for pair in zip(scenarios, chances, strict=True)]

    def _spend(self, rows: int, columns: int, slow: bool) -> None:
        self._work += work_of(rows, slow)
        self._outer_spend(rows, columns, slow)
