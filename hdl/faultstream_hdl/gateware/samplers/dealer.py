"""Deals each source its random numbers for a block, from one shared Threefry."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware import threefry
from faultstream_hdl.gateware.datapath.parameters import PARAMETER_BUS, ParameterMemory
from faultstream_hdl.gateware.datapath.pipeline import (
    bound,
    echoes,
    index_signal,
    less,
    register,
    resize,
    rom,
)
from faultstream_hdl.netlist import THRESHOLD_WIDTH
from faultstream_hdl.stream import BLOCK_BITS, SOURCE_BITS

_ROM_LATENCY = 2
_RESULT = _ROM_LATENCY + threefry.LATENCY
"""Clocks from issuing a job to Threefry's result."""


class Job(NamedTuple):
    """One of a source's numbers, and the address of a threshold to compare it with."""

    source: int
    second: bool = False
    key: bool = False
    """The number is that of block 0, whichever block is being dealt."""
    threshold: int | None = None

    @classmethod
    def key_of(cls, source: int, threshold: int | None = None) -> "Job":
        return cls(source, second=True, key=True, threshold=threshold)


def deal_clocks(jobs: int, *, unrolled: bool) -> int:
    """Clocks from `start` until the last job's outputs can have been stored."""
    return _RESULT + 3 + (jobs - 1) * (1 if unrolled else threefry.FOLDED_INTERVAL)


def is_below(draw: Value, rank: Value, patch: Value) -> Value:
    """U < threshold, from the top bits of each and from how their other bits compare."""
    return less(Cat(0, draw), Cat(patch, rank))


class Dealer(wiring.Component):
    """Runs the jobs `first` to `last`, when `start` is high, for the block `block`.

    `block` and `last` must be steady until `issued`. `announce` is high with a job's index in
    `job`; from the next clock until the next job's, `number` has its random number, `rank` the
    bits of its threshold that line up with a draw, and `patch` whether the number's other bits are
    below the threshold's. So only a short comparison is left for each sample: see `is_below`.
    """

    seed: Signal
    parameter: Any
    block: Signal
    first: Signal
    last: Signal
    start: Signal
    issued: Signal
    announce: Signal
    job: Signal
    number: Signal
    rank: Signal
    patch: Signal

    def __init__(self, jobs: Sequence[Job], draw_bits: int, *, unrolled: bool) -> None:
        self.jobs, self.draw_bits, self.unrolled = jobs, draw_bits, unrolled
        self._indices = {job: index for index, job in reversed(list(enumerate(jobs)))}
        index = range(max(2, len(jobs)))
        super().__init__(
            {
                "seed": In(64),
                "parameter": In(PARAMETER_BUS),
                "block": In(BLOCK_BITS),
                "first": In(index),
                "last": In(index),
                "start": In(1),
                "issued": Out(1),
                "announce": Out(1),
                "job": Out(index),
                "number": Out(64),
                "rank": Out(draw_bits + 1),
                "patch": Out(1),
            }
        )

    def index_of(self, job: Job) -> int:
        return self._indices[job]

    def is_at(self, job: Job) -> Value:
        return cast(Value, self.job == self.index_of(job))

    def delivers(self, m: Module, job: Job) -> Value:
        """For the module that uses the dealer: high in the first clock of this job's outputs."""
        return register(m, self.announce & self.is_at(job), name="delivering")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.threefry = generator = threefry.Threefry(unrolled=self.unrolled)
        busy, pace = Signal(), index_signal(generator.interval, "pace")
        issue = echoes(m, busy & (pace == 0), _RESULT)
        index = self._count(m, self.first, issue[0])
        final = issue[0] & (index == self.last)
        m.d.sync += [
            busy.eq(self.start | busy & ~final),
            pace.eq(Mux(self.start | (pace == generator.interval - 1), 0, pace + 1)),
        ]

        orders = [job.key | job.second << 1 | job.source << 2 for job in self.jobs]
        order = resize(rom(m, orders, index), 2 + SOURCE_BITS)
        m.d.comb += [
            generator.key.eq(self.seed),
            generator.counter.eq(Cat(Mux(order[0], 0, self.block), order[2:], order[1])),
            generator.start.eq(issue[_ROM_LATENCY]),
            self.issued.eq(echoes(m, final, _ROM_LATENCY)[-1]),
            self.announce.eq(issue[_RESULT]),
            self.job.eq(self._count(m, self.first - 1, issue[_RESULT - 1])),
            self.number.eq(register(m, generator.number, self.announce)),
        ]

        if used := [job.threshold for job in self.jobs if job.threshold is not None]:
            addresses = range(min(used), max(used) + 1)
            places = [max(0, (job.threshold or 0) - addresses.start) for job in self.jobs]
            place = rom(m, places, self._count(m, self.first, issue[_RESULT - _ROM_LATENCY - 2]))
            memory = ParameterMemory(m, self.parameter)
            # In registers, five thresholds would take a tenth of an iCE40.
            threshold = bound(m, memory.read(addresses, THRESHOLD_WIDTH, place, block=True))
            fixed = 64 - self.draw_bits
            below = less(generator.number[:fixed], threshold[:fixed])
            m.d.comb += [
                self.patch.eq(register(m, below, self.announce)),
                self.rank.eq(bound(m, threshold[fixed:], self.announce)),
            ]
        return m

    def _count(self, m: Module, initial: Value, step: Value) -> Signal:
        index = Signal(len(self.job), reset_less=True)
        with m.If(self.start | step):
            m.d.sync += index.eq(Mux(self.start, initial, index + 1))
        return index
