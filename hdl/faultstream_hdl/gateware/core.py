"""The core: a netlist, from the seed and the parameters to the counts."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.parameters import PARAMETER, PARAMETER_BUS
from faultstream_hdl.gateware.datapath.pipeline import Timer, register
from faultstream_hdl.gateware.datapath.totals import COUNT, COUNTER_LATENCY, Totals, readout_clocks
from faultstream_hdl.gateware.samplers.esl_sampler import EslProgram
from faultstream_hdl.gateware.samplers.lane_sampler import LaneProgram
from faultstream_hdl.gateware.samplers.plan import plan_sources
from faultstream_hdl.gateware.samplers.sampler import Sampler
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import BLOCK_BITS, SEED_BITS

SPAN: Any = data.StructLayout({"first": BLOCK_BITS, "blocks": 26, "step": 16})

_SETTLING_CLOCKS = COUNTER_LATENCY + 2
"""Lets a last parameter or a new seed arrive, and what a reset left in the counters leave."""


def plan_core(netlist: Netlist, lanes: int = 1, sources: str = "auto") -> LaneProgram | EslProgram:
    """A core's structure and its `clocks_per_block`, without the cost of building it."""
    plans = plan_sources(netlist, lanes, sources)
    return EslProgram(netlist, plans) if netlist.has_esl else LaneProgram(netlist, lanes, plans)


def setup_clocks(plan: LaneProgram | EslProgram) -> int:
    """The most clocks that a span takes beside those of its blocks."""
    return _SETTLING_CLOCKS + 2 + plan.setup_clocks + readout_clocks(plan.netlist)


class Core(wiring.Component):
    """Counts spans of blocks, exactly as the golden model does.

    Parameters
    ----------
    lanes
        Samples a clock: a power of two up to 64, or to 256 with copies. A netlist with ESL nodes
        has one, whatever is asked for.
    sources
        How the permutation generator is built: "ring" in block RAM, "rank" without it, or "auto"
        for rings where they pay.

    Members
    -------
    seed
        May change only while `idle`.
    parameter
        Stores one parameter; an address past the last is ignored. Load all of them after a reset.
        One that is taken in the same clock as a span applies to that span.
    span
        Asks for the counts of `blocks` blocks: `first`, `first + step` and so on. They must pass
        `Netlist.check_span`.
    counts
        The span's `netlist.counts` counts in order, with `last` set on the final one.
    idle
        No span is under way. Only then are `parameter` and `span` ready.

    A span takes at most `setup_clocks + blocks * clocks_per_block` clocks, and those in which
    `counts` is not ready.
    """

    seed: Signal
    parameter: Any
    span: Any
    counts: Any
    idle: Signal

    def __init__(self, netlist: Netlist, *, lanes: int = 1, sources: str = "auto") -> None:
        self._program = plan_core(netlist, lanes, sources)
        self.netlist, self.lanes, self.sources = netlist, lanes, sources
        self.clocks_per_block = self._program.clocks_per_block
        self.setup_clocks = setup_clocks(self._program)
        super().__init__(
            {
                "seed": In(SEED_BITS),
                "parameter": In(stream.Signature(PARAMETER)),
                "span": In(stream.Signature(SPAN)),
                "counts": Out(stream.Signature(COUNT)),
                "idle": Out(1, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sampler = sampler = self._program.sampler()
        m.submodules.network = network = sampler.network
        m.submodules.totals = totals = Totals(self.netlist, lanes=network.lanes)
        wiring.connect(m, self._parameter_bus(m), sampler.parameter, network.parameter)
        wiring.connect(m, totals.counts, wiring.flipped(self.counts))
        m.d.comb += [
            sampler.seed.eq(self.seed),
            totals.valid.eq(sampler.valid),
            totals.counting.eq(sampler.counting),
            *(totals.word(node).eq(network.result(node)) for node in totals.nodes),
            self.parameter.ready.eq(self.idle),
            self.span.ready.eq(self.idle),
        ]
        self._walk_span(m, sampler)

        timer = Timer(m, _SETTLING_CLOCKS)
        with m.FSM():
            with m.State("idle"), m.If(self.span.valid):
                m.d.sync += [self.idle.eq(0), timer.start(_SETTLING_CLOCKS)]
                m.next = "settle"
            with m.State("settle"), m.If(timer.expired):
                m.d.comb += sampler.go.eq(1)
                m.next = "run"
            with m.State("run"), m.If(totals.done):
                m.d.sync += self.idle.eq(1)
                m.next = "idle"
        return m

    def _parameter_bus(self, m: Module) -> Any:
        bus, offered = PARAMETER_BUS.create(), self.parameter.payload
        if count := len(self.netlist.parameter_widths):
            bits = count.bit_length()
            near = ~offered.address[bits:].any() if bits < len(offered.address) else 1
            m.d.sync += bus.write.eq(self.parameter.valid & self.idle & near)
            m.d.comb += [
                bus.address.eq(register(m, offered.address[:bits], name="address")),
                bus.value.eq(register(m, offered.value, name="value")),
            ]
        return bus

    def _walk_span(self, m: Module, sampler: Sampler) -> None:
        asked = self.span.payload
        block = Signal(BLOCK_BITS, reset_less=True)
        left = Signal(len(asked.blocks), reset_less=True)
        step = register(m, asked.step, self.idle, "step")
        with m.If(self.idle):
            m.d.sync += [block.eq(asked.first), left.eq(asked.blocks)]
        with m.Elif(sampler.taken):
            m.d.sync += [block.eq(block + step), left.eq(left - 1)]
        m.d.comb += [sampler.block.eq(block), sampler.more.eq(register(m, left != 0))]
