"""Minimal cut sets where no diagram fits: failing states are drawn, and shrunk until minimal.

Each node's value in all the states is one long integer, a bit a state.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations, islice

import numpy as np
from numpy.typing import NDArray

from faultstream.static.chances import Floats
from faultstream.static.gates import Operators
from faultstream.transforms.logic import Logic

_States = NDArray[np.bool_]
"""[event, state]."""

_STATES = 4096
_MOST_BITS = 1 << 24
_MOST_ROUNDS = 12
_MOST_STEPS = 40_000_000
"""Of arguments read, after which no round begins."""
_LARGEST_CHECKED = 12
"""With negations every subset must be tried, so a larger set cannot be vouched for."""
_PARENTS = 300


class SampledSets:
    def __init__(
        self, logic: Logic, root: int, occurs: Floats, is_coherent: bool, seed: int
    ) -> None:
        self._logic, self._root, self._is_coherent = logic, root, is_coherent
        self._gates = logic.gates(logic.uses([root]))
        self._parents: list[list[int]] = [[] for _ in range(len(logic))]
        for node in self._gates:
            for bit in logic.args[node]:
                self._parents[bit >> 1].append(node)
        self._rng = np.random.default_rng(seed)
        self._logs = np.log(np.clip(occurs, 1e-30, 1))
        self._count = max(min(_STATES, _MOST_BITS // max(len(occurs), 1)), 64)
        self._steps = 0
        self._found: dict[tuple[int, ...], float] = {}
        if self._fail([()])[0]:
            self._found[()] = 0.0
            return
        singles = [(event,) for event in range(len(occurs))]
        self._add(each for each, fails in zip(singles, self._fail(singles), strict=True) if fails)
        best = None
        for _ in range(_MOST_ROUNDS):
            leaders = self._leaders()
            before, best = best, [round(self._found[events], 9) for events in leaders]
            if self._steps > _MOST_STEPS or best == before:
                break
            self._add(self._shrunk(self._failing_states(leaders)))

    def by_order(self) -> list[int]:
        counts = Counter(map(len, self._found))
        return [counts[order] for order in range(max(counts, default=-1) + 1)]

    def single_points(self) -> list[int]:
        return sorted(events[0] for events in self._found if len(events) == 1)

    def likeliest(self, count: int, occurs: Sequence[float]) -> list[list[int]]:
        ranked = sorted(self._found, key=lambda events: -math.prod(occurs[e] for e in events))
        return [list(events) for events in ranked[:count]]

    def shares(self, occurs: Sequence[float]) -> list[float] | None:
        """Of the sum of the sets' probabilities, the part that has each event."""
        sums, total = [0.0] * len(occurs), 0.0
        for events in self._found:
            total += (probability := math.prod(occurs[event] for event in events))
            for event in events:
                sums[event] += probability
        return [part / total for part in sums] if total else None

    def _add(self, sets: Iterable[tuple[int, ...]]) -> None:
        for events in sets:
            if events not in self._found and (self._is_coherent or self._is_minimal(events)):
                self._found[events] = float(self._logs[list(events)].sum())

    def _is_minimal(self, events: tuple[int, ...]) -> bool:
        if len(events) > _LARGEST_CHECKED or self._steps > 2 * _MOST_STEPS:
            return False
        return not any(self._fail([s for n in range(len(events)) for s in combinations(events, n)]))

    def _leaders(self) -> list[tuple[int, ...]]:
        several = (events for events in self._found if len(events) > 1)
        return sorted(several, key=lambda events: (-self._found[events], events))[:_PARENTS]

    def _failing_states(self, leaders: Sequence[tuple[int, ...]]) -> _States:
        """With the odds raised as little as will do. Some start from a known set less one event."""
        count, rng, kept = self._count, self._rng, []
        odds = np.exp(self._logs) / np.maximum(-np.expm1(self._logs), 1e-3)
        odds[self.single_points()] = 0
        factor, wanted = 1.0, count
        while wanted > 0 and factor < 1e35:
            shares = (odds * factor / (1 + odds * factor)).astype(np.float32)
            states = rng.random((len(odds), count), dtype=np.float32) < shares[:, None]
            for state in range(count // 2) if leaders else ():
                events = leaders[state % len(leaders)]
                states[events, state] = True
                states[events[rng.integers(len(events))], state] = False
            fails = _unpacked([self._values(_packed(states), count)[-1]], count)[0]
            kept.append(states[:, fails][:, : min(wanted, count // 2)])
            wanted -= kept[-1].shape[1]
            factor *= 2 if fails.any() else 4
        return np.hstack(kept)

    def _shrunk(self, states: _States) -> list[tuple[int, ...]]:
        """Each event is restored in every state that still fails without it, the rarest first."""
        count = states.shape[1]
        if not count:
            return []
        values = self._values(_packed(states), count)
        order = np.argsort(self._logs + self._rng.random(len(self._logs))) + 1
        changed = True
        while changed:
            changed = False
            for leaf in order.tolist():
                if (had := values[leaf]) and (
                    needed := had & ~self._restoring(leaf, values)
                ) != had:
                    changed = not self._is_coherent
                    self._set(leaf, needed, values)
        events, owners = np.nonzero(_unpacked(values[1 : len(states) + 1], count).T)[::-1]
        starts = np.searchsorted(owners, range(1, count))
        return [tuple(each.tolist()) for each in np.split(events, starts)]

    def _restoring(self, leaf: int, values: list[int]) -> int:
        """The states that still fail once the event is restored."""
        trial = values.copy()
        self._set(leaf, 0, trial)
        return self._top(trial)

    def _set(self, leaf: int, states: int, values: list[int]) -> None:
        values[leaf] = states
        waiting = set(self._parents[leaf])
        while waiting:
            node = min(waiting)
            waiting.remove(node)
            if (value := self._gate(node, values)) != values[node]:
                values[node] = value
                waiting.update(self._parents[node])

    def _fail(self, sets: Sequence[Sequence[int]]) -> list[bool]:
        fails: list[bool] = []
        remaining = iter(sets)
        while batch := list(islice(remaining, _STATES)):
            rows = [0] * self._logic.leaves
            for state, events in enumerate(batch):
                for event in events:
                    rows[event] |= 1 << state
            fails += _unpacked([self._values(rows, len(batch))[-1]], len(batch))[0].tolist()
        return fails

    def _values(self, events: list[int], count: int) -> list[int]:
        """Of every node, and last of the top."""
        self._algebra = Operators(0, (1 << count) - 1)
        values = [0, *events] + [0] * (len(self._logic) - len(events) - 1)
        for node in self._gates:
            values[node] = self._gate(node, values)
        return [*values, self._top(values)]

    def _gate(self, node: int, values: list[int]) -> int:
        ones, args = self._algebra.true, self._logic.args[node]
        self._steps += len(args) + 4
        bits = [values[bit >> 1] ^ ones if bit & 1 else values[bit >> 1] for bit in args]
        return int(self._logic.output(self._algebra, node, bits))

    def _top(self, values: list[int]) -> int:
        return int(values[self._root >> 1] ^ self._algebra.true * (self._root & 1))


def _packed(states: _States) -> list[int]:
    rows = np.packbits(states, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _unpacked(rows: Sequence[int], count: int) -> _States:
    data = b"".join(row.to_bytes(-(-count // 8), "little") for row in rows)
    table = np.frombuffer(data, dtype=np.uint8).reshape(len(rows), -1)
    return np.unpackbits(table, axis=1, count=count, bitorder="little").view(np.bool_)
