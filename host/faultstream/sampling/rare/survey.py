"""What is known of a rare outcome before any tilt is chosen."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.rare.annealing import (
    Oracle,
    Population,
    States,
    anneal,
    cool,
    effective_share,
    normalised,
    resample,
    total,
    wander,
)
from faultstream.sampling.rare.ways import MinimalStates, find_ways, without_base
from faultstream.sampling.tally import Floats

_FINAL_MOVES = 24
_MOST_MINIMISED = 6000
_NOT_RARE = math.log(2)
_REUSABLE_SHARE = 0.4
_REUSABLE_CHANGE = 1.5
_MOVABLE_CHANGE, _MOVED = 5.0, 1024


class Severity(NamedTuple):
    """[variable, state], from 0 to 1: how much each state favours the outcome."""

    supposed: Floats
    proven: Floats
    """The same, but 0 throughout for a variable that may also act the other way."""

    @property
    def unproven(self) -> NDArray[np.bool_]:
        return np.asarray(~self.proven.any(axis=1, keepdims=True))

    @property
    def contrary(self) -> Floats:
        """If every supposition is wrong."""
        turned = self.supposed.max(axis=1, keepdims=True) - self.supposed
        return np.where(self.unproven, turned, self.proven)

    def hinted(self, log_p: Floats, hints: States) -> "Severity":
        """Supposes that a state favours the outcome if the hints hold it more than by chance."""
        seen = np.stack([(hints == state).mean(axis=1) for state in range(log_p.shape[1])], axis=1)
        return self._replace(supposed=np.where(self.unproven, seen > np.exp(log_p), self.proven))


class Survey(NamedTuple):
    oracle: Oracle
    log_p: Floats
    """[variable, state], without any tilt."""
    base: NDArray[np.intp]
    """Each variable's mildest possible state, and of those the likeliest."""
    log_probability: float
    particles: States
    """Typical states with the outcome."""
    ways: MinimalStates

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
        """Each way's share of the outcome. MinimalStates overlap, so their sum is capped at 1."""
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

    def moved(self, log_p: Floats, rng: np.random.Generator) -> "Survey | None":
        """For probabilities farther off. The particles follow, and the known ways stay."""
        possible = np.isfinite(log_p)
        back = np.subtract(self.log_p, log_p, out=np.zeros_like(log_p), where=possible)
        if (np.isfinite(self.log_p) != possible).any() or abs(back).max() > _MOVABLE_CHANGE:
            return None
        start = Population(
            self.particles[:, :: -(-self.particles.shape[1] // _MOVED)], self.log_probability, []
        )
        end = cool(start, log_p, back, 1.0, self.oracle, rng)
        return self._replace(log_p=log_p, log_probability=end.log_probability, particles=end.states)


def survey(
    log_p: Floats,
    severity: Severity,
    oracle: Oracle,
    count: int,
    rng: np.random.Generator,
    hints: Population | None = None,
) -> Survey | None:
    """None if no state with the outcome was found. `hints` are `count` states that have it."""
    if hints:
        severity = severity.hinted(log_p, hints.states)
    base = _mildest(log_p, severity.proven)
    found = [anneal(log_p, path, oracle, count, rng) for path in _paths(log_p, severity)]
    populations = [population for population in found if population]
    if hints:
        if hints.may_overstate and populations:
            best = max(population.log_probability for population in populations)
            hints = hints._replace(log_probability=min(hints.log_probability, best))
        populations.append(hints)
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


def _mildest(log_p: Floats, severity: Floats) -> NDArray[np.intp]:
    return np.lexsort((-log_p, severity, np.isinf(log_p)), axis=1)[:, 0]


def _paths(log_p: Floats, severity: Severity) -> list[Floats]:
    """The directions in which to raise the odds. Each alone can lose the others' ways.

    Raising all alike favours many likely causes. Raising each towards even odds keeps a few rare
    causes in their place. Both are tried again for the variables that may act the other way.
    """
    supposed, proven = (_towards_even_odds(log_p, each) for each in severity)
    paths = [severity.supposed]
    if not np.allclose(supposed, severity.supposed * supposed.max()):
        paths.append(supposed)
    if not np.array_equal(severity.contrary, severity.supposed):
        paths.append(severity.contrary)
    if (proven - supposed > _NOT_RARE).any():
        paths.append(proven)
    return paths


def _towards_even_odds(log_p: Floats, severity: Floats) -> Floats:
    mildest = np.take_along_axis(log_p, _mildest(log_p, severity)[:, None], axis=1)
    return np.maximum(np.nan_to_num(mildest - log_p, posinf=0), severity)
