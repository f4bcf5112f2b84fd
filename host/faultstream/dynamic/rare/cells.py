"""A fine grid on each variable's hazard, and laws on it that follow a set of points."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.rare.outcome import Outcome
from faultstream.sampling.tally import Floats

CELLS = 96
"""The last one is all that lies past the mission."""
Cells = NDArray[np.uint8]
"""[variable, point]."""

_LINEAR = 10.0
"""How much finer than by equal ratios the cells become towards the mission's end."""
_LONG_LIFE = 30.0
_TELLING = 9.0
"""The log odds that it takes to believe that a variable differs from its own law."""
_OWN_LAW = 0.01
_STEADY_POINTS, _STEADYING_STEPS = 400, 3
_NEGLIGIBLE = 1e-4


class Law(NamedTuple):
    """Independent variables. Within a cell, and in the rows not listed, each has its own law."""

    rows: NDArray[np.intp]
    shares: Floats
    """[listed row, cell]."""
    log_gains: Floats
    """The logarithm of each share over the cell's own probability."""

    def log_gain(self, cells: Cells) -> Floats:
        """Of each point: how much likelier this law makes it."""
        gains = np.zeros(cells.shape[1])
        for row, table in zip(self.rows, self.log_gains, strict=True):
            gains += table.take(cells[row])
        return gains


class Grid:
    def __init__(self, edges: Floats, marks: NDArray[np.intp]) -> None:
        self.marks = marks
        """For each variable, the first cell past its window."""
        self.edges = edges
        """[variable, cell]: where each cell starts."""
        self._widths = np.diff(edges, append=np.inf)
        with np.errstate(divide="ignore"):
            self.log_p = np.log(-np.expm1(-self._widths)) - edges
        self.p = np.exp(self.log_p)

    @classmethod
    def around(cls, history: Floats, outcome: Outcome, timely: NDArray[np.bool_]) -> "Grid":
        """For [variable, stop, chain]. A variable that is not timely has only the last two."""
        ends, windows = outcome.ends, outcome.windows
        edges, marks = np.zeros((len(ends), CELLS)), np.zeros(len(ends), dtype=np.intp)
        for row in np.flatnonzero(timely & (ends > 0)):
            top = min(ends[row], max(_LONG_LIFE, 1.5 * history[row].max()))
            low = min(history[row].max(axis=0).min(), top, 1) / 100
            hazards = np.geomspace(low, top, 4 * CELLS)
            places = np.log(hazards) + _LINEAR * hazards / top
            evenly = np.linspace(places[0], places[-1], CELLS - 1)
            edges[row, 1:] = np.interp(evenly, places, hazards)
        edges[:, -1] = ends
        for row in np.flatnonzero(windows):
            marks[row] = edges[row].searchsorted(windows[row])
            edges[row, marks[row]] = windows[row]
        return cls(edges, marks)

    @property
    def windows(self) -> Floats:
        return self.edges[np.arange(len(self.marks)), self.marks]

    def cells(self, hazards: Floats) -> Cells:
        pairs = zip(self.edges, hazards, strict=True)
        return np.array([e[1:].searchsorted(row, "right") for e, row in pairs], dtype=np.uint8)

    def draw(self, law: Law, count: int, rng: np.random.Generator) -> Floats:
        hazards = rng.standard_exponential((len(self.edges), count))
        for row, shares in zip(law.rows, law.shares, strict=True):
            cells = rng.permutation(np.repeat(np.arange(CELLS), rng.multinomial(count, shares)))
            within = np.log1p(rng.random(count) * np.expm1(-self._widths[row])[cells])
            hazards[row] = self.edges[row, cells] - within
        return hazards

    def fit(self, cells: Cells, weights: Floats, independent: float) -> Law:
        """Follows weighted points, which are worth so many independent ones."""
        seen = np.cumsum(_counts(cells, np.ones(len(weights))), axis=1)[:, :-1].clip(0, 1)
        below, above = -np.expm1(-self.edges[:, 1:]), np.exp(-self.edges[:, 1:])
        odds = _surprise(seen, below) + _surprise((1 - seen).round(9), above)
        rows = np.flatnonzero(odds.max(axis=1) * independent > _TELLING)
        blur = 1 if independent > 100 else 2 if independent > 20 else 4
        return self._law(rows, self._smooth(rows, _counts(cells[rows], weights), blur))

    def steadied(self, law: Law, cells: Cells, weights: Floats) -> Law:
        """Moved towards the law with the least variance, which favours the heavy points."""
        gains, pace = law.log_gain(cells), 0.5
        for _ in range(_STEADYING_STEPS):
            # A few very heavy points would only teach it their noise.
            for cap in np.quantile(gains, [0.002, 0.01, 0.03, 0.1]):
                moments = weights * np.exp(np.minimum(cap - gains, 0))
                if moments.sum() ** 2 > _STEADY_POINTS * (moments**2).sum():
                    break
            heavy = self._smooth(law.rows, _counts(cells[law.rows], moments), 1)
            moved = self._law(law.rows, law.shares ** (1 - pace) * (heavy + law.shares / 4) ** pace)
            new_gains = moved.log_gain(cells)
            if log_spread(new_gains, weights) < log_spread(gains, weights):
                law, gains = moved, new_gains
            else:
                pace /= 3
        return law

    def _smooth(self, rows: NDArray[np.intp], shares: Floats, blur: int) -> Floats:
        inside = (shares[:, :-1] @ _kernel(blur)) * (self._widths[rows, :-1] > 0)
        # The tails must not make a cell far likelier, against its own law, than any that was seen.
        log_p = self.log_p[rows, :-1]
        gains = np.log(inside + 1e-300) - np.nan_to_num(log_p, neginf=0)
        most = gains.max(axis=1, where=shares[:, :-1] > 0, initial=-1e3, keepdims=True)
        inside = np.minimum(inside, np.exp(np.minimum(log_p + most + 1, 0)))
        kept = shares[:, :-1].sum(axis=1) / np.maximum(inside.sum(axis=1), 1e-300)
        smooth = np.hstack([inside * kept[:, None], shares[:, -1:]])
        return smooth + _OWN_LAW * self.p[rows]

    def _law(self, rows: NDArray[np.intp], shares: Floats) -> Law:
        shares = shares / shares.sum(axis=1, keepdims=True)
        log_p = np.nan_to_num(self.log_p[rows], neginf=0)
        return Law(rows, shares, np.log(shares + 1e-300) - log_p)


