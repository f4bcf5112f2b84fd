"""Finds typical states in which a rare outcome occurs, without the circuit.

All odds are raised until the outcome is common, then lowered back in small steps. At each step the
states in hand are resampled and moved in ways that keep the outcome (sequential Monte Carlo).
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.tally import Floats

States = NDArray[np.integer[Any]]
"""[variable, particle]: the state that each variable is in."""
Oracle = Callable[[States, np.random.Generator], NDArray[np.bool_]]
"""Whether the outcome occurs in each particle. It may draw what the states leave open."""

_SCOUTS = 256
_COMMON = 0.1
_KEPT_SHARE = 0.6
_MOVES_PER_STEP = 6
_MAX_STEPS = 400


class Population(NamedTuple):
    states: States
    log_probability: float
    """A rough estimate for the outcome."""
    on_the_way: list[States]
    """A few states from each step. They keep ways to the outcome that later died out."""
    may_overstate: bool = False
    """Whether the estimate may be far too high, and not only too low."""


def normalised(log_weights: Floats) -> Floats:
    """Probabilities along the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    shares: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def total(table: Floats, states: States) -> Floats:
    """For each particle, the sum of table[variable, its state]."""
    sums: Floats = np.take_along_axis(table, states, axis=1).sum(axis=0)
    return sums


def draw(probabilities: Floats, count: int, rng: np.random.Generator) -> States:
    uniform = rng.random((len(probabilities), count), dtype=np.float32)
    edges = np.cumsum(probabilities, axis=1)
    edges = (edges / edges[:, -1:]).astype(np.float32)
    states = np.zeros(uniform.shape, dtype=np.uint8 if edges.shape[1] <= 256 else np.int32)
    for edge in edges.T[:-1]:
        states += uniform >= edge[:, None]
    return states


def effective_share(weights: Floats) -> float:
    """The effective sample size of normalised weights, as a share of their number."""
    return 1 / float((weights**2).sum()) / len(weights)


def resample(states: States, weights: Floats, count: int, rng: np.random.Generator) -> States:
    picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count)
    return np.take(states, np.minimum(picks, len(weights) - 1), axis=1)


def wander(
    states: States, probabilities: Floats, oracle: Oracle, rng: np.random.Generator, share: float
) -> Iterator[float]:
    """Endless moves, in place: each redraws a share of the variables where the outcome survives.

    The share adapts so that about half of the particles move, and is yielded after each move.
    """
    variables, count = states.shape
    while True:
        rows = rng.choice(variables, math.ceil(share * variables), replace=False)
        old, new = states[rows], draw(probabilities[rows], count, rng)
        states[rows] = new
        kept = oracle(states, rng)
        states[rows] = old + (new - old) * kept
        share = min(max(share * math.exp(0.5 * (kept.mean() - 0.45)), 0.02), 0.5)
        yield share


def anneal(
    log_p: Floats, direction: Floats, oracle: Oracle, count: int, rng: np.random.Generator
) -> Population | None:
    """Follows log_p + s * direction from some s down to 0. None if the outcome never occurs."""
    strength, rate = _heat(log_p, direction, oracle, rng)
    if not rate:
        return None
    drawn = draw(normalised(log_p + strength * direction), 4 * count, rng)
    occurs = oracle(drawn, rng)
    if not occurs.any():
        return None
    log_probability = math.log(occurs.mean())
    states = resample(drawn, occurs / occurs.sum(), count, rng)
    hot = Population(states, log_probability, [np.compress(occurs, drawn, axis=1)[:, :count]])
    return cool(hot, log_p, direction, strength, oracle, rng)


def cool(
    hot: Population,
    log_p: Floats,
    direction: Floats,
    strength: float,
    oracle: Oracle,
    rng: np.random.Generator,
) -> Population:
    """From a population under log_p + strength * direction to one under log_p."""
    states, log_probability, on_the_way = hot.states, hot.log_probability, list(hot.on_the_way)
    count, share = states.shape[1], 0.3
    for steps_left in range(_MAX_STEPS, 0, -1):
        if not strength:
            break
        energy = total(direction, states)
        step = max(_next_step(energy, strength), strength / steps_left)
        log_probability += _log_mean_exp(-step * energy)
        log_probability += _log_partition(log_p + strength * direction)
        strength -= step
        log_probability -= _log_partition(log_p + strength * direction)
        states = resample(states, normalised(-step * energy), count, rng)
        moves = wander(states, normalised(log_p + strength * direction), oracle, rng, share)
        for _ in range(_MOVES_PER_STEP):
            share = next(moves)
        on_the_way.append(states[:, :: count // 32].copy())
    return Population(states, log_probability, on_the_way)


def _heat(
    log_p: Floats, direction: Floats, oracle: Oracle, rng: np.random.Generator
) -> tuple[float, float]:
    """The least strength at which the outcome is common, or else the best, and its rate there."""
    best = (0.0, 0.0)
    span = float(np.abs(log_p[np.isfinite(log_p)]).max()) + 12
    steps = np.abs(direction[direction != 0])
    strength = 0.0
    while True:
        rate = float(
            oracle(draw(normalised(log_p + strength * direction), _SCOUTS, rng), rng).mean()
        )
        best = max(best, (rate, strength), key=lambda pair: pair[0])
        if rate > _COMMON or not steps.size or strength * steps.min() > span:
            return best[1], best[0]
        strength = max(strength * 1.12, strength + 0.5 / steps.max())


def _next_step(energy: Floats, strength: float) -> float:
    """The longest step that leaves enough of the particles in effect."""
    step = strength
    while effective_share(normalised(-step * energy)) < _KEPT_SHARE:
        step *= 0.8
    return step


def _log_partition(log_weights: Floats) -> float:
    return float(np.logaddexp.reduce(log_weights, axis=1).sum())


def _log_mean_exp(values: Floats) -> float:
    return float(np.logaddexp.reduce(values)) - math.log(len(values))
