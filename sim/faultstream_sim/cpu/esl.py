"""The ESL nodes, as `golden.esl` defines them: one sample at a time, its inner bits packed."""

import numpy as np

from faultstream_hdl.netlist import (
    ESL_FRACTION_BITS,
    ESL_OPERAND_BITS,
    ESL_OPS,
    ESL_RATIO_BITS,
    ESL_SOURCES,
    Op,
)
from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.generators import streams
from faultstream_sim.cpu.generators.ranks import RankTables
from faultstream_sim.cpu.generators.sources import Sources
from faultstream_sim.cpu.ir import I32, I64, POINTER, Function, Type, Value, Variable

_HALF = 1 << (ESL_OPERAND_BITS - 1)
_OPERANDS = 4


class Esl:
    def __init__(self, context: Context, sources: Sources) -> None:
        self._context, self._sources = context, sources
        self._length = length = context.stream.inner_length
        self._uses_ranks = context.stream.generator == "permutation"
        firsts = dict.fromkeys(node.source for node in context.nodes if node.op in ESL_OPS)
        inner = [first + i for first in firsts for i in range(ESL_SOURCES) if self._uses_ranks]
        # Twice over, so that a read never wraps.
        positions = np.arange(max(2 * length, 64)) % length
        self._ranks = RankTables(context, "inner_ranks", inner, positions)
        self._draws = context.memory.work.reserve(2 * max(length, streams.LFSR_LEAST_DRAWS))
        self._bits = context.memory.work.reserve(ESL_SOURCES * length // 8)

    def call(self, f: Function, index: int, block: Value, first_sample: Value) -> None:
        node = self._context.nodes[index]
        name = f.module.define(
            str(node.op), [I64] * 4 + [POINTER] * (_OPERANDS + 1), lambda g: self._write(g, node.op)
        )
        places = [self._context.place(f, i) for i in (*node.inputs, index)]
        ranks = self._ranks.offsets.get(node.source, 0)
        f.call(name, block, first_sample, node.source, ranks, *places)

    def _write(self, f: Function, op: Op) -> None:
        block, first_sample, source, ranks, *operands, out = f.arguments
        used = ESL_SOURCES if op in (Op.ESL_ADD, Op.ESL_HARMONIC) else _OPERANDS
        sources = source.resize(32).splat(8) + f.vector(32, range(8))
        numbers = f.stack(I64, 8)
        with f.loop(self._context.tile) as i:
            sample = block * self._context.stream.length + self._sources.position(first_sample + i)
            numbers.store(streams.source_number(self._context.seed(f), sources, sample))
            words = [place.at(i * 4).load(I32).resize(64) for place in operands]
            for j, word in enumerate([*words, i.like(_HALF), i.like(_HALF)][:used]):
                table = f.ranks.at(ranks + j * self._ranks.size)
                self._encode(word, numbers.at(8 * j).load(I64), table, self._stream(f, j))
            out.at(i * 4).store(_ratio(*self._count(f, op, used)).resize(32))

    def _stream(self, f: Function, index: int) -> Value:
        return f.work.at(self._bits + index * self._length // 8)

    def _encode(self, word: Value, number: Value, ranks: Value, out: Value) -> None:
        f = word.function
        if self._uses_ranks:
            bits = self._length.bit_length() - 1
            draws = ranks.at((number >> 64 - bits) * 2)
            # rank + fixed bits < word, with the fixed bits moved to the other side.
            word = word.apply("usub.sat", number >> 48 & (1 << 16 - bits) - 1)
        else:
            draws = f.work.at(self._draws)
            f.call(streams.lfsr_draws(f.module), number, self._length, draws)
        f.call(streams.draws_below(f.module, self._length), draws, word, out)

    def _count(self, f: Function, op: Op, used: int) -> list[Value]:
        """The ones in the result's numerator and denominator."""
        type_ = Type(min(self._length, 64))
        if op is not Op.ESL_MIN and self._length > 64:
            type_ = Type(64, min(self._length, self._context.target.vector_bits) // 64)
        totals = [Variable(f.constant(Type(64, type_.lanes), 0)) for _ in range(2)]
        lead = Variable(f.constant(I64, 0))
        with f.loop(self._length // 8, type_.bytes) as i:
            inputs = [self._stream(f, j).at(i).load(type_) for j in range(used)]
            for total, bits in zip(totals, _operate(op, inputs, lead), strict=True):
                total.set(total.get() + bits.resize(64).apply("ctpop"))
        return [total.get().reduce("add") if type_.lanes else total.get() for total in totals]


def _operate(op: Op, inputs: list[Value], lead: Variable) -> tuple[Value, Value]:
    n1, d1, n2, d2, *coins = inputs
    if op is Op.ESL_MULTIPLY:
        return n1 & n2, d1 & d2
    up, down = n1 & d2, n2 & d1
    if op is Op.ESL_DIVIDE:
        return up, down
    if op is Op.ESL_MIN:
        ahead = _ahead(up, down, lead)
        return _mux(ahead, n2, n1), _mux(ahead, d2, d1)
    select, half = coins
    if op is Op.ESL_ADD:
        return _mux(select, up, down), d1 & d2 & half
    return n1 & n2 & half, _mux(select, down, up)


def _mux(select: Value, if_set: Value, if_clear: Value) -> Value:
    return select & if_set | ~select & if_clear


def _ahead(up: Value, down: Value, lead: Variable) -> Value:
    """Where the up/down counter, which starts at `lead`, is above zero."""
    count, before = up.type.bits, lead.get()
    lead.set(before + up.resize(64).apply("ctpop") - down.resize(64).apply("ctpop"))
    ahead = Variable(-before.exceeds_signed(0).resize(count))
    # Further from zero than this, the counter cannot change sign within the word.
    with up.function.when(before + count <= 2 * count):
        steps = up.view(Type(1, count)).resize(8) - down.view(Type(1, count)).resize(8)
        for shift in (1 << j for j in range(count.bit_length() - 1)):
            steps += steps.like(0).shuffle(range(count - shift, 2 * count - shift), steps)
        ahead.set(steps.exceeds_signed((-before).resize(8).splat(count)).view(up.type))
    return ahead.get()


def _ratio(numerator: Value, denominator: Value) -> Value:
    top = numerator.like((1 << ESL_RATIO_BITS) - 1)
    quotient = (numerator << ESL_FRACTION_BITS) // denominator.apply("umax", 1)
    return (denominator.equals(0) & numerator.differs(0)).select(top, quotient.apply("umin", top))