def log_spread(gains: Floats, weights: Floats) -> float:
    """Of the mean weight of points with these log gains, but for a share too small to matter."""
    order = np.argsort(gains)
    kept = order[np.cumsum(weights[order]) > _NEGLIGIBLE * weights.sum()]
    least = gains[kept[0]]
    return float(np.log((weights[kept] * np.exp(least - gains[kept])).sum() + 1e-300) - least)


def _counts(cells: Cells, weights: Floats) -> Floats:
    shares = weights / weights.sum()
    return np.array([np.bincount(row, shares, CELLS) for row in cells], float).reshape(-1, CELLS)


def _surprise(seen: Floats, expected: Floats) -> Floats:
    return np.asarray(seen * (np.log(seen + 1e-300) - np.log(expected + 1e-300)))


@cache
def _kernel(blur: int) -> Floats:
    """[from, to]: a bell with long tails, which reach where no point happened to fall."""
    places = np.arange(CELLS - 1, dtype=float)

    def spread(distance: Floats) -> Floats:
        bell = np.exp(-((distance / (0.7 * blur)) ** 2) / 2)
        return np.asarray(bell + 0.01 * 0.6 ** (abs(distance) / blur**0.5))

    # What would fall past the mission is folded back.
    kernel = spread(places - places[:, None]) + spread(2 * CELLS - 3 - places - places[:, None])
    normalised: Floats = kernel / kernel.sum(axis=1, keepdims=True)
    return normalised
