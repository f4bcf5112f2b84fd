"""What the code generators of one circuit share."""

from collections.abc import Sequence
from typing import NamedTuple

from faultstream_hdl.netlist import Netlist
from faultstream_sim.cpu.ir import I64, Function, Module, Type, Value
from faultstream_sim.cpu.memory import Memory
from faultstream_sim.cpu.passes.schedule import Schedule, Step
from faultstream_sim.cpu.targets import Target


class Unit(NamedTuple):
    """What a circuit compiles to."""

    target: Target
    module: Module
    memory: Memory
    rank_fillers: list[str]
    """The functions that fill the `ranks` memory for a seed."""


class Context:
    """Of a rewritten netlist or, with copies, of one half. `name` keeps their functions apart."""

    def __init__(self, unit: Unit, name: str, netlist: Netlist, kept: Sequence[int] = ()) -> None:
        self.target, self.module, self.memory, self.rank_fillers = unit
        self.name, self.netlist = name, netlist
        self.nodes, self.stream, target = netlist.nodes, netlist.copy_stream, self.target
        self.schedule = Schedule(netlist, self.memory.work, kept)
        self.tile = self.schedule.tile
        self.packed = Type(64, min(target.vector_bits, self.tile) // 64)
        """A vector of packed bits."""

    def stride(self, step: Step) -> Type:
        """The packed bits of a node that a piece handles at once."""
        # Two vectors at a time share the loads of a source's offset, but halve the registers.
        # A few spills cost less than that.
        live = 2 * self.schedule.most_live(step)
        spills = self.netlist.copies > 1 and live > 1.5 * self.target.registers
        vectors = 2 if self.schedule.reads_in_place and not spills else 1
        return Type(64, min(vectors * self.target.vector_bits, self.tile) // 64)

    def seed(self, f: Function) -> Value:
        return f.data.at(self.memory.seed).load(I64)

    def place(self, f: Function, node: int) -> Value:
        """The node's tile in scratch memory."""
        return f.work.at(self.schedule.places[node])

    def parameter(self, f: Function, address: int, type_: Type) -> Value:
        """One parameter in every lane."""
        offset = self.memory.table([address], type_.bits)
        return f.data.at(offset).load(Type(type_.bits)).splat(type_.lanes)

    def lanes(self, bits: int) -> Type:
        """A vector of words. Their mask fills whole bytes."""
        return Type(bits, max(8, self.target.vector_bits // bits))
