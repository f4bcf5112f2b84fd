"""Chooses a tilt: each state is drawn about as often as it holds when the rare outcome occurs."""

import math
from collections.abc import Sequence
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
from faultstream.sampling.tilt import MAX_SHIFT, Tilt, Witnesses
from faultstream.sampling.ways import Ways, find_ways, without_base

_PARTICLES = 2048
_STATES_IN_MEMORY = 1_000_000
_FINAL_MOVES = 24
_REUSABLE_SHARE = 0.4
_SPARE_EVENTS = 0.3
"""Unlikely states that each sample holds in any case, so that no state goes unseen."""


class _Survey(NamedTuple):
    """What is known of the outcome under one set of probabilities."""

    oracle: Oracle
    log_p: Floats
    log_probability: float
    particles: States
    ways: Ways


class Tuner:
    """`severities` says how each state of each independent variable favours the outcome."""

    def __init__(self, severities: Sequence[Sequence[float]], seed: int) -> None:
        table = _padded(severities, math.nan)
        table -= np.nanmin(table, axis=1, keepdims=True, initial=math.inf)
        self._severity = np.nan_to_num(table) / (np.nanmax(table, initial=0) or 1)
        self._rng = np.random.default_rng(seed)
        self._count = min(max(_STATES_IN_MEMORY // max(len(table), 1), 512), _PARTICLES)
        self._surveys: list[_Survey] = []

    def tilt(self, distributions: Sequence[Sequence[float]], oracle: Oracle) -> Tilt | None:
        """None if no state with the outcome was found."""
        if not distributions:
            return None
        with np.errstate(divide="ignore"):
            log_p = np.log(_padded(distributions, 0.0))
        # The mildest possible state, and of those the likeliest.
        base = np.lexsort((-log_p, self._severity, np.isinf(log_p)), axis=1)[:, 0]
        survey = self._reused(log_p, oracle) or self._surveyed(log_p, base, oracle)
        if survey is None:
            return None
        log_masses = total(without_base(log_p, base), survey.ways.states)
        with np.errstate(divide="ignore"):
            log_masses += np.log(survey.ways.rates)
        log_probability = max(survey.log_probability, log_masses.max())
        shares = np.exp(log_masses - log_probability)
        shifts = _shifts(log_p, self._target(survey, base, shares / max(shares.sum(), 1)))

        # A sample's weight is the product of p / q over its states. Under p, a variable that a way
        # leaves free contributes the mean of that ratio.
        q = normalised(log_p + shifts * math.log(2))
        log_ratio = np.logaddexp.reduce(log_p + shifts * math.log(2), axis=1)[:, None]
        log_ratio = log_ratio - shifts * math.log(2)
        free = np.logaddexp.reduce(log_p + log_ratio, axis=1)
        evenly = np.full(survey.particles.shape[1], 1 / survey.particles.shape[1])
        way_weights = total(without_base(log_ratio, base, free), survey.ways.states)
        sizes = [len(distribution) for distribution in distributions]
        return Tilt(
            shifts=[tuple(row[:n]) for row, n in zip(shifts.tolist(), sizes, strict=True)],
            probabilities=[tuple(row[:n]) for row, n in zip(q.tolist(), sizes, strict=True)],
            log2_scale=float((log_ratio[:, 0] / math.log(2) + shifts[:, 0]).sum()),
            log2_guess=log_probability / math.log(2),
            least_share=float(shares.max()),
            witnesses=(
                Witnesses.of(evenly, total(log_ratio, survey.particles) - log_probability),
                Witnesses.of(shares / max(shares.sum(), 1), way_weights - log_probability),
            ),
        )

    def _surveyed(self, log_p: Floats, base: NDArray[np.intp], oracle: Oracle) -> _Survey | None:
        rng = self._rng
        # Raising all odds alike favours many likely causes; raising each towards even odds keeps
        # a few rare causes in their place. Either alone can lose the other's ways.
        rarity = np.take_along_axis(log_p, base[:, None], axis=1) - log_p
        directions = [self._severity, np.maximum(np.nan_to_num(rarity, posinf=0), self._severity)]
        found = [anneal(log_p, d, oracle, self._count, rng) for d in directions]
        populations = [population for population in found if population]
        if not populations:
            return None
        # A path that lost a way has too low an estimate, and gets a smaller say.
        logs = np.array([population.log_probability for population in populations])
        weights = np.repeat(normalised(logs), self._count) / self._count
        pooled = np.hstack([population.states for population in populations])
        particles = resample(pooled, weights, 2 * self._count, rng)
        moves = wander(particles, np.exp(log_p), oracle, rng, 0.3)
        for _ in range(_FINAL_MOVES):
            next(moves)
        seen = np.hstack([pooled[:, ::8], *(s for p in populations for s in p.on_the_way)])
        if seen.shape[1] > 3 * self._count:
            seen = seen[:, rng.choice(seen.shape[1], 3 * self._count, replace=False)]
        ways = find_ways(seen, log_p, base, oracle, rng)
        log_probability = float((normalised(logs) * logs).sum())
        self._surveys.append(_Survey(oracle, log_p, log_probability, particles, ways))
        del self._surveys[:-8]
        return self._surveys[-1]

    def _reused(self, log_p: Floats, oracle: Oracle) -> _Survey | None:
        """An earlier survey, reweighted, if the probabilities have changed little."""
        possible = np.isfinite(log_p)
        for old in reversed(self._surveys):
            if old.oracle != oracle or (np.isfinite(old.log_p) != possible).any():
                continue
            change = np.subtract(log_p, old.log_p, out=np.zeros_like(log_p), where=possible)
            log_weights = total(change, old.particles)
            weights = normalised(log_weights)
            if abs(change).max() < 1.5 and effective_share(weights) > _REUSABLE_SHARE:
                gain = float(np.logaddexp.reduce(log_weights)) - math.log(len(weights))
                particles = resample(old.particles, weights, len(weights), self._rng)
                return _Survey(oracle, log_p, old.log_probability + gain, particles, old.ways)
        return None

    def _target(self, survey: _Survey, base: NDArray[np.intp], way_shares: Floats) -> Floats:
        """How often to draw each state."""
        p = np.exp(survey.log_p)
        states = range(p.shape[1])
        seen = np.stack([(survey.particles == state).mean(axis=1) for state in states], axis=1)
        # Tilting for noise costs little in one variable, but it multiplies over a thousand.
        noise = 3 * np.sqrt(p * (1 - p) / self._count)
        seen = np.where((abs(seen - p) > noise).any(axis=1, keepdims=True), seen, p)
        in_ways = np.stack(
            [((survey.ways.states == s) * way_shares).sum(axis=1) for s in states], axis=1
        )
        floor = _SPARE_EVENTS / len(p) / np.maximum((p > 0).sum(axis=1, keepdims=True) - 1, 1)
        target: Floats = np.maximum(np.maximum(seen, without_base(in_ways, base)), floor)
        return target


def _shifts(log_p: Floats, target: Floats) -> NDArray[np.int64]:
    """The whole powers of two that bring each state nearest to its target, the least being 0."""
    possible = np.isfinite(log_p)
    wanted = np.where(possible, np.log2(target) - log_p / math.log(2), math.nan)
    likeliest = np.take_along_axis(wanted, target.argmax(axis=1)[:, None], axis=1)
    rounded = np.round(wanted - np.nan_to_num(likeliest))
    rounded -= np.nanmin(rounded, axis=1, keepdims=True)
    shifts: NDArray[np.int64] = np.minimum(np.nan_to_num(rounded), MAX_SHIFT).astype(np.int64)
    return shifts


def _padded(rows: Sequence[Sequence[float]], padding: float) -> Floats:
    table = np.full((len(rows), max(map(len, rows), default=1)), padding)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table
