"""Makes netlists: sizes words, shares equal nodes, folds constant gates and drops dead nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from faultstream_hdl.netlist import (
    ESL_OPERAND_BITS,
    ESL_OPS,
    ESL_RATIO_BITS,
    ESL_SOURCES,
    MAX_SUM_WIDTH,
    MAX_WIDTH,
    THRESHOLD_WIDTH,
    Counter,
    Netlist,
    Node,
    Op,
)
from faultstream_hdl.stream import SOURCE_BITS, Stream


class NetlistBuilder:
    """Node methods return a node's handle; `count_*` methods return where the counts will be."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._handles: dict[Node, int] = {}
        self._counters: dict[Counter, int] = {}
        self._counts = 0
        self._parameter_widths: list[int] = []
        self._parameter_names: dict[int, str] = {}
        self.false = self._add(Node(Op.OR))
        self.true = self._add(Node(Op.AND))

    def width(self, node: int) -> int:
        return self._nodes[node].width

    def __len__(self) -> int:
        return len(self._nodes)

    # Parameter memory

    def parameters(self, count: int, width: int) -> range:
        """Reserve `count` words of the parameter memory, and return their addresses."""
        start = len(self._parameter_widths)
        self._parameter_widths += [width] * count
        return range(start, start + count)

    def thresholds(self, count: int = 1) -> range:
        return self.parameters(count, THRESHOLD_WIDTH)

    def name(self, addresses: range, name: str) -> range:
        """Say what these words are, for an export. Several are numbered. Returns the addresses."""
        for place, address in enumerate(addresses):
            self._parameter_names[address] = f"{name} {place}" if len(addresses) > 1 else name
        return addresses

    # Sources

    def below(self, source: int, threshold: range) -> int:
        _require(len(threshold) == 1, "a bit source has one threshold")
        return self._add(Node(Op.BELOW, source=source, edges=threshold))

    def choice(self, source: int, thresholds: range, levels: range) -> int:
        _require(len(levels) == len(thresholds) + 1, "n levels need n - 1 thresholds")
        if not thresholds:
            return self.parameter(levels)
        width = self._width_of(levels)
        return self._add(Node(Op.CHOICE, width, source=source, edges=thresholds, values=levels))

    def uniform(self, source: int, width: int) -> int:
        return self._add(Node(Op.UNIFORM, width, source=source))

    # Gates

    def not_(self, bit: int) -> int:
        self._require_bits([bit])
        if bit in (self.false, self.true):
            return self.false + self.true - bit
        node = self._nodes[bit]
        return node.inputs[0] if node.op is Op.NOT else self._add(Node(Op.NOT, inputs=(bit,)))

    def and_(self, bits: Iterable[int]) -> int:
        return self._junction(Op.AND, bits, neutral=self.true, decisive=self.false)

    def or_(self, bits: Iterable[int]) -> int:
        return self._junction(Op.OR, bits, neutral=self.false, decisive=self.true)

    def xor(self, bits: Iterable[int]) -> int:
        odd: set[int] = set()
        for bit in bits:
            odd ^= {bit}
        inputs = tuple(sorted(odd - {self.false, self.true}))
        self._require_bits(inputs)
        parity = self._add(Node(Op.XOR, inputs=inputs)) if len(inputs) > 1 else self.or_(inputs)
        return self.not_(parity) if self.true in odd else parity

    def atleast(self, k: int, bits: Sequence[int]) -> int:
        k -= bits.count(self.true)
        inputs = tuple(sorted(bit for bit in bits if bit not in (self.false, self.true)))
        self._require_bits(inputs)
        if k <= 0 or k > len(inputs):
            return self.true if k <= 0 else self.false
        if k in (1, len(inputs)):
            return self.or_(inputs) if k == 1 else self.and_(inputs)
        return self._add(Node(Op.ATLEAST, inputs=inputs, amount=k))

    def select(self, condition: int, if_set: int, if_clear: int) -> int:
        self._require_bits([condition])
        width = self._widest([if_set, if_clear])
        if condition in (self.false, self.true) or if_set == if_clear:
            return self.extend(if_set if condition == self.true else if_clear, width)
        return self._add(Node(Op.SELECT, width, (condition, if_set, if_clear)))

    # Words

    def parameter(self, address: range) -> int:
        _require(len(address) == 1, "a parameter node reads one word")
        return self._add(Node(Op.PARAMETER, self._width_of(address), values=address))

    def add(self, a: int, b: int, width: int | None = None) -> int:
        """By default wide enough never to saturate."""
        return self._add(Node(Op.ADD, width or self._widest([a, b]) + 1, (a, b)))

    def subtract(self, a: int, b: int) -> int:
        return self._add(Node(Op.SUBTRACT, self.width(a), (a, b)))

    def multiply(self, a: int, b: int, shift: int = 0, width: int | None = None) -> int:
        """By default wide enough never to saturate."""
        product = self.width(a) + self.width(b)
        _require(shift < product <= 64, "a product has at most 64 bits, and more than its shift")
        return self._add(Node(Op.MULTIPLY, width or product - shift, (a, b), amount=shift))

    def min(self, a: int, b: int) -> int:
        width = min(self.width(a), self.width(b))
        return a if a == b else self._add(Node(Op.MIN, width, (min(a, b), max(a, b))))

    def max(self, a: int, b: int) -> int:
        width = self._widest([a, b])
        return a if a == b else self._add(Node(Op.MAX, width, (min(a, b), max(a, b))))

    def compare(self, a: int, b: int) -> int:
        """The bit a >= b."""
        return self.true if a == b else self._add(Node(Op.COMPARE, 1, (a, b)))

    def table(self, index: int, entries: range) -> int:
        return self._add(Node(Op.TABLE, self._width_of(entries), (index,), values=entries))

    def bin(self, word: int, edges: range) -> int:
        _require(self._width_of(edges) <= MAX_WIDTH, "the edges are too wide")
        return self._add(Node(Op.BIN, len(edges).bit_length(), (word,), edges=edges))

    def dot(self, bits: Sequence[int], offset_and_weights: range) -> int:
        self._require_bits(bits)
        _require(len(offset_and_weights) == len(bits) + 1, "n bits need an offset and n weights")
        width = self._width_of(offset_and_weights)
        return self._add(Node(Op.DOT, width, tuple(bits), values=offset_and_weights))

    def leading_zeros(self, word: int) -> int:
        return self._add(Node(Op.LEADING_ZEROS, self.width(word).bit_length(), (word,)))

    def shift_left(self, word: int, by: int, width: int | None = None) -> int:
        return self._add(Node(Op.SHIFT_LEFT, width or self.width(word), (word, by)))

    def shift_right(self, word: int, by: int) -> int:
        return self._add(Node(Op.SHIFT_RIGHT, self.width(word), (word, by)))

    def slice(self, word: int, start: int, width: int) -> int:
        _require(0 <= start < self.width(word), "a slice starts inside its word")
        if start == 0 and width == self.width(word):
            return word
        return self._add(Node(Op.SLICE, width, (word,), amount=start))

    def extend(self, word: int, width: int) -> int:
        return self.slice(word, 0, max(width, self.width(word)))

    def concat(self, words: Sequence[int]) -> int:
        """The first word goes in the lowest bits. With `true` and `false` it makes constants."""
        if len(words) == 1:
            return words[0]
        return self._add(Node(Op.CONCAT, sum(map(self.width, words)), tuple(words)))

    def filter(self, op: Op, branches: Sequence[tuple[int, int]]) -> int:
        """MVSO or MVUO over (valid bit, word) pairs."""
        _require(op in (Op.MVSO, Op.MVUO) and bool(branches), "a filter is MVSO or MVUO")
        self._require_bits([valid for valid, _ in branches])
        width = self._widest([word for _, word in branches])
        return self._add(Node(op, width, tuple(node for pair in branches for node in pair)))

    def esl(self, op: Op, operands: Sequence[int], source: int, edges: range, levels: range) -> int:
        """An ESL operator on (n1, d1, n2, d2). No other node may use its inner sources."""
        _require(op in ESL_OPS and len(operands) == 4, "an ESL node takes (n1, d1, n2, d2)")
        _require(self._widest(operands) <= ESL_OPERAND_BITS + 1, "an ESL operand is too wide")
        _require(len(levels) == len(edges) + 1, "n levels need n - 1 edges")
        _require(not edges or self._width_of(edges) <= ESL_RATIO_BITS, "the edges are too wide")
        return self._add(
            Node(op, self._width_of(levels), tuple(operands), source, edges=edges, values=levels)
        )

    # Counters

    def count_ones(self, bit: int) -> int:
        return self._count(Counter(bit))

    def count_sum(self, word: int, when: int | None = None) -> int:
        _require(self.width(word) <= MAX_SUM_WIDTH, f"a sum takes at most {MAX_SUM_WIDTH} bits")
        return self._count(Counter(self.true if when is None else when, word))

    def count_histogram(self, word: int, bins: int, when: int | None = None) -> range:
        _require(bins >= 1, "a histogram has at least one bin")
        start = self._count(Counter(self.true if when is None else when, word, bins))
        return range(start, start + bins)

    def finish(self, stream: Stream) -> Netlist:
        """The netlist of the nodes that some counter needs. Every address keeps its meaning."""
        live = {node for c in self._counters for node in (c.when, c.word) if node is not None}
        for handle in reversed(range(len(self._nodes))):
            if handle in live:
                live.update(self._nodes[handle].inputs)
        index = {handle: i for i, handle in enumerate(sorted(live))}
        nodes = tuple(
            replace(self._nodes[h], inputs=tuple(index[i] for i in self._nodes[h].inputs))
            for h in index
        )
        counters = tuple(
            Counter(index[c.when], None if c.word is None else index[c.word], c.bins)
            for c in self._counters
        )
        widths = tuple(self._parameter_widths)
        return Netlist(nodes, counters, widths, stream, dict(self._parameter_names))

    def _add(self, node: Node) -> int:
        handle = self._handles.get(node)
        if handle is None:
            _require(1 <= node.width <= MAX_WIDTH, f"a word has 1 to {MAX_WIDTH} bits")
            _require(0 <= node.source <= (1 << SOURCE_BITS) - ESL_SOURCES, "too many sources")
            handle = self._handles[node] = len(self._nodes)
            self._nodes.append(node)
        return handle

    def _count(self, counter: Counter) -> int:
        self._require_bits([counter.when])
        if counter not in self._counters:
            self._counters[counter] = self._counts
            self._counts += counter.size
        return self._counters[counter]

    def _junction(self, op: Op, bits: Iterable[int], neutral: int, decisive: int) -> int:
        inputs = set(bits) - {neutral}
        self._require_bits(inputs)
        negated = (self._nodes[bit].inputs[0] for bit in inputs if self._nodes[bit].op is Op.NOT)
        if decisive in inputs or not inputs.isdisjoint(negated):
            return decisive
        if len(inputs) == 1:
            return inputs.pop()
        return self._add(Node(op, inputs=tuple(sorted(inputs))))

    def _widest(self, words: Iterable[int]) -> int:
        return max(map(self.width, words))

    def _width_of(self, addresses: range) -> int:
        return max(self._parameter_widths[addresses.start : addresses.stop])

    def _require_bits(self, nodes: Iterable[int]) -> None:
        _require(all(self._nodes[node].width == 1 for node in nodes), "a gate takes bits")


def _require(condition: bool, rule: str) -> None:
    if not condition:
        raise ValueError(rule)
