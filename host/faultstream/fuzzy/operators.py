"""Each primitive operator at points and over intervals, with bounds on its slopes.

A jump has an infinite slope of the jump's sign, so that it still counts as monotone.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Span = tuple[Floats, Floats]
"""The lower and the upper ends of many intervals."""

_ROUNDING = 2.0**-51


class Operator(NamedTuple):
    at: Callable[..., Floats]
    over: Callable[..., Span]
    slope: Callable[..., Span]
    """From the argument's place, the result's span and the arguments' spans."""
    risk: Callable[..., Mask] | None = None
    """Where the arguments' spans may leave the domain."""
    failure: str = "a result is too large"


def constant(lower: float, upper: float) -> Span:
    return np.asarray(lower), np.asarray(upper)


ONE = constant(1.0, 1.0)


def plus(a: Span, b: Span) -> Span:
    return a[0] + b[0], a[1] + b[1]


def negative(a: Span) -> Span:
    return -a[1], -a[0]


def times(a: Span, b: Span) -> Span:
    if a is ONE or b is ONE:
        return b if a is ONE else a
    if b[0].min() > 0 and b[1].max() < np.inf:
        if a[0].min() >= 0:
            return a[0] * b[0], a[1] * b[1]
        return np.minimum(a[0] * b[0], a[0] * b[1]), np.maximum(a[1] * b[0], a[1] * b[1])
    # Zero times an unbounded end is zero.
    lower, upper = _hull([x * y for x in a for y in b])
    return np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), 0.0, upper)


def _hull(values: list[Floats]) -> Span:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _difference(a: Floats, b: Floats) -> Floats:
    """Zero where only rounding keeps them apart, so that 0.1 + 0.7 >= 0.8 holds."""
    difference = a - b
    return np.where(abs(difference) < _ROUNDING * abs(a), 0.0, difference)


def _minus(a: Span, b: Span) -> Span:
    return _difference(a[0], b[1]), _difference(a[1], b[0])


def _holds_zero(a: Span) -> Mask:
    return (a[0] <= 0) & (a[1] >= 0)


def _unbounded(where: Mask, a: Span) -> Span:
    return (np.where(where, -np.inf, a[0]), np.where(where, np.inf, a[1])) if where.any() else a


def _inverse(a: Span) -> Span:
    if not _holds_zero(a).any():
        return 1 / a[1], 1 / a[0]
    above, below = (a[0] >= 0) & (a[1] > 0), (a[0] < 0) & (a[1] <= 0)
    return (
        np.where(above, 1 / a[1], np.where(below, -1 / abs(a[1]), -np.inf)),
        np.where(below, 1 / a[0], np.where(above, 1 / abs(a[0]), np.inf)),
    )


def _quotient_slope(place: int, result: Span, _: Span, b: Span) -> Span:
    return negative(times(result, _inverse(b))) if place else _inverse(b)


def _whole(a: Span) -> Mask:
    whole: Mask = (a[0] == a[1]) & (a[0] == np.round(a[0]))
    return whole


def _power(a: Span, b: Span) -> Span:
    least = np.where(_whole(b), a[0], np.maximum(a[0], 0))
    bases = (least, np.maximum(a[1], least), np.clip(0.0, least, a[1]))
    pole = (least < 0) & (a[1] >= 0) & (b[0] < 0)
    return _unbounded(pole, _hull([x**y for x in bases for y in b]))


def _power_slope(place: int, result: Span, a: Span, b: Span) -> Span:
    if place:
        return _unbounded(a[0] <= 0, times(result, _log(a)))
    return times(b, _power(a, (b[0] - 1, b[1] - 1)))


def _log(a: Span) -> Span:
    return np.log(np.maximum(a[0], 0)), np.log(np.maximum(a[1], 5e-324))


def _flags(surely: Mask, possibly: Mask) -> Span:
    return surely.astype(float), possibly.astype(float)


def _least_slope(place: int, _: Span, a: Span, b: Span) -> Span:
    first = a[1] <= b[0]
    second = ~first & (b[1] <= a[0])
    return _flags(second, ~first) if place else _flags(first, ~second)


def _jump(result: Span) -> Floats:
    return np.where(result[0] < result[1], np.inf, 0.0)


def _choice(c: Span, a: Span, b: Span) -> Span:
    first, second = c[0] > 0, c[1] == 0
    return (
        np.where(first, a[0], np.where(second, b[0], np.minimum(a[0], b[0]))),
        np.where(first, a[1], np.where(second, b[1], np.maximum(a[1], b[1]))),
    )


def _choice_slope(place: int, _: Span, c: Span, a: Span, b: Span) -> Span:
    """Those of c·a + (1 - c)·b."""
    return _minus(a, b) if place == 0 else c if place == 1 else _minus(ONE, c)


OPERATORS = {
    "+": Operator(np.add, plus, lambda *_: ONE),
    "-": Operator(_difference, _minus, lambda place, *_: negative(ONE) if place else ONE),
    "neg": Operator(np.negative, negative, lambda *_: negative(ONE)),
    "*": Operator(np.multiply, times, lambda place, _, a, b: a if place else b),
    "/": Operator(
        np.divide,
        lambda a, b: times(a, _inverse(b)),
        _quotient_slope,
        lambda _, b: _holds_zero(b),
        "division by zero",
    ),
    "**": Operator(
        lambda a, b: np.where(np.isnan(a + b), np.nan, a**b),
        _power,
        _power_slope,
        lambda a, b: ((a[0] < 0) & ~_whole(b)) | (_holds_zero(a) & (b[0] < 0)),
        "a power is too large or not defined",
    ),
    "exp": Operator(np.exp, lambda a: (np.exp(a[0]), np.exp(a[1])), lambda _, result, a: result),
    "log": Operator(
        np.log,
        _log,
        lambda _, result, a: _inverse(a),
        lambda a: a[0] <= 0,
        "log is not defined for 0 or less",
    ),
    "sqrt": Operator(
        np.sqrt,
        lambda a: (np.sqrt(np.maximum(a[0], 0)), np.sqrt(np.maximum(a[1], 0))),
        lambda _, result, a: (0.5 / np.maximum(result[1], 1e-150), 0.5 / abs(result[0])),
        lambda a: a[0] < 0,
        "sqrt is not defined below 0",
    ),
    "min": Operator(
        np.minimum, lambda a, b: (np.minimum(a[0], b[0]), np.minimum(a[1], b[1])), _least_slope
    ),
    "not negative": Operator(
        lambda a: np.heaviside(a, 1.0),
        lambda a: _flags(a[0] >= 0, a[1] >= 0),
        lambda _, result, a: (np.asarray(0.0), _jump(result)),
    ),
    "not zero": Operator(
        lambda a: abs(np.sign(a)),
        lambda a: _flags(~_holds_zero(a), (a[0] != 0) | (a[1] != 0)),
        lambda _, result, a: (
            np.where(a[0] < 0, -_jump(result), 0.0),
            np.where(a[1] > 0, _jump(result), 0.0),
        ),
    ),
    "if": Operator(
        lambda c, a, b: np.where(c == 1, a, np.where(c == 0, b, np.nan)), _choice, _choice_slope
    ),
}
