"""Expressions in plain doubles, as release 0.1.0 evaluated them.

Its checkpoints hold a hash of the values, so nothing here may change by a bit. Some of these
formulas cancel: `scalars` has the ones that are right.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce

from faultstream.model.arithmetic.functions import (
    COMPARISONS,
    ELEMENTARY,
    FROM_THE_LEFT,
    Real,
    bounded,
    failure,
    require,
)

_Matrix = list[list[float]]
"""Transition probabilities between the states working, failed and under repair."""


def apply(function: str, *arguments: Real) -> Real:
    require(function in _FUNCTIONS, f"release 0.1.0 had no {function}")
    try:
        result = bounded(_FUNCTIONS[function](*arguments))
        if not math.isfinite(result):
            raise OverflowError
    except (ZeroDivisionError, OverflowError, ValueError) as error:
        raise failure(function, arguments, error) from None
    return result


def _from_the_left(step: str, *arguments: Real) -> Real:
    return reduce(lambda a, b: bounded(ELEMENTARY[step](a, b)), arguments)


def _exponential(rate: Real, time: Real) -> float:
    require(rate >= 0 and time >= 0, "a rate or a time is negative")
    return -math.expm1(-rate * time)


def _glm(on_demand: Real, rate: Real, repair: Real, time: Real) -> float:
    require(0 <= on_demand <= 1, "the probability of failure on demand is not in [0, 1]")
    require(rate >= 0 and repair >= 0, "a rate is negative")
    total = rate + repair
    settled = rate / total * _exponential(total, time) if total else 0
    return min(settled + on_demand * math.exp(-total * time), 1.0)


def _weibull(scale: Real, shape: Real, shift: Real, time: Real) -> float:
    require(scale > 0 and shape > 0, "a Weibull scale or shape is not above 0")
    require(shift >= 0 and time >= 0, "a time is negative")
    if time <= shift:
        return 0.0
    return -math.expm1(-math.exp(min(shape * math.log((time - shift) / scale), 700)))


def _periodic_test(*arguments: Real) -> float:
    require(min(arguments) >= 0, "an argument of periodic-test is negative")
    if len(arguments) == 11:
        return _with_timed_tests(*arguments)
    if len(arguments) == 5:
        rate, repair, period, first, time = arguments
        return _with_timed_tests(rate, 0.0, repair, period, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    rate, period, first, time = arguments
    return _exponential(rate, time if time <= first else _last_test(period, first, time)[1])


def _last_test(period: Real, first: Real, time: Real) -> tuple[int, Real]:
    """The whole periods before it, and the time since. A test at `time` has not begun."""
    require(period > 0, "the time between tests is not above 0")
    periods = math.ceil((time - first) / period) - 1
    return periods, max(time - first - periods * period, 0.0)


def _with_timed_tests(*arguments: Real) -> float:
    rate, test_rate, repair, period, first, shock, duration, usable, found, botched, time = (
        arguments
    )
    require(max(shock, found, botched) <= 1, "a probability of periodic-test is above 1")
    require(duration <= period, "a test lasts longer than the time between tests")
    if time <= first:
        return _exponential(rate, time)

    def running(span: Real) -> _Matrix:
        working = [math.exp(-rate * span), _exponential(rate, span), 0.0]
        return [working, [0.0, 1.0, 0.0], _from_repair(rate, repair, float(botched), span)]

    def testing(span: Real) -> _Matrix:
        fails = shock + (1 - shock) * _exponential(test_rate, span)
        survives = (1 - shock) * math.exp(-test_rate * span)
        working = [survives, (1 - found) * fails, found * fails]
        return [working, [0.0, float(1 - found), float(found)], running(span)[2]]

    periods, since = _last_test(period, first, time)
    state, cycle = running(first)[:1], _product(testing(duration), running(period - duration))
    while periods:
        state = _product(state, cycle) if periods & 1 else state
        cycle, periods = _product(cycle, cycle), periods >> 1
    if since > duration:
        last = _product(testing(duration), running(since - duration))
    else:
        last = testing(since)
        last[0] = last[0] if usable else [0.0, 1.0, 0.0]
    return min(sum(_product(state, last)[0][1:]), 1.0)


def _from_repair(rate: Real, repair: Real, botched: float, span: Real) -> list[float]:
    """A repair ends at its rate and, unless it was botched, the component can then fail again."""
    gap = abs(float(rate - repair))
    spread = _exponential(gap, span) / gap if gap else float(span)
    working = (1 - botched) * repair * math.exp(-min(rate, repair) * span) * spread
    failed = max(_exponential(repair, span) - working, 0.0)
    if rate * span < 1e-6 and repair:  # the difference above would cancel
        failed = _exponential(repair, span) * botched
        failed += (1 - botched) * rate * max(span - _exponential(repair, span) / repair, 0.0)
    return [working, failed, math.exp(-repair * span)]


def _product(a: _Matrix, b: _Matrix) -> _Matrix:
    rows = [[sum(row[k] * b[k][j] for k in range(3)) for j in range(3)] for row in a]
    return [[entry / sum(row) for entry in row] for row in rows]  # or rounding would compound


def _remainder(a: Real, b: Real) -> Real:
    """With the sign of `a`, as in C."""
    return a - b * math.trunc(a / b)


_FUNCTIONS: dict[str, Callable[..., Real]] = {
    **ELEMENTARY,
    **{name: partial(_from_the_left, step) for name, step in FROM_THE_LEFT.items()},
    **COMPARISONS,
    "not": operator.not_,
    "min": lambda *arguments: min(arguments),
    "max": lambda *arguments: max(arguments),
    "floor": math.floor,
    "ceil": math.ceil,
    "remainder": _remainder,
    "exponential": _exponential,
    "GLM": _glm,
    "Weibull": _weibull,
    "periodic-test": _periodic_test,
}
