"""A rare outcome as the tuner sees it: a test on one cumulative hazard for each variable.

Every hazard has the standard exponential law. A life ends when it has built up its hazard, and a
coin comes up if its hazard is below the one that has its probability.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.circuit.bands import MOST_HAZARD
from faultstream.dynamic.circuit.links import KNOTS, Window, same_time
from faultstream.dynamic.numbers import Life, Numbers
from faultstream.dynamic.rare.trials import Trials
from faultstream.sampling.tally import Floats


class Outcome:
    """That a tree has failed by a time or, if `lasts`, that it has not."""

    def __init__(self, trials: Trials, numbers: Numbers, time: float, lasts: bool) -> None:
        self.trials, self.time, self.lasts = trials, time, lasts
        self.lives: Sequence[Life] = [numbers.lives[name] for name in trials.timed]
        ends = [min(life.hazard(time), MOST_HAZARD) for life in self.lives]
        self.ends = np.array(ends + [_coin_hazard(*numbers.coins[name]) for name in trials.coins])
        """The hazard past which a life outlasts the mission, or a coin stays down."""
        self.windows = np.zeros_like(self.ends)
        """Below this hazard a variable stands for a step from the life before it."""
        self._before: Mapping[int, int | None] = {}
        self._knots: dict[int, Floats] = {}

    def in_steps(self, before: Mapping[int, int | None], windows: Floats) -> "Outcome":
        """The same outcome, in the variables that the circuit draws for lives in a long order."""
        linked = copy(self)
        own = {row: Window(self.lives[row], float(windows[row])) for row in before}
        linked.windows, linked._before = windows, before
        linked._knots = {
            row: same_time(own[earlier], own[row])
            for row, earlier in before.items()
            if earlier is not None
        }
        return linked

    def undone(self, drawn: Floats) -> Floats:
        """The lives' own hazards, from the variables."""
        return self._turned(drawn, 1)

    def drawn(self, hazards: Floats) -> Floats:
        """The inverse of `undone`."""
        return self._turned(hazards, -1)

    def _turned(self, given: Floats, sign: int) -> Floats:
        turned, places = given.copy() if self._before else given, dict[int, Floats]()
        for row, earlier in self._before.items():
            inside, scale = given[row] < self.windows[row], math.expm1(-self.windows[row])
            place = new = np.expm1(-given[row]) / (scale or -1)
            if earlier is not None:
                new = (place + sign * np.interp(places[earlier], KNOTS, self._knots[row])) % 1
                turned[row, inside] = -np.log1p(np.clip(new[inside], 1e-15, 1 - 1e-15) * scale)
            places[row] = (new if sign > 0 else place) * inside
        return turned

    def __call__(self, hazards: Floats) -> NDArray[np.bool_]:
        """From [variable, point] to whether each point has the outcome."""
        hazards = self.undone(hazards)
        times = [life.times(row) for life, row in zip(self.lives, hazards, strict=False)]
        up = hazards[len(times) :] < self.ends[len(times) :, None]
        return self.trials.fail(self.lives, times, up, self.time) ^ self.lasts

    def hazards_at(self, times: Floats) -> Floats:
        """[variable, point]: of lives that last so long. A coin has the hazard of its chance."""
        hazards = np.repeat(self.ends[:, None], times.shape[1], axis=1)
        for row, life in enumerate(self.lives):
            hazards[row] = life.hazards(times[row])
        return hazards


def _coin_hazard(up: float, down: float) -> float:
    return -math.log1p(-up) if up < 0.5 else -math.log(down) if down else MOST_HAZARD
