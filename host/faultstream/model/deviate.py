"""Uncertain quantities: inputs that have a probability distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from fractions import Fraction
from itertools import pairwise

from faultstream.core.errors import Location
from faultstream.model.expression import Expression, Formula, Number, Real, call

DEFAULT_LEVEL = Fraction(95, 100)


class Distribution(StrEnum):
    LOGNORMAL = auto()
    """(mean, error factor, level). The factor is the quantile at the level over the median."""
    LOGNORMAL_BY_MEDIAN = auto()
    """(median, error factor, level). The level is a number."""
    LOGNORMAL_BY_LOGS = auto()
    """(μ, σ) of the logarithm."""
    NORMAL = auto()
    """(mean, standard deviation)."""
    UNIFORM = auto()
    """(least, greatest)."""
    GAMMA = auto()
    """(shape, scale)."""
    BETA = auto()
    """(α, β)."""
    HISTOGRAM = auto()
    """(start, bound, value, bound, value…). The width of a value's bin is its weight."""
    BINS = auto()
    """(start, bound, weight, bound, weight…). It is uniform within a bin."""


@dataclass(frozen=True, slots=True)
class Deviate:
    distribution: Distribution
    arguments: tuple[Formula, ...]
    at: Location

    @property
    def names(self) -> set[str]:
        return {name for argument in self.arguments for name in argument.names}

    @property
    def mean(self) -> Formula:
        return Formula(self._mean(), self.at)

    def fault(self, known: Mapping[str, Real]) -> str | None:
        """Why no such distribution exists, if none does."""
        numbers = [float(argument.value(known)) for argument in self.arguments]
        a, b = numbers[:2]
        match self.distribution:
            case Distribution.LOGNORMAL | Distribution.LOGNORMAL_BY_MEDIAN:
                centre = "mean" if self.distribution is Distribution.LOGNORMAL else "median"
                level = numbers[2]
                rules = [
                    (a > 0, f"its {centre} is {a:g}, but must be above 0"),
                    (b >= 1, f"its error factor is {b:g}, but must be 1 or more"),
                    (0.5 < level < 1, f"its level is {level:g}, but must be between 0.5 and 1"),
                ]
            case Distribution.LOGNORMAL_BY_LOGS | Distribution.NORMAL:
                rules = [(b >= 0, f"its standard deviation is {b:g}, but must be 0 or more")]
            case Distribution.UNIFORM:
                rules = [(a <= b, f"its least value, {a:g}, is above its greatest, {b:g}")]
            case Distribution.GAMMA | Distribution.BETA:
                rules = [(min(a, b) > 0, f"it has {a:g} and {b:g}, but both must be above 0")]
            case Distribution.HISTOGRAM | Distribution.BINS:
                ascending = all(low < high for low, high in pairwise([a, *numbers[1::2]]))
                rules = [(ascending, "its bounds are out of order")]
                if self.distribution is Distribution.BINS:
                    weights = numbers[2::2]
                    rules.append((min(weights) >= 0, "a weight is negative"))
                    rules.append((max(weights) > 0, "every weight is 0"))
        return next((reason for holds, reason in rules if not holds), None)

    def _mean(self) -> Expression:
        arguments = [argument.expression for argument in self.arguments]
        a, b = arguments[:2]
        bins = list(zip(pairwise([a, *arguments[1::2]]), arguments[2::2], strict=False))
        match self.distribution:
            case Distribution.LOGNORMAL | Distribution.NORMAL:
                return a
            case Distribution.LOGNORMAL_BY_MEDIAN:
                from statistics import NormalDist

                level = float(self.arguments[2].value({}))
                quantile = NormalDist().inv_cdf(level) if 0.5 < level < 1 else math.inf
                sigma = call("*", call("log", b), Number(1 / quantile))
                return call("*", a, call("exp", call("/", call("**", sigma, 2), 2)))
            case Distribution.LOGNORMAL_BY_LOGS:
                return call("exp", call("+", a, call("/", call("**", b, 2), 2)))
            case Distribution.UNIFORM:
                return call("/", call("+", a, b), 2)
            case Distribution.GAMMA:
                return call("*", a, b)
            case Distribution.BETA:
                return call("/", a, call("+", a, b))
            case Distribution.HISTOGRAM:
                areas = (call("*", call("-", high, low), value) for (low, high), value in bins)
                return call("/", call("+", *areas), call("-", arguments[-2], a))
            case Distribution.BINS:
                moments = (call("*", call("+", low, high), weight) for (low, high), weight in bins)
                return call("/", call("+", *moments), call("+", *arguments[2::2]), 2)
