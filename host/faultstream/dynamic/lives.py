"""The laws of a lifetime. Times and hazards go by their logarithms, so nothing overflows."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from faultstream.model.tree import Law
from faultstream.sampling.tally import Floats

TAIL_HAZARD = 24.0
"""A lifetime passes this cumulative hazard less than once in 2**34 samples."""
LARGEST_EXPONENT = 700.0
_TAIL_SIGMAS = 6.5
_SMALL = -36.0
"""Below this logarithm a hazard equals its probability in double precision."""


class Hazard(Protocol):
    """What numerical integration needs of a law, as `Life` has it."""

    def log_hazard(self, log_times: Floats) -> Floats: ...

    def log_time(self, log_hazards: Floats) -> Floats: ...

    def intensity(self, log_times: Floats) -> Floats: ...


class Life(NamedTuple):
    """A life in service, on the scale 1 / rate. With a rate of 0 it never ends.

    `shape` is the Weibull shape, the number of Erlang phases, or a lognormal life's sigma.
    """

    rate: float
    shape: float
    dormancy: float
    law: Law = Law.WEIBULL
    repair: float = 0.0
    """The rate of repair."""

    @property
    def is_power(self) -> bool:
        """Whether the cumulative hazard is (rate * time) ** shape."""
        return self.law not in (Law.ERLANG, Law.LOGNORMAL)

    @property
    def steepness(self) -> float:
        """A bound on d ln(hazard) / d ln(time), wherever a life is likely to be seen to end."""
        return _TAIL_SIGMAS / self.shape if self.law is Law.LOGNORMAL else self.shape

    def hazard(self, time: float) -> float:
        """The cumulative hazard after this long in service."""
        if not self.rate or not time:
            return 0.0
        if not self.is_power:
            return math.exp(self.log_hazard(np.log([time]))[0])
        return _power(self.rate * time, self.shape)

    def hazards(self, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.is_power and self.rate:
                return (self.rate * times) ** self.shape
            return np.exp(self.log_hazard(np.log(times)))

    def times(self, hazards: Floats) -> Floats:
        """How long it takes in service to build up these hazards."""
        with np.errstate(all="ignore"):
            if not self.is_power:
                return np.exp(self.log_time(np.log(hazards)))
            return (hazards if self.shape == 1 else hazards ** (1 / self.shape)) / self.rate

    def log_hazard(self, log_times: Floats) -> Floats:
        if not self.rate:
            return np.full_like(log_times, -np.inf)
        scaled = np.minimum(log_times + math.log(self.rate), 1e100)
        if self.is_power:
            return np.minimum(self.shape * scaled, LARGEST_EXPONENT)
        return np.minimum(log_hazard_of(*self._log_chances(scaled)), LARGEST_EXPONENT)

    def log_time(self, log_hazards: Floats) -> Floats:
        """Undoes `log_hazard`."""
        if not self.rate:
            return np.full_like(log_hazards, np.inf)
        if self.is_power:
            return log_hazards / self.shape - math.log(self.rate)
        from scipy import special

        hazards = np.exp(np.minimum(log_hazards, math.log(LARGEST_EXPONENT)))
        early, log_failed = hazards < 1, log_chances_of(log_hazards)[0]
        if self.law is Law.LOGNORMAL:
            normal = np.where(early, special.ndtri_exp(log_failed), -special.ndtri_exp(-hazards))
            scaled: Floats = self.shape * normal
        else:
            scaled = np.empty_like(hazards)
            scaled[early] = special.gammaincinv(self.shape, np.exp(log_failed[early].clip(-700)))
            scaled[~early] = special.gammainccinv(self.shape, np.exp(-hazards[~early]))
            scaled = np.log(scaled) + np.minimum(log_failed + 700, 0) / self.shape
        return scaled - math.log(self.rate)

    def intensity(self, log_times: Floats) -> Floats:
        """The growth of the cumulative hazard with the logarithm of time."""
        if not self.rate or self.is_power:
            return self.shape * np.exp(np.minimum(self.log_hazard(log_times), 600))
        scaled = log_times + math.log(self.rate)
        if self.law is Law.LOGNORMAL:
            from scipy.special import erfcx

            found: Floats = math.sqrt(2 / math.pi) / erfcx(scaled / self.shape / math.sqrt(2))
            return found / self.shape
        scaled = np.minimum(scaled, 20)
        density = self.shape * scaled - np.exp(scaled) - math.lgamma(self.shape)
        return np.exp(density - self._log_chances(scaled)[1])

    @property
    def remaining(self) -> float:
        """A bound on the mean remaining life in service, at any age that is ever seen."""
        if not self.rate:
            return math.inf
        if self.law is Law.ERLANG:
            return self.shape / self.rate
        if self.law is Law.LOGNORMAL:
            mean = math.exp(min(self.shape**2 / 2, LARGEST_EXPONENT))
            beyond, old = (math.erfc((_TAIL_SIGMAS - s) / math.sqrt(2)) for s in (self.shape, 0))
            age = math.exp(min(self.shape * _TAIL_SIGMAS, LARGEST_EXPONENT))
            return max(mean, mean * beyond / old - age) / self.rate
        typical = math.exp(min(math.lgamma(1 + 1 / self.shape), LARGEST_EXPONENT))
        if self.shape >= 1:
            return typical / self.rate
        return max(typical, _power(TAIL_HAZARD, 1 / self.shape - 1) / self.shape) / self.rate

    def _log_chances(self, scaled: Floats) -> tuple[Floats, Floats]:
        """Of having ended, and of not, by the time exp(scaled) / rate."""
        from scipy import special

        if self.law is Law.LOGNORMAL:
            return special.log_ndtr(scaled / self.shape), special.log_ndtr(-scaled / self.shape)
        k, scaled = self.shape, np.minimum(scaled, LARGEST_EXPONENT)
        x = np.exp(scaled)
        with np.errstate(all="ignore"):
            failed, working = np.log(special.gammainc(k, x)), np.log(special.gammaincc(k, x))
            # Where those underflow, the series' first terms are all that counts.
            term = k * scaled - x - math.lgamma(k)
            early, late = term - np.log(k - x * k / (k + 1)), term - np.log(x - k + 1)
        return np.where(failed > -700, failed, early), np.where(working > -700, working, late)


def log_hazard_of(log_failed: Floats, log_working: Floats) -> Floats:
    """From the logarithms of both chances, of which the smaller is the more precise."""
    with np.errstate(all="ignore"):
        early = np.log(-np.log1p(-np.exp(log_failed)))
        found = np.where(log_failed < -1, early, np.log(-log_working))
    return np.where(log_failed < _SMALL, log_failed, found)


def log_chances_of(log_hazards: Floats) -> tuple[Floats, Floats]:
    """Undoes `log_hazard_of`."""
    hazards = np.exp(np.clip(log_hazards, _SMALL, LARGEST_EXPONENT))
    small = log_hazards < _SMALL
    return np.where(small, log_hazards, np.log(-np.expm1(-hazards))), np.where(small, 0, -hazards)


def _power(base: float, exponent: float) -> float:
    if exponent == 1 or base in (0, math.inf):
        return base
    return math.exp(min(exponent * math.log(base), LARGEST_EXPONENT))
