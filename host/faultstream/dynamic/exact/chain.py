"""The states of one cluster, and the moves between them."""

import numpy as np

from faultstream.core.budget import Budget
from faultstream.dynamic.exact.repair import RepairMachine
from faultstream.dynamic.exact.symmetry import Swap, Symmetry
from faultstream.dynamic.exact.transient import WHAT, Matrix, matrix
from faultstream.dynamic.machine import Bits, Indices, Machine, keys, open_coins, states, tosses
from faultstream.dynamic.numbers import Numbers, Support
from faultstream.sampling.tally import Floats

_BITS_AT_ONCE = 1 << 23
_BYTES_PER_STATE = 200
_BYTES_PER_MOVE = 80
# Rough seconds: for a row in one batch of states, for a bit of a move's state, and for a move.
_ROW, _BIT, _MOVE = 3e-5, 6e-9, 4e-7


class Chain:
    """It holds for all numbers with the same support and the same symmetry."""

    def __init__(
        self,
        machine: Machine | RepairMachine,
        support: Support,
        swaps: tuple[Swap, ...],
        budget: Budget,
    ) -> None:
        self._machine, self._budget, self.timed = machine, budget, machine.timed
        self._symmetry = Symmetry(swaps, machine.layout)
        self._coins = open_coins(machine.coins, support)
        self._numbers: dict[bytes, int] = {}
        self._found: list[bytes] = []
        self._starts = self._start(support)
        sources, targets, clocks, outputs = [], [], [], []
        step = max(1, _BITS_AT_ONCE // machine.rows // max(len(machine.timed), 1))
        done = moves_found = 0
        while done < len(self._found):
            state = states(self._found[done : done + step], machine.rows)
            moves = machine.moves(state, support)
            sources.append(moves.sources + done)
            targets.append(self._number(moves.targets))
            clocks.append(moves.clocks)
            outputs += keys(state[machine.outputs])
            done, moves_found = done + state.shape[1], moves_found + len(moves.sources)
            self._spend(len(moves.sources), moves_found)
        self.sources, self.targets, self.clocks = map(np.hstack, (sources, targets, clocks))
        patterns = {key: i for i, key in enumerate(sorted(set(outputs)))}
        self.patterns = states(list(patterns), len(machine.outputs))
        """[output, pattern]: the sets of outputs that can be failed together, in rising order."""
        self.size, self._pattern_of = len(outputs), np.array([patterns[key] for key in outputs])
        self.shown = matrix(
            np.ones(self.size), self._pattern_of, np.arange(self.size), (len(patterns), self.size)
        )
        """[pattern, state]."""
        self._numbers, self._found = {}, []

    def start(self, numbers: Numbers) -> Floats:
        ways = np.ones(1)
        for up, down in map(numbers.coins.__getitem__, self._coins):
            ways = np.concatenate([down * ways, up * ways])
        return np.bincount(self._starts, ways, self.size).astype(float)

    def rates(self, numbers: Numbers) -> Floats:
        """Of each move, if all lives are exponential or in phases."""
        lives = (numbers.lives[name] for name in self.timed)
        speeds = [(life.rate, life.rate * life.dormancy, life.repair) for life in lives]
        rates: Floats = np.array(speeds, dtype=float).ravel()[self.clocks]
        return rates

    def flow(self, rates: Floats) -> Matrix:
        """[to, from]."""
        return matrix(rates, self.targets, self.sources, (self.size, self.size))

    def shown_with_failures(self, rates: Floats) -> Matrix:
        """`shown`, and as one more row the rate at which the only output fails."""
        down, last = self.patterns[0][self._pattern_of], self.patterns.shape[1]
        fails = down[self.targets] & ~down[self.sources]
        values = np.r_[np.ones(self.size), rates[fails]]
        rows = np.r_[self._pattern_of, np.full(fails.sum(), last)]
        columns = np.r_[np.arange(self.size), self.sources[fails]]
        return matrix(values, rows, columns, (last + 1, self.size))

    def _start(self, support: Support) -> Indices:
        machine, count = self._machine, 1 << len(self._coins)
        self._budget.check(WHAT, min(count, 1 << 62) * _BYTES_PER_MOVE)
        step, starts = max(1, _BITS_AT_ONCE // machine.rows), []
        for first in range(0, count, step):
            ways = np.arange(first, min(first + step, count))
            starts.append(self._number(machine.start(tosses(machine.coins, support, ways))))
            self._spend(len(ways), first)
        return np.hstack(starts)

    def _number(self, state: Bits) -> Indices:
        found, numbers = keys(self._symmetry.reduce(state)), self._numbers
        for key in dict.fromkeys(found):
            if key not in numbers:
                numbers[key] = len(numbers)
                self._found.append(key)
        return np.fromiter(map(numbers.__getitem__, found), np.intp, len(found))

    def _spend(self, new_moves: int, moves: int) -> None:
        rows = self._machine.rows
        size = len(self._found) * (_BYTES_PER_STATE + rows / 8) + moves * _BYTES_PER_MOVE
        self._budget.spend(WHAT, rows * _ROW + new_moves * (rows * _BIT + _MOVE), size)
