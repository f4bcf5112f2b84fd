"""A small diagram, built in Python in less time than a library takes to load."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from faultstream.static.exact.nodes import Nodes
from faultstream.static.exact.parts import Part
from faultstream.static.gates import Operators
from faultstream.transforms.logic import FALSE, TRUE, Op

MOST_VARIABLES = 250
"""Each is a level of recursion."""


class _OutOfStepsError(Exception):
    pass


def build_small(part: Part, order: Sequence[int], steps: int) -> Nodes | None:
    """None if it takes more steps."""
    diagram = _Diagram(len(order), steps)
    values = {leaf: diagram.node(level, TRUE, FALSE) for level, leaf in enumerate(order)}
    try:
        for node in part.gates:
            bits = [values[bit >> 1] ^ bit & 1 for bit in part.logic.args[node]]
            if part.logic.ops[node] is not Op.MUX:
                bits.sort(key=lambda bit: -diagram.nodes[bit >> 1][0])
            values[node] = part.logic.output(diagram, node, bits)
    except _OutOfStepsError:
        return None
    return diagram.arrays([values[node] for node in part.outputs.values()], order)


class _Diagram(Operators):
    """An algebra of literals. No low edge is negated, so equal functions are equal literals."""

    def __init__(self, levels: int, steps: int) -> None:
        super().__init__(FALSE, TRUE)
        self.nodes = [(levels, FALSE, FALSE)]
        self._unique: dict[tuple[int, int, int], int] = {}
        self._done: dict[tuple[int, int], int] = {}
        self._steps = steps

    def not_(self, bit: int) -> int:
        return bit ^ 1

    def and_(self, bits: Iterable[int]) -> int:
        return reduce(self._both, bits, TRUE)

    def or_(self, bits: Iterable[int]) -> int:
        return self.and_(bit ^ 1 for bit in bits) ^ 1

    def xor(self, bits: Iterable[int]) -> int:
        return reduce(lambda a, b: int(self.select(a, b ^ 1, b)), bits, FALSE)

    def node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return low
        negated = low & 1
        key = (level, high ^ negated, low ^ negated)
        node = self._unique.setdefault(key, len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append(key)
        return 2 * node | negated

    def arrays(self, roots: Sequence[int], order: Sequence[int]) -> Nodes:
        kept = {0, *(root >> 1 for root in roots)}
        for node in range(len(self.nodes) - 1, 0, -1):
            if node in kept:
                _, high, low = self.nodes[node]
                kept.update((high >> 1, low >> 1))
        rising = sorted(kept, key=lambda node: (-self.nodes[node][0], node))
        moved = {node: 2 * place for place, node in enumerate(rising)}
        variables = [*order, 0]
        rows = [
            (variables[level], moved[high >> 1] | high & 1, moved[low >> 1])
            for level, high, low in map(self.nodes.__getitem__, rising)
        ]
        variable, highs, lows = np.array(rows, dtype=np.int32).T
        return Nodes(variable, highs, lows, [moved[root >> 1] | root & 1 for root in roots])

    def _both(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a <= TRUE or a >> 1 == b >> 1:
            return b if a in (TRUE, b) else FALSE
        result = self._done.get((a, b))
        if result is None:
            if len(self._done) >= self._steps:
                raise _OutOfStepsError
            level_a, high_a, low_a = self.nodes[a >> 1]
            level_b, high_b, low_b = self.nodes[b >> 1]
            level = min(level_a, level_b)
            high_a, low_a = (high_a ^ a & 1, low_a ^ a & 1) if level_a == level else (a, a)
            high_b, low_b = (high_b ^ b & 1, low_b ^ b & 1) if level_b == level else (b, b)
            result = self.node(level, self._both(high_a, high_b), self._both(low_a, low_b))
            self._done[a, b] = result
        return result
