"""Frames: escapes, flags and the running CRC. Both ends take about ten clocks a byte."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.link.crc import RunningCrc
from faultstream_hdl.protocol import CRC_BYTES, ESCAPE, ESCAPE_MASK, FLAG, REQUEST_BYTES, RESET


def stream_of(shape: Any) -> stream.Signature:
    """Type checkers do not know that widths and layouts are shapes."""
    return stream.Signature(shape)


BYTES = stream_of(8)
REQUESTS = stream_of(data.StructLayout({"kind": 8, "body": 8 * (REQUEST_BYTES - 1), "damaged": 1}))
REPLY_BYTES = stream_of(data.StructLayout({"byte": 8, "last": 1}))


class FrameReceiver(wiring.Component):
    """Turns bytes into requests, and marks those of the wrong length or CRC as damaged."""

    line: Any
    requests: Any

    def __init__(self) -> None:
        super().__init__({"line": In(BYTES), "requests": Out(REQUESTS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = RunningCrc()
        byte = Signal(8, reset_less=True)
        message = Signal(8 * REQUEST_BYTES, reset_less=True)
        bit = Signal(3)
        taken = Signal(range(REQUEST_BYTES + CRC_BYTES + 1))
        escaped, damaged, shifting = Signal(), Signal(), Signal()
        is_flag, is_escape, complete = Signal(), Signal(), Signal()

        m.d.comb += [crc.data.eq(byte[0]), self.requests.payload.eq(Cat(message, damaged))]
        m.d.sync += complete.eq(taken == REQUEST_BYTES + CRC_BYTES)
        with m.If(shifting):
            m.d.sync += message.eq(Cat(message[1:], byte[0]))
        with m.If(crc.step):
            m.d.sync += [byte.eq(byte[1:]), bit.eq(bit + 1)]
            with m.If(crc.reading & (crc.check != byte[0])):
                m.d.sync += damaged.eq(1)

        with m.FSM():
            with m.State("take"):
                m.d.sync += [
                    byte.eq(self.line.payload ^ Mux(escaped, ESCAPE_MASK, 0)),
                    is_flag.eq(self.line.payload == FLAG),
                    is_escape.eq(self.line.payload == ESCAPE),
                    crc.reading.eq(taken >= REQUEST_BYTES),
                ]
                with m.If(self.line.valid):
                    m.d.sync += self.line.ready.eq(1)
                    m.next = "sort"
            with m.State("sort"):
                m.d.sync += [self.line.ready.eq(0), escaped.eq(is_escape)]
                with m.If(is_escape | (is_flag & (taken == 0))):
                    m.next = "take"
                with m.Elif(is_flag | complete):
                    m.d.sync += damaged.eq(damaged | ~(is_flag & complete))
                    m.d.sync += self.requests.valid.eq(1)
                    m.next = "offer"
                with m.Else():
                    m.d.sync += [crc.step.eq(1), shifting.eq(~crc.reading)]
                    m.next = "shift"
            with m.State("shift"):
                with m.If(bit == 7):
                    m.d.sync += [crc.step.eq(0), shifting.eq(0), taken.eq(taken + 1)]
                    m.next = "take"
            with m.State("offer"):
                m.d.sync += taken.eq(0)
                with m.If(self.requests.ready):
                    m.d.sync += self.requests.valid.eq(0)
                    m.next = "take"
        return m


class FrameSender(wiring.Component):
    """Turns the bytes of replies into frames. It starts with a flag, to end any broken frame.

    Members
    -------
    beat : In(1)
        Send a lone flag. It is ignored while a frame is under way.
    """

    replies: Any
    line: Any
    beat: Signal

    def __init__(self) -> None:
        super().__init__({"replies": In(REPLY_BYTES), "line": Out(BYTES), "beat": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = RunningCrc()
        byte = Signal(8, reset_less=True)
        bit = Signal(3)
        check_bytes = Signal(range(CRC_BYTES))
        last, in_frame = Signal(), Signal()

        def send(value: int | Signal, then: str) -> None:
            with m.If(~self.line.valid):
                m.d.sync += [self.line.payload.eq(value), self.line.valid.eq(1)]
                m.next = then

        with m.If(self.line.ready):
            m.d.sync += self.line.valid.eq(0)
        m.d.comb += crc.data.eq(byte[0])

        with m.FSM(init="flag"):
            with m.State("take"):
                m.d.comb += self.replies.ready.eq(1)
                m.d.sync += Cat(byte, last).eq(self.replies.payload)
                with m.If(self.replies.valid):
                    m.d.sync += [crc.step.eq(1), in_frame.eq(1)]
                    m.next = "shift"
                with m.Elif(self.beat & ~in_frame):
                    m.next = "flag"
            with m.State("shift"):
                incoming = Mux(crc.reading, crc.check, byte[0])
                m.d.sync += [byte.eq(Cat(byte[1:], incoming)), bit.eq(bit + 1)]
                with m.If(bit == 7):
                    m.d.sync += [crc.step.eq(0), check_bytes.eq(check_bytes + crc.reading)]
                    m.next = "sort"
            with m.State("sort"):
                with m.If(byte.matches(RESET, ESCAPE, FLAG)):
                    m.d.sync += byte.eq(byte ^ ESCAPE_MASK)
                    m.next = "escape"
                with m.Else():
                    m.next = "byte"
            with m.State("escape"):
                send(ESCAPE, "byte")
            with m.State("byte"):
                send(byte, "sent")
            with m.State("sent"):
                with m.If(~last):
                    m.next = "take"
                with m.Elif(crc.reading & (check_bytes == 0)):
                    m.next = "flag"
                with m.Else():
                    m.d.sync += [crc.step.eq(1), crc.reading.eq(1)]
                    m.next = "shift"
            with m.State("flag"):
                m.d.sync += [crc.reading.eq(0), in_frame.eq(0)]
                send(FLAG, "take")
        return m
