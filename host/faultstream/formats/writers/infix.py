"""Expressions and numbers, written back as text."""

from collections.abc import Callable
from decimal import Context, Decimal, Inexact
from fractions import Fraction

from faultstream.model.expression import Call, Expression, Name, Number, Real

_BINDING = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "**": 8,
}
OPERATORS = frozenset({*_BINDING, "if", "not", "neg"})
_IF, _NOT, _SIGN, _ATOM = 0, 3, 7, 9
_MOST_DIGITS = 60


def decimal(value: Real) -> str:
    """Exact if it has a short decimal form, and otherwise the nearest double."""
    shortest = repr(float(value)).removesuffix(".0")
    if not isinstance(value, Fraction) or Fraction(shortest) == value:
        return shortest
    context = Context(prec=_MOST_DIGITS)
    quotient = context.divide(Decimal(value.numerator), Decimal(value.denominator))
    return shortest if context.flags[Inexact] else f"{quotient:g}"


def infix(expression: Expression, number: Callable[[Real], str] = decimal) -> str:
    def text(part: Expression, least: int) -> str:
        """In brackets if it binds more loosely than `least`."""
        match part:
            case Number(value):
                words, binding = number(value), _SIGN if value < 0 else _ATOM
            case Name(name):
                words, binding = name, _ATOM
            case Call("if", (condition, then, otherwise)):
                words = f"{text(then, 1)} if {text(condition, 1)} else {text(otherwise, _IF)}"
                binding = _IF
            case Call("not", (operand,)):
                words, binding = f"not {text(operand, _NOT)}", _NOT
            case Call("neg", (operand,)):
                words, binding = f"-{text(operand, _SIGN)}", _SIGN
            case Call(operator, (first, *rest)) if operator in _BINDING:
                binding = _BINDING[operator]
                terms = [text(first, binding + (operator not in ("+", "-", "*", "/")))]
                words = f" {operator} ".join(terms + [text(term, binding + 1) for term in rest])
            case Call(function, arguments):
                words, binding = f"{function}({', '.join(text(a, _IF) for a in arguments)})", _ATOM
        return f"({words})" if binding < least else words

    return text(expression, _IF)
