"""Tunes a tilt towards lasting, for a tree that is nearly sure to have failed.

Lives in a row add up, so none need outlast the mission, and where to cut each has to be found. The
tuner follows ever longer lives of the tree (subset simulation), and reads the cuts off the last.
That can lose a way to last which shows only late, or all at once, so the usual survey follows.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import rel_entr

from faultstream.dynamic.circuit import MOST_TILTS
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.oracle import MOST_HAZARD, MissionOracle
from faultstream.dynamic.order import monotone_events
from faultstream.dynamic.rare import Tuned, tuned
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.trials import Ticks, Trials
from faultstream.sampling.annealing import Population, resample
from faultstream.sampling.tally import Floats
from faultstream.sampling.tuning import Tuner

_PARTICLES = 1 << 13
_KEPT = 0.25
_MOVES = 8
_MOST_LEVELS = 60
_CUTS = np.arange(1, 25) / 24
"""The shares of the mission that are tried as a cut."""
_NOISE = 0.01
"""A variable whose law differs from its own by fewer nats than this is cut at the mission."""


class SurvivalTuner(Tuner):
    """A particle is a cumulative hazard for each variable. A coin comes up if its own is small."""

    def __init__(self, structure: Structure, name: str, width: int, seed: int) -> None:
        self._trials = Trials(structure, name, width)
        self._lasting: Population | None = None
        self.variables, monotone = self._trials.variables, monotone_events(structure.tree, name)
        proven = [variable in monotone for variable in self.variables]
        super().__init__([(0, 1)] * len(self.variables), proven, seed)

    def tune(self, numbers: Numbers, time: float) -> Tuned | None:
        """None if no way to last was found."""
        trials = self._trials
        candidates = np.array(
            [[numbers.lives[n].hazard(time * share) for share in _CUTS] for n in trials.timed]
            + [[_coin_hazard(*numbers.coins[n])] * len(_CUTS) for n in trials.coins]
        ).reshape(-1, len(_CUTS))
        candidates[: len(trials.timed)].clip(max=MOST_HAZARD, out=candidates[: len(trials.timed)])
        chosen, self._lasting = candidates[:, -1], None
        if candidates.size and (found := self._survivors(numbers, time, chosen)):
            hazards, log_probability = found
            chosen = _best_cuts(candidates, hazards)
            states = (hazards >= chosen[:, None]).astype(np.uint8)
            self._lasting = Population(states, log_probability, [])
        cuts = dict(zip(trials.timed, chosen.tolist(), strict=False))
        oracle = MissionOracle(trials, numbers, cuts, time, lasts=True)
        return tuned(cuts, self.tilts(oracle.chances, oracle, MOST_TILTS))

    def _hints(self, log_p: Floats, count: int) -> Population | None:
        if self._lasting is None:
            return None
        evenly = np.full(_PARTICLES, 1 / _PARTICLES)
        return self._lasting._replace(
            states=resample(self._lasting.states, evenly, count, self._rng)
        )

    def _survivors(
        self, numbers: Numbers, time: float, coin_cuts: Floats
    ) -> tuple[Floats, float] | None:
        """Particles that outlast the mission, and the logarithm of how likely that is."""
        trials, rng, names = self._trials, self._rng, self._trials.variables

        def input_of(row: int, hazards: Floats) -> Ticks:
            if names[row] in numbers.lives:
                return trials.lifetime(numbers.lives[names[row]], time, hazards)
            return np.array([hazards < coin_cuts[row]], dtype=np.uint64)

        hazards = rng.standard_exponential((len(names), _PARTICLES))
        inputs = {name: input_of(row, hazards[row]) for row, name in enumerate(names)}
        lives = trials.failure_time(inputs, _PARTICLES)
        log_probability, share, level = 0.0, 0.3, 0
        for _ in range(_MOST_LEVELS):
            level = min(max(int(np.quantile(lives, 1 - _KEPT)), level) + 1, trials.deadline)
            kept = np.flatnonzero(lives >= level)
            if not kept.size:
                return None
            log_probability += math.log(kept.size / _PARTICLES)
            picks = np.resize(rng.permutation(kept), _PARTICLES)
            hazards, lives = hazards.take(picks, axis=1), lives[picks]
            inputs = {name: rows.take(picks, axis=1) for name, rows in inputs.items()}
            for _ in range(_MOVES):
                rows = rng.choice(len(names), math.ceil(share * len(names)), replace=False)
                moved = self._moved(hazards[rows])
                changed = {names[r]: input_of(r, new) for r, new in zip(rows, moved, strict=True)}
                new_lives = trials.failure_time(inputs | changed, _PARTICLES)
                lasts = new_lives >= level
                hazards[rows] = np.where(lasts, moved, hazards[rows])
                lives = np.where(lasts, new_lives, lives)
                inputs |= {n: np.where(lasts, new, inputs[n]) for n, new in changed.items()}
                share = min(share * math.exp(2 * (lasts.mean() - 0.4)), 1.0)
            if level == trials.deadline:
                return hazards, log_probability
        return None

    def _moved(self, hazards: Floats) -> Floats:
        """A reversible step that keeps the exponential law: half the squared length of a point in
        the plane has that law if the point is normal, and the point takes a correlated step."""
        along, across = 0.6 * self._rng.standard_normal((2, *hazards.shape))
        moved: Floats = ((0.8 * np.sqrt(2 * hazards) + along) ** 2 + across**2) / 2
        return moved


def _best_cuts(candidates: Floats, hazards: Floats) -> Floats:
    """The most telling cut of each variable, all made earlier for as long as that pays.

    A particle in which no life passes its cut gains nothing by a tilt, and a few such set the
    variance.
    """
    seen = np.stack([(hazards >= cut[:, None]).mean(axis=1) for cut in candidates.T], axis=1)
    gains = rel_entr(seen, np.exp(-candidates)) + rel_entr(1 - seen, -np.expm1(-candidates))
    telling = np.flatnonzero(gains.max(axis=1) > _NOISE)

    def log_second_moment(places: NDArray[np.intp]) -> float:
        cuts, share = candidates[telling, places, None], seen[telling, places, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            long, short = -cuts - np.log(share), np.log(np.expm1(-cuts) / (share - 1))
        log_weights = np.where(hazards[telling] >= cuts, long, short).sum(axis=0)
        return float(np.logaddexp.reduce(log_weights))

    best, cuts = gains[telling].argmax(axis=1), candidates[:, -1].copy()
    earlier = (np.maximum(best - steps, 0) for steps in range(len(_CUTS) // 2))
    cuts[telling] = candidates[telling, min(earlier, key=log_second_moment)]
    return cuts


def _coin_hazard(up: float, down: float) -> float:
    return -math.log1p(-up) if up < 0.5 else -math.log(down) if down else math.inf
