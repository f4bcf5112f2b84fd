"""Tunes a tilt towards failing in time. Each life is tilted on whether it outlasts the mission."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.trials import Ticks, Trials
from faultstream.sampling.annealing import States
from faultstream.sampling.tilt import Tilt
from faultstream.sampling.tuning import Tuner

MOST_HAZARD = 600.0
_POOL = 1 << 13

Tuned = tuple[dict[str, float], Tilt]
"""The cumulative hazard below which each life is short, and a tilt of `Trials.variables`."""


class FailureTuner:
    def __init__(self, trials: Trials, seed: int) -> None:
        self._trials = trials
        self._tuner = Tuner([(1, 0)] * len(trials.variables), seed=seed)
        self._oracles: dict[object, _Oracle] = {}

    def tune(self, numbers: Numbers, time: float) -> Tuned | None:
        """None if no way to fail was found."""
        lives = {name: numbers.lives[name] for name in self._trials.timed}
        cuts = {name: min(life.hazard(time), MOST_HAZARD) for name, life in lives.items()}
        chances = numbers.coins | {n: (-math.expm1(-c), math.exp(-c)) for n, c in cuts.items()}
        # Where short lives fall alike within the mission, an earlier survey can serve again.
        likeness = tuple(
            (math.ceil(4 * cuts[name]), life.shape, math.ceil(16 * life.dormancy))
            for name, life in lives.items()
        )
        oracle = self._oracles.setdefault(likeness, _Oracle(self._trials, numbers, cuts, time))
        tilt = self._tuner.tilt([chances[name] for name in self._trials.variables], oracle)
        # Short lives only make a failure possible, so no way is sure of any share of it.
        return None if tilt is None else (cuts, replace(tilt, least_share=0.0))


class _Oracle:
    """Lifetimes are drawn once, into pools. Each call reads each pool from a new place."""

    def __init__(
        self, trials: Trials, numbers: Numbers, cuts: dict[str, float], time: float
    ) -> None:
        self._trials, self._lives, self._cuts, self._time = trials, numbers.lives, cuts, time
        self._pools: dict[str, list[Ticks]] = {}
        self._length = 0

    def __call__(self, states: States, rng: np.random.Generator) -> NDArray[np.bool_]:
        trials, count = self._trials, states.shape[1]
        if count + _POOL > self._length:
            self._length = count + _POOL
            self._pools = {name: self._pool(name, rng) for name in trials.timed}
        inputs = {}
        starts = rng.integers(_POOL, size=len(states)).tolist()
        for name, up, start in zip(trials.variables, states == 0, starts, strict=True):
            if name in self._pools:
                short, long = (pool[:, start : start + count] for pool in self._pools[name])
                inputs[name] = np.where(up, short, long)
            else:
                inputs[name] = up[None].astype(np.uint64)
        return trials.failure_time(inputs, count) < trials.deadline

    def _pool(self, name: str, rng: np.random.Generator) -> list[Ticks]:
        cut, uniform = self._cuts[name], rng.random(self._length)
        sides = -np.log1p(uniform * math.expm1(-cut)), cut - np.log1p(-uniform)
        return [self._trials.lifetime(self._lives[name], self._time, side) for side in sides]
