"""Solves a Markov chain by sums of positive terms, so that tiny answers keep their digits."""

import math
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from faultstream.core.budget import Budget
from faultstream.dynamic.machine import Indices
from faultstream.sampling.tally import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Matrix: TypeAlias = "Floats | csr_array"

WHAT = "the Markov chain"

_NEGLIGIBLE = 1e-300
# Rough seconds: for a call to SciPy, for a move in a sparse product, and for a dense multiply-add.
_CALL, _SPARSE, _DENSE = 2e-5, 2e-9, 1e-10
_WEIGHTS_AT_ONCE = 1 << 21
_MOST_DENSE_ENTRIES = 1 << 18


def matrix(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    """A small one is dense, because SciPy takes longer to import than its chain takes to solve."""
    if (size := shape[0] * shape[1]) <= _MOST_DENSE_ENTRIES:
        return np.bincount(rows * shape[1] + columns, values, size).astype(float).reshape(shape)
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape)


class Process:
    """A chain without cycles. Only some sums over its states are asked for: the rows of `shown`."""

    def __init__(self, start: Floats, flow: Matrix, shown: Matrix, budget: Budget) -> None:
        """`flow` holds the rates, as [to, from]."""
        self._start, self._flow, self._shown, self._budget = start, flow, shown, budget
        self._exits: Floats = flow.sum(axis=0)
        self._pace = float(self._exits.max()) or 1.0
        # The chain as seen at the beats of a Poisson clock that is as fast as its fastest state.
        self._moves, self._stays = flow / self._pace, 1 - self._exits / self._pace
        self._step_work = (
            _CALL + (_DENSE * 4 if isinstance(flow, np.ndarray) else _SPARSE) * flow.size
        )
        self._seen, self._state = [self._shown @ start], start
        self._reached, self._depth = start > 0, 0
        while (self._reached != (more := self._reached | (flow @ self._reached > 0))).any():
            self._reached, self._depth = more, self._depth + 1

    def at(self, times: Floats) -> Floats:
        """[row, time]. A time may be infinite."""
        found, finite = np.empty((self._shown.shape[0], len(times))), np.isfinite(times)
        if not finite.all():
            found[:, ~finite] = self._limit()[:, None]
        if finite.any():
            found[:, finite] = self._at(times[finite])
        return found

    def final_patterns(self) -> NDArray[np.bool_]:
        """Which rows can show for ever."""
        final: NDArray[np.bool_] = self._shown @ (self._reached & (self._exits == 0)) > 0
        return final

    def mean_times(self) -> Floats:
        """The mean time for which each row shows. It is infinite if that can be for ever."""
        stays = 1 / np.where(self._exits > 0, self._exits, math.inf)
        return np.where(self.final_patterns(), math.inf, self._shown @ (self._visits() * stays))

    def _limit(self) -> Floats:
        found: Floats = self._shown @ (self._visits() * (self._exits == 0))
        return found

    def _visits(self) -> Floats:
        stays = 1 / np.where(self._exits > 0, self._exits, math.inf)
        state, visits = self._start, np.zeros_like(self._start)
        while state.any():
            self._budget.spend(WHAT, self._step_work)
            state, visits = self._flow @ (state * stays), visits + state
        return visits

    def _at(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            beats = np.minimum(self._pace * times, 1e300)
        count, most = len(self._start), float(beats.max())
        stepping = (self._terms(most) - len(self._seen)) * self._step_work
        squaring = (math.log2(most + 2) + self._terms(1)) * (
            5 * _CALL + _DENSE * count**2 * (count + len(times))
        )
        if squaring < stepping and 32 * count**2 < self._budget.bytes:
            return self._by_squaring(beats)
        return self._by_stepping(beats)

    def _terms(self, beats: float) -> int:
        """How many beats count. The least likely state may be `_depth` jumps away."""
        return int(beats + 9 * math.sqrt(beats)) + self._depth + 16

    def _step(self) -> None:
        size = len(self._seen) * (120 + 16 * self._shown.shape[0])
        self._budget.spend(WHAT, self._step_work, size)
        self._state = self._moves @ self._state + self._stays * self._state
        # Subnormal numbers are slow.
        self._state[self._state < _NEGLIGIBLE] = 0
        self._seen.append(self._shown @ self._state)

    def _by_stepping(self, beats: Floats) -> Floats:
        """Uniformisation. The patterns after each beat are kept, and serve every time."""
        terms = self._terms(float(beats.max()))
        while len(self._seen) < terms and (self._state * self._exits).any():
            self._step()
        seen = np.array(self._seen[:terms]).T
        found = np.empty((len(seen), len(beats)))
        step = max(1, _WEIGHTS_AT_ONCE // seen.shape[1])
        for first in range(0, len(beats), step):
            self._budget.spend(WHAT, 10 * _SPARSE * seen.shape[1] * min(step, len(beats)))
            part = beats[first : first + step]
            used = min(self._terms(float(part.max())), seen.shape[1])
            weights = _poisson(used, part)
            if used == seen.shape[1] < terms:  # All has come to rest by the last beat.
                weights[-1] = _poisson_tail(used - 1, part)
            found[:, first : first + step] = seen[:, :used] @ weights
        return found

    def _by_squaring(self, beats: Floats) -> Floats:
        """For a small chain with rates far apart: take each time apart into powers of two."""
        whole, count = np.floor(beats), len(self._start)
        weights = _poisson(self._terms(1), np.append(beats - whole, 1.0))
        power, leap, state = np.eye(count), np.zeros((count, count)), np.zeros((count, len(beats)))
        for row in weights:
            self._budget.spend(
                WHAT, 3 * _CALL + count * (self._step_work - _CALL + _SPARSE * len(beats))
            )
            leap += row[-1] * power
            state += np.outer(power @ self._start, row[:-1])
            power = self._moves @ power + self._stays[:, None] * power
        span = 1 / self._pace
        while whole.any():
            self._budget.spend(WHAT, 3 * _CALL + _DENSE * count**2 * (count + len(beats)))
            self._mend(leap, span)
            odd = whole % 2 == 1
            state[:, odd] = leap @ state[:, odd]
            leap, whole, span = leap @ leap, whole // 2, 2 * span
            leap[leap < _NEGLIGIBLE] = 0
        found: Floats = self._shown @ state
        return found

    def _mend(self, leap: Floats, span: float) -> None:
        """Squaring would double the diagonal's error each time, but it is known exactly."""
        np.fill_diagonal(leap, np.exp(-self._exits * span))


def _poisson(terms: int, means: Floats, first: int = 0) -> Floats:
    """[count from `first` on, mean]."""
    counts = np.arange(first, first + terms)[:, None]
    factorials = np.fromiter(map(math.lgamma, range(first + 1, first + terms + 1)), float, terms)
    logs = np.log(means, out=np.full_like(means, -1e200), where=means > 0)
    weights: Floats = np.exp(counts * logs - means - factorials[:, None])
    return weights


def _poisson_tail(count: int, means: Floats) -> Floats:
    """The chance of so many or more, from the side that has the smaller."""
    beyond = _poisson(int(12 * math.sqrt(count)) + 40, means, count).sum(axis=0)
    tail: Floats = np.where(means < count, beyond, 1 - _poisson(count, means).sum(axis=0))
    return tail
