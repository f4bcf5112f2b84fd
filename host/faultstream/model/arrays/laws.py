"""The built-in laws of failure on arrays. None takes 1 - p, so each keeps its precision."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from faultstream.model.arithmetic.proof_tests import (
    SERIES_BELOW,
    Library,
    Tested,
    from_repair,
    series_beyond_tangent,
)

Array = Any
"""An array of doubles or a single one."""

_SAME_TIME = 1e-13
"""A time that is this near to a test, relatively, is the time of that test."""


class Curve(NamedTuple):
    down: Array
    up: Array
    flows: Callable[[], tuple[Array, Array]]
    """How often it fails, and how often it is restored, in a unit of time."""


def _hazard(rate: Array, time: Array) -> Array:
    return np.where(rate > 0, rate * time, 0.0) if np.isinf(time).any() else rate * time


def _exponential(rate: Array, time: Array) -> Curve:
    exponent = -_hazard(rate, time)
    up = np.exp(exponent)
    return Curve(-np.expm1(exponent), up, lambda: (rate * up, 0.0))


def _glm(on_demand: Array, rate: Array, repair: Array, time: Array) -> Curve:
    settled, fading, _ = _exponential(total := rate + repair, time)
    share = settled / np.where(total > 0, total, 1.0)
    down, up = rate * share + on_demand * fading, repair * share + (1 - on_demand) * fading
    return Curve(down, up, lambda: (rate * up, repair * down))


def _weibull(scale: Array, shape: Array, shift: Array, time: Array) -> Curve:
    age = np.maximum(time - shift, 0.0) / scale
    down, up, _ = _exponential(1.0, age**shape)

    def flows() -> tuple[Array, Array]:
        return np.where(
            (up > 0) & (time >= shift), shape / scale * age ** (shape - 1) * up, 0.0
        ), 0.0

    return Curve(down, up, flows)


def _erlang(rate: Array, phases: Array, time: Array) -> Curve:
    from scipy.special import gammainc, gammaincc, gammaln, xlogy

    x = _hazard(rate, time)
    up = gammaincc(phases, x)

    def flows() -> tuple[Array, Array]:
        density = np.exp(xlogy(phases - 1, x) - x - gammaln(phases))
        return np.where(up > 0, rate * density, 0.0), 0.0

    return Curve(gammainc(phases, x), up, flows)


def _lognormal(median: Array, sigma: Array, time: Array) -> Curve:
    from scipy.special import ndtr

    z = np.log(time / median) / sigma

    def flows() -> tuple[Array, Array]:
        return np.where(
            time > 0, np.exp(-z * z / 2) / (np.sqrt(2 * np.pi) * sigma * time), 0.0
        ), 0.0

    return Curve(ndtr(z), ndtr(-z), flows)


def periodic_test(*arguments: Array, settled: bool = False) -> Curve:
    """If `settled`, the time is counted from a multiple of the period in the far future."""
    if len(arguments) == 4:
        rate, period, first, time = arguments
        periods, since = _last_test(period, first, time)
        return _exponential(rate, since if settled else np.where(periods < 0, time, since))
    if len(arguments) == 5:
        return _with_perfect_tests(*arguments, settled=settled)
    rate, test_rate, repair, period, first, shock, duration, usable, found, botched, time = (
        arguments
    )
    periods, since = _last_test(period, first, time)
    in_test = since <= duration + _SAME_TIME * time * (duration > 0)
    testing = np.where(in_test, since, duration)
    part = Tested(
        rate, test_rate, repair, first, shock, duration, period - duration, usable, found, botched
    )
    whole = None if settled else np.where(np.isfinite(periods), np.maximum(periods, 0), 0)
    up, failed, repairing = part.state(whole, testing, since - testing, _ARRAYS)
    untested, fresh = (periods < 0) & (not settled), _exponential(rate, time)
    down, up = np.where(untested, fresh.down, failed + repairing), np.where(untested, fresh.up, up)

    def flows() -> tuple[Array, Array]:
        restoring = np.where(untested, 0.0, repair * (1 - botched) * repairing)
        failing: Array = np.where(in_test & ~untested, test_rate, rate)
        return failing * up, restoring

    return Curve(down, up, flows)


def _with_perfect_tests(*arguments: Array, settled: bool) -> Curve:
    """Just after a test it works or is under repair. A chain of two states has a closed form."""
    rate, repair, period, first, time = arguments
    periods, since = _last_test(period, first, time)
    fails, survives, _ = _exponential(rate, period)
    returns = from_repair(rate, repair, 0.0, period, _ARRAYS)[0]
    change = np.maximum(fails + returns, 1e-300)
    found, working = fails / change, returns / change
    if not settled:
        whole, slow = np.maximum(periods, 0), change < 0.5
        exponent = whole * np.log1p(-np.minimum(change, 0.5))
        kept = np.where(slow, np.exp(exponent), (survives - returns) ** whole)
        lost = np.where(slow, -np.expm1(exponent), 1 - kept)
        start = _exponential(rate, np.where(periods < 0, 0.0, first))
        found, working = start.down * kept + found * lost, start.up * kept + working * lost
        since = np.where(periods < 0, time, since)
    works, failed, repairing = from_repair(rate, repair, 0.0, since, _ARRAYS)
    hidden, fresh, _ = _exponential(rate, since)
    down, up = working * hidden + found * (failed + repairing), working * fresh + found * works
    return Curve(down, up, lambda: (rate * up, repair * found * repairing))


def _last_test(period: Array, first: Array, time: Array) -> tuple[Array, Array]:
    """The whole periods before it, and the time since. A test at `time` has not begun."""
    periods = np.ceil((time - first - _SAME_TIME * time) / period) - 1
    return periods, np.minimum(time - first - periods * period, period)


def _beyond_tangent(x: Array) -> Array:
    near = -x < SERIES_BELOW
    far: Array = None if np.all(near) else (np.expm1(x) - x) / x / x
    series = series_beyond_tangent(x) if np.any(near) else far
    return series if far is None else np.where(near, series, far)


_ARRAYS = Library(np.exp, np.expm1, _beyond_tangent, np.where, np.any)
LAWS: dict[str, Callable[..., Curve]] = {
    "exponential": _exponential,
    "GLM": _glm,
    "Weibull": _weibull,
    "Erlang": _erlang,
    "lognormal": _lognormal,
    "periodic-test": periodic_test,
}
"""The last argument of each is the time."""
