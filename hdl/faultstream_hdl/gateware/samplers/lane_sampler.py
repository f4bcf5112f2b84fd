"""Draws a sample in every lane in every clock: the sampler of a netlist without ESL nodes."""

from collections.abc import Sequence
from typing import cast

from amaranth import Cat, Const, Module, Signal, Value

from faultstream_hdl.copies import delays
from faultstream_hdl.gateware.datapath.fan_out import rounds
from faultstream_hdl.gateware.datapath.parameters import ParameterMemory
from faultstream_hdl.gateware.datapath.pipeline import Timer, delay, echoes, register, split
from faultstream_hdl.gateware.network import Network, schedule_network
from faultstream_hdl.gateware.ring import RingFiller, fill_clocks
from faultstream_hdl.gateware.samplers.dealer import Dealer, Job, deal_clocks
from faultstream_hdl.gateware.samplers.feed import feeds
from faultstream_hdl.gateware.samplers.lane_sources import LEAD, MAX_SKEW, LaneSources
from faultstream_hdl.gateware.samplers.plan import SourcePlan
from faultstream_hdl.gateware.samplers.sampler import Sampler
from faultstream_hdl.netlist import Netlist


class LaneProgram:
    """The dealer's jobs, and how long they take."""

    def __init__(self, netlist: Netlist, lanes: int, sources: Sequence[SourcePlan]) -> None:
        self.netlist, self.lanes, self.sources = netlist, lanes, sources
        self.fills = [
            Job.key_of(s.number, edge) for s in sources if s.kind == "ring" for edge in s.thresholds
        ]
        self.refresh = self.fills + [s.setup for s in sources if s.kind == "rank"]
        """Run after a change of the seed or a parameter."""
        states = [s.setup for s in sources if s.kind == "lfsr"]
        self.each_block = states + [job for s in sources for job in s.jobs] or [Job(0)]

        self.rounds = rounds(netlist, lanes)
        self.sampling_clocks = netlist.stream.length // lanes // self.rounds
        self.priming_clocks = max(map(max, delays(netlist).values()), default=0)
        """Before a round's first sample, while the copies' delay lines fill."""
        drawing_clocks = self.priming_clocks + self.sampling_clocks
        self.unrolled = deal_clocks(len(self.each_block), unrolled=False) > drawing_clocks
        self.dealing_clocks = deal_clocks(len(self.each_block), unrolled=self.unrolled)
        self.round_clocks = max(drawing_clocks, self.dealing_clocks)
        self.clocks_per_block = self.rounds * self.round_clocks
        self.latency = LEAD + schedule_network(netlist, lanes).latency
        self.setup_clocks = (
            len(self.refresh) * (deal_clocks(1, unrolled=self.unrolled) + 2)
            + len(self.fills) * (fill_clocks(netlist.copy_stream.length) + 1)
            + self.dealing_clocks
            + self.latency
            + 4
        )

    def sampler(self) -> "LaneSampler":
        return LaneSampler(self)


class LaneSampler(Sampler):
    """While one block runs, the dealer prepares the next."""

    def __init__(self, program: LaneProgram) -> None:
        self.program = program
        super().__init__(Network(program.netlist, lanes=program.lanes, max_skew=MAX_SKEW))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, stream = self.program, self.program.netlist.copy_stream
        jobs = program.refresh + program.each_block
        dealer = self._attach(m, Dealer(jobs, stream.draw_bits, unrolled=program.unrolled))
        begin, fill = Signal(), Signal()
        m.d.comb += dealer.block.eq(self.block)

        sources = LaneSources(m, self.network, dealer, ParameterMemory(m, self.parameter), begin)
        if program.fills:
            m.submodules.filler = filler = RingFiller(
                stream.length, lanes=self.network.source_lanes
            )
            m.d.comb += [
                filler.key.eq(dealer.number),
                filler.rank.eq(dealer.rank),
                filler.start.eq(fill),
            ]
            rings = [plan for plan in program.sources if plan.kind == "ring"]
            for plan, feed in feeds(m, dealer, filler.fill, rings):
                sources.add_rings(plan, feed)
        for plan in program.sources:
            if plan.kind != "ring":
                sources.add_draws(plan)

        sampling = Timer(m, program.sampling_clocks + 1)
        with m.If(begin):
            m.d.sync += sampling.start(program.sampling_clocks + 1)
        lag = program.priming_clocks + program.latency - 1
        m.d.comb += self.valid.eq(echoes(m, ~sampling.expired, lag)[-1])
        if program.rounds > 1:
            round_ = Signal(range(program.rounds), init=program.rounds - 1)
            m.d.sync += round_.eq(round_ + begin)
            m.d.comb += self.network.round.eq(delay(m, round_, LEAD - 1))
        self._control(m, dealer, begin, fill)
        return m

    def _changed(self, m: Module) -> Value:
        """High soon after the seed or a parameter changes."""
        pairs = zip(split(self.seed, 8), split(register(m, self.seed), 8), strict=True)
        differs = register(m, Cat(new != old for new, old in pairs))
        return cast(Value, differs.any() | self.parameter.write)

    def _takes_block(self, m: Module, dealer: Dealer) -> Value:
        """A block is dealt again for each of its rounds."""
        issued = dealer.issued & self.counting
        if self.program.rounds == 1:
            return cast(Value, issued)
        dealt = Signal(range(self.program.rounds))
        m.d.sync += dealt.eq(dealt + issued)
        return cast(Value, issued & dealt.all())

    def _control(self, m: Module, dealer: Dealer, begin: Signal, fill: Signal) -> None:
        program = self.program
        refresh, filling = len(program.refresh), fill_clocks(program.netlist.copy_stream.length)
        timer = Timer(m, max(program.round_clocks, program.latency, filling))
        stale, prepared = Signal(init=1), Signal()
        changed = self._changed(m) if refresh else Const(0)

        def deal(first: Value | int, last: Value | int) -> None:
            m.d.sync += [dealer.first.eq(first), dealer.last.eq(last), dealer.start.eq(1)]

        m.d.comb += self.taken.eq(self._takes_block(m, dealer))
        m.d.sync += [dealer.start.eq(0), begin.eq(0), fill.eq(0), stale.eq(stale | changed)]
        with m.FSM():
            with m.State("idle"), m.If(self.go):
                m.next = "run"
                if refresh:
                    with m.If(stale):
                        m.d.sync += stale.eq(0)
                        deal(0, 0)
                        m.next = "key"
            if refresh:
                with m.State("key"), m.If(dealer.announce):
                    if program.fills:
                        with m.If(dealer.job < len(program.fills)):
                            m.d.sync += [fill.eq(1), timer.start(filling)]
                    m.next = "fill"
                with m.State("fill"), m.If(timer.expired):
                    with m.If(dealer.job == refresh - 1):
                        m.next = "run"
                    with m.Else():
                        deal(dealer.job + 1, dealer.job + 1)
                        m.next = "key"
            with m.State("run"):
                m.d.comb += self.counting.eq(1)
                with m.If(timer.expired):
                    m.d.sync += [begin.eq(prepared), prepared.eq(self.more)]
                    with m.If(self.more):
                        deal(refresh, len(dealer.jobs) - 1)
                    with m.If(prepared):
                        m.d.sync += timer.start(program.round_clocks)
                    with m.Elif(self.more):
                        m.d.sync += timer.start(program.dealing_clocks)
                    with m.Else():
                        m.d.sync += timer.start(program.latency)
                        m.next = "flush"
            with m.State("flush"):
                m.d.comb += self.counting.eq(1)
                with m.If(timer.expired):
                    m.next = "idle"
