"""The meaning of the static gates, over any Boolean algebra: a netlist, a diagram or bit masks."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, Protocol, TypeVar

from faultstream.model.tree import FaultTree, Gate, Kind

B = TypeVar("B")


class Algebra(Protocol[B]):
    """`NetlistBuilder` is one."""

    def not_(self, bit: B) -> B: ...
    def and_(self, bits: Iterable[B]) -> B: ...
    def or_(self, bits: Iterable[B]) -> B: ...
    def xor(self, bits: Iterable[B]) -> B: ...
    def atleast(self, k: int, bits: Sequence[B]) -> B: ...
    def select(self, condition: B, if_set: B, if_clear: B) -> B: ...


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


def gate_output(algebra: Algebra[B], gate: Gate, inputs: Sequence[B]) -> B:
    match gate.kind:
        case Kind.AND:
            return algebra.and_(inputs)
        case Kind.OR:
            return algebra.or_(inputs)
        case Kind.NAND:
            return algebra.not_(algebra.and_(inputs))
        case Kind.NOR | Kind.NOT:
            return algebra.not_(algebra.or_(inputs))
        case Kind.XOR:
            return algebra.xor(inputs)
        case Kind.ATLEAST:
            return algebra.atleast(gate.k, inputs)
        case Kind.MUX:
            return algebra.select(*inputs)
    raise ValueError(f"{gate.kind} is not a static gate")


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
