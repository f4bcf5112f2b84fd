"""A stand-in for the core whose counts show exactly what the link handed to it."""

from amaranth import Array, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.stream import Stream

PARAMETERS = 3
_PARAMETER = data.StructLayout({"address": 24, "value": 65})
_SPAN = data.StructLayout({"first": 44, "blocks": 26, "step": 16})
_COUNT = data.StructLayout({"value": 64, "last": 1})


def echo(seed, parameters, span):
    """The row that the echo core gives."""
    step = span.step if len(span) > 1 else 1
    low = [value % 2**64 for value in parameters]
    high = sum(value >> 64 << i for i, value in enumerate(parameters))
    return [seed, span.start, len(span), step, *low, high]


def echo_netlist():
    builder = NetlistBuilder()
    builder.thresholds(PARAMETERS)
    builder.count_histogram(builder.uniform(0, 3), PARAMETERS + 5)
    return builder.finish(Stream(length=64))


class EchoCore(wiring.Component):
    """Spends a clock on each block, unless there are 2**20 or more: then it answers at once."""

    lanes, clocks_per_block, setup_clocks = 64, 1, 0

    seed: In(64)
    parameter: In(stream.Signature(_PARAMETER))
    span: In(stream.Signature(_SPAN))
    counts: Out(stream.Signature(_COUNT))
    idle: Out(1)

    def __init__(self):
        self.netlist = echo_netlist()
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        memory = [Signal(65) for _ in range(PARAMETERS)]
        span, left, index = Signal(_SPAN), Signal(20), Signal(3)
        high = sum(word[64] << i for i, word in enumerate(memory))
        row = [self.seed, span.first, span.blocks, span.step, *(w[:64] for w in memory), high]
        m.d.comb += [
            self.parameter.ready.eq(self.idle),
            self.span.ready.eq(self.idle),
            self.counts.payload.value.eq(Array(row)[index]),
            self.counts.payload.last.eq(index == len(row) - 1),
        ]
        with m.If(self.parameter.valid & self.idle):
            m.d.sync += Array(memory)[self.parameter.payload.address].eq(self.parameter.p.value)
        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                m.d.sync += [span.eq(self.span.payload), left.eq(self.span.payload.blocks)]
                with m.If(self.span.valid):
                    m.next = "run"
            with m.State("run"):
                m.d.sync += left.eq(left - 1)
                with m.If((left == 0) | span.blocks[20:].any()):
                    m.next = "read"
            with m.State("read"):
                m.d.comb += self.counts.valid.eq(1)
                with m.If(self.counts.ready):
                    m.d.sync += index.eq(index + 1)
                    with m.If(self.counts.payload.last):
                        m.next = "idle"
        return m
