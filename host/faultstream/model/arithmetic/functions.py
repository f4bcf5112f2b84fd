"""The elementary functions, exact on fractions where they can be, and their slopes."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

Real = Fraction | float

_MAX_EXACT_BITS = 2048
FROM_THE_LEFT = {"+": "+", "-": "-", "*": "*", "/": "/", "sum": "+"}
"""These take any number of arguments, and repeat a step."""
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
OF_MATH = (
    *("exp", "expm1", "log", "log10", "sqrt", "erfc"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)


def bounded(number: Real) -> Real:
    """Repeated products would make a fraction's digits grow without limit."""
    if isinstance(number, float):
        return number
    if not isinstance(number, Fraction):
        number = Fraction(number)
    return float(number) if _bits(number) > _MAX_EXACT_BITS else number


def failure(function: str, arguments: Sequence[Real], error: Exception) -> ArithmeticError:
    """What Python raised, in words for the user."""
    if isinstance(error, ZeroDivisionError):
        return ArithmeticError("division by zero")
    if isinstance(error, OverflowError):
        return ArithmeticError(f"the result of {function} is too large")
    shown = ", ".join(f"{float(argument):g}" for argument in arguments)
    return ArithmeticError(f"{function} is not defined for {shown}")


def require(holds: bool, rule: str) -> None:
    if not holds:
        raise ArithmeticError(rule)


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _power(base: Real, exponent: Real) -> Real:
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    whole = math.isfinite(exponent) and exponent == int(exponent)
    if isinstance(base, Fraction) and whole and _bits(base) * abs(int(exponent)) <= _MAX_EXACT_BITS:
        return base ** int(exponent)
    return math.pow(base, exponent)


def _gamma_below(shape: Real, x: Real) -> float:
    from scipy.special import gammainc

    return float(gammainc(float(shape), float(x)))


ELEMENTARY: dict[str, Callable[..., Real]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
    "neg": operator.neg,
    "abs": abs,
    "gammainc": _gamma_below,
    "lgamma": math.lgamma,
    **{name: getattr(math, name) for name in OF_MATH},
}

SLOPES: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (lambda f, y, a, b: 1, lambda f, y, a, b: 1),
    "-": (lambda f, y, a, b: 1, lambda f, y, a, b: -1),
    "*": (lambda f, y, a, b: b, lambda f, y, a, b: a),
    "/": (lambda f, y, a, b: 1 / b, lambda f, y, a, b: -y / b),
    "**": (lambda f, y, a, b: b * y / a, lambda f, y, a, b: y * f["log"](abs(a) + (a == 0))),
    "neg": (lambda f, y, x: -1,),
    "abs": (lambda f, y, x: 1 - 2 * (x < 0),),
    "exp": (lambda f, y, x: y,),
    "expm1": (lambda f, y, x: f["exp"](x),),
    "log": (lambda f, y, x: 1 / x,),
    "log10": (lambda f, y, x: 1 / (x * f["log"](10)),),
    "sqrt": (lambda f, y, x: 1 / (2 * y),),
    "erfc": (lambda f, y, x: -f["exp"](-x * x) / f["sqrt"](f["atan"](1)),),
    "sin": (lambda f, y, x: f["cos"](x),),
    "cos": (lambda f, y, x: -f["sin"](x),),
    "tan": (lambda f, y, x: 1 + y * y,),
    "asin": (lambda f, y, x: 1 / f["sqrt"](1 - x * x),),
    "acos": (lambda f, y, x: -1 / f["sqrt"](1 - x * x),),
    "atan": (lambda f, y, x: 1 / (1 + x * x),),
    "sinh": (lambda f, y, x: f["cosh"](x),),
    "cosh": (lambda f, y, x: f["sinh"](x),),
    "tanh": (lambda f, y, x: 1 - y * y,),
    "gammainc": (
        lambda f, y, k, x: 0,  # it is a whole number
        lambda f, y, k, x: f["exp"]((k - 1) * f["log"](x) - x - f["lgamma"](k)),
    ),
}
"""In each argument, from a table of functions `f`, the result `y` and the arguments. They serve
doubles, decimals and arrays alike."""
