"""The core behind the byte protocol."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.core import Core
from faultstream_hdl.link.commands import CommandHandler
from faultstream_hdl.link.framing import BYTES, FrameReceiver, FrameSender
from faultstream_hdl.link.queue import ByteQueue
from faultstream_hdl.link.replies import ReplyWriter
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import QUEUE_BYTES, RESET, Identity

SIMULATED_HEARTBEAT_CLOCKS = 1 << 10
"""A simulation may manage only thousands of clocks a second, and must still be heard."""

_SHORT_ROW = 4
_USUAL_COUNT_BYTES = 4


def reply_queue_bytes(netlist: Netlist, at_most: int) -> int:
    """Room for a row or two."""
    if netlist.counts <= _SHORT_ROW:
        return 0
    return min(at_most, max(512, 1 << (_USUAL_COUNT_BYTES * netlist.counts).bit_length()))


class Device(wiring.Component):
    """A core and its link, on two byte streams. See `faultstream_hdl.protocol`.

    Parameters
    ----------
    clock_hz : int
        Only reported to the host; 0 if unknown.
    heartbeat_clocks : int
        A power of two. A busy device sends a flag this often, so the host can tell it from a dead
        one. The host waits two seconds.
    reply_bytes : int
        The largest queue for replies, a power of two. It lets the core go on while a long row
        crosses the line. Short rows get none.

    Members
    -------
    rx : In(stream.Signature(8))
        Stalls only for the three clocks after a RESET byte.
    tx : Out(stream.Signature(8))
    busy : Out(1)
        A request is under way.
    failed : Out(1)
        A request was damaged or refused, and no RESET has come since.
    blink : Out(1)
        A square wave that turns at each heartbeat, for an LED.
    """

    rx: Any
    tx: Any
    busy: Signal
    failed: Signal
    blink: Signal

    def __init__(
        self,
        core: Core,
        *,
        clock_hz: int = 0,
        heartbeat_clocks: int = 1 << 20,
        reply_bytes: int = 512,
    ) -> None:
        for name, value in (("heartbeat_clocks", heartbeat_clocks), ("reply_bytes", reply_bytes)):
            if value < 2 or value.bit_count() != 1:
                raise ValueError(f"{name} must be a power of two from 2 up, not {value}")
        self._core = core
        self._reply_bytes = reply_queue_bytes(core.netlist, reply_bytes)
        self.identity = Identity(
            core.netlist.digest,
            core.netlist.stream,
            core.lanes,
            clock_hz,
            core.clocks_per_block,
            core.setup_clocks,
            heartbeat_clocks,
        )
        super().__init__(
            {"rx": In(BYTES), "tx": Out(BYTES), "busy": Out(1), "failed": Out(1), "blink": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core = self._core
        session = Module()
        session.submodules.core = core
        session.submodules.queue = queue = ByteQueue(QUEUE_BYTES + 1)
        session.submodules.receiver = receiver = FrameReceiver()
        session.submodules.handler = handler = CommandHandler(core.netlist, core.signature)
        session.submodules.writer = writer = ReplyWriter(self.identity)
        session.submodules.sender = sender = FrameSender()
        m.submodules.session = DomainRenamer("session")(session)

        # RESET acts ahead of the queue, so it gets through however much work is waiting.
        m.domains.session = ClockDomain(local=True)
        countdown = Signal(3, init=0b111)
        resetting = Signal(init=1, reset_less=True)
        m.d.comb += [
            ClockSignal("session").eq(ClockSignal()),
            ResetSignal("session").eq(resetting),
            self.rx.ready.eq(~countdown[0]),
        ]
        arrives = self.rx.valid & self.rx.ready
        m.d.comb += [queue.data.eq(self.rx.payload), queue.write.eq(arrives)]
        m.d.sync += [countdown.eq(countdown[1:]), resetting.eq(countdown[1])]
        with m.If(arrives & (self.rx.payload == RESET)):
            m.d.sync += countdown.eq(0b111)

        wiring.connect(m, queue.out, receiver.line)
        wiring.connect(m, receiver.requests, handler.requests)
        wiring.connect(m, handler.parameter, core.parameter)
        wiring.connect(m, handler.span, core.span)
        wiring.connect(m, handler.answers, writer.answers)
        wiring.connect(m, core.counts, writer.counts)
        wiring.connect(m, writer.replies, sender.replies)

        line = sender.line
        if self._reply_bytes:
            session.submodules.reply_queue = replies = ByteQueue(self._reply_bytes)
            m.d.comb += [
                replies.data.eq(line.payload),
                replies.write.eq(line.valid & replies.room),
                line.ready.eq(replies.room),
            ]
            line = replies.out

        # This register outlives a RESET, which must not withdraw a byte on offer.
        m.d.comb += line.ready.eq(~self.tx.valid)
        with m.If(~self.tx.valid):
            m.d.sync += [self.tx.valid.eq(line.valid), self.tx.payload.eq(line.payload)]
        with m.Elif(self.tx.ready):
            m.d.sync += self.tx.valid.eq(0)

        timer = Signal(self.identity.heartbeat_clocks.bit_length(), reset_less=True)
        m.d.sync += [timer.eq(timer[:-1] + 1), sender.beat.eq(timer[-1] & handler.busy)]
        m.d.sync += self.blink.eq(self.blink ^ timer[-1])
        m.d.comb += [
            core.seed.eq(handler.seed),
            handler.core_idle.eq(core.idle),
            handler.row_sent.eq(writer.row_sent),
            writer.more_rows.eq(handler.more_rows),
            self.busy.eq(handler.busy),
            self.failed.eq(handler.failed),
        ]
        return m
