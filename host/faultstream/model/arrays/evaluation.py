"""Evaluates expressions on arrays of doubles, with a bound on the error of each element."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from faultstream.core.errors import InputError
from faultstream.model.arithmetic.functions import COMPARISONS, FROM_THE_LEFT, OF_MATH, SLOPES
from faultstream.model.arithmetic.inexact import ROUNDING, error_of
from faultstream.model.arrays.laws import LAWS, Array, periodic_test
from faultstream.model.expression import TIME, Expression, Formula, Name, Number, Real, apply

Flows = tuple[Array, Array]
UNKNOWN: Flows = (math.nan, math.nan)
"""A formula in `t` gives the balance of failures and repairs, but not the number of each."""

_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "abs": np.abs,
    **{name: getattr(np, name) for name in OF_MATH if name != "erfc"},
}
_LAW_ROUNDINGS = 50


@dataclass(frozen=True, slots=True)
class Series:
    """A value that differs between times or trials. NaN where it has none."""

    value: Array
    error: Array = 0.0
    rest: "Series | None" = None
    """1 - value, where that is known better than by a subtraction."""
    flows: Flows | None = None
    """How fast it rises through failures, and falls through repairs. None is neither."""


Value = Real | Series


def series(value: Value) -> Series:
    if isinstance(value, Series):
        return value
    return Series(np.float64(value), error_of(value, float(value)))


class Evaluator:
    """What is the same in every element stays a single number, with all its precision."""

    def __init__(self, phases: Array | None = None, with_flows: bool = False) -> None:
        """`phases` are times in the steady state of periodic tests. `t` is then infinite."""
        self._phases, self._with_flows = phases, with_flows
        self.clipped = False
        """Whether a negative argument of a built-in law was taken as 0."""

    def formula(self, formula: Formula, known: Mapping[str, Value]) -> Value:
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(formula.expression, known)
        except ArithmeticError as error:
            raise InputError(str(error), formula.at) from None

    def _evaluate(self, expression: Expression, known: Mapping[str, Value]) -> Value:
        if isinstance(expression, Number):
            return expression.value
        if isinstance(expression, Name):
            return known[expression.name]
        function, parts = expression.function, expression.arguments
        if function == "if":
            condition = self._evaluate(parts[0], known)
            if not isinstance(condition, Series):
                return self._evaluate(parts[1 if condition else 2], known)
            sides = [series(self._guarded(part, known)) for part in parts[1:]]
            return _choose(condition.value != 0, _doubt(condition), *sides)
        if function in ("and", "or"):
            truths = [series(self._guarded(part, known)) for part in parts]
            return reduce(_conjunction if function == "and" else _disjunction, map(_truth, truths))
        arguments = [self._evaluate(part, known) for part in parts]
        if function in FROM_THE_LEFT:
            return reduce(lambda a, b: step(FROM_THE_LEFT[function], a, b), arguments)
        if function in LAWS and any(isinstance(argument, Series) for argument in arguments):
            return self._law(function, list(map(series, arguments)), known.get(TIME))
        return step(function, *arguments)

    def _guarded(self, expression: Expression, known: Mapping[str, Value]) -> Value:
        """It need not have a value, since it may not be chosen."""
        try:
            return self._evaluate(expression, known)
        except ArithmeticError:
            return Series(math.nan)

    def _law(self, function: str, arguments: Sequence[Series], time: Value | None) -> Series:
        values = [argument.value for argument in arguments]
        for place, value in enumerate(values):
            if np.any(value < 0):
                values[place], self.clipped = np.maximum(value, 0.0), True
        over_time = arguments[-1] is time
        if function == "periodic-test" and over_time and self._phases is not None:
            curve = periodic_test(*values[:-1], self._phases, settled=True)
        else:
            curve = LAWS[function](*values)
        relative: Array = _LAW_ROUNDINGS * ROUNDING
        for argument in arguments:
            if np.any(argument.error):
                relative += np.where(argument.error > 1e-320, argument.error / argument.value, 0)
        flows = None
        if any(argument.flows for argument in arguments[: len(arguments) - over_time]):
            flows = UNKNOWN
        elif over_time and self._with_flows:
            flows = curve.flows()
        rest = Series(curve.up, curve.up * abs(relative))
        return Series(curve.down, curve.down * abs(relative), rest, flows)


def step(function: str, *arguments: Value) -> Value:
    """Any function but a built-in law."""
    numbers = [argument for argument in arguments if not isinstance(argument, Series)]
    if len(numbers) == len(arguments):
        return apply(function, *numbers)
    xs = list(map(series, arguments))
    if function == "-" and numbers == [1]:
        place = isinstance(arguments[1], Series)
        if (x := xs[place]).rest:
            rest = replace(x.rest, rest=x, flows=x.flows and x.flows[::-1])
            return rest if place else _smooth("neg", rest)
    if function in COMPARISONS:
        gap = _smooth("-", *xs)
        return Series(1.0 * COMPARISONS[function](xs[0].value, xs[1].value), _doubt(gap))
    if function in ("min", "max"):
        less = np.less if function == "min" else np.greater
        return reduce(lambda a, b: _choose(less(b.value, a.value), 0 * b.value, b, a), xs)
    if function == "not":
        return Series(1.0 * (xs[0].value == 0), _doubt(xs[0]))
    if function in ("floor", "ceil"):
        return _rounded(getattr(np, function), xs[0])
    if function == "remainder":
        whole = _rounded(np.trunc, _smooth("/", *xs))
        return _smooth("-", xs[0], _smooth("*", xs[1], whole))
    result = _smooth(function, *xs)
    return (
        replace(result, rest=_smooth("neg", _smooth("expm1", *xs))) if function == "exp" else result
    )


def _smooth(function: str, *xs: Series) -> Series:
    values = [x.value for x in xs]
    y = _FUNCTIONS[function](*values)
    error, rising, falling = ROUNDING * np.abs(y), 0.0, 0.0
    for x, slope_of in zip(xs, SLOPES[function], strict=True):
        if x.flows or np.any(x.error):
            slope = slope_of(_FUNCTIONS, y, *values)
            error = error + np.abs(slope) * x.error
            if x.flows:
                rising += np.where(slope > 0, slope * x.flows[0], -slope * x.flows[1])
                falling += np.where(slope > 0, slope * x.flows[1], -slope * x.flows[0])
    return Series(y, error, flows=(rising, falling) if any(x.flows for x in xs) else None)


def _choose(condition: Array, doubt: Array, a: Series, b: Series) -> Series:
    def either(x: Array, y: Array) -> Array:
        return np.where(condition, x, y)

    rest = _choose(condition, doubt, _bare(a.rest), _bare(b.rest)) if a.rest and b.rest else None
    flows = None
    if a.flows or b.flows:
        (rise_a, fall_a), (rise_b, fall_b) = a.flows or (0.0, 0.0), b.flows or (0.0, 0.0)
        flows = either(rise_a, rise_b), either(fall_a, fall_b)
    return Series(either(a.value, b.value), either(a.error, b.error) + doubt, rest, flows)


def _bare(x: Series) -> Series:
    return Series(x.value, x.error)


def _doubt(x: Series) -> Array:
    """Infinite where its sign is not sure, and else 0."""
    return np.where((np.abs(x.value) > x.error) | ((x.value == 0) & (x.error == 0)), 0.0, np.inf)


def _truth(x: Series) -> Series:
    return Series(1.0 * (x.value != 0), _doubt(x))


def _conjunction(a: Series, b: Series) -> Series:
    return _choose(a.value != 0, a.error, b, a)


def _disjunction(a: Series, b: Series) -> Series:
    return _choose(a.value != 0, a.error, a, b)


def _rounded(function: Callable[[Array], Array], x: Series) -> Series:
    return Series(function(x.value), _doubt(Series(x.value - np.round(x.value), x.error)))
