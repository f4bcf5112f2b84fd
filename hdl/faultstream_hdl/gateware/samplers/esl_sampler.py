"""Draws one sample at a time: the sampler of a netlist with ESL nodes.

An ESL node's six inner sources are by far its largest part, so the nodes take turns on one
`EslModel`. The rest of the netlist holds its words meanwhile.
"""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from faultstream_hdl.gateware.datapath.parameters import relay
from faultstream_hdl.gateware.datapath.pipeline import (
    Timer,
    bound,
    choose,
    echoes,
    index_signal,
    register,
)
from faultstream_hdl.gateware.datapath.schedule import Schedule
from faultstream_hdl.gateware.esl_decoder import Levels
from faultstream_hdl.gateware.esl_models import EslModel, model_latency
from faultstream_hdl.gateware.network import Network
from faultstream_hdl.gateware.samplers import esl_sources
from faultstream_hdl.gateware.samplers.dealer import Dealer, deal_clocks
from faultstream_hdl.gateware.samplers.plan import SourcePlan
from faultstream_hdl.gateware.samplers.sampler import Sampler
from faultstream_hdl.netlist import ESL_OPS, Netlist

_STEP_CLOCKS = 4
"""After a sample, until `more` is right again."""


class EslProgram:
    """The dealer's jobs, and how long each step of a sample takes."""

    unrolled = False

    def __init__(self, netlist: Netlist, sources: Sequence[SourcePlan]) -> None:
        self.netlist, self.sources = netlist, sources
        stream = netlist.stream
        self.nodes = {i: node for i, node in enumerate(netlist.nodes) if node.op in ESL_OPS}
        self.operations = [(n.op, Levels(n.edges, n.values)) for n in self.nodes.values()]
        self.outer = esl_sources.outer_jobs(sources)
        self.inner = [esl_sources.inner_jobs(stream, n.source) for n in self.nodes.values()]

        self.settling_clocks = Schedule(netlist).latency + 2
        self.drawing_clocks = deal_clocks(len(self.outer), unrolled=False) + esl_sources.DRAW_CLOCKS
        dealing = deal_clocks(len(self.inner[0]), unrolled=False) + 1
        self.loading_clocks = max(dealing, self.settling_clocks)
        streaming = stream.inner_length + esl_sources.inner_latency(stream)
        turns = sum(
            1 + self.loading_clocks + streaming + model_latency(stream.inner_length, levels)
            for _, levels in self.operations
        )
        clocks_per_sample = self.drawing_clocks + turns + self.settling_clocks + _STEP_CLOCKS
        self.clocks_per_block = stream.length * clocks_per_sample
        self.setup_clocks = 2

    def sampler(self) -> "EslSampler":
        return EslSampler(self)


class EslSampler(Sampler):
    def __init__(self, program: EslProgram) -> None:
        self.program = program
        super().__init__(Network(program.netlist))
        self._position = Signal(program.netlist.copy_stream.position_bits, name="position")
        self._turn = index_signal(len(program.nodes), "turn")
        self._loading = Signal(name="loading")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, network, stream = self.program, self.network, self.program.netlist.copy_stream
        jobs = program.outer + [job for jobs in program.inner for job in jobs]
        dealer = self._attach(m, Dealer(jobs, stream.draw_bits, unrolled=False))
        # A sample's number in the whole run is the block number of its inner sources.
        sample = Cat(self._position, self.block)
        m.d.comb += dealer.block.eq(Mux(self._loading, sample, self.block))
        esl_sources.add_outer_sources(
            m, network, program.sources, dealer, self._position, self.valid
        )

        width = max(node.width for node in program.nodes.values())
        m.submodules.model = model = EslModel(stream.inner_length, width, program.operations)
        relay(m, self.parameter, model.parameter)
        streaming, ending = Signal(), Signal()
        uniforms = esl_sources.add_inner_sources(m, stream, dealer, self._loading, streaming)
        lag = esl_sources.inner_latency(stream)
        m.d.comb += [
            model.operation.eq(self._turn),
            model.valid.eq(echoes(m, streaming, lag)[-1]),
            model.last.eq(echoes(m, ending, lag)[-1]),
            *(port.eq(uniform) for port, uniform in zip(model.uniforms, uniforms, strict=True)),
        ]
        for i, port in enumerate(model.words):
            operands = [network.result(node.inputs[i]) for node in program.nodes.values()]
            m.d.comb += port.eq(bound(m, choose(self._turn, operands)))
        for turn, (index, node) in enumerate(program.nodes.items()):
            word = register(m, model.result[: node.width], model.done & (self._turn == turn))
            m.d.comb += network.given(index).eq(word)
        self._control(m, dealer, model.done, streaming, ending)
        return m

    def _control(
        self, m: Module, dealer: Dealer, decoded: Value, streaming: Signal, ending: Signal
    ) -> None:
        program, position, turn = self.program, self._position, self._turn
        length, each = program.netlist.stream.inner_length, len(program.inner[0])
        firsts = range(len(program.outer), len(dealer.jobs), each)
        timer = Timer(m, max(program.drawing_clocks, program.loading_clocks, length))
        m.d.sync += [dealer.start.eq(0), self.valid.eq(0), self.taken.eq(0)]
        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.go):
                m.next = "step"
            with m.State("step"), m.If(timer.expired):
                with m.If(self.more):
                    if program.outer:
                        last = len(program.outer) - 1
                        m.d.sync += [dealer.first.eq(0), dealer.last.eq(last), dealer.start.eq(1)]
                    m.d.sync += [turn.eq(0), timer.start(program.drawing_clocks)]
                    m.next = "draw"
                with m.Else():
                    m.next = "idle"
            with m.State("draw"), m.If(timer.expired):
                m.next = "order"
            with m.State("order"):
                m.d.sync += [
                    dealer.first.eq(choose(turn, firsts)),
                    dealer.last.eq(choose(turn, [first + each - 1 for first in firsts])),
                    dealer.start.eq(1),
                    self._loading.eq(1),
                    timer.start(program.loading_clocks),
                ]
                m.next = "load"
            with m.State("load"), m.If(timer.expired):
                m.d.sync += [self._loading.eq(0), streaming.eq(1), timer.start(length)]
                m.next = "stream"
            with m.State("stream"), m.If(timer.expired):
                m.d.comb += ending.eq(1)
                m.d.sync += streaming.eq(0)
                m.next = "decode"
            with m.State("decode"), m.If(decoded):
                with m.If(turn == len(program.nodes) - 1):
                    m.d.sync += timer.start(program.settling_clocks)
                    m.next = "settle"
                with m.Else():
                    m.d.sync += turn.eq(turn + 1)
                    m.next = "order"
            with m.State("settle"), m.If(timer.expired):
                m.d.sync += [
                    self.valid.eq(1),
                    position.eq(position + 1),
                    self.taken.eq(position.all()),
                    timer.start(_STEP_CLOCKS),
                ]
                m.next = "step"
        m.d.comb += self.counting.eq(~fsm.ongoing("idle"))
