"""Doubles that know a bound on their error, and how they were made.

Each step is taken in doubles. If its error bound is too wide, as after a difference of nearly
equal numbers, the step and all that led to it are done again with as many digits as it takes.
So every value is right to TOLERANCE, and a zero is a true zero.
"""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal, getcontext, localcontext
from decimal import Inexact as Rounded
from fractions import Fraction
from typing import NamedTuple

from faultstream.model.arithmetic import decimals, proof_tests
from faultstream.model.arithmetic.functions import ELEMENTARY, SLOPES, Real, bounded

TOLERANCE = 1e-11
ROUNDING = 2.0**-52
_UNDERFLOW = 5e-324
_NEGLIGIBLE = 1e-320
_DIGITS = (45, 120, 450, 1500)
_RESOLVED, _LINEAR, _ZERO = Decimal("1e-17"), Decimal("1e-6"), Decimal("1e-400")

_LOSSES = {"gammainc": 2000, "erfc": 8, "tested": 2000}
"""The roundings that a function may cost, where that is more than one."""
_IN_DOUBLES = ELEMENTARY | {"tested": proof_tests.of_doubles}
_IN_DECIMALS = decimals.FUNCTIONS | {"tested": proof_tests.of_decimals}


class _Ball(NamedTuple):
    value: Decimal
    error: Decimal
    digits: int


class Inexact(float):
    """Python's operators give a plain float, which counts as exact. `step` keeps the record."""

    __slots__ = ("arguments", "error", "function", "refined")
    function: str
    arguments: tuple[Real, ...]
    error: float
    refined: _Ball | None

    def __reduce__(self) -> tuple[type[float], tuple[float]]:
        return float, (float(self),)


def step(function: str, *arguments: Real) -> Real:
    """An elementary function. It raises what Python's own would."""
    result = bounded(_IN_DOUBLES[function](*arguments))
    if not isinstance(result, float):
        return result
    doubles = tuple(map(float, arguments))
    if math.inf in doubles or -math.inf in doubles:
        return _limit(function, arguments, result)
    if not math.isfinite(result):
        raise OverflowError
    number = _made(result, function, arguments)
    try:
        for slope, argument, double in zip(_slopes(function), arguments, doubles, strict=False):
            if error := error_of(argument, double):
                number.error += abs(slope(_IN_DOUBLES, result, *doubles)) * error
    except (ArithmeticError, ValueError):
        return _refine(number)
    return number if number.error <= TOLERANCE * abs(result) + _NEGLIGIBLE else _refine(number)


def sign_of_difference(a: Real, b: Real) -> int:
    if isinstance(a, Inexact) or isinstance(b, Inexact):
        a, b = step("-", a, b), 0.0
    return (a > b) - (a < b)


def _made(value: float, function: str, arguments: tuple[Real, ...]) -> Inexact:
    number = Inexact(value)
    number.function, number.arguments, number.refined = function, arguments, None
    number.error = _LOSSES.get(function, 1) * ROUNDING * abs(value) + _UNDERFLOW
    return number


def _slopes(function: str) -> tuple[Callable[..., float], ...]:
    return proof_tests.SLOPES if function == "tested" else SLOPES[function]


def error_of(number: Real, double: float) -> float:
    if isinstance(number, Inexact):
        return number.error
    if isinstance(number, float) or (number.denominator == 1 and abs(double) < 2.0**53):
        return 0.0
    return ROUNDING * abs(double) + _UNDERFLOW


def _limit(function: str, arguments: tuple[Real, ...], result: float) -> Real:
    """Of a step at an infinite time."""
    if not math.isnan(result):
        return result
    if function == "*" and any(isinstance(a, Fraction) and not a for a in arguments):
        return Fraction(0)
    raise ArithmeticError("the expression has no limit that can be worked out")


def _refine(number: Inexact) -> Real:
    for digits in _DIGITS:
        with localcontext(decimals.context(digits)):
            try:
                value, error, _ = _in_decimals(number, digits)
            except (ArithmeticError, ValueError):
                if digits == _DIGITS[-1]:
                    raise ValueError from None
                continue
            if abs(value) <= error < _ZERO or not (value or error):
                return Fraction(0)
            if error <= abs(value) * _RESOLVED:
                break
    result = _made(float(value), number.function, number.arguments)
    result.refined = number.refined
    if not math.isfinite(result):
        raise OverflowError
    return result


def _in_decimals(number: Inexact, digits: int) -> _Ball:
    unit = Decimal(1).scaleb(2 - digits)
    flags = getcontext().flags
    for node in _not_yet_refined(number, digits):
        balls = [_ball(argument, unit, digits) for argument in node.arguments]
        values = [ball.value for ball in balls]
        flags[Rounded] = False
        value = _IN_DECIMALS[node.function](*values)
        error = abs(value) * unit * _LOSSES.get(node.function, 1) if flags[Rounded] else Decimal(0)
        for slope, ball in zip(_slopes(node.function), balls, strict=False):
            if ball.error:
                error += _spread(slope, value, values, ball)
        node.refined = last = _Ball(value, error, digits)
    return last


def _spread(slope: Callable[..., object], y: Decimal, xs: list[Decimal], ball: _Ball) -> Decimal:
    """A slope says nothing where an argument has no digit yet, or where it is infinite."""
    try:
        spread = abs(slope(_IN_DECIMALS, y, *xs) * ball.error)  # type: ignore[operator]
    except (ArithmeticError, ValueError):
        return ball.error.sqrt()
    return (
        Decimal(spread) if ball.error <= abs(ball.value) * _LINEAR else spread + abs(y) + ball.error
    )


def _ball(number: Real, unit: Decimal, digits: int) -> _Ball:
    if isinstance(number, Inexact) and number.refined:
        return number.refined
    if isinstance(number, float):
        return _Ball(Decimal(number), Decimal(0), digits)
    flags = getcontext().flags
    flags[Rounded] = False
    value = Decimal(number.numerator) / number.denominator
    return _Ball(value, abs(value) * unit if flags[Rounded] else Decimal(0), digits)


def _not_yet_refined(number: Inexact, digits: int) -> Iterator[Inexact]:
    """Each after its arguments, without recursion: a chain of parameters may be long."""
    path = [number]
    while path:
        for argument in path[-1].arguments:
            if isinstance(argument, Inexact) and (argument.refined or _NONE).digits < digits:
                path.append(argument)
                break
        else:
            yield path.pop()


_NONE = _Ball(Decimal(0), Decimal(0), 0)
