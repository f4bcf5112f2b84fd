"""Counters of ones, sums and histograms, for several samples a clock.

Each counts the lanes whose bit in `when` is set while `valid` is high, and shows a sample in
`counts` after `latency` clocks. `clear` drops what `counts` shows in that clock and nothing else,
so reading and clearing together lose no sample. The counts are wide enough for `clocks` clocks
between two clears.
"""

from abc import abstractmethod
from functools import reduce
from operator import and_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import (
    count_ones,
    count_ones_latency,
    echoes,
    register,
    require,
    resize,
    split,
    total,
    tree_latency,
)


class LaneCounter(wiring.Component):
    valid: Signal
    when: Signal
    word: Signal
    clear: Signal
    counts: Any

    latency: int

    def __init__(self, lanes: int, clocks: int, *, width: int, size: int, largest: int) -> None:
        require(min(lanes, clocks, size, largest) >= 1, "a counter's sizes must be at least 1")
        self.lanes = lanes
        counts = Out(range(largest * lanes * clocks + 1)).array(size)
        word = {"word": In(width * lanes)} if width else {}
        super().__init__(
            {"valid": In(1, init=1), "when": In(lanes), **word, "clear": In(1), "counts": counts}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The lanes can span the chip, so `valid` waits for their sum.
        valid = echoes(m, self.valid, self.latency - 1)[-1]
        for count, increment in zip(self.counts, self._increments(m), strict=True):
            m.d.sync += count.eq(Mux(self.clear, 0, count) + Mux(valid, increment, 0))
        return m

    @abstractmethod
    def _increments(self, m: Module) -> list[Value]:
        """What one clock's samples add to each count."""


class OnesCounter(LaneCounter):
    """Counts the set bits of `when`."""

    def __init__(self, *, lanes: int = 1, clocks: int) -> None:
        super().__init__(lanes, clocks, width=0, size=1, largest=1)
        self.latency = count_ones_latency(lanes) + 1

    def _increments(self, m: Module) -> list[Value]:
        return [count_ones(m, self.when)]


class SumCounter(LaneCounter):
    """Adds up `word`."""

    def __init__(self, width: int, *, lanes: int = 1, clocks: int) -> None:
        super().__init__(lanes, clocks, width=width, size=1, largest=(1 << width) - 1)
        self.latency = tree_latency(lanes, 2) + 2

    def _increments(self, m: Module) -> list[Value]:
        words = enumerate(split(self.word, self.lanes))
        counted = register(m, Cat(Mux(self.when[lane], word, 0) for lane, word in words))
        return [total(m, split(counted, self.lanes), len(self.counts[0]))]


class HistogramCounter(LaneCounter):
    """Counts each value of `word`. The last bin also takes every larger value."""

    def __init__(self, width: int, bins: int, *, lanes: int = 1, clocks: int) -> None:
        require(width >= 1, "a histogram's word has at least one bit")
        super().__init__(lanes, clocks, width=width, size=bins, largest=1)
        self.latency = count_ones_latency(lanes) + 3

    def _increments(self, m: Module) -> list[Value]:
        last = len(self.counts) - 1
        words = split(self.word, self.lanes)
        if last + 1 < 1 << len(words[0]):
            words = [Mux(word > last, last, word) for word in words]
        words = [resize(word, last.bit_length()) for word in words]
        planes = [register(m, Cat(w[bit] for w in words)) for bit in range(last.bit_length())]
        literals = [(~plane, plane) for plane in planes]
        when = register(m, self.when)
        increments = []
        for value in range(last + 1):
            wanted = (literal[value >> bit & 1] for bit, literal in enumerate(literals))
            increments.append(count_ones(m, register(m, reduce(and_, wanted, when))))
        return increments
