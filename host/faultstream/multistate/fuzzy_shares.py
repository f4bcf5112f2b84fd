"""Fuzzy probabilities: which values of their cuts give the ends of the availability's cut."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from faultstream.fuzzy.search import MAX_CORNERS, Indices, extremes
from faultstream.model.expression import Real
from faultstream.multistate.chances import Chances
from faultstream.multistate.levels import Floats
from faultstream.multistate.monotony import Monotony, agreed
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, rational
from faultstream.results import Bound

Measure = Callable[[Scenario, Chances], float]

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
            for name, slopes in moves.get(id(state.data.case), {}).items():
                pick = picks.get(state)
                pulls[name].append(effects[pick] * self._lift(pick, slopes) if pick else 0)
                # Availability is linear in what passes between two states of one component.
                simple[name] = name not in simple and sorted(slopes.values()) == [-1, 1]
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

    def chances(self, scenarios: Sequence[Scenario], measure: Measure) -> list[Chances]:
        """For each scenario, those that take the measure to the scenario's end."""
        if not self.searched or not scenarios:
            return [self._at(scenario, ()) for scenario in scenarios]
        variables = [self._structure.system.variables[name] for name in self.searched]
        cuts = np.array(
            [[v.cut(s.alpha or 0.0) for v in variables] for s in scenarios], dtype=float
        )
        known: dict[tuple[float, ...], float] = {}

        def at(box: int, point: tuple[float, ...]) -> float:
            if (box, *point) not in known:
                known[box, *point] = measure(scenarios[box], self._at(scenarios[box], point))
            return known[box, *point]

        def function(points: Floats, boxes: Indices) -> Floats:
            return np.array(list(map(at, boxes.tolist(), map(tuple, points.tolist()))))

        lower, upper = np.moveaxis(cuts, 2, 0)
        found = extremes(function, lower, upper, at_ends=self._at_ends, resolution=_RESOLUTION)
        return [
            self._at(s, (found.upper_at if s.upper else found.lower_at)[box].tolist())
            for box, s in enumerate(scenarios)
        ]

    def _at(self, s: Scenario, point: Sequence[float]) -> Chances:
        system, components = self._structure.system, self._structure.components
        if not self._directions:
            if s.time not in self._fixed:
                self._fixed[s.time] = Chances(system, components, s.time)
            return self._fixed[s.time]
        values: dict[str, Real] = {
            name: system.variables[name].cut(s.alpha or Fraction())[s.upper == (direction > 0)]
            for name, direction in self._directions.items()
        }
        values |= zip(self.searched, map(rational, point), strict=True)
        return Chances(system, components, s.time, values)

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
