"""Connects a source to the dealer and the network, so that one block follows another at once.

The next block's numbers wait in registers while the current block runs.
"""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring

from faultstream_hdl.gateware.datapath.parameters import ParameterMemory
from faultstream_hdl.gateware.datapath.pipeline import cat, echoes, register, split
from faultstream_hdl.gateware.feistel import KEY_BITS
from faultstream_hdl.gateware.lfsr import LfsrSource, lfsr_state
from faultstream_hdl.gateware.network import Network
from faultstream_hdl.gateware.rank import RankSource, rank_latency
from faultstream_hdl.gateware.ring import RingSource, ring_latency
from faultstream_hdl.gateware.samplers.dealer import Dealer, Job, is_below
from faultstream_hdl.gateware.samplers.feed import Feed
from faultstream_hdl.gateware.samplers.plan import MAX_SOURCE_LANES, SourcePlan

LEAD = 1 + max(rank_latency() + 1, ring_latency(MAX_SOURCE_LANES))
"""Clocks from the beginning of a block to the network's first stage."""
MAX_SKEW = 16
"""LEAD + MAX_SKEW is less than the dealer's latency, after which the waiting numbers change."""


class LaneSources:
    """Adds sources to a module. `begin` is high for one clock for each block."""

    def __init__(
        self, m: Module, network: Network, dealer: Dealer, memory: ParameterMemory, begin: Value
    ) -> None:
        self.m, self.network, self.dealer, self.memory = m, network, dealer, memory
        self.stream = network.netlist.copy_stream
        self._begun = echoes(m, begin, LEAD + MAX_SKEW)
        self._fixed_bits = 64 - self.stream.draw_bits
        self._offset = dealer.number[self._fixed_bits :]
        self._state = lfsr_state(dealer.number)

    def add_rings(self, plan: SourcePlan, feed: Feed) -> None:
        m = self.m

        def is_at(job: Job) -> Value:
            return cat(feed.job == self.dealer.index_of(job))

        start = self._before(plan, ring_latency(self.network.source_lanes))
        dealt = [register(m, feed.announce & is_at(job)) for job in plan.jobs]
        offset = register(m, feed.offset, dealt[0], "offset")
        for address, delivering in zip(plan.thresholds, dealt, strict=True):
            ring = RingSource(self.stream.length, lanes=self.network.source_lanes)
            m.submodules[f"ring_{plan.number}_{address}"] = ring
            wiring.connect(m, feed.fill, ring.fill)
            m.d.comb += [
                ring.selected.eq(register(m, is_at(Job.key_of(plan.number, address)))),
                ring.offset.eq(offset),
                ring.patch.eq(register(m, feed.patch, delivering)),
                ring.start.eq(start),
                self.network.below(plan.number, address).eq(ring.bits),
            ]

    def add_draws(self, plan: SourcePlan) -> None:
        m, dealer, network = self.m, self.dealer, self.network
        set_up = dealer.delivers(m, plan.setup)
        dealt = [dealer.delivers(m, job) for job in plan.jobs]
        source: LfsrSource | RankSource
        if plan.kind == "lfsr":
            source = LfsrSource(lanes=network.source_lanes)
            m.d.comb += source.state.eq(register(m, self._state, set_up, "state"))
        else:
            source = RankSource(self.stream.length, lanes=network.source_lanes)
            m.d.comb += source.key.eq(register(m, dealer.number[:KEY_BITS], set_up, "key"))
            m.d.comb += source.offset.eq(register(m, self._offset, dealt[0], "offset"))
        m.submodules[f"{plan.kind}_{plan.number}"] = source
        m.d.comb += source.start.eq(self._before(plan, source.latency + 1))
        draws = split(source.draws, network.source_lanes)

        before_draws = self._before(plan, 2)
        for address, delivering in zip(plan.thresholds, dealt, strict=False):
            rank = self.memory.rank(address, self.stream.draw_bits)
            patch = register(m, register(m, dealer.patch, delivering), before_draws, "patch")
            bits = Cat(is_below(draw, rank, patch) for draw in draws)
            m.d.comb += network.below(plan.number, address).eq(register(m, bits))

        if plan.uniforms:
            waiting = register(m, dealer.number[: self._fixed_bits], dealt[0])
            fixed = register(m, waiting, self._before(plan, 1), "fixed")
            uniforms = [Cat(fixed, draw) for draw in split(register(m, source.draws), len(draws))]
            for node in plan.uniforms:
                width = network.netlist.nodes[node].width
                m.d.comb += network.given(node).eq(Cat(u[-width:] for u in uniforms))

    def _before(self, plan: SourcePlan, clocks: int) -> Signal:
        """A pulse, this many clocks before the network takes the source's first sample."""
        pulse = Signal(reset_less=True)
        # Its own feedback keeps synthesis from merging all the pulses into one slow net.
        due = self._begun[LEAD + self.network.arrival[plan.number] - clocks - 1]
        self.m.d.sync += pulse.eq(due & ~pulse)
        return pulse
