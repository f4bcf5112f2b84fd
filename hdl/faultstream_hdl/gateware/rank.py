"""A permutation source that needs no memory."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import log2, require
from faultstream_hdl.gateware.feistel import KEY_BITS, Feistel
from faultstream_hdl.stream import FEISTEL_ROUNDS


def rank_latency(rounds_per_stage: int = 1) -> int:
    return 1 + FEISTEL_ROUNDS // rounds_per_stage


def check_lanes(length: int, lanes: int) -> None:
    require(
        log2("lanes", lanes) <= log2("the length", length),
        f"a block of {length} samples cannot fill {lanes} lanes",
    )


class RankSource(wiring.Component):
    """The top bits of U for each sample of a block, from a Feistel network in each lane.

    `start` takes the block's `offset`. From `latency` clocks later, lane l of `draws` has sample
    l * length / lanes + t in clock t. While `advance` is low t stands still.
    """

    key: Signal
    offset: Signal
    start: Signal
    advance: Signal
    draws: Signal

    def __init__(self, length: int, *, lanes: int = 1, rounds_per_stage: int = 1) -> None:
        check_lanes(length, lanes)
        self.lanes, self.rounds_per_stage = lanes, rounds_per_stage
        self.latency = rank_latency(rounds_per_stage)
        bits = log2("the length", length)
        super().__init__(
            {
                "key": In(KEY_BITS),
                "offset": In(bits),
                "start": In(1),
                "advance": In(1, init=1),
                "draws": Out(bits * lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = len(self.offset)
        position = Signal(bits, reset_less=True)
        with m.If(self.start | self.advance):
            m.d.sync += position.eq(Mux(self.start, self.offset, position + 1))
        shared = bits - log2("lanes", self.lanes)
        ranks = []
        for lane in range(self.lanes):
            feistel = Feistel(bits, rounds_per_stage=self.rounds_per_stage)
            m.submodules[f"lane_{lane}"] = feistel
            own = Cat(position[:shared], position[shared:] + lane) if lane else position
            m.d.comb += [feistel.key.eq(self.key), feistel.position.eq(own)]
            ranks.append(feistel.rank)
        m.d.comb += self.draws.eq(Cat(ranks))
        return m
