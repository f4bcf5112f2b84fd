"""Evaluates one static gate on the host, for many states at once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from faultstream.model.tree import FaultTree
from faultstream.sampling.tally import Floats
from faultstream.static.gates import Operators, gates_below, propagate
from faultstream.static.rare.backtrace import backtrace


class _Recorder(Operators):
    """Numbers the rows of a table of values, and sorts the gates into layers."""

    def __init__(self, inputs: int) -> None:
        super().__init__(false=inputs, true=inputs + 1)
        self.depths = [0] * (inputs + 2)
        self.layers: dict[tuple[int, np.ufunc], dict[int, list[int]]] = defaultdict(dict)

    def and_(self, bits: Iterable[int]) -> int:
        return self._row(np.bitwise_and, list(bits) or [self.true])

    def or_(self, bits: Iterable[int]) -> int:
        return self._row(np.bitwise_or, list(bits) or [self.false])

    def xor(self, bits: Iterable[int]) -> int:
        return self._row(np.bitwise_xor, list(bits))

    def _row(self, operation: np.ufunc, inputs: list[int]) -> int:
        row, depth = len(self.depths), 1 + max(self.depths[i] for i in inputs)
        self.depths.append(depth)
        self.layers[depth, operation][row] = inputs
        return row


class PackedGate:
    """One NumPy call does all the like gates of a layer, on 64 states a word."""

    def __init__(self, tree: FaultTree, name: str, events: Sequence[str]) -> None:
        recorder = _Recorder(len(events))
        rows = {event: row for row, event in enumerate(events)}
        self._output = propagate(recorder, gates_below(tree, [name]), rows)[name]
        self._rows, self._true = len(recorder.depths), recorder.true
        self._gates = sorted(
            (row, operation, inputs)
            for (_, operation), gates in recorder.layers.items()
            for row, inputs in gates.items()
        )
        self._steps = [
            (
                operation,
                np.array(list(gates)),
                np.array(list(chain(*gates.values()))),
                np.array(list(accumulate(map(len, gates.values()), initial=0))[:-1]),
            )
            for (_, operation), gates in sorted(recorder.layers.items(), key=lambda x: x[0][0])
        ]

    def __call__(self, occurs: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """From [event, state] to the gate in each state."""
        events, count = occurs.shape
        table = np.zeros((self._rows, -(-count // 64)), dtype=np.uint64)
        packed = np.packbits(occurs, axis=1)
        table.view(np.uint8)[:events, : packed.shape[1]] = packed
        table[self._true] = ~np.uint64(0)
        for operation, outputs, inputs, starts in self._steps:
            table[outputs] = operation.reduceat(table[inputs], starts)
        return np.unpackbits(table[self._output].view(np.uint8), count=count).view(np.bool_)

    def guesses(
        self, occurs: Floats, stays: Floats, value: bool, count: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.bool_], float]:
        """[event, state] in which the gate may have this value, and its rough probability."""
        leaves = np.vstack([np.stack([stays, occurs], axis=1), np.eye(2)])
        rows, chance = backtrace(self._gates, leaves, self._output, value, count, rng)
        return rows[: len(occurs)], chance
