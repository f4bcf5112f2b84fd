"""Rewrites a netlist into the few, small kinds of node that the code generators know.

Afterwards a gate has at most three inputs, CHOICE, ATLEAST and MVSO are gone, an ESL node puts
out its ratio, and a counted word is wider than a bit.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

from faultstream_hdl.netlist import (
    ESL_OPERAND_BITS,
    ESL_OPS,
    ESL_RATIO_BITS,
    Counter,
    Netlist,
    Node,
    Op,
)
from faultstream_sim.cpu.passes.factor import factor
from faultstream_sim.cpu.passes.schedule import lane_bits

_JUNCTIONS = (Op.AND, Op.OR, Op.XOR)
# An adder costs about as much for each input as this many running counts do.
_MOST_RUNNING_COUNTS = 4


def rewrite(netlist: Netlist) -> Netlist:
    rewriter = _Rewriter()
    nodes, new = factor(netlist), dict[int, int]()
    for index in TopologicalSorter({i: node.inputs for i, node in nodes.items()}).static_order():
        new[index] = rewriter.rewrite(nodes[index], [new[i] for i in nodes[index].inputs])
    counters = tuple(
        Counter(new[c.when], None if c.word is None else rewriter.fit(new[c.word], c.bins), c.bins)
        for c in netlist.counters
    )
    return replace(netlist, nodes=tuple(rewriter.nodes), counters=counters)


class _Rewriter:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._depths: list[int] = []
        self._handles: dict[Node, int] = {}

    def rewrite(self, node: Node, inputs: list[int]) -> int:
        if node.op in _JUNCTIONS:
            return self._junction(node.op, inputs)
        if node.op is Op.ATLEAST:
            return self._at_least(node.amount, inputs)
        if node.op is Op.CHOICE:
            return self._choice(node)
        if node.op in (Op.MVSO, Op.MVUO):
            return self._filter(node, inputs)
        if node.op in ESL_OPS:
            return self._esl(node, inputs)
        return self._add(replace(node, inputs=tuple(inputs)) if inputs else node)

    def fit(self, word: int, bins: int | None) -> int:
        """A counter's word. Histograms share the work of narrowing it to their bins."""
        if bins is not None and lane_bits(bins.bit_length()) < lane_bits(self.nodes[word].width):
            width = bins.bit_length()
            word = self._op(Op.MIN, word, self._filled(Op.AND, width), width=width)
        return self._widen(word, 2)

    def _filled(self, constant: Op, width: int) -> int:
        return self._op(Op.CONCAT, *[self._op(constant)] * width, width=width)

    def _widen(self, word: int, width: int) -> int:
        return word if self.nodes[word].width >= width else self._op(Op.SLICE, word, width=width)

    def _add(self, node: Node) -> int:
        handle = self._handles.setdefault(node, len(self.nodes))
        if handle == len(self.nodes):
            self.nodes.append(node)
            self._depths.append(1 + max((self._depths[i] for i in node.inputs), default=0))
        return handle

    def _op(self, op: Op, *inputs: int, width: int = 1) -> int:
        return self._add(Node(op, width, inputs))

    def _junction(self, op: Op, bits: Sequence[int]) -> int:
        """A chain that starts from the deepest input, so that one partial result is live."""
        if not bits:
            return self._op(Op.AND if op is Op.AND else Op.OR)
        result, *others = sorted(bits, key=lambda bit: (-self._depths[bit], bit))
        for i in range(0, len(others), 2):
            result = self._op(op, result, *others[i : i + 2])
        return result

    def _at_least(self, k: int, bits: Sequence[int]) -> int:
        if not 1 <= k <= len(bits):
            return self._op(Op.AND if k < 1 else Op.OR)
        if min(k, len(bits) - k + 1) > _MOST_RUNNING_COUNTS:
            return self._reaches(self._count(bits), k)
        reached: dict[int, int] = {}  # Whether the bits so far hold at least this many ones.
        for seen, bit in enumerate(bits, start=1):
            for count in range(min(k, seen), max(0, k - 1 - (len(bits) - seen)), -1):
                now = self._op(Op.AND, reached[count - 1], bit) if count > 1 else bit
                reached[count] = self._op(Op.OR, reached[count], now) if count < seen else now
        return reached[k]

    def _count(self, bits: Sequence[int]) -> list[int]:
        """The number of ones in binary, lowest digit first, by carry-save adders."""
        digits, column = [], deque(bits)
        while column:
            digit, carries = column.popleft(), deque[int]()
            while column:
                a = column.popleft()
                b = column.popleft() if column else self._op(Op.OR)
                differ = self._op(Op.XOR, a, b)
                carries.append(self._op(Op.SELECT, differ, digit, a))
                digit = self._op(Op.XOR, differ, digit)
            digits.append(digit)
            column = carries
        return digits

    def _reaches(self, digits: Sequence[int], k: int) -> int:
        result = self._op(Op.AND)
        for place, digit in enumerate(digits):
            result = self._op(Op.AND if k >> place & 1 else Op.OR, result, digit)
        return result

    def _choice(self, node: Node) -> int:
        """A ring for each threshold takes a sixteenth of the memory of the source's ranks."""
        levels = [
            self._add(Node(Op.PARAMETER, node.width, values=range(a, a + 1))) for a in node.values
        ]
        result = levels.pop()
        for edge, level in zip(reversed(node.edges), reversed(levels), strict=True):
            below = self._add(Node(Op.BELOW, source=node.source, edges=range(edge, edge + 1)))
            result = self._op(Op.SELECT, below, level, result, width=node.width)
        return result

    def _filter(self, node: Node, inputs: Sequence[int]) -> int:
        """MVSO becomes a chain of MIN. MVUO becomes a chain of OR on words."""
        smallest = node.op is Op.MVSO
        result = self._filled(Op.AND if smallest else Op.OR, node.width)
        for valid, word in zip(inputs[::2], inputs[1::2], strict=True):
            merged = self._op(Op.MIN if smallest else Op.OR, result, word, width=node.width)
            result = self._op(Op.SELECT, valid, merged, result, width=node.width)
        return result

    def _esl(self, node: Node, inputs: Sequence[int]) -> int:
        operands = tuple(self._widen(word, ESL_OPERAND_BITS + 1) for word in inputs)
        ratio = self._add(Node(node.op, ESL_RATIO_BITS, operands, node.source))
        width = max(1, len(node.edges).bit_length())
        level = self._add(Node(Op.BIN, width, (ratio,), edges=node.edges))
        return self._add(Node(Op.TABLE, node.width, (level,), values=node.values))
