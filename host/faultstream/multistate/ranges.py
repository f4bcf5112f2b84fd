"""The true range of a fuzzy term, for each combination of its crisp parts."""

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from faultstream.errors import InputError
from faultstream.fuzzy.ranges import true_range
from faultstream.model.expression import Call, Expression, Name, Number, at_time
from faultstream.model.system import System
from faultstream.multistate.levels import Floats, Levels
from faultstream.multistate.monotony import Monotony
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.terms import Term, in_order

_DIGITS = 12
_ZERO = Number(0.0)


class Ranges:
    """Searching many boxes at once is far cheaper, so it also covers the α levels in `expected`."""

    def __init__(
        self,
        system: System,
        term: Term,
        inputs: Sequence[Term],
        monotony: Monotony,
        expected: list[float | None],
    ) -> None:
        self.tight = True
        """False once some range could only be enclosed."""
        self._system, self._term, self._expected = system, term, expected
        self._known: dict[Hashable, tuple[Levels, Levels]] = {}
        parts = in_order([term], lambda part: not part.fuzzy)
        names = {part: Name(str(i)) for i, part in enumerate([*inputs, *parts])}
        self._root = names[term]
        self._variables = {names[p].name: p.data for p in parts if p.op == "variable"}
        self._definitions = {
            names[part].name: _expression(part, [names[arg] for arg in part.args], monotony)
            for part in parts
            if part.args
        }

    def ends(self, inputs: Sequence[Levels], scenario: Scenario) -> tuple[Levels, Levels]:
        """The lower and the upper end for each element of the inputs."""
        points = [levels.floats() for levels in inputs]
        key = b"".join(column.tobytes() for column in points)
        if (key, scenario.alpha) not in self._known:
            wanted = dict.fromkeys([scenario.alpha, *self._expected])
            alphas = [alpha for alpha in wanted if (key, alpha) not in self._known]
            try:
                found = self._search(points, alphas)
            except ArithmeticError as error:
                cause = f"{error} for some values of the fuzzy numbers{at_time(scenario.time)}"
                raise InputError(cause, self._term.at) from None
            self._known |= {(key, alpha): ends for alpha, ends in zip(alphas, found, strict=True)}
        return self._known[key, scenario.alpha]

    def _search(
        self, points: list[Floats], alphas: list[float | None]
    ) -> list[tuple[Levels, Levels]]:
        box = {str(i): (column, column) for i, column in enumerate(points)}
        for name, original in self._variables.items():
            variable = self._system.variables[original]
            cuts = [(variable.expected,) * 2 if a is None else variable.cut(a) for a in alphas]
            lower, upper = np.array(cuts, dtype=float).T[:, :, None]
            box[name] = lower, upper
        found = true_range(self._root, self._definitions, box)
        self.tight &= bool(found.tight.all())
        pairs = zip(found.lower, found.upper, strict=True)
        return [(_decimals(lower), _decimals(upper)) for lower, upper in pairs]


class RangeEnd(NamedTuple):
    """The `data` of a `range` term."""

    ranges: Ranges
    opposite: bool

    def ends(self, inputs: Sequence[Levels], scenario: Scenario) -> Levels:
        return self.ranges.ends(inputs, scenario)[scenario.upper != self.opposite]


def _decimals(values: Floats) -> Levels:
    """Without the last few digits, so that 0.08999999999999998 ties with 0.09."""
    largest = max(float(abs(values).max()), 1e-280)
    unit = Fraction(10) ** (math.floor(math.log10(largest)) - _DIGITS)
    return Levels(np.rint(values / float(unit)).astype(np.int64), unit)


def _expression(term: Term, args: Sequence[Expression], monotony: Monotony) -> Expression:
    """Like `operate`, it gives 0 in the states that a condition further up keeps away."""

    def call(function: str, *arguments: Expression) -> Expression:
        return Call(function, arguments)

    def harmonic(a: Expression, b: Expression) -> Expression:
        return call("/", call("*", a, b), call("max", call("+", a, b), Number(1e-150)))

    if term.op == "harmonic":
        return reduce(harmonic, args)
    if term.op == "pick":
        result = args[1]
        for index, level in enumerate(args[2:], start=1):
            result = call("if", call(">=", args[0], Number(float(index))), level, result)
        return result
    plain = call(term.op, *args)
    if term.op in ("/", "log", "sqrt"):
        low, high = monotony.bounds(term.args[-1])
        if term.op == "/" and low <= 0 <= high:
            return call("if", call("!=", args[1], _ZERO), plain, _ZERO)
        if term.op != "/" and low <= 0:
            return call("if", call(">", args[0], _ZERO), plain, _ZERO)
    return plain
