"""What the code generators of one circuit share."""

from faultstream_hdl.netlist import Netlist
from faultstream_sim.cpu.ir import I64, Function, Module, Type, Value
from faultstream_sim.cpu.memory import Memory
from faultstream_sim.cpu.rewrite import rewrite
from faultstream_sim.cpu.schedule import Schedule
from faultstream_sim.cpu.targets import Target


class Context:
    def __init__(self, netlist: Netlist, target: Target) -> None:
        self.netlist, self.target = rewrite(netlist), target
        self.nodes, self.stream = self.netlist.nodes, netlist.stream
        self.module, self.memory = Module(), Memory()
        self.schedule = Schedule(self.netlist, self.memory.work)
        self.tile = self.schedule.tile
        self.packed = Type(64, min(target.vector_bits, self.tile) // 64)
        """A vector of packed bits."""
        # Two vectors at a time share the loads of a ring's offset, but halve the registers.
        vectors = 2 if self.schedule.mostly_sources else 1
        self.stride = Type(64, min(vectors * target.vector_bits, self.tile) // 64)
        """The packed bits of a node that straight-line code handles at once."""
        self.rank_fillers: list[str] = []
        """The functions that fill the `ranks` memory for a seed."""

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
