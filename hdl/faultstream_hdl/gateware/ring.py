"""A permutation source whose comparisons are cached in a block RAM, and the unit that fills it.

Bit l of word a is position l * length / lanes + a. With the lanes that far apart, a block is one
pass over the words, each rotated, and the next block can follow without a pause.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import delay, echoes, less, log2, ram, register
from faultstream_hdl.gateware.feistel import KEY_BITS, Feistel
from faultstream_hdl.gateware.rank import check_lanes
from faultstream_hdl.stream import FEISTEL_ROUNDS

_ROTATIONS_PER_STAGE = 2


def ring_latency(lanes: int) -> int:
    return 3 + -(-log2("lanes", lanes) // _ROTATIONS_PER_STAGE)


def fill_clocks(length: int) -> int:
    return length + FEISTEL_ROUNDS + 3


def _fill_signature(length: int, lanes: int) -> wiring.Signature:
    check_lanes(length, lanes)
    return wiring.Signature(
        {
            "write": Out(1),
            "address": Out(range(max(2, length // lanes))),
            "data": Out(lanes),
            "mark": Out(range(length)),
        }
    )


class RingSource(wiring.Component):
    """The bit U < threshold for each sample of a block.

    `start` takes the block's `offset`, and `patch`: the bit of the one sample whose rank equals the
    threshold's top bits. From `latency` clocks later, lane l of `bits` has sample
    l * length / lanes + t in clock t. It heeds `fill`, from a `RingFiller`, while `selected`.
    """

    fill: Any
    selected: Signal
    offset: Signal
    patch: Signal
    start: Signal
    bits: Signal

    def __init__(self, length: int, *, lanes: int = 1) -> None:
        self.latency = ring_latency(lanes)
        super().__init__(
            {
                "fill": In(_fill_signature(length, lanes)),
                "selected": In(1, init=1),
                "offset": In(range(length)),
                "patch": In(1),
                "start": In(1),
                "bits": Out(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fill, lanes = self.fill, len(self.bits)
        row_bits = len(self.offset) - log2("lanes", lanes)
        position = Signal.like(self.offset, reset_less=True)
        m.d.sync += position.eq(Mux(self.start, self.offset, position + 1))
        row, turn = position[:row_bits], position[row_bits:]

        write = fill.write & self.selected
        word = ram(m, 1 << row_bits, write, fill.address, fill.data, row)
        mark = register(m, fill.mark, write, "mark")
        at_mark = row == mark[:row_bits] if row_bits else Const(1)
        patching = register(m, register(m, self.patch, self.start) & at_mark)
        # A RAM's output is slow. Where a stage has room for the patch, the RAM gets one to itself.
        spare = len(turn) % _ROTATIONS_PER_STAGE
        if spare:
            word, patching = register(m, word), register(m, patching)
        word |= patching << mark[row_bits:] if lanes > 1 else patching

        done = 0
        for stage, stop in enumerate(range(spare, len(turn) + 1, _ROTATIONS_PER_STAGE), 1 + spare):
            for bit in range(done, stop):
                word = Mux(delay(m, turn[bit], stage), word.rotate_right(1 << bit), word)
            word, done = register(m, word), stop
        m.d.comb += self.bits.eq(word)
        return m


class RingFiller(wiring.Component):
    """Fills a ring, one position a clock. One filler serves any number of rings in turn.

    `key` and `rank`, the threshold's top bits, must be steady for `clocks` clocks from `start`.
    The ring then has a one wherever the permutation is below `rank`.
    """

    key: Signal
    rank: Signal
    start: Signal
    fill: Any

    def __init__(self, length: int, *, lanes: int = 1) -> None:
        self.clocks = fill_clocks(length)
        super().__init__(
            {
                "fill": Out(_fill_signature(length, lanes)),
                "key": In(KEY_BITS),
                "rank": In(range(length + 1)),
                "start": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fill = self.fill
        bits, lane_bits = len(fill.mark), log2("lanes", len(fill.data))
        m.submodules.feistel = feistel = Feistel(bits)
        asked = Signal(bits, reset_less=True)
        answered = Signal(bits + 1, init=1 << bits)
        finished = answered[bits]
        m.d.sync += asked.eq(Mux(self.start, 0, asked + 1))
        with m.If(echoes(m, self.start, feistel.latency + 1)[-1]):
            m.d.sync += answered.eq(0)
        with m.Elif(~finished):
            m.d.sync += answered.eq(answered + 1)

        below, equal = (
            register(m, less(feistel.rank, self.rank)),
            register(m, feistel.rank == self.rank),
        )
        data = Signal(len(fill.data), reset_less=True)
        m.d.sync += [
            data.eq(Cat(data[1:], below)),
            fill.write.eq(~finished & (answered[:lane_bits].all() if lane_bits else 1)),
            fill.address.eq(answered[lane_bits:bits]),
        ]
        m.d.comb += [
            feistel.key.eq(self.key),
            feistel.position.eq(asked.rotate_right(lane_bits)),
            fill.data.eq(data),
            fill.mark.eq(register(m, answered[:bits].rotate_right(lane_bits), equal)),
        ]
        return m
