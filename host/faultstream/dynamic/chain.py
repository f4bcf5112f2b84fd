"""The Markov chain of one cluster. Nothing is repaired, so it has no cycles."""

import numpy as np

from faultstream.budget import Budget
from faultstream.dynamic.machine import Bits, Indices, Machine, keys, open_coins, states, tosses
from faultstream.dynamic.numbers import Numbers, Support
from faultstream.dynamic.transient import WHAT, Process

_BITS_AT_ONCE = 1 << 24
_BYTES_PER_STATE = 200
_BYTES_PER_MOVE = 80


class Chain:
    """The states and moves, which hold for all numbers with the same support."""

    def __init__(self, machine: Machine, support: Support, budget: Budget) -> None:
        self._machine, self._budget = machine, budget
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
            self._check(moves_found)
        self._sources, self._targets, self._clocks = map(np.hstack, (sources, targets, clocks))
        patterns = {key: i for i, key in enumerate(sorted(set(outputs)))}
        self.patterns = states(list(patterns), len(machine.outputs))
        """[output, pattern]: the sets of outputs that can be failed together, in rising order."""
        self._pattern_of = np.array([patterns[key] for key in outputs])
        self._numbers, self._found = {}, []

    def process(self, numbers: Numbers) -> Process:
        lives = [numbers.lives[name] for name in self._machine.timed]
        rates = np.array([(life.rate, life.rate * life.dormancy) for life in lives]).ravel()
        ways = np.ones(1)
        for up, down in map(numbers.coins.__getitem__, self._coins):
            ways = np.concatenate([down * ways, up * ways])
        start = np.bincount(self._starts, ways, len(self._pattern_of)).astype(float)
        moves = rates[self._clocks], self._sources, self._targets
        return Process(start, *moves, self._pattern_of, self._budget)

    def _start(self, support: Support) -> Indices:
        machine, count = self._machine, 1 << len(self._coins)
        self._budget.check(WHAT, min(count, 1 << 62) * _BYTES_PER_MOVE)
        step, starts = max(1, _BITS_AT_ONCE // machine.rows), []
        for first in range(0, count, step):
            ways = np.arange(first, min(first + step, count))
            starts.append(self._number(machine.start(tosses(machine.coins, support, ways))))
            self._check(first)
        return np.hstack(starts)

    def _number(self, state: Bits) -> Indices:
        found, numbers = keys(state), self._numbers
        for key in dict.fromkeys(found):
            if key not in numbers:
                numbers[key] = len(numbers)
                self._found.append(key)
        return np.fromiter(map(numbers.__getitem__, found), np.intp, len(found))

    def _check(self, moves: int) -> None:
        size = _BYTES_PER_STATE + self._machine.rows / 8
        self._budget.check(WHAT, len(self._found) * size + moves * _BYTES_PER_MOVE)
