"""A part that is tested periodically: a chain of three states, working, failed and under repair.

Every probability is a sum of products of positive terms, so none cancels. The formulas serve
doubles, decimals and arrays alike.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from faultstream.model.arithmetic import decimals

Row = list[Any]
"""The probabilities of working, failed and under repair."""

SERIES_BELOW = 0.5
_SERIES = [1 / math.factorial(n) for n in range(17, 1, -1)]
_SETTLED = 64
"""After 2**64 tests nothing of the start is left."""


class Library(NamedTuple):
    exp: Callable[[Any], Any]
    expm1: Callable[[Any], Any]
    beyond_tangent: Callable[[Any], Any]
    """(exp(x) - 1 - x) / x², for x ≤ 0."""
    where: Callable[[Any, Any, Any], Any]
    some: Callable[[Any], Any]


class Tested(NamedTuple):
    """As Open-PSA's periodic-test has them."""

    rate: Any
    test_rate: Any
    repair: Any
    first: Any
    shock: Any
    """The probability that a test fails it."""
    duration: Any
    between: Any
    """From the end of a test to the start of the next."""
    usable: Any
    """Whether it is available during a test."""
    found: Any
    botched: Any
    """The probability that a repair leaves it failed."""

    def state(self, periods: Any, testing: Any, running: Any, f: Library) -> Row:
        """After the first test, some whole periods, and then these two spans. None is infinitely
        many."""
        state = self._running(self.first, f)[:1]
        cycle = _product(self._testing(self.duration, f), self._running(self.between, f))
        if periods is None:
            state, periods = _product(state, _limit(cycle, f)), 0
        while f.some(periods > 0):
            further, odd = _product(state, cycle)[0], periods % 2 == 1
            state = [[f.where(odd, a, b) for a, b in zip(further, state[0], strict=True)]]
            cycle, periods = _product(cycle, cycle), periods // 2
        last = self._testing(testing, f)
        withdrawn = (running == 0) & (self.usable == 0)
        last[0] = [f.where(withdrawn, a, b) for a, b in zip((0, 1, 0), last[0], strict=True)]
        return _product(_product(state, last), self._running(running, f))[0]

    def _running(self, span: Any, f: Library) -> list[Row]:
        hazard = self.rate * span
        return [[f.exp(-hazard), -f.expm1(-hazard), 0], [0, 1, 0], self._repairing(span, f)]

    def _testing(self, span: Any, f: Library) -> list[Row]:
        hazard, found = self.test_rate * span, self.found
        fails = self.shock - (1 - self.shock) * f.expm1(-hazard)
        working = [(1 - self.shock) * f.exp(-hazard), (1 - found) * fails, found * fails]
        return [working, [0, 1 - found, found], self._repairing(span, f)]

    def _repairing(self, span: Any, f: Library) -> Row:
        return from_repair(self.rate, self.repair, self.botched, span, f)


def from_repair(rate: Any, repair: Any, botched: Any, span: Any, f: Library) -> Row:
    """A repair ends at its rate and, unless it was botched, the part can then fail again."""
    fails, ends = rate * span, repair * span
    least, gap = f.where(fails < ends, fails, ends), abs(fails - ends)
    near, tail = gap < 1, gap * f.beyond_tangent(-gap)
    spread = f.where(near, 1 - tail, -f.expm1(-gap) / f.where(near, 1, gap))
    twice = f.where(
        least < 1,
        least * (-f.expm1(-least) - least * f.beyond_tangent(-least)),
        1 - f.exp(-least) * (1 + least),
    )
    both = twice + least * f.exp(-least) * tail
    return [
        (1 - botched) * ends * f.exp(-least) * spread,
        (1 - botched) * both - botched * f.expm1(-ends),
        f.exp(-ends),
    ]


def series_beyond_tangent(x: Any) -> Any:
    """For |x| below SERIES_BELOW."""
    total = 0.0
    for coefficient in _SERIES:
        total = total * x + coefficient
    return total


def _beyond_tangent(x: float) -> float:
    return series_beyond_tangent(x) if -x < SERIES_BELOW else (math.expm1(x) - x) / x / x


def _product(a: list[Row], b: list[Row]) -> list[Row]:
    rows = [[x * b[0][j] + y * b[1][j] + z * b[2][j] for j in range(3)] for x, y, z in a]
    # Without the division, roundings would compound.
    return [[entry / total for entry in row] for row in rows for total in [sum(row)]]


def _limit(cycle: list[Row], f: Library) -> list[Row]:
    """Of its powers."""
    for _ in range(_SETTLED):
        cycle = _product(cycle, cycle)
        pairs = (pair for row in cycle[1:] for pair in zip(cycle[0], row, strict=True))
        if not any(f.some(abs(a - b) > 1e-14 * a) for a, b in pairs):
            break
    return cycle


def _choose(condition: bool, a: Any, b: Any) -> Any:
    return a if condition else b


def of_doubles(*arguments: Fraction | float) -> float:
    """The unavailability, from the fields of `Tested` and the arguments of its `state`."""
    *part, periods, testing, running = map(float, arguments)
    library = Library(math.exp, math.expm1, _beyond_tangent, _choose, bool)
    return min(math.fsum(Tested(*part).state(int(periods), testing, running, library)[1:]), 1.0)


def of_decimals(*arguments: Decimal) -> Decimal:
    *part, periods, testing, running = arguments
    library = Library(
        Decimal.exp,
        decimals.expm1,
        decimals.beyond_tangent,
        lambda condition, a, b: Decimal(a if condition else b),
        bool,
    )
    _, failed, repairing = Tested(*part).state(periods, testing, running, library)
    return Decimal(failed + repairing)


def _slope(place: int, _: object, y: Any, *xs: Any) -> Any:
    """A generous bound: no term is more sensitive than exp(-700) is."""
    return 700 * y / xs[place]


SLOPES = tuple(partial(_slope, place) for place in range(len(Tested._fields) + 3))
