"""Straight-line code on words. A bit among them is a mask with one lane for each sample."""

from faultstream_hdl.netlist import Node, Op
from faultstream_sim.cpu import tables
from faultstream_sim.cpu.ir import Type, Value
from faultstream_sim.cpu.passes.schedule import GATES, is_constant, lane_bits, stored_bits
from faultstream_sim.cpu.pieces import Piece, gate

# A table is padded to its index's whole range, up to this, to save clamping the index.
_PADDED_ENTRIES = 16


class WordPiece(Piece):
    def samples_at_once(self) -> int:
        # Changing a lane's width costs as much as an operation, so the few narrow words among
        # wide ones stay wide.
        nodes = self.context.nodes
        widths = sorted(
            max(nodes[i].width for i in (index, *nodes[index].inputs)) for index in self.step.nodes
        )
        widths = [width for width in widths if width > 1] or [1]
        self._narrowest, self._lanes = self.context.lanes(
            min(32, lane_bits(widths[len(widths) * 3 // 4]))
        )
        return self._lanes

    def start(self, sample: Value) -> None:
        self._in_block = sample + self.f.arguments[0]
        self._scratch = {bits: self.f.work.at(sample * bits >> 3) for bits in (1, 8, 16, 32, 64)}

    def load(self, index: int) -> Value:
        bits = stored_bits(self.context.nodes[index])
        place = self._scratch[bits].at(self.context.schedule.places[index])
        if bits == 1:
            return place.load(Type(self._lanes)).view(Type(1, self._lanes))
        return place.load(Type(bits, self._lanes))

    def store(self, index: int, value: Value) -> None:
        bits = stored_bits(self.context.nodes[index])
        place = self._scratch[bits].at(self.context.schedule.places[index])
        place.store(value.view(Type(self._lanes)) if bits == 1 else value.resize(bits))

    def ones(self, bits: Value) -> Value:
        return bits.view(Type(self._lanes)).resize(64).apply("ctpop")

    def compute(self, node: Node) -> Value:
        if node.width == 1 and node.op in GATES:
            zero = self.f.constant(Type(1, self._lanes), 0)
            return gate(node.op, [self.value(i) for i in node.inputs], zero)
        word = self._word(node)
        if node.width > 1:
            return word.resize(self._lane(node.width))
        return word if word.type.bits == 1 else word.differs(0)

    def _lane(self, *widths: int) -> int:
        return max(self._narrowest, lane_bits(max(widths)))

    def _word(self, node: Node) -> Value:
        """The node's value, in lanes of any width that holds it."""
        widths = [self.context.nodes[i].width for i in node.inputs]
        bits, top = self._lane(node.width, *widths), (1 << node.width) - 1
        special = {
            Op.UNIFORM: self._uniform,
            Op.MULTIPLY: self._multiply,
            Op.TABLE: self._table,
            Op.BIN: self._bin,
            Op.CONCAT: self._concat,
        }
        if node.op in special:
            return special[node.op](node)
        if node.op is Op.PARAMETER:
            return self.context.parameter(self.f, node.values.start, Type(bits, self._lanes))
        if node.op is Op.SELECT:
            condition, a, b = map(self.value, node.inputs)
            return condition.select(a.resize(bits), b.resize(bits))
        match node.op, [self.value(i).resize(bits) for i in node.inputs]:
            case Op.OR, [a, b]:
                return a | b
            case Op.ADD, [a, b]:
                total = a + b if max(widths) < bits else a.apply("uadd.sat", b)
                return _saturate(total, min(bits, max(widths) + 1), node.width)
            case Op.SUBTRACT, [a, b]:
                return a.apply("usub.sat", b)
            case Op.MIN, [a, b]:
                return a.apply("umin", b)
            case Op.MAX, [a, b]:
                return a.apply("umax", b)
            case Op.COMPARE, [a, b]:
                return a >= b
            case Op.LEADING_ZEROS, [a]:
                return a.zeros("ctlz") - (bits - widths[0])
            case Op.SHIFT_LEFT, [a, b]:
                return (b < bits).select(a << b, 0) & top
            case Op.SHIFT_RIGHT, [a, b]:
                return (b < bits).select(a >> b, 0)
            case Op.SLICE, [a]:
                shifted = a >> node.amount
                return shifted & top if widths[0] - node.amount > node.width else shifted
        raise ValueError(f"{node.op} is not a function of {len(node.inputs)} words")

    def _uniform(self, node: Node) -> Value:
        return self.sources.read_word(node, self._in_block, self._lanes)

    def _multiply(self, node: Node) -> Value:
        widths = [self.context.nodes[i].width for i in node.inputs]
        bits = self._lane(node.width, *widths)

        def product(a: Value, b: Value) -> Value:
            return _saturate(a * b >> node.amount, sum(widths) - node.amount, node.width)

        if bits != 32 or sum(widths) <= 32:
            bits = self._lane(node.width, sum(widths))
            return product(*(self.value(i).resize(bits) for i in node.inputs))
        # Even and odd lanes are multiplied apart, in place, so that none has to be moved.
        (a_even, a_odd), (b_even, b_odd) = map(self._even_and_odd, node.inputs)
        if node.amount == 32 and sum(widths) - 32 <= node.width:
            even, odd, even_half = a_even * b_even, a_odd * b_odd, 1
        else:
            even, odd, even_half = product(a_even, b_even), product(a_odd, b_odd) << 32, 0
        words = Type(32, self._lanes)
        picks = (i + (self._lanes if i % 2 else even_half) for i in range(self._lanes))
        return even.view(words).shuffle(picks, odd.view(words))

    def _even_and_odd(self, index: int) -> tuple[Value, Value]:
        pairs = self.value(index).resize(32).view(Type(64, self._lanes // 2))
        even = pairs & (1 << 32) - 1
        return even, even if is_constant(self.context.nodes[index]) else pairs >> 32

    def _table(self, node: Node) -> Value:
        width = self.context.nodes[node.inputs[0]].width
        index = self.value(node.inputs[0]).resize(self._lane(width))
        addresses = list(node.values[: 1 << width])
        if 1 << width <= _PADDED_ENTRIES and self.context.target.permutes:
            addresses += addresses[-1:] * ((1 << width) - len(addresses))
        if len(addresses) < 1 << width:
            index = index.apply("umin", len(addresses) - 1)
        return tables.look_up(self.context, addresses, index, self._lane(node.width))

    def _bin(self, node: Node) -> Value:
        edge_widths = self.context.netlist.parameter_widths[node.edges.start : node.edges.stop]
        bits = self._lane(node.width, self.context.nodes[node.inputs[0]].width, *edge_widths)
        return tables.edges_passed(
            self.context, node.edges, self.value(node.inputs[0]).resize(bits)
        )

    def _concat(self, node: Node) -> Value:
        word = self.f.constant(Type(self._lane(node.width), self._lanes), 0)
        constant = place = 0
        for index in node.inputs:
            part = self.context.nodes[index]
            if is_constant(part) and part.op is not Op.PARAMETER:
                constant |= (part.op is Op.AND) << place
            elif part.width == 1:
                word = self.value(index).select(word | 1 << place, word)
            else:
                word |= self.value(index).resize(word.type.bits) << place
            place += part.width
        return word | constant


def _saturate(word: Value, width: int, to_width: int) -> Value:
    return word.apply("umin", (1 << to_width) - 1) if width > to_width else word
