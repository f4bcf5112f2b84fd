"""Solves a Markov chain without cycles by sums of positive terms, so tiny answers keep digits."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.special import gammainc, gammaln, xlogy

from faultstream.budget import Budget
from faultstream.sampling.tally import Floats

WHAT = "the Markov chain"

_NEGLIGIBLE = 1e-300
# Rough seconds: for a call to SciPy, for a move in a sparse product, and for a dense multiply-add.
_CALL, _SPARSE, _DENSE = 2e-5, 2e-9, 1e-10
_WEIGHTS_AT_ONCE = 1 << 21


class Process:
    """Each state shows one of a few patterns, and only their probabilities are asked for."""

    def __init__(
        self,
        start: Floats,
        rates: Floats,
        sources: NDArray[np.intp],
        targets: NDArray[np.intp],
        patterns: NDArray[np.intp],
        budget: Budget,
    ) -> None:
        count = len(start)
        self._start, self._budget = start, budget
        self._flow = csr_array((rates, (targets, sources)), shape=(count, count))
        self._exits = np.bincount(sources, rates, count).astype(float)
        self._shown = csr_array((np.ones(count), (patterns, np.arange(count))))
        self._pace = float(self._exits.max()) or 1.0
        # The chain as seen at the beats of a Poisson clock that is as fast as its fastest state.
        self._beat = self._flow / self._pace + diags_array(1 - self._exits / self._pace)
        self._seen, self._state = [self._shown @ start], start
        self._depth = sum(1 for _ in self._jumps(start > 0, self._flow > 0))

    def at(self, times: Floats) -> Floats:
        """[pattern, time]."""
        with np.errstate(over="ignore"):
            beats = np.minimum(self._pace * times, 1e300)
        count, most = len(self._start), float(beats.max())
        stepping = (self._terms(most) - len(self._seen)) * (_CALL + _SPARSE * self._beat.nnz)
        squaring = (math.log2(most + 2) + self._terms(1)) * (
            5 * _CALL + _DENSE * count**2 * (count + len(times))
        )
        if squaring < stepping and 32 * count**2 < self._budget.bytes:
            return self._by_squaring(beats)
        return self._by_stepping(beats)

    def final_patterns(self) -> NDArray[np.bool_]:
        """Which patterns can show once nothing more can fail."""
        final: NDArray[np.bool_] = self._shown @ (self._exits == 0) > 0
        return final

    def mean_times(self) -> Floats:
        """The mean time for which each pattern shows. It is infinite if that can be for ever."""
        stays = 1 / np.where(self._exits > 0, self._exits, math.inf)
        visits = sum(self._jumps(self._start, self._flow @ diags_array(stays)), 0 * stays)
        return np.where(self.final_patterns(), math.inf, self._shown @ (visits * stays))

    def _jumps(self, state: np.ndarray, matrix: csr_array) -> Iterator[np.ndarray]:
        while state.any():
            self._budget.check(WHAT)
            yield state
            state = matrix @ state

    def _terms(self, beats: float) -> int:
        """How many beats count. The least likely state may be `_depth` jumps away."""
        return int(beats + 9 * math.sqrt(beats)) + self._depth + 16

    def _by_stepping(self, beats: Floats) -> Floats:
        """Uniformisation. The patterns after each beat are kept, and serve every time."""
        terms = self._terms(float(beats.max()))
        while len(self._seen) < terms and (self._state * self._exits).any():
            self._budget.check(WHAT, len(self._seen) * (120 + 16 * self._shown.shape[0]))
            self._state = self._beat @ self._state
            # Subnormal numbers are slow.
            self._state[self._state < _NEGLIGIBLE] = 0
            self._seen.append(self._shown @ self._state)
        seen = np.array(self._seen[:terms]).T
        found = np.empty((len(seen), len(beats)))
        step = max(1, _WEIGHTS_AT_ONCE // seen.shape[1])
        for first in range(0, len(beats), step):
            self._budget.check(WHAT)
            part = beats[first : first + step]
            used = min(self._terms(float(part.max())), seen.shape[1])
            weights = _poisson(used, part)
            if used == seen.shape[1] < terms:  # All has come to rest by the last beat.
                weights[-1] = gammainc(used - 1, part) if used > 1 else 1
            found[:, first : first + step] = seen[:, :used] @ weights
        return found

    def _by_squaring(self, beats: Floats) -> Floats:
        """For a small chain with rates far apart: take each time apart into powers of two."""
        whole, count = np.floor(beats), len(self._start)
        weights = _poisson(self._terms(1), np.append(beats - whole, 1.0))
        power, leap, state = np.eye(count), np.zeros((count, count)), np.zeros((count, len(beats)))
        for row in weights:
            self._budget.check(WHAT)
            leap += row[-1] * power
            state += np.outer(power @ self._start, row[:-1])
            power = self._beat @ power
        span = 1 / self._pace
        while whole.any():
            self._budget.check(WHAT)
            # Squaring would double the diagonal's error each time, but it is known exactly.
            np.fill_diagonal(leap, np.exp(-self._exits * span))
            odd = whole % 2 == 1
            state[:, odd] = leap @ state[:, odd]
            leap, whole, span = leap @ leap, whole // 2, 2 * span
            leap[leap < _NEGLIGIBLE] = 0
        found: Floats = self._shown @ state
        return found


def _poisson(terms: int, means: Floats) -> Floats:
    """[count, mean]."""
    counts = np.arange(terms)[:, None]
    weights: Floats = np.exp(xlogy(counts, means) - means - gammaln(counts + 1))
    return weights
