"""What is known of a rare outcome before any tilt is chosen."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.annealing import (
    Oracle,
    States,
    anneal,
    effective_share,
    normalised,
    resample,
    total,
    wander,
)
from faultstream.sampling.tally import Floats
from faultstream.sampling.ways import Ways, find_ways, without_base

_FINAL_MOVES = 24
_MOST_MINIMISED = 6000
_REUSABLE_SHARE = 0.4
_REUSABLE_CHANGE = 1.5


class Survey(NamedTuple):
    oracle: Oracle
    log_p: Floats
    """[variable, state], without any tilt."""
    base: NDArray[np.intp]
    """Each variable's mildest possible state, and of those the likeliest."""
    log_probability: float
    particles: States
    """Typical states with the outcome."""
    ways: Ways

    @property
    def way_log_masses(self) -> Floats:
        with np.errstate(divide="ignore"):
            rates = np.log(self.ways.rates)
        masses: Floats = total(without_base(self.log_p, self.base), self.ways.states) + rates
        return masses

    @property
    def log_guess(self) -> float:
        return max(self.log_probability, float(self.way_log_masses.max()))

    @property
    def way_shares(self) -> Floats:
        """Each way's share of the outcome. Ways overlap, so their sum is capped at 1."""
        shares: Floats = np.exp(self.way_log_masses - self.log_guess)
        return shares / max(float(shares.sum()), 1)

    def reweighted(self, log_p: Floats, rng: np.random.Generator) -> "Survey | None":
        """For other probabilities, if they are near enough to need no new survey."""
        possible = np.isfinite(log_p)
        if (np.isfinite(self.log_p) != possible).any():
            return None
        change = np.subtract(log_p, self.log_p, out=np.zeros_like(log_p), where=possible)
        log_weights = total(change, self.particles)
        weights = normalised(log_weights)
        if abs(change).max() > _REUSABLE_CHANGE or effective_share(weights) < _REUSABLE_SHARE:
            return None
        gain = float(np.logaddexp.reduce(log_weights)) - math.log(len(weights))
        return self._replace(
            log_p=log_p,
            log_probability=self.log_probability + gain,
            particles=resample(self.particles, weights, len(weights), rng),
        )


def survey(
    log_p: Floats, severity: Floats, oracle: Oracle, count: int, rng: np.random.Generator
) -> Survey | None:
    """None if no state with the outcome was found."""
    base = np.lexsort((-log_p, severity, np.isinf(log_p)), axis=1)[:, 0]
    # Raising all odds alike favours many likely causes; raising each towards even odds keeps a few
    # rare causes in their place. Either alone can lose the other's ways.
    rarity = np.nan_to_num(np.take_along_axis(log_p, base[:, None], axis=1) - log_p, posinf=0)
    directions = [severity, np.maximum(rarity, severity)]
    if np.allclose(directions[1], severity * directions[1].max()):
        del directions[1]
    found = [anneal(log_p, direction, oracle, count, rng) for direction in directions]
    populations = [population for population in found if population]
    if not populations:
        return None
    # A path that lost a way has too low an estimate, and gets a smaller say.
    logs = np.array([population.log_probability for population in populations])
    pooled = np.hstack([population.states for population in populations])
    particles = resample(pooled, np.repeat(normalised(logs), count) / count, 2 * count, rng)
    moves = wander(particles, np.exp(log_p), oracle, rng, 0.3)
    for _ in range(_FINAL_MOVES):
        next(moves)
    seen = np.hstack([pooled[:, ::4], *(s for p in populations for s in p.on_the_way)])
    kept = rng.permutation(seen.shape[1])[: min(3 * count, _MOST_MINIMISED)]
    ways = find_ways(seen[:, kept], log_p, base, oracle, rng)
    return Survey(oracle, log_p, base, float((normalised(logs) * logs).sum()), particles, ways)
