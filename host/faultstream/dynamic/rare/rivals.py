"""Shares the ways to a rare outcome of lifetimes out among rival laws."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.rare.cells import Law, log_spread
from faultstream.dynamic.rare.survey import STOPS, Survey, law_near
from faultstream.sampling.tally import Floats

_EASY_SPREAD = 60
"""A run to ±1% takes about 40,000 samples for each unit of spread."""
_HARD_COST = 3000
_STEADY_CHAINS = 32
_NEEDED = 1.5
"""The log gain from which a chain's way is taken to need a variable."""


class Rivals(NamedTuple):
    laws: list[Law]
    """The first serves every way, so that none is served worse than by one law alone."""
    cost: float


def rivals(found: Survey, most: int) -> Rivals:
    first = _fitted(found, found.shares > 0)
    best = min(_one_way_each(found, first, most), key=_cost_of)
    if best.cost > _HARD_COST and most > 2 and first.rows.size:
        return min(best, _in_groups(found, first, most), key=_cost_of)
    return best


def _one_way_each(found: Survey, first: Law, most: int) -> Iterator[Rivals]:
    """Adds a law for what the others serve worst, for as long as that may pay."""
    cells, shares = found.cells, found.shares
    laws, gains, least = [first], first.log_gain(cells), math.inf
    while True:
        yield (latest := _judged(found, laws, gains))
        least = min(least, latest.cost)
        if len(laws) == most or _EASY_SPREAD * (len(laws) + 1) > least:
            return
        worst = np.median((np.log(shares) - gains).reshape(STOPS, -1), axis=0).argmax()
        law = law_near(found.grid, cells, shares, gains, int(worst))
        laws = [*laws, _steadied(found, law, law.log_gain(cells) > gains)]
        gains = np.maximum(gains, laws[-1].log_gain(cells))


def _in_groups(found: Survey, first: Law, most: int) -> Rivals:
    """For more ways than laws. Ways are sorted by the variables they need, and cut into runs."""
    by_row = np.take_along_axis(first.log_gains, found.cells[first.rows], axis=1)
    needs = by_row.reshape(len(first.rows), STOPS, -1).mean(axis=1) > _NEEDED
    ways, way_of = np.unique(needs, axis=1, return_inverse=True)
    groups = np.tile(way_of.ravel() * (most - 1) // ways.shape[1], STOPS)
    laws = [first, *(_fitted(found, groups == group) for group in np.unique(groups))]
    return _judged(found, laws, np.max([law.log_gain(found.cells) for law in laws], axis=0))


def _fitted(found: Survey, own: NDArray[np.bool_]) -> Law:
    law = found.grid.fit(found.cells[:, own], found.shares[own], 2 * own.sum() / STOPS)
    return _steadied(found, law, own)


def _steadied(found: Survey, law: Law, own: NDArray[np.bool_]) -> Law:
    if own.sum() <= _STEADY_CHAINS * STOPS:
        return law
    return found.grid.steadied(law, found.cells[:, own], found.shares[own])


def _judged(found: Survey, laws: list[Law], gains: Floats) -> Rivals:
    """Each law is a run of its own, and adds a weighted sum to the circuit."""
    spread = math.exp(min(log_spread(gains, found.shares) - found.log_probability, 600))
    return Rivals(laws, max(spread, _EASY_SPREAD) * len(laws) * (1 + len(laws) / 8))


def _cost_of(each: Rivals) -> float:
    return each.cost
