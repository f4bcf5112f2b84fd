"""The `copies` generator: what depends on one source is computed once a block, into a *line*.

A line is in the order of `rings`, where a delay of d positions is a move of d words of 64 samples.
It goes on for MAX_DELAY words past the block's end, so each copy reads it with a plain load.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultstream_hdl.copies import MAX_DELAY, shared_nodes
from faultstream_hdl.netlist import Counter, Netlist, Node, Op
from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.generators.sources import Inputs
from faultstream_sim.cpu.ir import I64, Function, Type, Value
from faultstream_sim.cpu.passes.schedule import counted, stored_bits


class Halves(NamedTuple):
    """A rewritten netlist, cut where its sources meet."""

    sources: dict[int, int]
    """The node behind each line, in order, with its source."""
    mixing: Netlist
    """What each copy computes. A BELOW or UNIFORM node reads the line that its `source` numbers."""


def split(netlist: Netlist) -> Halves:
    shared = {i: source for i, source in shared_nodes(netlist).items() if source is not None}
    needed = {i for counter in netlist.counters for i in counted(counter)}
    for index in reversed(range(len(netlist.nodes))):
        if index in needed and index not in shared:
            needed.update(netlist.nodes[index].inputs)
    new = {index: place for place, index in enumerate(sorted(needed))}
    sources: dict[int, int] = {}
    nodes = []
    for index in new:
        node = netlist.nodes[index]
        if index in shared:
            op = Op.BELOW if node.width == 1 else Op.UNIFORM
            nodes.append(Node(op, node.width, source=len(sources)))
            sources[index] = shared[index]
        else:
            nodes.append(replace(node, inputs=tuple(new[i] for i in node.inputs)))
    counters = tuple(
        Counter(new[c.when], None if c.word is None else new[c.word], c.bins)
        for c in netlist.counters
    )
    return Halves(sources, replace(netlist, nodes=tuple(nodes), counters=counters))


class Lines(Inputs):
    """The inputs of the mixing half. The copies take each tile in turn, while it is cached."""

    def __init__(self, context: Context, shared: Context, delays: Sequence[Sequence[int]]) -> None:
        taps = {node: node.source for node in context.nodes if node.op is Op.BELOW}
        super().__init__(context, taps)
        self._length = context.stream.length
        self._lines = [
            (shared.schedule.places[i], stored_bits(shared.nodes[i])) for i in shared.schedule.kept
        ]
        starts = [
            [
                place + 8 * (MAX_DELAY - delay[copy]) * bits
                for (place, bits), delay in zip(self._lines, delays, strict=True)
            ]
            for copy in range(context.netlist.copies)
        ]
        self._starts = context.memory.constant(np.array(starts, dtype=np.int64))

    def bits_at(self, sample: Value, type_: Type) -> Callable[[Value | int], Value]:
        work, starts = self._find(sample, 1)
        return lambda line: work.at(starts.at(line * 8).load(I64)).load(type_)

    def read_word(self, node: Node, sample: Value, lanes: int) -> Value:
        bits = stored_bits(node)
        work, starts = self._find(sample, bits)
        return work.at(starts.at(node.source * 8).load(I64)).load(Type(bits, lanes))

    def _find(self, sample: Value, bits: int) -> tuple[Value, Value]:
        """The work memory, moved on by the sample's place in its copy, and that copy's starts."""
        f, tile, copies = sample.function, self.context.tile, self.context.netlist.copies
        copy = sample >> tile.bit_length() - 1 & copies - 1
        place = sample >> copies.bit_length() - 1 & -tile | sample & tile - 1
        starts = f.data.at(copy * (8 * len(self._lines)) + self._starts)
        return f.work.at(place * bits >> 3).opaque(), starts.opaque()

    def continue_past_the_end(self, f: Function) -> None:
        """Past the end a word is the one a block before it, with each sample moved down by one."""
        places = defaultdict(list)
        for place, bits in self._lines:
            places[bits].append(place)
        words = self._length // 64
        for bits, listed in places.items():
            table = f.data.at(self.context.memory.constant(np.array(listed, dtype=np.int64)))
            at_once = min(words, self.context.packed.lanes) if bits == 1 else 1
            with f.loop(len(listed)) as i, f.loop(MAX_DELAY, at_once) as word:
                early = f.work.at(table.at(i * 8).load(I64) + word * (8 * bits))
                if bits == 1:
                    moved = early.load(Type(64, at_once)).rotate_right(1)
                else:
                    moved = early.load(Type(bits, 64)).shuffle([*range(1, 64), 0])
                early.at(words * 8 * bits).store(moved)
