"""Holds the bytes that have to wait."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from faultstream_hdl.link.framing import BYTES


class ByteQueue(wiring.Component):
    """Holds `depth - 1` bytes in block RAM, and gives one every third clock.

    By being slow it is half the size of `amaranth.lib.fifo`, and has no logic behind its RAM.

    Members
    -------
    write : In(1)
        Store `data`. Without `room` that empties the queue.
    room : Out(1)
        Out of date for one clock after a write.
    """

    data: Signal
    write: Signal
    room: Signal
    out: Any

    def __init__(self, depth: int) -> None:
        self._depth = depth
        super().__init__({"data": In(8), "write": In(1), "room": Out(1), "out": Out(BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = self._depth
        m.submodules.memory = memory = Memory(shape=8, depth=depth, init=[])
        writer, reader = memory.write_port(), memory.read_port()
        head, tail = Signal(range(depth)), Signal(range(depth))
        byte, fetched = Signal(8, reset_less=True), Signal()
        m.d.comb += [
            writer.addr.eq(tail),
            writer.data.eq(self.data),
            writer.en.eq(self.write),
            reader.addr.eq(head),
            # Never reading while writing spares the logic that settles a collision.
            reader.en.eq(~self.write),
            self.out.payload.eq(byte),
        ]
        m.d.sync += [byte.eq(reader.data), fetched.eq((head != tail) & ~self.write)]
        with m.If(fetched):
            m.d.sync += self.out.valid.eq(1)
        after_tail = (tail + 1)[: len(tail)]
        m.d.sync += self.room.eq(after_tail != head)
        with m.If(self.write):
            m.d.sync += tail.eq(after_tail)
        with m.If(self.out.valid & self.out.ready):
            m.d.sync += [head.eq(head + 1), Cat(fetched, self.out.valid).eq(0)]
        return m
