"""ESL2M: from an ESL number back to one of the levels that it can stand for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.parameters import PARAMETER_BUS, ParameterMemory, covering
from faultstream_hdl.gateware.datapath.pipeline import (
    Timer,
    bound,
    choose,
    echoes,
    index_signal,
    less,
    log2,
    register,
    require,
)
from faultstream_hdl.gateware.esl import ESL_NUMBER
from faultstream_hdl.netlist import ESL_FRACTION_BITS, ESL_RATIO_BITS

_FETCH_CLOCKS = 5


class Levels(NamedTuple):
    """Addresses of parameters. A ratio stands for values[number of edges <= ratio]."""

    edges: range
    values: range


def _division_clocks(length: int) -> int:
    return length.bit_length() + ESL_FRACTION_BITS


def decoder_latency(length: int, levels: Levels) -> int:
    return _division_clocks(length) + 1 + len(levels.edges) + 1 + _FETCH_CLOCKS + 1


def check_levels(length: int, tables: Sequence[Levels]) -> None:
    log2("the length", length)
    fitting = all(len(table.values) == len(table.edges) + 1 for table in tables)
    require(bool(tables) and fitting, "n levels need n - 1 edges")


class ESL2M(wiring.Component):
    """Counts both streams of `number`, divides the counts, and looks the ratio up.

    It counts up to `length` bits that are `valid`. `latency(table)` clocks after the one that is
    `last`, `done` is high for a clock with `result` and `ratio`, and the next number may begin. The
    ratio has 16 bits after the point and saturates; 0/0 is 0. `table` picks one of `tables`, and
    must be steady from `last` to `done`.
    """

    parameter: Any
    table: Signal
    number: Any
    valid: Signal
    last: Signal
    ratio: Signal
    result: Signal
    done: Signal

    def __init__(self, length: int, width: int, tables: Sequence[Levels]) -> None:
        check_levels(length, tables)
        self.length, self.tables = length, tables
        super().__init__(
            {
                "parameter": In(PARAMETER_BUS),
                "table": In(range(max(2, len(tables)))),
                "number": In(ESL_NUMBER),
                "valid": In(1),
                "last": In(1),
                "ratio": Out(ESL_RATIO_BITS),
                "result": Out(width),
                "done": Out(1),
            }
        )

    def latency(self, table: int = 0) -> int:
        return decoder_latency(self.length, self.tables[table])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stored = covering([addresses for table in self.tables for addresses in table])
        first_edges = [
            table.edges.start - stored.start if table.edges else 0 for table in self.tables
        ]
        ends = [i + len(table.edges) for i, table in zip(first_edges, self.tables, strict=True)]
        first_values = [table.values.start - stored.start for table in self.tables]

        edge, level = index_signal(len(stored) + 1, "edge"), index_signal(len(stored), "level")
        probing = Signal()
        width = max(ESL_RATIO_BITS, len(self.result))
        memory = ParameterMemory(m, self.parameter)
        word = bound(m, memory.read(stored, width, Mux(probing, edge, level)))
        passed = register(m, echoes(m, probing, 2)[-1] & ~less(self.ratio, word[:ESL_RATIO_BITS]))
        m.d.sync += [level.eq(level + passed), self.done.eq(0)]
        m.d.comb += self.result.eq(word)

        numerator, denominator = Signal(range(self.length + 1)), Signal(range(self.length + 1))
        remainder = Signal.like(denominator, reset_less=True)
        quotient = Signal(ESL_RATIO_BITS, reset_less=True)
        positive, overflow = Signal(), Signal()
        m.d.comb += self.ratio.eq(quotient)
        timer = Timer(m, _division_clocks(self.length))
        with m.FSM():
            with m.State("count"), m.If(self.valid):
                m.d.sync += [
                    numerator.eq(numerator + self.number.numerator),
                    denominator.eq(denominator + self.number.denominator),
                    positive.eq(positive | self.number.numerator),
                ]
                with m.If(self.last):
                    m.d.sync += [remainder.eq(0), quotient.eq(0), overflow.eq(0)]
                    m.d.sync += timer.start(_division_clocks(self.length))
                    m.next = "divide"
            with m.State("divide"):
                brought_down = Cat(numerator[-1], remainder)
                difference = brought_down - denominator
                m.d.sync += [
                    numerator.eq(numerator << 1),
                    remainder.eq(Mux(difference[-1], brought_down, difference)),
                    quotient.eq(Cat(positive & ~difference[-1], quotient)),
                    overflow.eq(overflow | quotient[-1] | positive & (denominator == 0)),
                ]
                with m.If(timer.expired):
                    m.next = "saturate"
            with m.State("saturate"):
                m.d.sync += [
                    quotient.eq(quotient | overflow.replicate(ESL_RATIO_BITS)),
                    denominator.eq(0),
                    positive.eq(0),
                    edge.eq(choose(self.table, first_edges)),
                    level.eq(choose(self.table, first_values)),
                ]
                m.next = "search"
            with m.State("search"):
                with m.If(edge == choose(self.table, ends)):
                    m.d.sync += timer.start(_FETCH_CLOCKS)
                    m.next = "fetch"
                with m.Else():
                    m.d.comb += probing.eq(1)
                    m.d.sync += edge.eq(edge + 1)
            with m.State("fetch"), m.If(timer.expired):
                m.d.sync += self.done.eq(1)
                m.next = "count"
        return m
