"""The sources of a netlist with ESL nodes. A sample takes many clocks, so they are made small."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal, Value

from faultstream_hdl.gateware.datapath.pipeline import echoes, register
from faultstream_hdl.gateware.feistel import KEY_BITS, Feistel
from faultstream_hdl.gateware.lfsr import LfsrSource, lfsr_latency, lfsr_state
from faultstream_hdl.gateware.network import Network
from faultstream_hdl.gateware.rank import RankSource, rank_latency
from faultstream_hdl.gateware.samplers.dealer import Dealer, Job, is_below
from faultstream_hdl.gateware.samplers.plan import SourcePlan
from faultstream_hdl.netlist import ESL_OPERAND_BITS, ESL_SOURCES
from faultstream_hdl.stream import Stream

_ROUNDS_PER_STAGE = 2

DRAW_CLOCKS = 1 + rank_latency(_ROUNDS_PER_STAGE)
"""From a job's announcement to an outer source's draw. It is less than the dealer's interval."""


def inner_jobs(stream: Stream, first_source: int) -> list[Job]:
    sources = range(first_source, first_source + ESL_SOURCES)
    keys = [Job.key_of(source) for source in sources] if stream.generator != "lfsr" else []
    return [Job(source) for source in sources] + keys


def inner_latency(stream: Stream) -> int:
    """From `advance` to the uniform numbers that it steps past."""
    return (lfsr_latency(1) if stream.generator == "lfsr" else rank_latency(_ROUNDS_PER_STAGE)) - 1


def add_inner_sources(
    m: Module, stream: Stream, dealer: Dealer, loading: Value, advance: Value
) -> list[Value]:
    """Six uniform words. While `loading`, the dealer runs the `inner_jobs` of any ESL node."""
    turn = Signal(len(inner_jobs(stream, 0)), init=1)
    delivering = register(m, loading & dealer.announce)
    with m.If(~loading):
        m.d.sync += turn.eq(1)
    with m.Elif(delivering):
        m.d.sync += turn.eq(turn << 1)

    state, uniforms = lfsr_state(dealer.number), []
    for i in range(ESL_SOURCES):
        start = delivering & turn[i]
        source: LfsrSource | RankSource
        if stream.generator == "lfsr":
            source = LfsrSource()
            m.d.comb += source.state.eq(state)
            uniform: Value = source.draws
        else:
            source = RankSource(stream.inner_length, rounds_per_stage=_ROUNDS_PER_STAGE)
            key = register(m, dealer.number[:KEY_BITS], delivering & turn[ESL_SOURCES + i], "key")
            bits = len(source.offset)
            m.d.comb += [source.key.eq(key), source.offset.eq(dealer.number[-bits:])]
            uniform = source.draws
            if bits < ESL_OPERAND_BITS:
                uniform = Cat(register(m, dealer.number[-ESL_OPERAND_BITS:-bits], start), uniform)
        m.submodules[f"inner_{i}"] = source
        m.d.comb += [source.start.eq(start), source.advance.eq(advance)]
        uniforms.append(uniform)
    return uniforms


def outer_jobs(sources: Sequence[SourcePlan]) -> list[Job]:
    return [job for source in sources for job in (source.setup, *source.jobs)]


def add_outer_sources(
    m: Module,
    network: Network,
    sources: Sequence[SourcePlan],
    dealer: Dealer,
    position: Value,
    advance: Value,
) -> None:
    """Gives the network the sample at `position` when the dealer runs the `outer_jobs`.

    One comparator serves all thresholds, and one Feistel network all permutations. `advance` is
    high for one clock after each sample.
    """
    if not sources:
        return
    stream = network.netlist.copy_stream
    fixed, offset = dealer.number[: -stream.draw_bits], dealer.number[-stream.draw_bits :]
    set_up = [dealer.delivers(m, plan.setup) for plan in sources]
    draw = Signal(stream.draw_bits, reset_less=True)
    if stream.generator == "lfsr":
        state, new_block = lfsr_state(dealer.number), register(m, position == 0)
        for plan, delivering in zip(sources, set_up, strict=True):
            m.submodules[f"lfsr_{plan.number}"] = lfsr = LfsrSource()
            m.d.comb += [
                lfsr.state.eq(state),
                lfsr.start.eq(delivering & new_block),
                lfsr.advance.eq(advance),
            ]
            with m.If(register(m, delivering)):
                m.d.sync += draw.eq(lfsr.draws)
    else:
        m.submodules.outer = feistel = Feistel(len(draw), rounds_per_stage=_ROUNDS_PER_STAGE)
        m.d.comb += [
            feistel.key.eq(register(m, dealer.number[:KEY_BITS], Cat(set_up).any(), "key")),
            feistel.position.eq(register(m, (offset + position)[: len(draw)])),
            draw.eq(feistel.rank),
        ]

    drawn, below = (
        echoes(m, dealer.announce, DRAW_CLOCKS)[-1],
        is_below(draw, dealer.rank, dealer.patch),
    )
    for plan in sources:
        for address in plan.thresholds:
            bit = register(m, below, drawn & dealer.is_at(plan.job(address)))
            m.d.comb += network.below(plan.number, address).eq(bit)
        for node in plan.uniforms:
            top = Cat(fixed, draw)[-network.netlist.nodes[node].width :]
            word = register(m, top, drawn & dealer.is_at(plan.jobs[0]))
            m.d.comb += network.given(node).eq(word)
