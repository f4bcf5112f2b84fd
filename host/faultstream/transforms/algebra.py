"""The meaning of the static gates, over any Boolean algebra: a netlist, a diagram or bit masks."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from faultstream.model.tree import Gate, Kind

B = TypeVar("B")


class Algebra(Protocol[B]):
    """`NetlistBuilder` is one."""

    def not_(self, bit: B) -> B: ...
    def and_(self, bits: Iterable[B]) -> B: ...
    def or_(self, bits: Iterable[B]) -> B: ...
    def xor(self, bits: Iterable[B]) -> B: ...
    def atleast(self, k: int, bits: Sequence[B]) -> B: ...
    def select(self, condition: B, if_set: B, if_clear: B) -> B: ...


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
