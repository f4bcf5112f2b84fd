"""The values of uncertain quantities in many trials."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from faultstream.core.errors import InputError
from faultstream.model.arrays.evaluation import Evaluator, Series, Value, series
from faultstream.model.arrays.laws import Array
from faultstream.model.base import Model
from faultstream.model.deviate import Deviate, Distribution
from faultstream.model.expression import TIME

Floats = NDArray[np.float64]

_LEAST_TAIL = 2.0**-60


def draw(model: Model, names: Sequence[str], uniforms: Floats) -> dict[str, Floats]:
    """Each named deviate at the quantiles `uniforms[deviate, trial]`.

    One whose arguments name another deviate has that one's value in the same trial.
    """
    reach = model.reach(names)
    _refuse_undrawable(model, names, reach)
    levels = dict(zip(names, uniforms, strict=True))
    known: dict[str, Value] = dict(model.expected)
    evaluator, drawn = Evaluator(), {}
    for name in reach:
        if name in levels:
            drawn[name] = _values(name, model.deviates[name], levels[name], evaluator, known)
            known[name] = Series(drawn[name])
        elif name in model.parameters:
            known[name] = evaluator.formula(model.parameters[name], known)
    return drawn


def _refuse_undrawable(model: Model, names: Sequence[str], reach: Sequence[str]) -> None:
    for name, error in model.impossible_deviates().items():
        if name in reach:
            raise error
    for name in names if TIME in reach else ():
        if TIME in model.reach([name]):
            cause = (
                f"the distribution of {name!r} depends on time, so a trial has no one value of it"
            )
            raise InputError(cause, model.deviates[name].at, "Make a rate or a factor uncertain.")


def _values(
    name: str, deviate: Deviate, levels: Floats, evaluator: Evaluator, known: Mapping[str, Value]
) -> Floats:
    arguments = [series(evaluator.formula(part, known)).value for part in deviate.arguments]
    levels = np.clip(levels, _LEAST_TAIL, np.nextafter(1.0, 0.0))
    with np.errstate(all="ignore"):
        values = np.asarray(_quantiles(deviate.distribution, arguments, levels), np.float64)
    if not np.isfinite(values).all():
        cause = f"in some trials the distribution of {name!r} has arguments that are impossible"
        raise InputError(cause, deviate.at, "Narrow the quantities that they depend on.")
    return values


def _quantiles(distribution: Distribution, arguments: list[Array], levels: Floats) -> Array:
    from scipy.special import betaincinv, gammaincinv, ndtri

    a, b = arguments[:2]
    match distribution:
        case Distribution.LOGNORMAL | Distribution.LOGNORMAL_BY_MEDIAN:
            sigma = np.log(b) / ndtri(arguments[2])
            shift = sigma**2 / 2 if distribution is Distribution.LOGNORMAL else 0.0
            return a * np.exp(sigma * ndtri(levels) - shift)
        case Distribution.LOGNORMAL_BY_LOGS:
            return np.exp(a + b * ndtri(levels))
        case Distribution.NORMAL:
            return a + b * ndtri(levels)
        case Distribution.UNIFORM:
            return a + (b - a) * levels
        case Distribution.GAMMA:
            return b * gammaincinv(a, levels)
        case Distribution.BETA:
            return betaincinv(a, b, levels)
        case Distribution.HISTOGRAM:
            point, values = a + (arguments[-2] - a) * levels, arguments[2]
            for bound, value in zip(arguments[1:-2:2], arguments[4::2], strict=True):
                values = np.where(point >= bound, value, values)
            return values + 0 * levels
        case Distribution.BINS:
            left, values, low = levels * sum(arguments[2::2]), a + 0 * levels, a
            for high, weight in zip(arguments[1::2], arguments[2::2], strict=True):
                values = values + (high - low) * np.clip(left / weight, 0, 1)
                left, low = left - weight, high
            return values
