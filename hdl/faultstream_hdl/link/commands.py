"""Checks requests and carries them out on the core."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.link.framing import REQUESTS
from faultstream_hdl.link.replies import ANSWERS
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES, Netlist
from faultstream_hdl.protocol import FIELDS, ROWS_AT_ONCE, Reply, Request
from faultstream_hdl.stream import SEED_BITS

_MOST_ROWS_DUE = 7


class CommandHandler(wiring.Component):
    """Hands a span over as soon as the core takes it; all else waits for the rows that are due.

    That keeps replies in order, and the seed and parameters still while a span runs. The spans
    of a ROWS request go one at a time, with `more_rows` high for all but the last. After a damaged
    or refused request it does nothing more until reset.

    Parameters
    ----------
    core : wiring.Signature
        Of the core, whose `parameter` and `span` streams it drives.
    """

    requests: Any
    answers: Any
    parameter: Any
    span: Any
    seed: Signal
    core_idle: Signal
    row_sent: Signal
    more_rows: Signal
    busy: Signal
    failed: Signal

    def __init__(self, netlist: Netlist, core: wiring.Signature) -> None:
        self._netlist = netlist
        super().__init__(
            {
                "requests": In(REQUESTS),
                "answers": Out(ANSWERS),
                "parameter": core.members["parameter"].flip(),
                "span": core.members["span"].flip(),
                "seed": Out(SEED_BITS),
                "core_idle": In(1),
                "row_sent": In(1),
                "more_rows": Out(1),
                "busy": Out(1),
                "failed": Out(1),
            }
        )

    def _fields(self, kind: Request) -> data.View:
        layout = data.StructLayout({name: 8 * size for name, size in FIELDS[kind].items()})
        return data.View(layout, self.requests.payload.body[: layout.size])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        request, answers = self.requests.payload, self.answers
        run, write = self._fields(Request.RUN), self._fields(Request.PARAMETER)
        seed = Signal(SEED_BITS, reset_less=True)
        m.d.comb += [
            self.seed.eq(seed),
            answers.payload.nonce.eq(self._fields(Request.HELLO).nonce),
            *(self.parameter.payload[name].eq(write[name]) for name in FIELDS[Request.PARAMETER]),
        ]

        # The request stands still for the four bytes of its CRC, so these have long settled.
        def settled(condition: Value) -> Signal:
            flag = Signal(reset_less=True)
            m.d.sync += flag.eq(condition)
            return flag

        asks = {kind: settled(request.kind == kind) for kind in Request}
        rows, row = self._fields(Request.ROWS), Signal(range(ROWS_AT_ONCE), reset_less=True)
        step = Cat(rows.step, Mux(asks[Request.ROWS], 0, rows.last))
        m.d.comb += [
            self.span.payload.first.eq(Cat(row, run.first[len(row) :])),
            self.span.payload.blocks.eq(run.blocks),
            self.span.payload.step.eq(step),
        ]
        most_blocks = MAX_SPAN_SAMPLES // self._netlist.stream.length
        span_fits = (
            settled(run.blocks.any() & step.any())
            & settled(_below(run.blocks, most_blocks + 1))
            & settled(_below(run.first, self._netlist.max_blocks))
        )
        address_fits = settled(_below(write.address, len(self._netlist.parameter_widths)))
        runs = settled(asks[Request.RUN] & span_fits)
        runs_rows = settled(asks[Request.ROWS] & span_fits)
        at_last = settled(row == rows.last[: len(row)])
        writes = settled(asks[Request.PARAMETER] & address_fits)
        core_idle = settled(self.core_idle)

        rows_due = Signal(range(_MOST_ROWS_DUE + 1))
        started, takes_seed = Signal(), Signal()
        m.d.sync += [
            rows_due.eq(rows_due + started - self.row_sent),
            self.busy.eq(~self.failed & (self.requests.valid | rows_due.any())),
            started.eq(0),
            takes_seed.eq(0),
            self.requests.ready.eq(0),
        ]
        with m.If(takes_seed):
            m.d.sync += seed.eq(self._fields(Request.SEED).seed)

        def answer(kind: Reply) -> None:
            m.d.sync += [answers.payload.kind.eq(kind), answers.valid.eq(1)]
            m.next = "answer"

        with m.FSM():
            with m.State("wait"):
                m.d.sync += row.eq(run.first)
                with m.If(self.requests.valid & ~self.failed):
                    with m.If(runs & ~request.damaged):
                        with m.If(rows_due != _MOST_ROWS_DUE):
                            m.d.sync += self.span.valid.eq(1)
                            m.next = "span"
                    with m.Elif(rows_due == 0):
                        m.next = "sort"
            with m.State("sort"):
                with m.If(request.damaged):
                    m.d.sync += self.failed.eq(1)
                    answer(Reply.DAMAGED)
                with m.Elif(asks[Request.HELLO]):
                    answer(Reply.IDENTITY)
                with m.Elif(asks[Request.SEED]):
                    m.next = "seed"
                with m.Elif(runs_rows):
                    m.d.sync += self.span.valid.eq(1)
                    m.next = "row"
                with m.Elif(writes):
                    m.d.sync += self.parameter.valid.eq(1)
                    m.next = "parameter"
                with m.Else():
                    m.d.sync += self.failed.eq(1)
                    answer(Reply.REFUSED)
            with m.State("seed"):
                with m.If(core_idle):
                    m.d.sync += takes_seed.eq(1)
                    answer(Reply.DONE)
            with m.State("parameter"):
                with m.If(self.parameter.ready):
                    m.d.sync += self.parameter.valid.eq(0)
                    answer(Reply.DONE)
            with m.State("span"):
                with m.If(self.span.ready):
                    m.d.sync += [self.span.valid.eq(0), started.eq(1), self.requests.ready.eq(1)]
                    m.next = "release"
            with m.State("row"), m.If(self.span.ready):
                m.d.sync += [self.span.valid.eq(0), started.eq(1), self.more_rows.eq(~at_last)]
                m.next = "await row"
            with m.State("await row"), m.If(self.row_sent):
                with m.If(self.more_rows):
                    m.d.sync += row.eq(row + 1)
                    m.next = "sort"
                with m.Else():
                    m.d.sync += self.requests.ready.eq(1)
                    m.next = "release"
            with m.State("answer"):
                with m.If(answers.ready):
                    m.d.sync += [answers.valid.eq(0), self.requests.ready.eq(1)]
                    m.next = "release"
            with m.State("release"):
                m.next = "wait"
        return m


def _below(value: Value, limit: int) -> Any:
    """value < limit as gates, which for a constant are far smaller than a carry chain."""
    below: Value = Const(0)
    for place, bit in enumerate(Value.cast(value)):
        below = ~bit | below if limit >> place & 1 else ~bit & below
    return below | (limit >> len(value) > 0)
