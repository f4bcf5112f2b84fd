"""Tunes a tilt towards lasting, for a tree that is nearly sure to have failed.

Lives in a row add up, so none need outlast the mission, and where to cut each has to be found. The
tuner follows ever longer lives of the tree (subset simulation), and reads the cuts off the last.
"""

import math

import numpy as np
from scipy.special import rel_entr

from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.rare import MOST_HAZARD, Tuned
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.trials import Ticks, Trials
from faultstream.sampling.annealing import normalised, total
from faultstream.sampling.tally import Floats
from faultstream.sampling.tilt import MAX_SHIFT, Tilt, Witnesses

_PARTICLES = 1 << 13
_KEPT = 0.25
_MOVES = 8
_MOST_LEVELS = 60
_CUTS = np.arange(1, 9) / 8
"""The shares of the mission that are tried as a cut."""
_NOISE = 0.01
"""A variable whose law differs from its own by fewer nats than this is left alone."""


class SurvivalTuner:
    """A particle is a cumulative hazard for each variable. A coin comes up if its own is small."""

    def __init__(self, structure: Structure, name: str, width: int, seed: int) -> None:
        self._trials, self._rng = Trials(structure, name, width), np.random.default_rng(seed)
        self.variables = self._trials.variables

    def tune(self, numbers: Numbers, time: float) -> Tuned | None:
        """None if no way to last was found."""
        trials = self._trials
        candidates = np.array(
            [[numbers.lives[n].hazard(time * share) for share in _CUTS] for n in trials.timed]
            + [[_coin_hazard(*numbers.coins[n])] * len(_CUTS) for n in trials.coins]
        ).reshape(-1, len(_CUTS))
        found = self._survivors(numbers, time, candidates[:, -1]) if candidates.size else None
        if found is None:
            return None
        hazards, log_probability = found
        candidates[: len(trials.timed)].clip(max=MOST_HAZARD, out=candidates[: len(trials.timed)])
        seen = np.stack([(hazards >= cut[:, None]).mean(axis=1) for cut in candidates.T], axis=1)
        gains = rel_entr(seen, np.exp(-candidates)) + rel_entr(1 - seen, -np.expm1(-candidates))
        best = np.arange(len(gains)), gains.argmax(axis=1)
        cuts, spare = candidates[best], 0.3 / len(gains)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_p = np.stack([np.log(-np.expm1(-cuts)), -cuts], axis=1)
            target = np.clip(seen[best], spare / 8, 1 - spare)
            wanted = (np.log(target / (1 - target)) - log_p[:, 1] + log_p[:, 0]) / math.log(2)
        toward_long = seen[best] > np.exp(-cuts)
        telling = (gains[best] > _NOISE) & np.isfinite(wanted) & ((wanted > 0) == toward_long)
        steps = np.where(telling, wanted, 0).round().clip(-MAX_SHIFT, MAX_SHIFT).astype(int)
        shifts = np.stack([np.maximum(-steps, 0), np.maximum(steps, 0)], axis=1)
        log_q = log_p + shifts * math.log(2)
        log_scales = np.logaddexp.reduce(log_q, axis=1)
        states = (hazards >= cuts[:, None]).astype(np.uint8)
        log_weights = log_scales.sum() - total(shifts * math.log(2), states)
        evenly = np.full(_PARTICLES, 1 / _PARTICLES)
        tilt = Tilt(
            shifts=list(map(tuple, shifts.tolist())),
            probabilities=list(map(tuple, normalised(log_q).tolist())),
            log2_scale=float(log_scales.sum()) / math.log(2),
            log2_guess=log_probability / math.log(2),
            least_share=0.0,
            witnesses=(Witnesses.of(evenly, log_weights - log_probability),),
        )
        return dict(zip(trials.timed, cuts.tolist(), strict=False)), [tilt]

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


def _coin_hazard(up: float, down: float) -> float:
    return -math.log1p(-up) if up < 0.5 else -math.log(down) if down else math.inf
