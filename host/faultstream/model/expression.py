"""Expressions and their values. Decimals stay exact fractions, so 0.1 + 0.7 >= 0.8 holds."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from faultstream.errors import InputError, Location
from faultstream.model.unavailability import BUILT_INS

Real = Fraction | float

TIME = "t"
_MAX_EXACT_BITS = 2048


@dataclass(frozen=True, slots=True)
class Number:
    value: Real


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """An operator or a function: a key of FUNCTIONS, or `if` (condition, then, else), `and`, `or`.

    `+`, `*`, `-` and `/` take two or more arguments and work from the left, so that a long sum is
    not a deep one. Multi-state systems add `series` and `parallel`.
    """

    function: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Call


@dataclass(frozen=True, slots=True)
class Formula:
    """An expression, and the place to blame when it has no value."""

    expression: Expression
    at: Location

    @property
    def names(self) -> set[str]:
        return names_in(self.expression)

    def value(self, values: Mapping[str, Real]) -> Real:
        try:
            return evaluate(self.expression, values)
        except ArithmeticError as error:
            raise InputError(f"{error}{at_time(values.get(TIME))}", self.at) from None


def at_time(time: Real | None) -> str:
    """The end of a message about one point in time."""
    return "" if time is None else f" at t = {float(time):g}"


def exact_decimal(number: Real) -> Fraction:
    """The decimal that a float was written as: 0.1 gives 1/10."""
    return Fraction(repr(float(number))) if isinstance(number, float) else Fraction(number)


def names_in(expression: Expression) -> set[str]:
    names, open_ = set(), [expression]
    while open_:
        match open_.pop():
            case Name(name):
                names.add(name)
            case Call(_, arguments):
                open_ += arguments
    return names


def evaluate(expression: Expression, values: Mapping[str, Real]) -> Real:
    """Raises ArithmeticError, with a message for the user, where there is no finite value."""
    match expression:
        case Number(value):
            return value
        case Name(name):
            return values[name]
        case Call("if", (condition, then, otherwise)):
            return evaluate(then if evaluate(condition, values) else otherwise, values)
        case Call("and", arguments):
            return Fraction(all(evaluate(argument, values) for argument in arguments))
        case Call("or", arguments):
            return Fraction(any(evaluate(argument, values) for argument in arguments))
    return apply(expression.function, *(evaluate(a, values) for a in expression.arguments))


def apply(function: str, *arguments: Real) -> Real:
    """One of FUNCTIONS on numbers. True is 1 and false is 0."""
    try:
        result = _bounded(FUNCTIONS[function](*arguments))
        if not math.isfinite(result):
            raise OverflowError
    except ZeroDivisionError:
        raise ArithmeticError("division by zero") from None
    except OverflowError:
        raise ArithmeticError(f"the result of {function} is too large") from None
    except ValueError:
        shown = ", ".join(f"{float(argument):g}" for argument in arguments)
        raise ArithmeticError(f"{function} is not defined for {shown}") from None
    return result


def _bounded(number: Real) -> Real:
    """Repeated products would make a fraction's digits grow without limit."""
    if isinstance(number, float):
        return number
    number = Fraction(number)
    return float(number) if _bits(number) > _MAX_EXACT_BITS else number


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _power(base: Real, exponent: Real) -> Real:
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    whole = exponent == int(exponent)
    if isinstance(base, Fraction) and whole and _bits(base) * abs(int(exponent)) <= _MAX_EXACT_BITS:
        return base ** int(exponent)
    return math.pow(base, exponent)


def _from_the_left(step: Callable[[Real, Real], Real]) -> Callable[..., Real]:
    return lambda *arguments: reduce(lambda a, b: _bounded(step(a, b)), arguments)


FUNCTIONS: dict[str, Callable[..., Real]] = {
    "+": _from_the_left(operator.add),
    "-": _from_the_left(operator.sub),
    "*": _from_the_left(operator.mul),
    "/": _from_the_left(operator.truediv),
    "**": _power,
    "neg": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "not": operator.not_,
    "min": lambda *arguments: min(arguments),
    "max": lambda *arguments: max(arguments),
    "sum": _from_the_left(operator.add),
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    # Only Open-PSA files reach the rest.
    "abs": abs,
    "floor": math.floor,
    "ceil": math.ceil,
    **{
        name: getattr(math, name)
        for name in ("log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
    **BUILT_INS,
}
