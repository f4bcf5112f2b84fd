"""Finds the ways to a rare outcome of lifetimes, and weighs them against one another.

Chains show where the ways lie, but not how likely each is. For that, a law is fitted to the chain
that is most in doubt, and trials are drawn from it. Each hit is weighed against all the trials so
far, so ways that overlap are not counted twice.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.rare.cells import Cells, Grid, Law
from faultstream.dynamic.rare.chains import Chains
from faultstream.dynamic.rare.outcome import Outcome
from faultstream.dynamic.rare.starts import Points, find_starts
from faultstream.sampling.rare.annealing import effective_share, normalised, total
from faultstream.sampling.tally import Floats

STOPS = 8

_CHAINS = 768
_FEWEST_TRIALS, _TRIALS, _MOST_TRIALS = 512, 4096, 16_384
_MOST_LAWS, _MOST_REFITS = 48, 4
_NEGLIGIBLE, _WEIGHED = math.log(3e-5), math.log(1e-3)
"""Shares of the outcome: a way to leave out, and one hit in a way that trials have reached."""
_REACHED = math.log(0.01)
"""The share of a way's bound that one hit may weigh."""
_LUMPY = math.log(0.03)
_FAR_BELOW = 40.0
"""A chain whose log bound is this far below the best is still on its way, or does not matter."""
_UNLIKE = -2.5
"""A chain is of another way than a law if that has this log gain in some variable."""
_LEAST_LOG = math.log(1e-280)
_REUSABLE_SHARE, _REUSABLE_CHANGE, _REUSABLE_DOUBT = 0.4, 2.0, math.log(2)


class Survey(NamedTuple):
    outcome: Outcome
    grid: Grid
    cells: Cells
    """Typical points with the outcome: `STOPS` runs, each with a point of every chain."""
    shares: Floats
    """Of the outcome. Minor ways have more points than their share, and so lighter ones."""
    log_probability: float
    scouts: Cells
    """A point of each of the first chains, which stand for all the ways that were found."""
    log_doubts: Floats
    """How much probability the trials may have missed near each scout."""

    def reweighted(self, outcome: Outcome) -> "Survey | None":
        """For other numbers or another time, if they are near enough to need no new survey."""
        old, times = self.outcome, np.zeros_like(self.grid.edges)
        for row, (then, now) in enumerate(zip(old.lives, outcome.lives, strict=True)):
            if not now.dormancy / 1.5 <= then.dormancy <= now.dormancy * 1.5:
                return None
            times[row] = then.times(self.grid.edges[row]) / old.time * outcome.time
        ends = outcome.ends[:, None]
        edges = np.where(self.grid.edges > 0, np.fmin(outcome.hazards_at(times), ends), 0)
        grid = Grid(np.hstack([edges[:, :-1], ends]), self.grid.marks)
        with np.errstate(divide="ignore", invalid="ignore"):
            if (abs(np.log(outcome.ends / old.ends)) > _REUSABLE_CHANGE).any():
                return None
            change = np.nan_to_num(grid.log_p - self.grid.log_p, neginf=-1e3, posinf=1e3)
        gains, doubts = total(change, self.cells), self.log_doubts + total(change, self.scouts)
        logs = np.log(self.shares) + gains
        gain = float(np.logaddexp.reduce(logs))
        # No way that was too unlikely to keep may have grown to matter.
        allowed = max(self.log_doubts.max(), self.log_probability + _WEIGHED) + _REUSABLE_DOUBT
        if effective_share(normalised(gains)) < _REUSABLE_SHARE or doubts.max() > allowed + gain:
            return None
        log_probability = self.log_probability + gain
        return Survey(
            outcome, grid, self.cells, normalised(logs), log_probability, self.scouts, doubts
        )


def survey(outcome: Outcome, timely: NDArray[np.bool_], rng: np.random.Generator) -> Survey | None:
    """None if no way was found. `timely` says of each variable whether its time can matter."""
    starts = find_starts(outcome, _CHAINS, rng) if timely.size else None
    if starts is None:
        return None
    chains = Chains(outcome, starts, rng)
    chains.settle()
    history = chains.walk(STOPS)
    bounds = _log_bounds(history, chains.pinned)
    if bounds.max() < _LEAST_LOG:
        return None
    grid = Grid.around(history[:, :, bounds > bounds.max() - _FAR_BELOW], outcome, timely)
    scales = _Scales(outcome, grid, rng)
    (doubts, unsure), scouts = scales.weigh(history, bounds), grid.cells(history[:, -1])
    points, logs = scales.typical(
        Points(history[:, -1], chains.pinned).take(np.flatnonzero(unsure)), doubts[unsure]
    )
    history = Chains(outcome, points, rng).walk(STOPS)
    cells = grid.cells(history.reshape(len(history), -1))
    log_probability = float(np.logaddexp.reduce(logs))
    if log_probability < _LEAST_LOG:
        return None
    shares = normalised(np.tile(logs, STOPS))
    return Survey(outcome, grid, cells, shares, log_probability, scouts, doubts)


def law_near(grid: Grid, cells: Cells, weights: Floats, gains: Floats, chain: int) -> Law:
    """A law for one chain and those like it, which the log `gains` serve less well."""
    chains = len(gains) // STOPS

    def fitted(members: NDArray[np.bool_]) -> tuple[Law, Floats, NDArray[np.bool_]]:
        points = np.tile(members, STOPS)
        law = grid.fit(cells[:, points], weights[points], 4 + 2 * members.sum())
        by_row = np.take_along_axis(law.log_gains, cells[law.rows], axis=1)
        by_row = by_row.reshape(len(law.rows), STOPS, chains).mean(axis=1)
        better = by_row.sum(axis=0) - gains.reshape(STOPS, chains).mean(axis=0)
        return law, better, by_row.min(axis=0, initial=0) > _UNLIKE

    own = np.arange(chains) == chain
    law, better, alike = fitted(own)
    # The first fit flatters its own chain, and serves the others worse than a later one will.
    for slack in (len(law.rows), 0):
        wider, better, alike = fitted(own | alike & (better > -slack))
        if better[chain] < 1:
            break
        law = wider
    return law


