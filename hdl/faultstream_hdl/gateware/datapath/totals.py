"""All the counters of a netlist, and their read-out."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.counters import HistogramCounter, LaneCounter, OnesCounter, SumCounter
from faultstream_hdl.gateware.datapath.pipeline import (
    Timer,
    delay,
    echoes,
    index_signal,
    ram,
    register,
    resize,
    rom,
)
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES, Counter, Netlist

COUNT: Any = data.StructLayout({"value": 64, "last": 1})

COUNTER_LATENCY = 12
"""No counter of up to MAX_LANES lanes takes longer."""
_UPDATE_LATENCY = 3
_FETCH_CLOCKS = 5


def round_clocks(netlist: Netlist) -> int:
    """How often each counter is emptied. A total must be stored before it is read again."""
    return max(netlist.counts, _UPDATE_LATENCY + 1)


def total_width(netlist: Netlist) -> int:
    summed = [c.word for c in netlist.counters if c.word is not None and c.bins is None]
    largest = (1 << max((netlist.nodes[word].width for word in summed), default=1)) - 1
    return (largest * MAX_SPAN_SAMPLES).bit_length()


def _drain_clocks(netlist: Netlist) -> int:
    return COUNTER_LATENCY + 2 * round_clocks(netlist) + _UPDATE_LATENCY


def readout_clocks(netlist: Netlist) -> int:
    """From the fall of `counting` to `done`, if the counts are taken at once."""
    return 2 + _drain_clocks(netlist) + netlist.counts * (_FETCH_CLOCKS + 1)


class Totals(wiring.Component):
    """Counts the samples that are `valid` while `counting` is high, then puts out the counts.

    The counters are short. They are emptied all at once into a shift register, from which one adder
    carries them into a RAM of totals, so a count costs few registers and no wide multiplexer.
    After a reset, `counting` must stay low for COUNTER_LATENCY clocks.
    """

    valid: Signal
    counting: Signal
    counts: Any
    done: Signal

    def __init__(self, netlist: Netlist, *, lanes: int) -> None:
        self.netlist, self.lanes = netlist, lanes
        self.nodes = sorted(
            {i for c in netlist.counters for i in (c.when, c.word) if i is not None}
        )
        super().__init__(
            {f"word_{i}": In(netlist.nodes[i].width * lanes) for i in self.nodes}
            | {"valid": In(1), "counting": In(1)}
            | {"counts": Out(stream.Signature(COUNT)), "done": Out(1)}
        )

    def word(self, node: int) -> Signal:
        port: Signal = getattr(self, f"word_{node}")
        return port

    def elaborate(self, platform: object) -> Module:
        m = Module()
        netlist, period = self.netlist, round_clocks(self.netlist)
        clear, adding, first_round = Signal(init=1), Signal(), Signal()
        phase, index = index_signal(period, "phase"), index_signal(netlist.counts, "index")
        wraps = phase == period - 1
        m.d.sync += [
            phase.eq(Mux(adding & ~wraps, phase + 1, 0)),
            clear.eq(~adding | wraps),
            first_round.eq(~adding | first_round & ~wraps),
        ]

        counts = [count for c in netlist.counters for count in self._count(m, c, clear).counts]
        # The widest counts go nearest the exit, so that none widens the registers of the others.
        order = sorted(range(len(counts)), key=lambda i: -len(counts[i]))
        leaving: Value = Const(0)
        for i in reversed(order):
            leaving = register(m, Mux(clear, counts[i], leaving), name="emptied")
        slots = sorted(range(len(order)), key=order.__getitem__)

        width = total_width(netlist)
        updated = Signal(width, reset_less=True)
        in_use = adding & (phase < netlist.counts) if netlist.counts < period else adding
        write = echoes(m, in_use, _UPDATE_LATENCY)[-1]
        address = Mux(adding, phase, rom(m, slots, index))
        stored = ram(m, len(slots), write, delay(m, phase, _UPDATE_LATENCY), updated, address)
        so_far = register(m, Mux(register(m, adding & first_round), 0, stored), name="so_far")
        m.d.sync += updated.eq(so_far + register(m, leaving))
        m.d.comb += self.counts.payload.value.eq(resize(so_far, 64))
        self._control(m, adding, index)
        return m

    def _count(self, m: Module, counter: Counter, clear: Value) -> LaneCounter:
        lanes, clocks = self.lanes, round_clocks(self.netlist)
        unit: LaneCounter
        if counter.word is None:
            unit = OnesCounter(lanes=lanes, clocks=clocks)
        else:
            width = self.netlist.nodes[counter.word].width
            if counter.bins is None:
                unit = SumCounter(width, lanes=lanes, clocks=clocks)
            else:
                unit = HistogramCounter(width, counter.bins, lanes=lanes, clocks=clocks)
            m.d.comb += unit.word.eq(self.word(counter.word))
        m.submodules += unit
        m.d.comb += [
            unit.valid.eq(self.valid),
            unit.when.eq(self.word(counter.when)),
            unit.clear.eq(clear),
        ]
        return unit

    def _control(self, m: Module, adding: Signal, index: Signal) -> None:
        counts, drain = self.counts, _drain_clocks(self.netlist)
        timer = Timer(m, drain)
        m.d.comb += counts.payload.last.eq(register(m, index == self.netlist.counts - 1))
        with m.FSM():
            with m.State("idle"), m.If(self.counting):
                m.d.sync += [adding.eq(1), index.eq(0)]
                m.next = "count"
            with m.State("count"), m.If(~self.counting):
                m.d.sync += timer.start(drain)
                m.next = "drain"
            with m.State("drain"), m.If(timer.expired):
                m.d.sync += [adding.eq(0), timer.start(_FETCH_CLOCKS)]
                m.next = "fetch"
            with m.State("fetch"), m.If(timer.expired):
                m.d.sync += counts.valid.eq(1)
                m.next = "offer"
            with m.State("offer"), m.If(counts.ready):
                m.d.sync += counts.valid.eq(0)
                with m.If(counts.payload.last):
                    m.d.comb += self.done.eq(1)
                    m.next = "idle"
                with m.Else():
                    m.d.sync += [index.eq(index + 1), timer.start(_FETCH_CLOCKS)]
                    m.next = "fetch"
