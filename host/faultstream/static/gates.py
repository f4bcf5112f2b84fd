"""Works out the gates of a static tree from its events, in any Boolean algebra."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from faultstream.model.tree import FaultTree, Gate
from faultstream.transforms.algebra import Algebra, B
from faultstream.transforms.algebra import gate_output as gate_output


class Operators:
    """The algebra of things that have `&`, `|` and `^`."""

    def __init__(self, false: Any, true: Any) -> None:
        self.false, self.true = false, true

    def not_(self, bit: Any) -> Any:
        return self.xor([bit, self.true])

    def and_(self, bits: Iterable[Any]) -> Any:
        return reduce(operator.and_, bits, self.true)

    def or_(self, bits: Iterable[Any]) -> Any:
        return reduce(operator.or_, bits, self.false)

    def xor(self, bits: Iterable[Any]) -> Any:
        return reduce(operator.xor, bits, self.false)

    def atleast(self, k: int, bits: Sequence[Any]) -> Any:
        reached = [self.true] + [self.false] * k
        for seen, bit in enumerate(bits, start=1):
            still_useful = max(k - (len(bits) - seen), 1)
            for count in range(min(k, seen), still_useful - 1, -1):
                one_more = self.and_([reached[count - 1], bit])
                reached[count] = self.or_([reached[count], one_more])
        return reached[k]

    def select(self, condition: Any, if_set: Any, if_clear: Any) -> Any:
        branches = ([condition, if_set], [self.not_(condition), if_clear])
        return self.or_(map(self.and_, branches))


def propagate(algebra: Algebra[B], gates: Iterable[Gate], events: Mapping[str, B]) -> dict[str, B]:
    """The value of each event and gate. Every gate must come after its inputs."""
    values = dict(events)
    for gate in gates:
        values[gate.name] = gate_output(algebra, gate, [values[name] for name in gate.inputs])
    return values


def gates_below(tree: FaultTree, names: Iterable[str]) -> list[Gate]:
    return [tree.gates[name] for name in tree.below(names) if name in tree.gates]


def lower_gates(
    builder: Algebra[int], tree: FaultTree, names: Iterable[str], event_bits: Mapping[str, int]
) -> dict[str, int]:
    """The node of each named gate, and of all under them."""
    return propagate(builder, gates_below(tree, names), event_bits)
