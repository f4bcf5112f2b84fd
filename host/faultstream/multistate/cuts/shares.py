"""Fuzzy probabilities: which values of their cuts give the ends of the availability's cut."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from faultstream.fuzzy.search import MAX_CORNERS, Indices, extremes
from faultstream.model.expression import Real
from faultstream.model.system_parts import Case
from faultstream.multistate.chances import Chances
from faultstream.multistate.levels import Floats
from faultstream.multistate.monotony import Monotony, agreed
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, rational
from faultstream.results.cuts import Bound

Measure = Callable[[OperatingPoint, Chances], float]

NO_BOXES = (
    "the distribution has no p-boxes, because the performance is not known to be monotone in the "
    "fuzzy probabilities"
)

_RESOLUTION = 1e-3


class FuzzyShares:
    """A variable that only ever helps, or only harms, goes to an end. The others are `searched`."""

    def __init__(self, structure: Structure, monotony: Monotony) -> None:
        self._structure, self._monotony = structure, monotony
        met = structure.terms.make(">=", structure.performance, structure.demand)
        effects = monotony.directions(met)
        picks = {term.args[0]: term for term in effects if term.op == "pick"}
        pulls: defaultdict[str, list[int]] = defaultdict(list)
        simple: dict[str, bool] = {}
        moves = {case: self._moves(shares) for case, shares in structure.fuzzy_shares.items()}
        for state in (term for term in effects if term.op == "state"):
            case: Case = state.data.case
            for name, slopes in moves.get(id(case), {}).items():
                pick, lift = picks.get(state), self._drift if case.transitions else self._lift
                pulls[name].append(effects[pick] * lift(pick, slopes) if pick else 0)
                # Availability is linear in what passes between two states of one component.
                simple[name] = name not in simple and sorted(slopes.values()) == [-1, 1]
                simple[name] &= not case.transitions
        self._directions = {name: agreed(each) for name, each in pulls.items()}
        self.searched = [name for name, direction in self._directions.items() if not direction]
        self._at_ends = [simple[name] for name in self.searched]
        self._fixed: dict[float | None, Chances] = {}
        # The performances take their own ends, which may be other values of the same variable.
        self._torn = any(
            not direction or effects[structure.named[name]] != direction
            for name, direction in self._directions.items()
            if structure.named[name] in effects
        )

    def bound(self, *, tight: bool, measured_exactly: bool = True) -> Bound:
        """`tight` says whether the ends of the performances were reached."""
        cornered = all(self._at_ends) and 2 ** len(self.searched) <= MAX_CORNERS
        if self.searched and not (cornered and measured_exactly):
            return "may fall short"
        return "exact" if tight and not self._torn else "encloses"

    def chances(self, points: Sequence[OperatingPoint], measure: Measure) -> list[Chances]:
        """For each point, those that take the measure to the point's end."""
        if not self.searched or not points:
            return [self._at(point, ()) for point in points]
        variables = [self._structure.system.variables[name] for name in self.searched]
        cuts = np.array(
            [[v.cut(point.alpha or 0.0) for v in variables] for point in points], dtype=float
        )
        known: dict[tuple[float, ...], float] = {}

        def at(box: int, row: tuple[float, ...]) -> float:
            if (box, *row) not in known:
                known[box, *row] = measure(points[box], self._at(points[box], row))
            return known[box, *row]

        def function(rows: Floats, boxes: Indices) -> Floats:
            return np.array(list(map(at, boxes.tolist(), map(tuple, rows.tolist()))))

        lower, upper = np.moveaxis(cuts, 2, 0)
        found = extremes(function, lower, upper, at_ends=self._at_ends, resolution=_RESOLUTION)
        return [
            self._at(point, (found.upper_at if point.upper else found.lower_at)[box].tolist())
            for box, point in enumerate(points)
        ]

    def _at(self, point: OperatingPoint, searched: Sequence[float]) -> Chances:
        system, components = self._structure.system, self._structure.components
        if not self._directions:
            if point.time not in self._fixed:
                self._fixed[point.time] = Chances(system, components, point.time)
            return self._fixed[point.time]
        values: dict[str, Real] = {
            name: system.variables[name].cut(point.alpha or Fraction())[
                point.upper == (direction > 0)
            ]
            for name, direction in self._directions.items()
        }
        values |= zip(self.searched, map(rational, searched), strict=True)
        return Chances(system, components, point.time, values)

    def _moves(self, shares: Sequence[Term]) -> dict[str, dict[int, int]]:
        """For each variable, which way it moves the probability of each state that it is in."""
        moves: defaultdict[str, dict[int, int]] = defaultdict(dict)
        for state, share in enumerate(shares):
            for term, direction in self._monotony.directions(share).items():
                if term.op == "variable":
                    moves[term.data][state] = direction
        return moves

    def _lift(self, pick: Term, slopes: dict[int, int]) -> int:
        """1 if probability only ever passes to higher performances, and -1 if to lower ones."""
        bounds = {state: self._monotony.bounds(pick.args[1 + state]) for state in slopes}
        gains, losses = ([bounds[i] for i in slopes if slopes[i] == sign] for sign in (1, -1))
        if 0 in slopes.values():
            return 0
        return agreed(
            1 if gain[0] >= loss[1] else -1 if gain[1] <= loss[0] else 0
            for gain in gains
            for loss in losses
        )

    def _drift(self, pick: Term, slopes: dict[int, int]) -> int:
        """`_lift` for the rates of transitions, whose places follow those of the states.

        It is known only where each transition leads to a neighbouring level. Two such chains
        never overtake each other, so a faster way up only ever helps.
        """
        case: Case = pick.args[0].data.case
        count, bounds = len(case.states), list(map(self._monotony.bounds, pick.args[1:]))
        order = sorted(range(count), key=bounds.__getitem__)
        rises = [order.index(each.stop) - order.index(each.start) for each in case.transitions]
        apart = all(bounds[a][1] <= bounds[b][0] for a, b in pairwise(order))
        if min(slopes) < count or not apart or any(abs(rise) != 1 for rise in rises):
            return 0
        return agreed(rises[place - count] * slope for place, slope in slopes.items())
