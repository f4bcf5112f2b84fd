"""The numbers of a tree that depend on fuzzy variables: how they move, and that they stay valid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

import numpy as np

from faultstream.core.errors import InputError
from faultstream.fuzzy.operators import Floats
from faultstream.fuzzy.ranges import Box, TrueRange, true_range
from faultstream.fuzzy.tape import Tape
from faultstream.model.event import broken_rule
from faultstream.model.expression import TIME, Expression, Formula, Name, Real, at_time
from faultstream.model.tree import FaultTree
from faultstream.model.uncertain import FuzzyNumber

_CELLS = 4096
_MISSION_EDGES = np.append(np.geomspace(1e-12, 1e-2, 6), np.arange(1, 17) / 16)


class Trend(IntEnum):
    """What one quantity does as another rises through its cut."""

    FALLS = -1
    RISES = 1
    EITHER = 2
    """It is monotone, in a direction that depends on the other inputs. Extremes are at the ends."""
    TURNS = 3
    """It may have an extreme inside."""

    def after(self, inner: "Trend") -> "Trend":
        return Trend(max(self, inner) if max(self, inner) > 1 else self * inner)

    def beside(self, other: "Trend") -> "Trend":
        """Of an input that acts along two paths."""
        return self if self is other and self is not Trend.EITHER else Trend.TURNS


@dataclass(frozen=True)
class Use:
    """One number of an event, or the probability of a dependency."""

    owner: str
    role: str
    """A key of `Event.inputs`."""
    formula: Formula
    variables: tuple[str, ...]
    trends: Mapping[str, Trend]
    """Of the number in each variable that moves it, over the whole of the widest cut."""
    timed: bool


def fuzzy_uses(tree: FaultTree, times: Sequence[float], throughout: bool = False) -> list[Use]:
    """Raises InputError if a number has no value, or one that is not allowed, anywhere in a cut.

    With `throughout` the trends hold at all earlier times too, as a mean over the mission needs.
    """
    places: list[tuple[str, str, Formula | None]] = [
        (name, role, formula)
        for name, event in tree.events.items()
        for role, formula in event.inputs.items()
    ]
    places += [(gate.name, "probability", gate.probability) for gate in tree.constraints]
    uses, analysed = [], {}
    for owner, role, formula in places:
        if formula is None:
            continue
        if formula.expression not in analysed:
            analysed[formula.expression] = _Analysis(tree, formula, times or (0.0,), throughout)
        analysis = analysed[formula.expression]
        if analysis.variables:
            use = Use(owner, role, formula, analysis.variables, analysis.trends, analysis.timed)
            for number, values in analysis.extremes:
                _check(use, number, values)
            uses.append(use)
    return uses


def definitions_of(tree: FaultTree, formula: Formula) -> dict[str, Expression]:
    reach = tree.reach(formula.names)
    return {name: tree.parameters[name].expression for name in reach if name in tree.parameters}


def decimal_within(variable: FuzzyNumber, value: float) -> Fraction:
    """Without the float's rounding, so that 1 - a - b is 0, not -1e-17, at the end of a cut."""
    return min(max(Fraction(f"{value:.15g}"), variable.corners[0]), variable.corners[3])


