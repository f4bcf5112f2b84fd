"""Cuts a netlist into pipeline stages."""

from collections import defaultdict
from collections.abc import Sequence
from math import log2

from faultstream_hdl.copies import shared_nodes
from faultstream_hdl.gateware import filters
from faultstream_hdl.gateware.datapath import gates, lookup, weighted_sum, words
from faultstream_hdl.netlist import ESL_OPS, SOURCE_OPS, Netlist, Node, Op

# Logic between two registers is measured in eighths of a two-input gate. A stage holds two levels
# of LUTs or one carry chain, and some wiring: that counts too, so that no path is ever long.
_GATE, _CARRY_CHAIN, _STAGE = 8, 32, 39


def latency(node: Node, widths: Sequence[int]) -> int:
    """The registers between a node's inputs, which have these widths, and its word."""
    match node.op, widths:
        case Op.CHOICE, _:
            edges = len(node.edges)
            looking_up = lookup.table_latency(edges + 1, edges.bit_length())
            return lookup.count_passed_latency(edges) + looking_up
        case Op.AND | Op.OR | Op.XOR, _:
            return gates.junction_latency(len(widths))
        case Op.ATLEAST, _:
            return gates.at_least_latency(len(widths))
        case Op.ADD, [a, b]:
            return words.add_latency(a, b, node.width)
        case Op.SUBTRACT | Op.MIN | Op.MAX, _:
            return words.decision_latency(*widths)
        case Op.MULTIPLY, [a, b]:
            return words.multiply_latency(a, b)
        case Op.COMPARE, _:
            return filters.MVEL.latency
        case Op.TABLE, [index]:
            return lookup.table_latency(len(node.values), index)
        case Op.BIN, _:
            return lookup.search_latency(len(node.edges))
        case Op.DOT, _:
            return weighted_sum.latency(len(widths))
        case Op.LEADING_ZEROS, [a]:
            return words.leading_zeros_latency(a)
        case Op.SHIFT_LEFT | Op.SHIFT_RIGHT, [_, by]:
            return words.shift_latency(by)
        case Op.MVSO, _:
            return filters.mvso_latency(len(widths) // 2, node.width)
        case Op.MVUO, _:
            return filters.mvuo_latency(len(widths) // 2)
    return 0


def _logic(node: Node) -> int:
    """The logic before a node's first register, or before its word if it has none."""
    if not node.inputs or node.op in ESL_OPS:
        return 0
    if node.op in (Op.NOT, Op.SLICE, Op.CONCAT):
        return 1
    if node.op in gates.JUNCTIONS or node.op in (Op.SELECT, Op.ATLEAST):
        return max(1, round(_GATE * log2(min(len(node.inputs), gates.WIDEST_GATE))))
    return _CARRY_CHAIN


class Schedule:
    """In which stage each node reads its inputs, and in which its word is ready.

    A source whose nodes are not needed at once arrives up to `max_skew` stages late, which is free
    where delaying its words is not. The words of ESL nodes come from outside, at stage 0.
    Copies read a word that they share `spreading` stages after it is tapped.
    """

    def __init__(self, netlist: Netlist, *, max_skew: int = 0, spreading: int = 0) -> None:
        nodes = netlist.nodes
        self.shared, self._spreading = shared_nodes(netlist), spreading
        self.start: list[int] = []
        self.ready: list[int] = []
        self.steady: list[bool] = []
        """Whether a word stays the same once it has settled, and so needs no delay."""
        self.taps: list[set[int]] = [set() for _ in nodes]
        """The stages in which each word is read."""
        self._depth: list[int] = []
        for index in range(len(nodes)):
            self._place(index, netlist)

        counted = {i for c in netlist.counters for i in (c.when, c.word) if i is not None}
        operands = {i for node in nodes if node.op in ESL_OPS for i in node.inputs}
        self.outputs = sorted(counted | operands)
        self.latency = max(
            (self.ready[i] + (self.lead(i) or bool(self._depth[i])) for i in self.outputs),
            default=0,
        )
        for index in self.outputs:
            self.taps[index].add(self.latency - self.lead(index))

        self.arrival: dict[int, int] = defaultdict(lambda: max_skew)
        """The stage in which each source's bits and words come in."""
        drawing = [i for i, node in enumerate(nodes) if node.op in SOURCE_OPS]
        for i in drawing:
            slack = min(self.taps[i], default=self.ready[i]) - self.ready[i]
            self.arrival[nodes[i].source] = min(self.arrival[nodes[i].source], slack)
        for i in drawing:
            self.ready[i] += self.arrival[nodes[i].source]

    def lead(self, index: int, reader: int | None = None) -> int:
        """How many stages before a node, or else a counter, reads the word it is tapped."""
        return self._spreading if self.is_spread(index, reader) and not self.steady[index] else 0

    def is_spread(self, index: int, reader: int | None = None) -> bool:
        return index in self.shared and reader not in self.shared

    def stage_of(self, index: int, tap: int) -> int:
        """The stage of the register that serves a tap. A steady word needs at most one."""
        if self.steady[index]:
            return min(tap, self.ready[index] + bool(self._depth[index]))
        return tap

    def _place(self, place: int, netlist: Netlist) -> None:
        node = netlist.nodes[place]
        inputs = () if node.op in ESL_OPS else node.inputs
        start = max((self.ready[i] + self.lead(i, place) for i in inputs), default=0)
        depth = max((self._depth[i] for i in inputs if self.ready[i] == start), default=0)
        if depth + _logic(node) > _STAGE:
            start, depth = start + 1, 0
        registers = latency(node, [netlist.nodes[i].width for i in inputs])
        for index in inputs:
            self.taps[index].add(start - self.lead(index, place))
        self.start.append(start)
        self.ready.append(start + registers)
        self._depth.append(0 if registers else depth + _logic(node))
        # With ESL the network sees one sample at a time, and is given time to settle.
        constant = node.op not in SOURCE_OPS and all(self.steady[i] for i in inputs)
        self.steady.append(netlist.has_esl or constant)
