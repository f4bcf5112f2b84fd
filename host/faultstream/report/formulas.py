"""Expressions and small numbers, written back as text."""

from faultstream.model.expression import Call, Expression, Formula, Name, Number

_BINDING = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), 4),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "**": 8,
}
_IF, _NOT, _SIGN, _ATOM = 0, 3, 7, 9
_LONGEST = 300


def written(formula: Formula | Expression) -> str:
    text = _text(formula.expression if isinstance(formula, Formula) else formula, _IF)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"


def scientific(value: float, digits: int) -> str:
    """As 2.5e-6, without idle zeros."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def _text(expression: Expression, least: int) -> str:
    """In brackets if it binds more loosely than `least`."""
    match expression:
        case Number(value):
            text, binding = f"{float(value):.12g}", _SIGN if value < 0 else _ATOM
        case Name(name):
            text, binding = name, _ATOM
        case Call("if", (condition, then, otherwise)):
            text = f"{_text(then, 1)} if {_text(condition, 1)} else {_text(otherwise, _IF)}"
            binding = _IF
        case Call("not", (operand,)):
            text, binding = f"not {_text(operand, _NOT)}", _NOT
        case Call("neg", (operand,)):
            text, binding = f"-{_text(operand, _SIGN)}", _SIGN
        case Call(operator, (first, *rest)) if operator in _BINDING:
            binding = _BINDING[operator]
            terms = [_text(first, binding + (operator not in ("+", "-", "*", "/")))]
            text = f" {operator} ".join(terms + [_text(term, binding + 1) for term in rest])
        case Call(function, arguments):
            text, binding = f"{function}({', '.join(_text(a, _IF) for a in arguments)})", _ATOM
    return f"({text})" if binding < least else text
