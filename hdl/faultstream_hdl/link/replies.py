"""Spells out replies, byte by byte."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.totals import COUNT
from faultstream_hdl.link.framing import REPLY_BYTES, stream_of
from faultstream_hdl.protocol import COUNT_DIGITS, NONCE_BYTES, VERSION, Identity, Reply

ANSWERS = stream_of(data.StructLayout({"kind": 3, "nonce": 8 * NONCE_BYTES}))


class ReplyWriter(wiring.Component):
    """Reads its inputs in place, and takes each only once it has been spelled out.

    Members
    -------
    counts : In(stream)
        The core's counts. Each row becomes a COUNTS reply.
    answers : In(stream)
        Every other reply. `nonce` is for IDENTITY.
    row_sent : Out(1)
        High for one clock after each row.
    more_rows : In(1)
        The reply goes on after this row.
    """

    counts: Any
    answers: Any
    replies: Any
    row_sent: Signal
    more_rows: Signal

    def __init__(self, identity: Identity) -> None:
        self._about = bytes(NONCE_BYTES) + bytes([VERSION]) + identity.encode()
        super().__init__(
            {
                "counts": In(stream_of(COUNT)),
                "answers": In(ANSWERS),
                "replies": Out(REPLY_BYTES),
                "row_sent": Out(1),
                "more_rows": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        answer, count, out = self.answers.payload, self.counts.payload, self.replies
        about = self._about
        # Looked up a column at a time, constants take half the logic that a multiplexer does.
        columns = [Cat(Const(byte >> bit, 1) for byte in about) for bit in range(8)]
        digits = [count.value[7 * i : 7 * i + 7] for i in range(COUNT_DIGITS)]

        # These follow `index` a clock or two behind, while the previous byte goes out.
        index = Signal(range(len(about) + 1))
        about_byte = Signal(8, reset_less=True)
        digit = Signal(7, reset_less=True)
        nonzero = Signal(COUNT_DIGITS, reset_less=True)
        about_ends, more, row_ends = (Signal(reset_less=True) for _ in range(3))
        place = index[: (COUNT_DIGITS - 1).bit_length()]
        nonce_bits = (NONCE_BYTES - 1).bit_length()
        nonce_byte = answer.nonce.word_select(index[:nonce_bits], 8)
        m.d.sync += [
            about_byte.eq(
                Cat(column.bit_select(index, 1) for column in columns)
                | Mux(~index[nonce_bits:].any(), nonce_byte, 0)
            ),
            about_ends.eq(index == len(about) - 1),
            digit.eq(Cat(Cat(count.value[bit::7]).bit_select(place, 1) for bit in range(7))),
            nonzero.eq(Cat(d.any() for d in digits)),
            more.eq(Cat(nonzero[i:].any() for i in range(1, COUNT_DIGITS)).bit_select(place, 1)),
            row_ends.eq(count.last),
        ]

        m.d.sync += [self.counts.ready.eq(0), self.answers.ready.eq(0), self.row_sent.eq(0)]
        with m.If(out.ready):
            m.d.sync += out.valid.eq(0)

        with m.FSM():
            with m.State("idle"):
                m.d.sync += index.eq(0)
                with m.If(~out.valid & self.counts.valid):
                    m.d.sync += [out.payload.eq(Reply.COUNTS), out.valid.eq(1)]
                    m.next = "await count"
                with m.Elif(~out.valid & self.answers.valid):
                    m.d.sync += [out.payload.eq(answer.kind), out.valid.eq(1)]
                    with m.If(answer.kind == Reply.IDENTITY):
                        m.next = "await about"
                    with m.Else():
                        m.d.sync += [out.payload.last.eq(1), self.answers.ready.eq(1)]
                        m.next = "finish"
            with m.State("await about"):
                with m.If(~out.valid):
                    m.next = "about"
            with m.State("about"):
                m.d.sync += [out.payload.eq(Cat(about_byte, about_ends)), out.valid.eq(1)]
                m.d.sync += [index.eq(index + 1), self.answers.ready.eq(about_ends)]
                with m.If(about_ends):
                    m.next = "finish"
                with m.Else():
                    m.next = "await about"
            with m.State("await count"):
                with m.If(~out.valid & self.counts.valid):
                    m.next = "measure"
            with m.State("measure"):
                m.next = "digit"
            with m.State("digit"):
                ends = row_ends & ~more & ~self.more_rows
                m.d.sync += [out.payload.eq(Cat(digit, more, ends)), out.valid.eq(1)]
                m.d.sync += [self.counts.ready.eq(~more), self.row_sent.eq(row_ends & ~more)]
                with m.If(more):
                    m.d.sync += index.eq(index + 1)
                with m.Else():
                    m.d.sync += index.eq(0)
                with m.If(ends):
                    m.next = "finish"
                with m.Else():
                    m.next = "await count"
            with m.State("finish"):
                m.next = "idle"
        return m
