"""Finds the likeliest ways to a rare outcome: its minimal states, or cut sets in a coherent tree.

A way's probability is known without sampling. So a tilt can be steered towards it, and a run can
tell whether it should have seen it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.rare.annealing import Oracle, States, draw, total
from faultstream.sampling.tally import Floats

_MAX_DROPS = 200
_MAX_WAYS = 256
_TRIALS = 16
_LUCKY_HITS = 3


class MinimalStates(NamedTuple):
    states: States
    """A way holds the variables that are not in their base state. The others are free."""
    rates: Floats
    """How often the outcome follows each way. It errs low, and is 1 for a cut set."""


def find_ways(
    occurring: States,
    log_p: Floats,
    base: NDArray[np.intp],
    oracle: Oracle,
    rng: np.random.Generator,
) -> MinimalStates:
    minimal = _minimise(occurring, log_p, base, oracle, rng)
    # Equal ways get equal random sums, which is far cheaper than comparing columns.
    _, firsts = np.unique(total(rng.random(log_p.shape), minimal), return_index=True)
    distinct = minimal[:, firsts]
    likeliest = np.argsort(-total(without_base(log_p, base), distinct), kind="stable")
    ways = distinct[:, likeliest[:_MAX_WAYS]]
    trials = np.repeat(ways, _TRIALS, axis=1)
    free = draw(np.exp(log_p), trials.shape[1], rng)
    hits = (
        oracle(np.where(trials == base[:, None], free, trials), rng)
        .reshape(-1, _TRIALS)
        .sum(axis=1)
    )
    return MinimalStates(ways, np.maximum(hits - _LUCKY_HITS, 0) / (_TRIALS - _LUCKY_HITS))


def without_base(table: Floats, base: NDArray[np.intp], instead: Floats | float = 0.0) -> Floats:
    """The table with each variable's base state replaced."""
    changed = table.copy()
    changed[np.arange(len(base)), base] = instead
    return changed


def _minimise(
    states: States, log_p: Floats, base: NDArray[np.intp], oracle: Oracle, rng: np.random.Generator
) -> States:
    """Returns variables to their base state, rare ones first, as long as the outcome stays."""
    states = np.ascontiguousarray(states)
    bases = base.astype(states.dtype)[:, None]
    for share in (0.5, 0.5, 0.25, 0.25, 0.25, 0.12, 0.12, 0.12):
        if (states != bases).sum(axis=0).max() > 4 / share:
            trial = np.where(rng.random((len(base), 1)) < share, bases, states)
            states = np.where(oracle(trial, rng), trial, states)
    particles, variables = np.nonzero((states != bases).T)
    rarity = rng.gumbel(size=len(variables)) - log_p[variables, states[variables, particles]]
    variables = variables[np.lexsort((-rarity, particles))]
    turns = np.arange(len(particles)) - np.searchsorted(particles, particles)
    states = states.copy()
    for turn in range(min(turns.max(initial=-1) + 1, _MAX_DROPS)):
        rows, columns = variables[turns == turn], particles[turns == turn]
        old = states[rows, columns]
        states[rows, columns] = base[rows]
        lost = ~oracle(states, rng)[columns]
        states[rows[lost], columns[lost]] = old[lost]
    return states
