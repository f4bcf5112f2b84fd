"""What the generators do for the BELOW and UNIFORM nodes of a circuit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from faultstream_hdl.netlist import Node, Op
from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.ir import I64, POINTER, Function, Type, Value
from faultstream_sim.cpu.memory import Parameters, Words

SOURCES_AT_ONCE = 16
_VECTORS_AT_ONCE = 4


class Inputs(ABC):
    """Reads BELOW and UNIFORM nodes."""

    def __init__(self, context: Context, taps: dict[Node, int]) -> None:
        self.context = context
        self.taps = taps
        """The BELOW nodes, numbered."""

    @abstractmethod
    def bits_at(self, sample: Value, type_: Type) -> Callable[[Value | int], Value]:
        """A function from a tap to its packed bits, from this sample on."""

    @abstractmethod
    def read_word(self, node: Node, sample: Value, lanes: int) -> Value:
        """A UNIFORM node's words, from this sample on."""

    def copy_bits(self, f: Function, nodes: Sequence[int], first_sample: Value) -> None:
        """Put a tile of each of these BELOW nodes in its place in scratch memory."""
        context = self.context
        pairs = [(self.taps[context.nodes[i]], context.schedule.places[i]) for i in nodes]
        listed = f.data.at(context.memory.constant(np.array(pairs, dtype=np.uint64)))
        name = f.module.define(f"{context.name}_copy_bits", [POINTER, I64, I64], self._copy_bits)
        f.call(name, listed, len(pairs), first_sample)

    def _copy_bits(self, f: Function) -> None:
        pairs, count, first_sample = f.arguments
        tile = self.context.tile
        type_ = Type(64, min(tile // 64, _VECTORS_AT_ONCE * self.context.packed.lanes))
        with f.loop(count) as i:
            tap, place = (pairs.at(i * 16 + j).load(I64) for j in (0, 8))
            with f.loop(tile // 8, type_.bytes) as byte:
                bits = self.bits_at(first_sample + byte * 8, type_)(tap)
                f.work.at(place + byte).store(bits)

    def fetch(self, nodes: Sequence[int], turn: Value, turns: int, first_sample: Value) -> None:
        """Brings one turn's share of a tile of these BELOW nodes into the cache, if that pays."""
        return


class Sources(Inputs):
    """A generator may hand out a block's samples in any order, if it is the same for all sources.

    Counts are sums, so the order does not show in them.
    """

    def __init__(self, context: Context) -> None:
        self.length = context.stream.length
        self.fixed_bits = 64 - context.stream.draw_bits
        below = [node for node in context.nodes if node.op is Op.BELOW]
        below.sort(key=lambda node: node.source)  # A source's taps share its draws.
        super().__init__(context, {node: i for i, node in enumerate(below)})
        uniform = dict.fromkeys(node.source for node in context.nodes if node.op is Op.UNIFORM)
        self.uniforms = {source: i for i, source in enumerate(uniform)}
        """The sources of UNIFORM nodes, numbered."""
        self.tap_sources = self._list([node.source for node in below])
        self.uniform_sources = self._list(list(uniform))
        # U < threshold if the draw is below `draw_limits`, or equal to it while the block's fixed
        # bits are below `fixed_limits`.
        addresses = np.array([node.edges.start for node in below], dtype=np.intp)
        fixed_bits = self.fixed_bits

        def draw_limits(parameters: Parameters) -> Words:
            return parameters.words[addresses] >> np.uint64(fixed_bits)

        def fixed_limits(parameters: Parameters) -> Words:
            fixed: Words = parameters.words[addresses] & np.uint64((1 << fixed_bits) - 1)
            return fixed + parameters.always[addresses]

        self.draw_limits = context.memory.derived(8 * padded(len(below)), draw_limits)
        self.fixed_limits = context.memory.derived(8 * padded(len(below)), fixed_limits)
        self.fixed = self.reserve(len(uniform))
        """The bits of each uniform source's U that are the same throughout the block."""

    def reserve(self, count: int) -> int:
        """Work memory for this many 64-bit words."""
        return self.context.memory.work.reserve(8 * padded(count))

    def read_word(self, node: Node, sample: Value, lanes: int) -> Value:
        type_ = Type(32 if node.width <= 32 else 64, lanes)
        f, index = sample.function, self.uniforms[node.source]
        draws = self.draws(node.source, sample, type_.lanes)
        fixed = f.work.at(self.fixed + 8 * index + 8 - type_.bits // 8).load(Type(type_.bits))
        top = draws.resize(type_.bits) << type_.bits - 32 | fixed.splat(type_.lanes)
        return top >> type_.bits - node.width

    def fixed_part(self, number: Value) -> Value:
        return number & (1 << self.fixed_bits) - 1

    @abstractmethod
    def prepare(self, f: Function) -> None:
        """Code that a thread runs once for a seed and a set of parameters."""

    @abstractmethod
    def start_block(self, f: Function, block: Value) -> None:
        """Code that runs before a block's first tile."""

    @abstractmethod
    def draws(self, source: int, sample: Value, lanes: int) -> Value:
        """The top 32 bits of U without the fixed ones, from this sample on."""

    @abstractmethod
    def position(self, sample: Value) -> Value:
        """Which position of the block this sample is."""

    def _list(self, sources: Sequence[int]) -> int:
        listed = np.zeros(padded(len(sources)), dtype=np.uint32)
        listed[: len(sources)] = sources
        return self.context.memory.constant(listed)


def padded(count: int) -> int:
    return count + -count % SOURCES_AT_ONCE
