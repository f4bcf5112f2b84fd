"""When formulas in `t` jump or bend, and how fast they change."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.core.errors import InputError
from faultstream.model.arithmetic.functions import COMPARISONS
from faultstream.model.base import Model
from faultstream.model.expression import (
    TIME,
    Call,
    Expression,
    Formula,
    call,
    evaluate,
    exact_decimal,
    names_in,
)

MOST_BREAKS = 1_000_000
_RATES = {"exponential": (0,), "GLM": (1, 2), "Erlang": (0,)}
_TESTS = {4: ((0,), 1), 5: ((0, 1), 2), 11: ((0, 1, 2), 3)}
"""For each form of periodic-test, the places of its rates and of its period."""
_DURATION = 6


class _Breaks(NamedTuple):
    first: Fraction
    period: Fraction | None
    """None if there is only one."""


class Timing:
    """At the expected values of the model's inputs."""

    def __init__(self, model: Model, formulas: Iterable[Formula]) -> None:
        self._model, self._breaks = model, set[_Breaks]()
        self.periods: set[Fraction] = set()
        """Of the periodic tests."""
        self.fastest_rate = 0.0
        self.names: set[str] = set()
        """Those on which the times of tests depend."""
        formulas = list(formulas)
        reach = model.reach({name for formula in formulas for name in formula.names})
        self._timed = {TIME}
        for name in filter(model.parameters.__contains__, reach):
            if model.parameters[name].names & self._timed:
                self._timed.add(name)
                formulas.append(model.parameters[name])
        steady = [name for name in reach if name not in self._timed]
        self._known = model.environment(steady, model.expected, None)
        for part in _calls({formula.expression for formula in formulas}):
            if names_in(part) & self._timed:
                with suppress(ArithmeticError, InputError, KeyError):  # it is not linear in t
                    self._note(part)

    @property
    def period(self) -> Fraction | None:
        if not self.periods:
            return None
        above = math.lcm(*(period.numerator for period in self.periods))
        return Fraction(above, math.gcd(*(period.denominator for period in self.periods)))

    def breaks(self, stop: float, settled: bool) -> NDArray[np.float64]:
        times = [np.empty(0)]
        for first, period in self._breaks:
            if period is None:
                times += [] if settled else [np.array([float(first)])]
                continue
            first = first % period if settled or first < 0 else first
            count = max(math.ceil((exact_decimal(stop) - first) / period), 0)
            if count + sum(map(len, times)) > MOST_BREAKS:
                raise InputError(
                    f"too many tests by t = {stop:g}: the limit is {MOST_BREAKS:,}",
                    self._model.at,
                    "Shorten the mission, or make the intervals multiples of one another.",
                )
            times.append(float(first) + float(period) * np.arange(count))
        found = np.unique(np.concatenate(times))
        found = found[(found > 0) & (found < stop * (1 - 1e-14))]
        return found[np.diff(found, prepend=0.0) > 1e-14 * found]

    def _note(self, part: Call) -> None:
        function, arguments = part.function, part.arguments
        if function == "periodic-test":
            self._note_test(arguments)
        elif function in _RATES:
            self._note_rates(arguments[place] for place in _RATES[function])
        elif function in ("Weibull", "lognormal"):
            self._note_rates([call("/", 1, arguments[0])])
            if function == "Weibull":
                self._crossings(call("-", arguments[3], arguments[2]))
        elif function in (*COMPARISONS, "min", "max"):
            for other in arguments[1:]:
                self._crossings(call("-", arguments[0], other))
        elif function == "abs":
            self._crossings(arguments[0])
        elif function in ("floor", "ceil", "remainder"):
            self._crossings(call("/", *arguments), whole=True, ever=True)

    def _note_test(self, arguments: tuple[Expression, ...]) -> None:
        rates, place = _TESTS[len(arguments)]
        period, first = arguments[place : place + 2]
        offsets = [first]
        if len(arguments) == 11:
            offsets.append(call("+", first, arguments[_DURATION]))
        for offset in offsets:
            cycles = call("/", call("-", arguments[-1], offset), period)
            self.names.update(self._model.reach(names_in(cycles)))
            if length := self._crossings(cycles, whole=True):
                self.periods.add(length)
        self._note_rates(arguments[place] for place in rates)

    def _note_rates(self, rates: Iterable[Expression]) -> None:
        for rate in rates:
            self.fastest_rate = max(self.fastest_rate, float(evaluate(rate, self._known)))

    def _crossings(
        self, expression: Expression, whole: bool = False, ever: bool = False
    ) -> Fraction | None:
        """Note where it is 0 or, if `whole`, any whole number from there on, or `ever`."""
        reach = [name for name in self._model.reach(names_in(expression)) if name in self._timed]
        a, b, c = (
            exact_decimal(evaluate(expression, self._model.environment(reach, self._known, time)))
            for time in (1, 2, 3)
        )
        if a == b or not math.isclose(b - a, c - b, rel_tol=1e-6):
            return None
        first, period = 1 - a / (b - a), 1 / abs(b - a) if whole else None
        self._breaks.add(_Breaks(first % period if period and ever else first, period))
        return period


def _calls(expressions: Iterable[Expression]) -> Iterator[Call]:
    open_ = list(expressions)
    while open_:
        if isinstance(part := open_.pop(), Call):
            open_ += part.arguments
            yield part
