"""Solves a Markov chain with repairs. Still nothing is subtracted, however stiff the chain is."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from faultstream.dynamic.exact.transient import WHAT, Process
from faultstream.dynamic.machine import Indices
from faultstream.sampling.tally import Floats

_MOST_DENSE = 1500
_DENSE_SECONDS = 1e-10
_LOOK_EVERY = 64
_SETTLED = 1e-12
_NEGLIGIBLE = 1e-200


class RecurrentProcess(Process):
    _settled_at = math.inf
    """From so many beats on, the states that can still move keep their proportions."""

    @cached_property
    def _rates(self) -> csr_array:
        return csr_array(self._flow)

    def final_patterns(self) -> NDArray[np.bool_]:
        final: NDArray[np.bool_] = self._shown @ (self._classes >= 0) > 0
        return final

    def mean_times(self) -> Floats:
        return np.where(self.final_patterns(), math.inf, self._shown @ self._passing_times())

    def _limit(self) -> Floats:
        arrived = self._start + self._flow @ self._passing_times()
        limit = np.zeros_like(arrived)
        for label in np.unique(self._classes[self._classes >= 0]):
            members = np.flatnonzero(self._classes == label)
            # Between two visits to one state, the time in each other is in proportion to its share.
            times = self._times(members[1:], self._rates[:, members[:1]].toarray()[:, 0])
            times[members[0]] = 1
            limit += times / times.sum() * arrived[members].sum()
        found: Floats = self._shown @ limit
        return found

    @cached_property
    def _classes(self) -> Indices:
        """For each state, the closed class that it lies in, or -1."""
        moves = (self._rates > 0).tocoo()
        labels: Indices = connected_components(moves, connection="strong")[1]
        left = labels[moves.col][labels[moves.col] != labels[moves.row]]
        return np.where(self._reached & ~np.isin(labels, left), labels, -1)

    def _passing_times(self) -> Floats:
        return self._times(np.flatnonzero(self._reached & (self._classes < 0)), self._start)

    def _times(self, inside: Indices, start: Floats) -> Floats:
        """The mean time in each of these states until the chain leaves them."""
        times, outside = np.zeros_like(start), np.ones_like(start)
        outside[inside] = 0
        rates, leaks = self._rates[inside][:, inside], (outside @ self._flow)[inside]
        if (count := len(inside)) > _MOST_DENSE:
            times[inside] = self._times_by_jumps(rates, leaks, start[inside])
        elif count:
            self._budget.spend(WHAT, 4e-5 * count + _DENSE_SECONDS * count**3, 40 * count**2)
            times[inside] = _sojourns(rates.toarray(), leaks) @ start[inside]
        return times

    def _times_by_jumps(self, rates: csr_array, leaks: Floats, state: Floats) -> Floats:
        """From jump to jump no state is slow. So the chain soon settles, and then only leaks."""
        stays, visits = 0.5 / (rates.sum(axis=0) + leaks), np.zeros_like(state)
        while state.any():
            self._budget.spend(WHAT, _LOOK_EVERY * (2e-5 + 3e-9 * rates.nnz))
            before = state
            for _ in range(_LOOK_EVERY):
                # Half of it stays put, or it would swing between odd and even numbers of failures.
                visits, state = visits + state, state / 2 + rates @ (state * stays)
            state[state < _NEGLIGIBLE] = 0
            if state.any() and _has_settled(before, state):
                return np.asarray(
                    (visits + state * (state.sum() / (state @ (leaks * stays)))) * stays
                )
        return np.asarray(visits * stays)

    def _mend(self, leap: Floats, span: float) -> None:
        leap /= leap.sum(axis=0)

    def _by_stepping(self, beats: Floats) -> Floats:
        """Repairs are quick, so the chain soon settles, and from then on only leaks."""
        moving, wanted = self._exits > 0, self._terms(float(beats.max()))
        while len(self._seen) < wanted and self._settled_at == math.inf:
            before = self._state[moving]
            for _ in range(_LOOK_EVERY):
                self._step()
            if _has_settled(before, self._state[moving]):
                self._settled_at = len(self._seen) + 12 * math.sqrt(len(self._seen)) + 100
        found = super()._by_stepping(np.minimum(beats, self._settled_at))
        live = self._state * moving
        leaks = self._flow @ live * ~moving
        if not leaks.any():
            return found
        end = self._shown @ (self._state * ~moving + leaks / leaks.sum() * live.sum())
        hazards = leaks.sum() / live.sum() / self._pace * np.maximum(beats - self._settled_at, 0)
        return np.asarray(found * np.exp(-hazards) - np.outer(end, np.expm1(-hazards)))


def _has_settled(before: Floats, after: Floats) -> bool:
    """Whether even the least likely state has kept its share."""
    shares = [part / (part.sum() or 1) for part in (before, after)]
    return bool((abs(shares[1] - shares[0]) <= _SETTLED * shares[1] + _NEGLIGIBLE).all())


def _sojourns(rates: Floats, leaks: Floats) -> Floats:
    """[state, start]: the mean time in a state before the chain leaks. `rates` is [to, from].

    Half of the states are eliminated at a time. A state's total rate is always summed afresh from
    its moves, as in the method of Grassmann, Taksar and Heyman.
    """
    if len(leaks) == 1:
        return 1 / leaks[None]
    half = len(leaks) // 2
    onward, back = rates[half:, :half], rates[:half, half:]
    first = _sojourns(rates[:half, :half], leaks[:half] + onward.sum(axis=0))
    detours, arrivals = first @ back, onward @ first
    second = _sojourns(
        rates[half:, half:] + onward @ detours, leaks[half:] + leaks[:half] @ detours
    )
    later = second @ arrivals
    return np.block([[first + detours @ later, detours @ second], [later, second]])
