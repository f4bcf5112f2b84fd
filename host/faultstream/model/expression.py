"""Expressions and their values.

Decimals stay exact fractions, so 0.1 + 0.7 >= 0.8 holds. Other values are right to eleven digits
as the expression is written, however it cancels. They stay so in further steps through `apply`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from faultstream.core.errors import InputError, Location
from faultstream.model.arithmetic import released
from faultstream.model.arithmetic.functions import Real as Real
from faultstream.model.arithmetic.scalars import apply as apply

TIME = "t"
Apply = Callable[..., Real]


@dataclass(frozen=True, slots=True)
class Number:
    value: Real


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """An operator or a function: one that `apply` knows, `if` (condition, then, else), `and`, `or`.

    `+`, `*`, `-` and `/` take two or more arguments and work from the left, so that a long sum is
    not a deep one. Multi-state systems add `series` and `parallel`.
    """

    function: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Call


class InDoubles(dict[str, Real]):
    """Values with which expressions are evaluated as release 0.1.0 did it."""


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


def call(function: str, *arguments: Expression | int) -> Call:
    terms = (Number(Fraction(a)) if isinstance(a, int) else a for a in arguments)
    return Call(function, tuple(terms))


def at_time(time: Real | None) -> str:
    """The end of a message about one point in time."""
    return "" if time is None else f" at t = {float(time):g}"


def exact_decimal(number: Real) -> Fraction:
    """The decimal that a float was written as: 0.1 gives 1/10."""
    return Fraction(repr(float(number))) if isinstance(number, float) else Fraction(number)


def exact_time(time: float) -> Real:
    return time if time == math.inf else exact_decimal(time)


def names_in(expression: Expression) -> set[str]:
    names, open_ = set(), [expression]
    while open_:
        part = open_.pop()
        if isinstance(part, Call):
            open_ += part.arguments
        elif isinstance(part, Name):
            names.add(part.name)
    return names


def apply_for(values: Mapping[str, Real]) -> Apply:
    return released.apply if isinstance(values, InDoubles) else apply


def evaluate(expression: Expression, values: Mapping[str, Real]) -> Real:
    """Raises ArithmeticError, with a message for the user, where there is no value."""
    if isinstance(expression, Number):
        return expression.value
    if isinstance(expression, Name):
        return values[expression.name]
    function, arguments = expression.function, expression.arguments
    if function == "if":
        return evaluate(arguments[1 if evaluate(arguments[0], values) else 2], values)
    if function == "and":
        return Fraction(all(evaluate(argument, values) for argument in arguments))
    if function == "or":
        return Fraction(any(evaluate(argument, values) for argument in arguments))
    return apply_for(values)(function, *[evaluate(argument, values) for argument in arguments])
