"""Tells a tuner whether a tree fails in time, given which lives are short and how coins fell."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.trials import Ticks, Trials
from faultstream.sampling.annealing import States

MOST_HAZARD = 600.0

_POOL = 1 << 13


@dataclass(eq=False)
class MissionOracle:
    """Lifetimes are drawn once, into pools. Each call reads each pool from a new place."""

    trials: Trials
    numbers: Numbers
    cuts: dict[str, float]
    """The cumulative hazard below which each life is short."""
    time: float
    lasts: bool = False
    """Whether the outcome is that the tree lasts."""
    squeeze: float = 1.0
    """How many times shorter than their law the short lives are."""
    _length: int = field(default=0, init=False)
    _pools: dict[str, list[Ticks]] = field(default_factory=dict, init=False)

    @property
    def chances(self) -> list[tuple[float, float]]:
        """For each variable: that its life is short or its coin comes up, and the opposite."""
        lives = {name: (-math.expm1(-cut), math.exp(-cut)) for name, cut in self.cuts.items()}
        return [(self.numbers.coins | lives)[name] for name in self.trials.variables]

    def __call__(self, states: States, rng: np.random.Generator) -> NDArray[np.bool_]:
        trials, count = self.trials, states.shape[1]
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
        outcome: NDArray[np.bool_] = trials.failure_time(inputs, count) < trials.deadline
        return outcome ^ self.lasts

    def _pool(self, name: str, rng: np.random.Generator) -> list[Ticks]:
        life, cut, uniform = self.numbers.lives[name], self.cuts[name], rng.random(self._length)
        short, long = -np.log1p(uniform * math.expm1(-cut)), cut - np.log1p(-uniform)
        return [
            self.trials.lifetime(life, self.time * self.squeeze, short),
            self.trials.lifetime(life, self.time, long),
        ]
