"""The `permutation` generator: a bit source is a constant ring, read from a new offset each block.

With W words of 64 bits in a block, bit b of word w stands for position b * W + w. Moving on by
q * W + s positions is then a move of s words and a rotation of each word by q bits: one unaligned
load and one rotate. The ring holds 2 W words, so that a read never wraps.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.generators import streams
from faultstream_sim.cpu.generators.ranks import RankTables
from faultstream_sim.cpu.generators.sources import SOURCES_AT_ONCE, Sources
from faultstream_sim.cpu.ir import I32, I64, Function, Type, Value, Variable, joined
from faultstream_sim.cpu.memory import CACHE_LINE

_CACHED_BYTES = 1 << 21
"""Rings up to this size in all stay near enough to the core by themselves."""
_NUMBERS = Type(64, SOURCES_AT_ONCE)
_AVX2 = Type(64, 4)


class Rings(Sources):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._words, self._word_bits = self.length // 64, context.stream.position_bits - 6
        self._positions = np.arange(self._words)[:, None] + np.arange(64) * self._words
        self._ring_bytes = 16 * self._words
        taps = len(self.taps)
        self._rings = context.memory.work.reserve(taps * self._ring_bytes)
        # The one position whose bit depends on the block: its word's index, that word with the
        # bit clear, and the bit.
        self._patch_index, self._patch_word, self._patch_bit = map(self.reserve, [taps] * 3)
        # For this block: where each ring's read starts, its rotation, and the patch to write.
        self._starts, self._rotations = self.reserve(taps), self.reserve(taps)
        self._patch_places, self._patches = self.reserve(taps), self.reserve(taps)
        # For this block: each uniform source's offset, and where each word's 64 ranks start.
        self._offsets = self.reserve(len(self.uniforms))
        self._row_bytes = 4 * self._words + CACHE_LINE
        self._rows = context.memory.work.reserve(len(self.uniforms) * self._row_bytes)
        self._ranks = RankTables(context, "outer_ranks", list(self.uniforms), self._rank_order())

    def _rank_order(self) -> NDArray[np.intp]:
        """The position behind each 16-bit entry of a table of ranks.

        A word's 64 ranks are there twice over, so that a rotation is an unaligned load. Two words
        take turns, so that either one loads straight into the upper halves of 32-bit lanes.
        """
        rows = np.resize(np.tile(self._positions, 2), (max(self._words // 2, 1), 2, 128))
        return np.roll(rows.transpose(0, 2, 1).ravel(), 1)

    def prepare(self, f: Function) -> None:
        if not self.taps:
            return
        context, bits = self.context, self.context.stream.position_bits
        given = context.memory.constant(streams.bit_planes(self._positions, bits))
        planes = f.work.at(context.memory.work.reserve(bits * self.length // 8))
        permute = streams.permute(context.module, bits, self.length, context.target.vector_bits)
        last_source = Variable(f.constant(I32, -1))
        with f.loop(len(self.taps)) as tap:
            source = f.data.at(tap * 4 + self.tap_sources).load(I32)
            with f.when(source.differs(last_source.get())):
                f.call(permute, context.seed(f), source, f.data.at(given), planes)
                last_source.set(source)
            self._fill_ring(f, tap, planes)

    def _fill_ring(self, f: Function, tap: Value, planes: Value) -> None:
        packed, ring = self.context.packed, f.work.at(tap * self._ring_bytes + self._rings)
        limit = f.data.at(tap * 8 + self.draw_limits).load(I64)
        bits = range(self.context.stream.position_bits)
        limit_planes = [(-(limit >> j & 1)).splat(packed.lanes) for j in bits]
        patch_bit, patch_index = Variable(f.constant(packed, 0)), Variable(f.constant(packed, 0))
        with f.loop(self._words, packed.lanes) as word:
            below, equal = f.constant(packed, 0), f.constant(packed, -1)
            for j in reversed(bits):
                rank = planes.at(word * 8 + j * self.length // 8).load(packed)
                below |= equal & limit_planes[j] & ~rank
                equal &= ~(rank ^ limit_planes[j])
            ring.at(word * 8).store(below)
            ring.at((word + self._words) * 8).store(below.rotate_right(1))
            indices = word.splat(packed.lanes) + f.vector(64, range(packed.lanes))
            patch_index.set(equal.differs(0).select(indices, patch_index.get()))
            patch_bit.set(patch_bit.get() | equal)
        index, entry = patch_index.get().reduce("or"), f.work.at(tap * 8)
        entry.at(self._patch_index).store(index)
        entry.at(self._patch_word).store(ring.at(index * 8).load(I64))
        entry.at(self._patch_bit).store(patch_bit.get().reduce("or"))

    def start_block(self, f: Function, block: Value) -> None:
        def numbers(sources: int, first: Value) -> Value:
            listed = f.data.at(first * 4 + sources).load(Type(32, SOURCES_AT_ONCE))
            return streams.source_number(self.context.seed(f), listed, block)

        if self.uniforms:
            with f.loop(len(self.uniforms), SOURCES_AT_ONCE) as first:
                number = numbers(self.uniform_sources, first)
                f.work.at(first * 8 + self._offsets).store(number >> self.fixed_bits)
                f.work.at(first * 8 + self.fixed).store(self.fixed_part(number))
            with f.loop(len(self.uniforms)) as index:
                self._find_rows(f, index)
        if self.taps:
            with f.loop(len(self.taps), SOURCES_AT_ONCE) as first:
                self._turn_rings(f, first, numbers(self.tap_sources, first))
            with f.loop(8 * len(self.taps), 8) as i:
                place = f.work.at(i).at(self._patch_places).load(I64)
                f.work.at(place).store(f.work.at(i).at(self._patches).load(I64))

    def _find_rows(self, f: Function, index: Value) -> None:
        lanes = min(self._words, 16)
        offset = f.work.at(index * 8 + self._offsets).load(I32)
        with f.loop(self._words, lanes) as first:
            words = (offset + first.resize(32)).splat(lanes) + f.vector(32, range(lanes))
            row, turn = words & self._words - 1, words >> self._word_bits & 63
            starts = (row >> 1) * 512 + turn * 4 + (row & 1) * 2
            f.work.at(index * self._row_bytes + first * 4 + self._rows).store(starts)

    def _turn_rings(self, f: Function, first: Value, number: Value) -> None:
        entry = f.work.at(first * 8)
        offset = number >> self.fixed_bits
        start = offset & self._words - 1
        rings = (first * self._ring_bytes + self._rings).splat(SOURCES_AT_ONCE)
        rings += f.vector(64, range(0, SOURCES_AT_ONCE * self._ring_bytes, self._ring_bytes))
        entry.at(self._starts).store(rings + start * 8)
        entry.at(self._rotations).store(offset >> self._word_bits)
        limit = f.data.at(first * 8 + self.fixed_limits).load(_NUMBERS)
        bit = (self.fixed_part(number) < limit).select(entry.at(self._patch_bit).load(_NUMBERS), 0)
        word = entry.at(self._patch_word).load(_NUMBERS) | bit
        # A block reads one of the word's two copies, so only that one needs the patch.
        index = entry.at(self._patch_index).load(_NUMBERS)
        second = index < start
        entry.at(self._patches).store(second.select(word.rotate_right(1), word))
        entry.at(self._patch_places).store(rings + second.select(index + self._words, index) * 8)

    def bits_at(self, sample: Value, type_: Type) -> Callable[[Value | int], Value]:
        f = sample.function
        work = f.work.at(sample >> 3).opaque()

        def read(tap: Value | int) -> Value:
            start, by = (f.work.at(tap * 8 + a).load(I64) for a in (self._starts, self._rotations))
            if self.context.target.vector_bits != 256 or type_.lanes < _AVX2.lanes:
                return work.at(start).load(type_).rotate_right(by.splat(type_.lanes))
            # AVX2 has no rotation, and LLVM takes most of a compile to work out these shifts.
            right, words = by.splat(_AVX2.lanes), work.at(start)
            left = right.like(64) - right
            return joined(
                [
                    f.intrinsic(_AVX2, "x86.avx2.psrlv.q.256", part, right)
                    | f.intrinsic(_AVX2, "x86.avx2.psllv.q.256", part, left)
                    for byte in range(0, type_.bytes, _AVX2.bytes)
                    for part in [words.at(byte).load(_AVX2)]
                ]
            )

        return read

    def fetch(self, nodes: Sequence[int], turn: Value, turns: int, first_sample: Value) -> None:
        if not nodes or len(self.taps) * self._ring_bytes <= _CACHED_BYTES:
            return
        context, f = self.context, turn.function
        taps = [self.taps[context.nodes[node]] for node in nodes]
        share = -(-len(taps) // turns)
        padded = np.array(taps + taps[-1:] * (share * turns - len(taps)), dtype=np.uint64)
        listed = f.data.at(context.memory.constant(padded))
        for i in range(share):
            tap = listed.at((turn * share + i) * 8).load(I64)
            start = f.work.at(f.work.at(tap * 8 + self._starts).load(I64) + (first_sample >> 3))
            for byte in range(0, context.tile // 8 + 1, CACHE_LINE):
                start.at(byte).prefetch()

    def draws(self, source: int, sample: Value, lanes: int) -> Value:
        f = sample.function
        rows = f.work.at((sample >> 6) * 4).at(self._rows + self.uniforms[source] * self._row_bytes)
        row = f.ranks.at((sample & 63) * 4).opaque().at(rows.load(I32).resize(64))
        return row.at(self._ranks.offsets[source]).load(Type(32, lanes)) & 0xFFFF0000

    def position(self, sample: Value) -> Value:
        return (sample & 63) << self._word_bits | sample >> 6
