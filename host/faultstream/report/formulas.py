"""Expressions, small numbers and times, as a report writes them."""

import math

from faultstream.formats.writers.infix import infix
from faultstream.model.expression import Expression, Formula
from faultstream.model.system_parts import UNLIMITED
from faultstream.text.numbers import number

_LONGEST = 300


def written(formula: Formula | Expression, digits: int = 12) -> str:
    expression = formula.expression if isinstance(formula, Formula) else formula
    text = infix(expression, lambda value: amount(float(value), digits))
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"


def amount(value: float, digits: int = 6) -> str:
    return "∞" if value >= float(UNLIMITED) else f"{value:.{digits}g}"


def scientific(value: float, digits: int) -> str:
    """As 2.5e-6, without idle zeros."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def short(probability: float, digits: int = 3) -> str:
    if 0.999 < probability < 1:
        return number(probability)
    small = 0 < probability < 1e-3
    return scientific(probability, digits) if small else f"{probability:.{digits}g}"


def duration(time: float, unit: str) -> str:
    return f"{time:,.10g} {unit}{'s' * (time != 1)}"


def when(time: float | None, unit: str) -> str:
    """The end of a phrase about one point in time."""
    if time is None:
        return ""
    return " in the steady state" if time == math.inf else f" at {duration(time, unit)}"
