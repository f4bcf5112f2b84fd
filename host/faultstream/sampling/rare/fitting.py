"""Fits tilts to a survey: each state is drawn about as often as it holds when the outcome occurs.

Where the outcome has rival ways, one tilt serves them all badly. Then several share the work: a
sample counts only under the tilt that favours it most, so it weighs no more than under the first.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.rare.annealing import States, normalised, total
from faultstream.sampling.rare.survey import Survey
from faultstream.sampling.rare.tilt import WIDE_SHIFT, Tilt, Witnesses
from faultstream.sampling.rare.ways import without_base
from faultstream.sampling.tally import Floats

_SPARE_EVENTS = 0.3
"""Unlikely states that each sample holds in any case, so that no state goes unseen."""
_LEAST_SPREAD = 14
"""A run's first look has enough samples for ±1% at this spread."""
_NEGLIGIBLE = 0.001
_MOST_PARTICLES = 4096

Shifts = NDArray[np.int64]


class Scales:
    """Weighs a survey's particles, and then its ways, under tilts."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self._log_guess = survey, survey.log_guess
        self.particles = survey.particles[:, :: -(-survey.particles.shape[1] // _MOST_PARTICLES)]
        self.count = self.particles.shape[1]
        self.shares = np.append(np.full(self.count, 1 / self.count), survey.way_shares)

    def weigh(self, shifts: Shifts) -> Floats:
        """Log weights, relative to the outcome's probability."""
        survey, ratios = self.survey, log_ratios(self.survey.log_p, shifts)
        # A variable that a way leaves free contributes the mean of its ratio.
        free = np.logaddexp.reduce(survey.log_p + ratios, axis=1)
        ways = total(without_base(ratios, survey.base, free), survey.ways.states)
        return np.append(total(ratios, self.particles), ways) - self._log_guess

    def moments(self, weights: Floats) -> Floats:
        moments: Floats = self.shares * np.exp(np.minimum(weights, 600))
        return moments

    def spread(self, weights: Floats) -> float:
        """One sample's relative second moment, leaving out a share too small to matter."""
        spreads = []
        for part in (slice(self.count), slice(self.count, None)):
            order = np.argsort(-weights[part])
            matters = np.cumsum(self.shares[part][order]) > _NEGLIGIBLE
            spreads.append(float(self.moments(weights)[part][order][matters].sum()))
        return max(spreads)

    def witnesses(self, tilts: Sequence[Shifts]) -> list[Witnesses]:
        weights = np.min([self.weigh(shifts) for shifts in tilts], axis=0)
        parts = (np.split(both, [self.count]) for both in (self.shares, weights))
        return [Witnesses.of(*part) for part in zip(*parts, strict=True)]


def one_tilt(survey: Survey) -> Shifts:
    return _fit(survey, survey.particles, 1.0, survey.way_shares)


def rival_tilts(teacher: Scales, judge: Scales, most: int) -> list[Shifts]:
    """Adds a tilt for what the others serve worst, for as long as that pays.

    Enough tilts fit any survey. So an independent one judges whether they fit the outcome.
    """
    tilts = [one_tilt(teacher.survey)]
    taught, judged = teacher.weigh(tilts[0]), judge.weigh(tilts[0])
    costs = [_cost(1, judge.spread(judged))]
    while len(tilts) < most and _cost(len(tilts) + 1, 0) < min(costs):
        tilts.append(_rival(teacher, taught))
        taught = np.minimum(taught, teacher.weigh(tilts[-1]))
        judged = np.minimum(judged, judge.weigh(tilts[-1]))
        costs.append(_cost(len(tilts), judge.spread(judged)))
    return tilts[: 1 + costs.index(min(costs))]


def _cost(tilts: int, spread: float) -> float:
    """Each tilt is a run of its own, and adds a weighted sum to the circuit."""
    return max(spread, _LEAST_SPREAD) * tilts * (tilts + 1)


