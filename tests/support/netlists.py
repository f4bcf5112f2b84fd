"""Seeded random netlists that use every kind of node, for comparing back ends."""

import random

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import ESL_OPS, ESL_SOURCES, THRESHOLD_WIDTH, Op

SOURCE_NUMBERS = (0, 1, 2, 3, 5, 8, 300, 70_000)


class RandomNetlist:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.builder = NetlistBuilder()
        self.bits, self.words = [], []
        self.ascending = []
        self.inner_source = 1000

    def memory(self, count, width, ascending=False):
        addresses = self.builder.parameters(count, width)
        if ascending:
            self.ascending.append(addresses)
        return addresses

    def bit(self):
        return self.random.choice(self.bits)

    def some_bits(self):
        return [self.bit() for _ in range(self.random.randint(2, 6))]

    def word(self, widest=62):
        word = self.random.choice(self.words)
        return self.builder.slice(word, 0, min(widest, self.builder.width(word)))

    def width(self):
        return self.random.choice([1, 2, 3, 5, 8, 9, 12, 16, 17, 24, 32, 33, 48])

    def add_bit_source(self):
        source = self.random.choice(SOURCE_NUMBERS)
        self.bits.append(self.builder.below(source, self.builder.thresholds()))

    def add_word_sources(self):
        b, r = self.builder, self.random
        states = r.randint(2, 6)
        thresholds = self.memory(states - 1, THRESHOLD_WIDTH, ascending=True)
        levels = self.memory(states, self.width())
        self.words.append(b.choice(r.choice(SOURCE_NUMBERS), thresholds, levels))
        self.words.append(b.uniform(r.choice(SOURCE_NUMBERS), self.width()))
        self.words.append(b.parameter(self.memory(1, self.width())))

    def add_gate(self):
        b, bits = self.builder, self.some_bits()
        makers = [
            lambda: b.not_(bits[0]),
            lambda: b.and_(bits[:3]),
            lambda: b.or_(bits[:3]),
            lambda: b.xor(bits),
            lambda: b.atleast(self.random.randint(1, len(bits)), bits),
            lambda: b.select(self.bit(), bits[0], bits[1]),
        ]
        self.bits.append(self.random.choice(makers)())

    def add_word(self):
        b, r, word, bits = self.builder, self.random, self.word, self.some_bits()
        x = word()
        makers = [
            lambda: b.select(self.bit(), x, word()),
            lambda: b.add(word(61), word(61), r.choice([None, self.width()])),
            lambda: b.subtract(x, word()),
            lambda: b.multiply(b.extend(word(32), 9), word(32), r.randint(0, 9), self.width()),
            lambda: b.min(x, word()),
            lambda: b.max(x, word()),
            lambda: b.compare(x, word()),
            lambda: b.table(word(6), self.memory(r.choice([1, 3, 16, 32, 40]), self.width())),
            lambda: b.bin(x, self.memory(r.choice([1, 4, 21]), b.width(x), ascending=True)),
            lambda: b.dot(bits, self.memory(len(bits) + 1, r.randint(1, 12))),
            lambda: b.leading_zeros(x),
            lambda: b.shift_left(x, word(r.randint(1, 7)), self.width()),
            lambda: b.shift_right(x, word(r.randint(1, 7))),
            lambda: b.slice(x, r.randrange(b.width(x)), self.width()),
            lambda: b.concat([word(20), b.true, self.bit(), word(20)]),
            lambda: b.filter(r.choice([Op.MVSO, Op.MVUO]), [(bit, word()) for bit in bits]),
        ]
        made = r.choice(makers)()
        self.words.append(made)
        if b.width(made) == 1:
            self.bits.append(made)

    def add_esl(self, op):
        operands = [self.builder.uniform(source, 16) for source in SOURCE_NUMBERS[:3]]
        operands.append(self.builder.parameter(self.memory(1, 17)))
        edges, levels = self.memory(5, 17, ascending=True), self.memory(6, 8)
        self.words.append(self.builder.esl(op, operands, self.inner_source, edges, levels))
        self.inner_source += ESL_SOURCES

    def number(self, width):
        r = self.random
        top = 1 << 64 if width == THRESHOLD_WIDTH else (1 << width) - 1
        return r.choice([0, top, r.randint(0, top) >> r.randrange(width), *[r.randint(0, top)] * 7])

    def parameters(self, netlist):
        values = [self.number(width) for width in netlist.parameter_widths]
        for span in self.ascending:
            values[span.start : span.stop] = sorted(values[span.start : span.stop])
        return values


def random_netlist(seed, stream, *, gates=12, words=0, esl=False):
    """A netlist, and a function that draws a fresh set of parameters for it."""
    maker = RandomNetlist(seed)
    for _ in range(8):
        maker.add_bit_source()
    for _ in range(gates):
        maker.add_gate()
    for _ in range(2 if words else 0):
        maker.add_word_sources()
    for op in sorted(ESL_OPS) if esl else ():
        maker.add_esl(op)
    for _ in range(words):
        maker.add_word()
    builder = maker.builder
    for bit in maker.bits[-6:]:
        builder.count_ones(bit)
    for word in maker.words:
        for start in range(0, builder.width(word), 32):
            builder.count_sum(builder.slice(word, start, min(32, builder.width(word) - start)))
    if maker.words:
        builder.count_sum(maker.word(32), maker.bit())
        builder.count_histogram(maker.word(4), 11, maker.bit())
        builder.count_histogram(maker.word(7), 70)
    netlist = builder.finish(stream)
    return netlist, lambda: maker.parameters(netlist)
