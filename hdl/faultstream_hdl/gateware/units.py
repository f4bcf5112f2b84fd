"""Stochastic arithmetic on bit streams. The units are combinational, with a bit for each lane.

A stream's value is the probability of a one. A unit's inputs must be independent, except for those
that one multiplexer chooses between.
"""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import require


class _Unit(wiring.Component):
    a: Signal
    b: Signal
    result: Signal

    _inputs: tuple[str, ...]

    def __init__(self, *, lanes: int = 1) -> None:
        require(lanes >= 1, f"a unit has at least one lane, not {lanes}")
        self.lanes = lanes
        super().__init__({name: In(lanes) for name in self._inputs} | {"result": Out(lanes)})


class ScalarMultiplier(_Unit):
    """An AND gate: `result` has the value a * b."""

    _inputs = ("a", "b")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.result.eq(self.a & self.b)
        return m


class ScaledAdder(_Unit):
    """A multiplexer: `result` has the value select * a + (1 - select) * b."""

    select: Signal

    _inputs = ("a", "b", "select")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.result.eq(self.select & self.a | ~self.select & self.b)
        return m


class MeanUnit(_Unit):
    """Two multiplexers: `result` has the value (a + 2 * mode + b) / 4.

    That is the expected value of the triangular fuzzy number (a, mode, b). `select_end` and
    `select_mode` must each have the value one half.
    """

    mode: Signal
    select_end: Signal
    select_mode: Signal

    _inputs = ("a", "mode", "b", "select_end", "select_mode")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ends = ends = ScaledAdder(lanes=self.lanes)
        m.submodules.mean = mean = ScaledAdder(lanes=self.lanes)
        m.d.comb += [
            ends.a.eq(self.a),
            ends.b.eq(self.b),
            ends.select.eq(self.select_end),
            mean.a.eq(self.mode),
            mean.b.eq(ends.result),
            mean.select.eq(self.select_mode),
            self.result.eq(mean.result),
        ]
        return m
