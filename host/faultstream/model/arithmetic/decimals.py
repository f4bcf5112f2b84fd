"""The elementary functions to any number of digits, in the current `decimal` context.

`decimal` is quick and has the common ones. mpmath, which is slow to import, has the rest.
"""

import operator
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Inexact, getcontext, localcontext
from functools import cache, partial
from typing import Any

from faultstream.model.arithmetic.functions import OF_MATH


@cache
def context(digits: int) -> Context:
    return Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)


def expm1(x: Decimal) -> Decimal:
    return _series_from(1, x)


def beyond_tangent(x: Decimal) -> Decimal:
    """(exp(x) - 1 - x) / x²."""
    return _series_from(2, x) / (x * x) if x else Decimal("0.5")


def _series_from(order: int, x: Decimal) -> Decimal:
    """exp(x) less the first one or two terms of its series."""
    if not x:
        return x
    getcontext().flags[Inexact] = True
    if -x.adjusted() > getcontext().prec:
        return x**order / order
    with localcontext() as wider:
        wider.prec += 2 + order * max(-x.adjusted(), 0)
        rest = x.exp() - 1 - (order - 1) * x
    return +rest


def _power(base: Decimal, exponent: Decimal) -> Decimal:
    return base**exponent if exponent else Decimal(1)


@cache
def _mpmath(digits: int) -> Any:
    from mpmath.ctx_mp import MPContext

    library = MPContext()
    library.dps = digits + 5
    return library


def _by_mpmath(name: str, *arguments: Decimal | int) -> Decimal:
    digits = getcontext().prec
    library = _mpmath(digits)
    xs = [library.mpf(str(argument)) for argument in arguments]
    if name == "gammainc":
        result = library.gammainc(xs[0], 0, xs[1], regularized=True)
    else:
        result = getattr(library, name)(*xs)
    getcontext().flags[Inexact] = True
    return Decimal(library.nstr(result.real, digits))  # acos(1 + a rounding) is not real


FUNCTIONS: dict[str, Callable[..., Decimal]] = {
    **{name: partial(_by_mpmath, name) for name in (*OF_MATH, "gammainc")},
    "lgamma": partial(_by_mpmath, "loggamma"),
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
    "neg": operator.neg,
    "abs": abs,
    "exp": Decimal.exp,
    "expm1": expm1,
    "log": lambda x: getcontext().ln(x),
    "log10": Decimal.log10,
    "sqrt": Decimal.sqrt,
}