class _Analysis:
    """One formula over the widest cut of its variables, at each time."""

    def __init__(
        self, tree: FaultTree, formula: Formula, times: Sequence[float], throughout: bool
    ) -> None:
        self._tree, self._formula = tree, formula
        self._reach = tree.reach(formula.names)
        self.variables = tuple(name for name in self._reach if name in tree.variables)
        self.timed = TIME in self._reach
        self._times = np.array(times if self.timed else [0.0])
        if self.variables and math.inf in self._times:
            cause = "a fuzzy formula with t has no steady state here"
            raise InputError(cause, formula.at, "Give a finite time, or use `rate` and `mttr`.")
        self._throughout = throughout and self.timed
        self._spans = (self._times, self._times)
        if self._throughout:
            edges = self._times.max() * _MISSION_EDGES
            self._spans = (edges[:-1], edges[1:])
        self._supports = {
            name: (float(tree.variables[name].corners[0]), float(tree.variables[name].corners[3]))
            for name in self.variables
        }
        self.trends = {name: Trend.RISES for name, (a, d) in self._supports.items() if a < d}
        self.extremes: list[tuple[float, Mapping[str, Real]]] = []
        """The least and the greatest number at each time, with the values that give it."""
        if isinstance(formula.expression, Name) and formula.expression.name in self._supports:
            self.extremes = [(end, {}) for end in self._supports[formula.expression.name]]
        elif self.variables:
            self._analyse()

    def _analyse(self) -> None:
        expression, definitions = (
            self._formula.expression,
            definitions_of(self._tree, self._formula),
        )
        box: Box = {**self._supports, TIME: (self._times, self._times)}
        try:
            self.extremes = self._exact_ends(
                true_range(expression, definitions, box, precise=not self._tree.in_doubles)
            )
        except ArithmeticError as error:
            raise InputError(
                f"{error} within the fuzzy range of {', '.join(self.variables)}",
                self._formula.at,
                "Narrow the fuzzy number, or guard the expression with `if`.",
            ) from None
        tape = Tape(expression, definitions, box)
        self.trends = self._trends(tape, 1)
        cells = int((_CELLS / len(self._spans[0])) ** (1 / len(self.variables)))
        if cells > 1 and max(self.trends.values(), default=0) > Trend.RISES:
            self.trends = self._trends(tape, cells)

    def _exact_ends(self, found: TrueRange) -> list[tuple[float, Mapping[str, Real]]]:
        tree, ends = self._tree, []
        for point in (found.lower_at, found.upper_at):
            for place, time in enumerate(self._times.tolist()):
                values: Mapping[str, Real] = {
                    name: decimal_within(tree.variables[name], point[name][place])
                    for name in self.variables
                }
                known = tree.environment(self._reach, values, time if self.timed else None)
                shown = {**values, TIME: time} if self.timed else values
                ends.append((float(self._formula.value(known)), shown))
        return ends

    def _trends(self, tape: Tape, cells: int) -> dict[str, Trend]:
        """From the slopes' signs on a grid of cells: smaller cells overstate the slopes less."""
        edges = [
            np.linspace(*self._supports[n], cells + 1) if n != TIME else None for n in tape.inputs
        ]
        sides = [self._spans if e is None else (e[:-1], e[1:]) for e in edges]
        lower, upper = (_grid([side[end] for side in sides]) for end in (0, 1))
        varying = {
            tape.inputs.index(name): name for name, (a, d) in self._supports.items() if a < d
        }
        with np.errstate(all="ignore"):
            slopes = tape.over(lower, upper, varying).slopes
            cancels = not self._tree.in_doubles and tape.cancels(lower, upper).any()
        trends = {}
        for place, (least, most) in slopes.items():
            rises, falls = bool((least >= 0).all()), bool((most <= 0).all())
            if rises != falls:
                trends[varying[place]] = Trend.RISES if rises else Trend.FALLS
            elif not rises or cancels:
                at_ends = tape.peaks_at_ends(place) and not self._throughout
                trends[varying[place]] = Trend.EITHER if at_ends else Trend.TURNS
        return trends


def _grid(axes: list[Floats]) -> Floats:
    """Every combination, as [axis, point]. Unlike `meshgrid`, it takes any number of axes."""
    points = np.arange(math.prod(map(len, axes)))
    rows = []
    for axis in axes:
        points, place = np.divmod(points, len(axis))
        rows.append(axis[place])
    return np.array(rows)


def _check(use: Use, number: float, values: Mapping[str, Real]) -> None:
    if use.role == "phases" and use.trends:
        raise InputError(f"the number of phases of {use.owner!r} cannot be fuzzy", use.formula.at)
    if not (rule := broken_rule(use.role, number)):
        return
    point = ", ".join(f"{name} = {float(x):g}" for name, x in values.items() if name != TIME)
    where = f" where {point}" if point else " at the end of its fuzzy range"
    raise InputError(
        f"the {use.role} of {use.owner!r} is {number:.12g}{where}{at_time(values.get(TIME))}, "
        f"but must be {rule}",
        use.formula.at,
        "Narrow the fuzzy number, or bound the expression with min and max.",
    )
