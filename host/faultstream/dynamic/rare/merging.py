"""From laws on a fine grid to the few bands, and the powers of two, that a circuit has."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.circuit.bands import MOST_SHIFT
from faultstream.dynamic.rare.cells import CELLS, Grid, Law
from faultstream.sampling.rare.fitting import Shifts
from faultstream.sampling.tally import Floats


class BandFit(NamedTuple):
    firsts: NDArray[np.intp]
    """[variable, band]: its first cell."""
    shares: Floats
    """[law, variable, band]."""
    tilted: NDArray[np.bool_]
    """[law, variable]: whether that differs from the variable's own law."""


def fit_bands(grid: Grid, laws: Sequence[Law], bands: int) -> BandFit:
    """Neighbours merge where that adds least variance.

    With p the cells' own probabilities and q
    a law's, a band adds sqrt(sum(p) * sum(q**2 / p)) to the root of the second moment.
    """
    possible, rows = np.isfinite(grid.log_p[:, :-1]), np.arange(len(grid.p))
    shares = np.repeat(grid.p[None], len(laws), axis=0)
    for own, law in zip(shares, laws, strict=True):
        own[law.rows] = law.shares
    p = np.maximum(grid.p[:, :-1], 1e-290 * possible)
    squares = np.divide(
        shares[:, :, :-1] ** 2, p, out=np.zeros_like(shares[:, :, 1:]), where=possible
    )
    firsts = np.tile(np.arange(CELLS - 1), (len(rows), 1))
    while p.shape[1] >= bands:
        apart = np.sqrt(p * squares).sum(axis=0)
        joined = np.sqrt((p[:, 1:] + p[:, :-1]) * (squares[..., 1:] + squares[..., :-1]))
        losses = joined.sum(axis=0) - apart[:, 1:] - apart[:, :-1]
        losses[firsts[:, 1:] == grid.marks[:, None]] = math.inf
        left = np.where(p[:, :-1] + p[:, 1:] > 0, losses, -1).argmin(axis=1)
        p[rows, left] += p[rows, left + 1]
        squares[:, rows, left] += squares[:, rows, left + 1]
        stay = np.arange(p.shape[1]) != left[:, None] + 1
        p, firsts = (each[stay].reshape(len(rows), -1) for each in (p, firsts))
        squares = squares[:, stay].reshape(len(laws), len(rows), -1)
    wanted = np.concatenate([np.sqrt(p * squares), shares[:, :, -1:]], axis=2)
    tilted = np.array([np.isin(rows, law.rows) for law in laws])
    return BandFit(np.insert(firsts, bands - 1, CELLS - 1, axis=1), wanted, tilted)


def whole_shifts(log_p: Floats, wanted: Floats) -> Shifts:
    """Of a few ways to round to powers of two, each variable takes the one of least variance."""
    possible = np.isfinite(log_p)
    exact = np.where(possible, np.log2(wanted) - log_p / math.log(2), math.nan)
    exact = np.nan_to_num(exact - np.nanmin(exact, axis=1, keepdims=True))
    rounded = np.floor(exact + np.linspace(0.02, 0.98, 9)[:, None, None])
    errors, shares = 2 ** (rounded - exact), wanted * possible
    best = ((shares * errors).sum(axis=2) * (shares / errors).sum(axis=2)).argmin(axis=0)
    shifts: Shifts = np.minimum(rounded[best, np.arange(len(best))], MOST_SHIFT).astype(np.int64)
    return shifts
