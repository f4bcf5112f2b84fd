"""Straight-line code: one loop over a tile that computes many nodes in registers."""

from abc import ABC, abstractmethod
from collections import defaultdict
from functools import reduce
from operator import add, and_, or_, xor

from faultstream_hdl.netlist import Node, Op
from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.counters import Counters
from faultstream_sim.cpu.generators.sources import Inputs
from faultstream_sim.cpu.ir import Function, Value
from faultstream_sim.cpu.passes.schedule import Step


def gate(op: Op, inputs: list[Value], zero: Value) -> Value:
    match op, inputs:
        case Op.NOT, [a]:
            return ~a
        case Op.SELECT, [condition, a, b]:
            return (a ^ b) & condition ^ b
        case _, []:
            return zero.like(-1 if op is Op.AND else 0)
    return reduce({Op.AND: and_, Op.OR: or_, Op.XOR: xor}[op], inputs)


class Piece(ABC):
    """Writes a function whose argument is the tile's first sample."""

    def __init__(self, context: Context, sources: Inputs, counters: Counters, step: Step) -> None:
        self.context, self.sources, self.counters, self.step = context, sources, counters, step
        self._values: dict[int, Value] = {}

    def write(self, f: Function) -> None:
        context = self.context
        counters: dict[int, list[int]] = defaultdict(list)
        for counter in self.step.counters:
            counters[context.netlist.counters[counter].when].append(counter)
        self.f = f
        lanes = self.samples_at_once()
        with f.loop(context.tile, lanes) as sample:
            turn = sample >> lanes.bit_length() - 1
            self.sources.fetch(self.step.upcoming, turn, context.tile // lanes, f.arguments[0])
            self.start(sample.opaque())
            for index in dict.fromkeys([*self.step.nodes, *counters]):
                if index in self.step.nodes:
                    self._values[index] = self.compute(context.nodes[index])
                    if index in context.schedule.places:
                        self.store(index, self._values[index])
                for counter in counters.get(index, ()):
                    self.counters.add_ones(counter, self.ones(self.value(index)))

    def value(self, index: int) -> Value:
        if index not in self._values:
            node = self.context.nodes[index]
            in_place = self.context.schedule.is_made_in_place(node, self.step.kind)
            self._values[index] = self.compute(node) if in_place else self.load(index)
        return self._values[index]

    @abstractmethod
    def samples_at_once(self) -> int: ...

    @abstractmethod
    def start(self, sample: Value) -> None:
        """Begin the loop's body. The sample counts from the start of the tile."""

    @abstractmethod
    def compute(self, node: Node) -> Value: ...

    @abstractmethod
    def load(self, index: int) -> Value: ...

    @abstractmethod
    def store(self, index: int, value: Value) -> None: ...

    @abstractmethod
    def ones(self, bits: Value) -> Value:
        """64-bit numbers that add up to the number of ones."""


class BitPiece(Piece):
    def samples_at_once(self) -> int:
        self._stride = self.context.stride(self.step)
        return 8 * self._stride.bytes

    def start(self, sample: Value) -> None:
        self._scratch = self.f.work.at(sample >> 3)
        self._read = self.sources.bits_at(sample + self.f.arguments[0], self._stride)

    def compute(self, node: Node) -> Value:
        packed = self._stride
        if node.op is Op.BELOW:
            return self._read(self.sources.taps[node])
        if node.op is Op.PARAMETER:
            return -self.context.parameter(self.f, node.values.start, packed)
        return gate(node.op, [self.value(i) for i in node.inputs], self.f.constant(packed, 0))

    def load(self, index: int) -> Value:
        return self._scratch.at(self.context.schedule.places[index]).load(self._stride)

    def store(self, index: int, value: Value) -> None:
        self._scratch.at(self.context.schedule.places[index]).store(value)

    def ones(self, bits: Value) -> Value:
        ones, lanes = bits.apply("ctpop"), self.context.packed.lanes
        parts = (ones.shuffle(range(i, i + lanes)) for i in range(0, ones.type.lanes, lanes))
        return reduce(add, parts)
