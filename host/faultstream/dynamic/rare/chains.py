"""Markov chains that keep a rare outcome, and leave the law of the hazards as it is.

No chain is dropped for another's sake, so each stays with its way or moves on to a likelier one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.rare.outcome import Outcome
from faultstream.dynamic.rare.starts import Points
from faultstream.sampling.tally import Floats

_LEAST_ROUNDS, _MOST_ROUNDS = 12, 72
_LEAST_STEP, _MOST_STEP = 0.08, 3.0


class Chains:
    """Most moves go to the pinned variables: those that the outcome seems to need."""

    def __init__(self, outcome: Outcome, points: Points, rng: np.random.Generator) -> None:
        self._outcome, self._rng = outcome, rng
        self.hazards, self.pinned = points.hazards.copy(), points.pinned.copy()
        self._columns = np.arange(self.hazards.shape[1])
        self._list_pinned()

    def settle(self) -> None:
        """Frees the variables that are not needed, and lets the others find their scale."""
        done = 0
        while done < self._rounds():
            done += 1
            some = self._some(self.pinned, self._counts)
            self.pinned &= ~(some & self._redraw(some))
            self._list_pinned()
            one = self._one_pinned()
            # The first steps are long, to come up from a time scale that was far too short.
            self._redraw_and_free(one)
            self._stretch(self.pinned & (self.hazards < 1), 2 * _MOST_STEP)
            self._round()

    def walk(self, stops: int) -> Floats:
        """[variable, stop, chain]: where each chain was at so many stops on its way."""
        history = []
        for _ in range(stops):
            for _ in range(math.ceil(self._rounds() / stops)):
                self._round()
            history.append(self.hazards.copy())
        return np.stack(history, axis=1)

    def _rounds(self) -> int:
        most_pinned = float(np.quantile(self._counts, 0.98))
        return round(min(_LEAST_ROUNDS + 3 * most_pinned, _MOST_ROUNDS))

    def _round(self) -> None:
        free = ~self.pinned
        self._redraw(self._some(free, np.sqrt(len(free) - self._counts)))
        self._stretch(self._one_pinned(), _MOST_STEP)
        if self._outcome.lasts:
            self._transfer()
        else:
            self._stretch(self._some(self.pinned, self._counts), _MOST_STEP / 2)

    def _list_pinned(self) -> None:
        self._counts = self.pinned.sum(axis=0)
        self._listed = np.append(np.nonzero(self.pinned.T)[1], 0)
        self._firsts = np.cumsum(self._counts) - self._counts

    def _pick(self) -> NDArray[np.intp]:
        """A variable of each chain, mostly a pinned one."""
        rng, count = self._rng, len(self._columns)
        pinned = self._listed[self._firsts + (rng.random(count) * self._counts).astype(np.intp)]
        any_one = rng.integers(len(self.hazards), size=count)
        return np.where(rng.random(count) * (self._counts + 0.5) < self._counts, pinned, any_one)

    def _one_pinned(self) -> NDArray[np.bool_]:
        chosen = np.zeros_like(self.pinned)
        chosen[self._pick(), self._columns] = True
        return chosen

    def _some(self, among: NDArray[np.bool_], fewest: Floats) -> NDArray[np.bool_]:
        """In each chain a random share, from one in `fewest` to all."""
        shares = np.maximum(fewest, 2) ** self._rng.uniform(-1, 0.2, len(self._columns))
        return among & (self._rng.random(among.shape, dtype=np.float32) < shares)

    def _redraw_and_free(self, chosen: NDArray[np.bool_]) -> None:
        self.pinned &= ~(chosen & self._redraw(chosen))
        self._list_pinned()

    def _redraw(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        places = np.flatnonzero(chosen)
        return self._move(places, self._rng.standard_exponential(len(places)))

    def _stretch(self, chosen: NDArray[np.bool_], longest: float) -> None:
        """Multiplies the chosen hazards of each chain by one factor."""
        rng, count, places = self._rng, len(self._columns), np.flatnonzero(chosen)
        steps = longest * (_LEAST_STEP / _MOST_STEP) ** rng.random(count) ** 2
        chains, old = places % count, self.hazards.flat[places]
        steps = (steps * rng.standard_normal(count))[chains]
        new = old * np.exp(steps)
        likely = np.bincount(chains, steps + old - new, count) > -rng.standard_exponential(count)
        self._move(places[likely[chains]], new[likely[chains]])

    def _transfer(self) -> None:
        """Two variables share their sum anew, as lives in a row may."""
        count = len(self._columns)
        giver, taker = self._pick(), self._rng.integers(len(self.hazards), size=count)
        places = (np.stack([giver, taker]) * count + self._columns)[:, giver != taker]
        total, share = self.hazards.flat[places].sum(axis=0), self._rng.random(places.shape[1])
        self._move(places.ravel(), np.append(total * share, total * (1 - share)))

    def _move(self, places: NDArray[np.intp], new: Floats) -> NDArray[np.bool_]:
        """Says in which chains the outcome survived. The others move back."""
        flat = self.hazards.reshape(-1)
        old, flat[places] = flat[places], new
        kept = self._outcome(self.hazards)
        lost = ~kept[places % len(self._columns)]
        flat[places[lost]] = old[lost]
        return kept
