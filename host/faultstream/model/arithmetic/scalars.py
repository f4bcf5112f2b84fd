"""Every operator and function of an expression, on single numbers."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

from faultstream.model.arithmetic.functions import (
    COMPARISONS,
    ELEMENTARY,
    FROM_THE_LEFT,
    Real,
    failure,
    require,
)
from faultstream.model.arithmetic.inexact import sign_of_difference, step

_ZERO, _ONE, _TWO = Fraction(0), Fraction(1), Fraction(2)
_CERTAIN = 700
"""The logarithm of a cumulative hazard that nothing survives."""
_LARGE = 2**1023


def apply(function: str, *arguments: Real) -> Real:
    """One of FUNCTIONS on numbers. True is 1 and false is 0.

    Raises ArithmeticError, with a message for the user, where there is no value.
    """
    try:
        result = FUNCTIONS[function](*arguments)
        if not isinstance(result, float) and not -_LARGE < result.numerator < _LARGE:
            float(result)
    except (ZeroDivisionError, OverflowError, ValueError) as error:
        raise failure(function, arguments, error) from None
    return result


def _from_the_left(operator: str, first: Real, *others: Real) -> Real:
    for other in others:
        first = step(operator, first, other)
    return first


def _compare(operator: str, a: Real, b: Real) -> Real:
    return _ONE if COMPARISONS[operator](sign_of_difference(a, b), 0) else _ZERO


def _extreme(sign: int, *arguments: Real) -> Real:
    return reduce(lambda best, x: x if sign_of_difference(x, best) == sign else best, arguments)


def _rounded(sign: int, x: Real) -> Real:
    """Down for -1, up for 1."""
    nearest = Fraction(round(x))
    return nearest + sign if sign_of_difference(x, nearest) == sign else nearest


def _remainder(a: Real, b: Real) -> Real:
    """With the sign of `a`, as in C."""
    quotient = step("/", a, b)
    return step("-", a, step("*", b, _rounded(-1 if quotient > 0 else 1, quotient)))


def _failed_by(hazard: Real) -> Real:
    return step("neg", step("expm1", step("neg", hazard))) if hazard else 0.0


def _hazard(rate: Real, time: Real) -> Real:
    require(rate >= 0 and time >= 0, "a rate or a time is negative")
    return step("*", rate, time) if rate else _ZERO


def _exponential(rate: Real, time: Real) -> Real:
    return _failed_by(_hazard(rate, time))


def _glm(on_demand: Real, rate: Real, repair: Real, time: Real) -> Real:
    require(0 <= on_demand <= 1, "the probability of failure on demand is not in [0, 1]")
    require(rate >= 0 and repair >= 0, "a rate is negative")
    if not (total := step("+", rate, repair)):
        return on_demand
    result = step("*", step("/", rate, total), _exponential(total, time))
    if on_demand:
        fading = step("exp", step("neg", _hazard(total, time)))
        result = step("+", result, step("*", on_demand, fading))
    return _extreme(-1, result, _ONE)


def _weibull(scale: Real, shape: Real, shift: Real, time: Real) -> Real:
    require(scale > 0 and shape > 0, "a Weibull scale or shape is not above 0")
    require(shift >= 0 and time >= 0, "a time is negative")
    if (age := step("-", time, shift)) <= 0:
        return 0.0
    exponent = step("*", shape, step("log", step("/", age, scale)))
    return 1.0 if exponent > _CERTAIN else _failed_by(step("exp", exponent))


def _erlang(rate: Real, phases: Real, time: Real) -> Real:
    require(phases >= 1, "an Erlang life has no phases")
    hazard = _hazard(rate, time)
    return step("gammainc", phases, hazard) if hazard else 0.0


def _lognormal(median: Real, sigma: Real, time: Real) -> Real:
    require(median > 0 and sigma > 0, "the median or the sigma of a life is not above 0")
    if not time:
        return 0.0
    distance = step("/", step("log", step("/", time, median)), step("*", sigma, step("sqrt", _TWO)))
    return step("/", step("erfc", step("neg", distance)), _TWO)


def _periodic_test(*arguments: Real) -> Real:
    require(min(arguments) >= 0, "an argument of periodic-test is negative")
    if len(arguments) == 4:
        return _restored_at_once(*arguments)
    if len(arguments) == 5:
        rate, repair, period, first, time = arguments
        if time == math.inf:
            return _long_run(rate, repair, period)
        arguments = (rate, 0.0, repair, period, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    rate, test_rate, repair, period, first, shock, duration, usable, found, botched, time = (
        arguments
    )
    require(max(shock, found, botched) <= 1, "a probability of periodic-test is above 1")
    require(duration <= period, "a test lasts longer than the time between tests")
    require(time < math.inf, "a periodic-test with 11 arguments has no steady state")
    if sign_of_difference(time, first) <= 0:
        return _exponential(rate, time)
    periods, since = _last_test(period, first, time)
    testing = _extreme(-1, since, duration)
    part = (rate, test_rate, repair, first, shock, duration, step("-", period, duration))
    return step(
        "tested", *part, usable, found, botched, periods, testing, step("-", since, testing)
    )


def _restored_at_once(rate: Real, period: Real, first: Real, time: Real) -> Real:
    if time == math.inf:
        return _long_run(rate, None, period)
    untested = sign_of_difference(time, first) <= 0
    return _exponential(rate, time if untested else _last_test(period, first, time)[1])


def _last_test(period: Real, first: Real, time: Real) -> tuple[Real, Real]:
    """The whole periods before it, and the time since. A test at `time` has not begun."""
    require(period > 0, "the time between tests is not above 0")
    elapsed = step("-", time, first)
    periods = _rounded(1, step("/", elapsed, period)) - 1
    return periods, step("-", elapsed, step("*", periods, period))


def _long_run(rate: Real, repair: Real | None, period: Real) -> Real:
    """The share of time that a tested part is down.

    From one failure found to the next it is up for 1 / rate, and this takes a whole number of
    periods: the mean number is the sum of the chances that it has not failed again by each test.
    """
    require(period > 0, "the time between tests is not above 0")
    if not rate:
        return 0.0
    if repair == 0:
        return 1.0
    fails = _exponential(rate, period)
    periods = step("/", _ONE, fails)
    if repair is not None:
        # The chance of being repaired in a period and still working at its end.
        gap = _hazard(step("abs", step("-", rate, repair)), period)
        spread = step("/", _failed_by(gap), gap) if gap else _ONE
        fading = step("exp", step("neg", _hazard(_extreme(-1, rate, repair), period)))
        works = _from_the_left("*", repair, period, fading, spread)
        periods = step(
            "/", step("+", _ONE, step("*", works, periods)), _exponential(repair, period)
        )
    return step("-", _ONE, step("/", _ONE, _from_the_left("*", rate, period, periods)))


FUNCTIONS: dict[str, Callable[..., Real]] = {
    **{name: partial(step, name) for name in ELEMENTARY},
    **{name: partial(_from_the_left, operator) for name, operator in FROM_THE_LEFT.items()},
    **{name: partial(_compare, name) for name in COMPARISONS},
    "not": lambda x: _ZERO if x else _ONE,
    "min": partial(_extreme, -1),
    "max": partial(_extreme, 1),
    "floor": partial(_rounded, -1),
    "ceil": partial(_rounded, 1),
    "remainder": _remainder,
    "exponential": _exponential,
    "GLM": _glm,
    "Weibull": _weibull,
    "periodic-test": _periodic_test,
    "Erlang": _erlang,
    "lognormal": _lognormal,
}
