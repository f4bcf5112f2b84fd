"""The true range of a fuzzy term, for each combination of its crisp parts."""

import math
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial, reduce
from operator import contains
from typing import NamedTuple

import numpy as np

from faultstream.core.errors import InputError
from faultstream.fuzzy.ranges import true_range
from faultstream.model.expression import Call, Expression, Name, Number, at_time
from faultstream.model.system import System
from faultstream.multistate.levels import Floats, Levels
from faultstream.multistate.monotony import Monotony
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.terms import Term, in_order, operate, rational

_DIGITS = 12
_SAME = 1e-9
_SHORT = 10**6
_FEW_STATES = 1024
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
        self._values: dict[tuple[Fraction, ...], Fraction] = {}
        self._inputs = inputs
        self._is_exact = in_fractions(system)
        self._parts = parts = in_order([term], lambda part: not part.fuzzy)
        names = {part: Name(str(i)) for i, part in enumerate([*inputs, *parts])}
        self._root = names[term]
        self._variables = {names[p].name: p for p in parts if p.op == "variable"}
        self._definitions = {
            names[part].name: _expression(part, [names[arg] for arg in part.args], monotony)
            for part in parts
            if part.args
        }

    def ends(self, inputs: Sequence[Levels], point: OperatingPoint) -> tuple[Levels, Levels]:
        """The lower and the upper end for each element of the inputs."""
        key = b"".join(levels.floats().tobytes() for levels in inputs)
        if (key, point.alpha) not in self._known:
            wanted = dict.fromkeys([point.alpha, *self._expected])
            alphas = [alpha for alpha in wanted if (key, alpha) not in self._known]
            try:
                found = self._search(inputs, alphas)
            except ArithmeticError as error:
                cause = f"{error} for some values of the fuzzy numbers{at_time(point.time)}"
                raise InputError(cause, self._term.at) from None
            self._known |= {(key, alpha): ends for alpha, ends in zip(alphas, found, strict=True)}
        return self._known[key, point.alpha]

    def _search(
        self, inputs: Sequence[Levels], alphas: list[float | None]
    ) -> list[tuple[Levels, Levels]]:
        box = {str(i): (each.floats(), each.floats()) for i, each in enumerate(inputs)}
        cuts = {}
        for name, term in self._variables.items():
            variable = self._system.variables[term.data]
            cuts[name] = [
                (variable.expected,) * 2 if a is None else variable.cut(a) for a in alphas
            ]
            lower, upper = np.array(cuts[name], dtype=float).T[:, :, None]
            box[name] = lower, upper
        precise = not self._system.in_doubles
        found = true_range(self._root, self._definitions, box, precise=precise)
        self.tight &= bool(found.tight.all())
        cells = [levels.fractions() for levels in inputs]

        def end(row: int, values: Floats, places: Mapping[str, Floats]) -> Levels:
            """The term once more, in fractions, at the points that the search found.

            Only so does a tie with the demand hold as written. An end that moves with α ties at
            single levels alone, so between those that people write, fast decimals serve.
            """
            decimals, cut = _decimals(values[row]), [each[row] for each in cuts.values()]
            points, wanted = np.array([places[name][row] for name in cuts]), found.tight[row]
            if not _is_written(alphas[row]):
                moving = [[float(x) for x in pair if x.denominator > _SHORT] for pair in cut]
                wanted = wanted & ~np.any(list(map(np.isin, points, moving)), axis=0)
            if not (self._is_exact and wanted.any()):
                return decimals
            ends = decimals.fractions()
            written = cache(lambda point: tuple(map(_as_written, point, cut)))
            for cell in np.flatnonzero(wanted).tolist():
                best = written(tuple(points[:, cell].tolist()))
                given = (*(each[cell % len(each)] for each in cells), *best)
                exact = self._value(given)
                # Inside a cut the search may have stopped just on the other side of a jump.
                if all(map(contains, cut, best)) or _is_near(exact, ends[cell], given):
                    ends[cell] = exact
            return Levels.of(ends)

        sides = (found.lower, found.lower_at), (found.upper, found.upper_at)
        return [(end(row, *sides[0]), end(row, *sides[1])) for row in range(len(alphas))]

    def _value(self, given: tuple[Fraction, ...]) -> Fraction:
        """From the crisp inputs, and then the variables."""
        if given not in self._values:
            known = dict(zip((*self._inputs, *self._variables.values()), given, strict=True))
            for part in (part for part in self._parts if part.args):
                args = [known[arg] for arg in part.args]
                if part.op == "pick":
                    known[part] = args[1 + int(args[0])]
                elif part.op == "if" or len(args) == 1:
                    known[part] = operate(part.op, *args)
                else:
                    known[part] = reduce(partial(operate, part.op), args)
            self._values[given] = known[self._term]
        return self._values[given]


class RangeEnd(NamedTuple):
    """The `data` of a `range` term."""

    ranges: Ranges
    opposite: bool

    def ends(self, inputs: Sequence[Levels], point: OperatingPoint) -> Levels:
        return self.ranges.ends(inputs, point)[point.upper != self.opposite]


def in_fractions(system: System) -> bool:
    """Whether its ranges are exact. Long fractions would slow a large system a hundredfold."""
    states = (
        math.log(len(c.cases[0].states)) * (c.copies or 1) for c in system.components.values()
    )
    return sum(states) <= math.log(_FEW_STATES) and not (system.profile or system.in_doubles)


def _is_near(exact: Fraction, found: Fraction, given: Sequence[Fraction]) -> bool:
    return abs(exact - found) <= _SAME * float(max(map(abs, (found, *given))))


def _is_written(alpha: float | None) -> bool:
    return alpha is None or round(alpha, 4) == alpha


def _as_written(x: float, cut: tuple[Fraction, Fraction]) -> Fraction:
    """An end of the cut, or else a simple fraction if one is near, as at the peak 1/3."""
    if x in (ends := [float(end) for end in cut]):
        return cut[ends.index(x)]
    simple = Fraction(x).limit_denominator(1000)
    return simple if abs(simple - x) < 1e-6 * abs(x) and cut[0] <= simple <= cut[1] else rational(x)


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