def _rival(scales: Scales, weights: Floats) -> Shifts:
    worst = scales.moments(weights).argmax()
    members, fits = np.arange(len(weights)) == worst, []
    # The first fit is to one state, and is softened so that it draws in its neighbours.
    for trust in (0.7, 1.0, 1.0):
        particles, ways = np.split(members, [scales.count])
        way_shares = scales.shares[scales.count :] * ways
        scale = trust / max(particles.mean(), way_shares.sum())
        chosen = scales.particles[:, particles]
        share = particles.mean() * scale
        shifts = _fit(scales.survey, chosen, share, way_shares * scale, noise=3 * (trust == 1))
        gains = weights - scales.weigh(shifts)
        members = members | (gains > 0)
        fits.append((gains[worst], shifts))
    # A later fit can lose the very state that it was for.
    return next((s for gain, s in reversed(fits) if gain > fits[0][0] / 2), shifts)


def _fit(
    survey: Survey, particles: States, particle_share: float, way_shares: Floats, noise: float = 3
) -> Shifts:
    """A variable is left alone if the particles are within `noise` standard errors of its law."""
    target = p = np.exp(survey.log_p)
    states, count = range(p.shape[1]), particles.shape[1]
    if count:
        seen = np.stack([np.count_nonzero(particles == s, axis=1) for s in states], axis=1) / count
        # Tilting for noise costs little in one variable, but it multiplies over a thousand.
        errors = np.sqrt(2 * p * (1 - p) / count)
        telling = (abs(seen - p) > noise * errors).any(axis=1, keepdims=True)
        target = p + (seen - p) * telling * particle_share
    in_ways = np.stack([((survey.ways.states == s) * way_shares).sum(axis=1) for s in states], 1)
    floor = _SPARE_EVENTS / len(p) / np.maximum((p > 0).sum(axis=1, keepdims=True) - 1, 1)
    raised = np.maximum(np.maximum(target, in_ways), floor)
    rest = 1 - without_base(raised * (p > 0), survey.base).sum(axis=1)
    target = without_base(raised, survey.base, np.maximum(rest, floor[:, 0]))
    return whole_shifts(survey.log_p, target)


def log_ratios(log_p: Floats, shifts: Shifts) -> Floats:
    """[variable, state]: log(p / q). A sample's log weight is the sum over its states."""
    raised = shifts * math.log(2)
    ratios: Floats = np.logaddexp.reduce(log_p + raised, axis=1)[:, None] - raised
    return ratios


def tilt_of(
    log_p: Floats,
    shifts: Shifts,
    states: Sequence[slice],
    log_guess: float,
    least_share: float,
    witnesses: Sequence[Witnesses],
) -> Tilt:
    """`states` says which columns of the tables are each variable's. The rest is padding."""

    def rows(table: NDArray[Any]) -> list[tuple[Any, ...]]:
        return [tuple(row[own]) for row, own in zip(table.tolist(), states, strict=True)]

    return Tilt(
        shifts=rows(shifts),
        probabilities=rows(normalised(log_p + shifts * math.log(2))),
        log2_scale=float((log_ratios(log_p, shifts) / math.log(2) + shifts)[:, 0].sum()),
        log2_guess=log_guess / math.log(2),
        least_share=least_share,
        witnesses=witnesses,
    )


def whole_shifts(log_p: Floats, target: Floats) -> Shifts:
    """The powers of two that bring each state nearest to its target, the least being 0."""
    possible = np.isfinite(log_p)
    wanted = np.where(possible, np.log2(target) - log_p / math.log(2), math.nan)
    likeliest = np.take_along_axis(wanted, (target * possible).argmax(axis=1)[:, None], axis=1)
    rounded = np.round(wanted - likeliest)
    rounded -= np.nanmin(rounded, axis=1, keepdims=True)
    shifts: Shifts = np.minimum(np.nan_to_num(rounded), WIDE_SHIFT).astype(np.int64)
    return shifts