def _log_bounds(history: Floats, pinned: NDArray[np.bool_]) -> Floats:
    """For each chain, a generous guess of the probability of the ground that it covers."""
    early = np.log(-np.expm1(-2 * history.max(axis=1)))
    late = np.minimum(1 - history.min(axis=1), 0)
    bounds: Floats = ((early + late) * pinned).sum(axis=0)
    return bounds


class _Scales:
    """A point's *cover* is the log of how many trials fell near it, over its probability."""

    def __init__(self, outcome: Outcome, grid: Grid, rng: np.random.Generator) -> None:
        self._outcome, self._grid, self._rng = outcome, grid, rng
        self._laws: list[tuple[Law, int]] = []
        self._hazards = np.zeros((len(grid.edges), 0))
        self._cells, self._covers = grid.cells(self._hazards), np.zeros(0)
        self._sources = np.zeros(0, dtype=np.intp)

    def weigh(self, history: Floats, bounds: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """For each chain, the log probability that trials may have missed, and if that matters."""
        grid = self._grid
        cells = grid.cells(history.reshape(len(history), -1))
        covers, evenly = np.zeros(cells.shape[1]), np.ones(cells.shape[1])
        law, trials = grid.fit(cells, evenly, 2 * len(bounds)), _TRIALS
        refits = 0
        for turn in range(_MOST_LAWS):
            self._try(law, trials)
            covers = np.logaddexp(covers, law.log_gain(cells) + math.log(trials))
            # A way cannot hide more than its bound, nor much more than one hit would weigh.
            doubts = np.minimum(bounds, -np.median(covers.reshape(STOPS, -1), axis=0))
            found = np.logaddexp.reduce(-self._covers)
            reached = doubts < np.minimum(bounds + _REACHED, found + _WEIGHED)
            worst = int(np.where(reached, -np.inf, doubts).argmax())
            settled = reached[worst] or doubts[worst] < found + _NEGLIGIBLE
            lumpy = len(self._covers) > 100 and -self._covers.min() > found + _LUMPY
            if lumpy and refits < _MOST_REFITS and (settled or turn % 4 == 3):
                # Too many ways for a law each: the hits show what they have in common.
                shares, refits, trials = normalised(-self._covers / 1.5), refits + 1, _TRIALS
                law = grid.fit(self._cells, shares, len(shares) * effective_share(shares) + 20)
            elif settled:
                break
            else:
                law = law_near(grid, cells, evenly, covers - math.log(_TRIALS), worst)
                gain = np.median(law.log_gain(cells[:, worst :: len(bounds)]))
                enough = 4 * math.exp(
                    min(-gain - min(found + _WEIGHED, bounds[worst] + _REACHED), 20)
                )
                trials = round(min(max(enough, _FEWEST_TRIALS), _MOST_TRIALS, _TRIALS * (1 + turn)))
        return doubts, ~reached & (doubts >= found + _NEGLIGIBLE)

    def typical(self, unsure: Points, doubts: Floats) -> tuple[Points, Floats]:
        """Points with their log probabilities. Each way still in doubt counts as one more hit."""
        pinned = np.zeros(self._hazards.shape, dtype=bool)
        for source, (law, _) in enumerate(self._laws):
            own = np.flatnonzero(self._sources == source)
            gains = np.take_along_axis(law.log_gains, self._cells[law.rows][:, own], axis=1)
            pinned[np.ix_(law.rows, own)] = gains > 0.5
        _, kinds, sizes = np.unique(unsure.pinned, axis=1, return_inverse=True, return_counts=True)
        kinds, found = kinds.ravel(), np.logaddexp.reduce(-self._covers)
        missed = (np.bincount(kinds, doubts) / sizes - np.log(sizes))[kinds]
        if missed.size:  # doubts err high, and must not drown what the trials found
            missed -= max(np.logaddexp.reduce(missed) - max(found, missed.max()), 0)
        points = Points(self._hazards, pinned).joined(unsure)
        logs = np.append(-self._covers, missed)
        ways = np.append(self._sources, len(self._laws) + kinds)
        shares = normalised(logs)
        # Minor ways get more chains than their share, so that a tilt can be fitted to them too.
        chances = shares / np.sqrt(np.bincount(ways, shares)[ways] + 1e-300)
        chances /= chances.sum()
        marks = (np.arange(_CHAINS) + self._rng.random()) / _CHAINS
        picks = np.minimum(np.cumsum(chances).searchsorted(marks), len(chances) - 1)
        return points.take(picks), logs[picks] - np.log(chances[picks] * _CHAINS)

    def _try(self, law: Law, trials: int) -> None:
        hazards = self._grid.draw(law, trials, self._rng)
        hazards = hazards[:, self._outcome(hazards)]
        cells = self._grid.cells(hazards)
        self._laws.append((law, trials))
        covers = [each.log_gain(cells) + math.log(count) for each, count in self._laws]
        older = np.logaddexp(self._covers, law.log_gain(self._cells) + math.log(trials))
        self._covers = np.append(older, np.logaddexp.reduce(covers))
        self._sources = np.append(self._sources, np.argmax(covers, axis=0))
        self._hazards = np.hstack([self._hazards, hazards])
        self._cells = np.hstack([self._cells, cells])
