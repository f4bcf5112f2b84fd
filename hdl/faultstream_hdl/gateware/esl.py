"""The blocks of extended stochastic logic (ESL), which take one bit of each stream a clock.

A number is two streams, and its value is P(numerator) / P(denominator). The streams that enter a
block must be independent of one another.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import less, log2, register
from faultstream_hdl.gateware.units import ScalarMultiplier, ScaledAdder
from faultstream_hdl.netlist import ESL_OPERAND_BITS

ESL_NUMBER = data.StructLayout({"numerator": 1, "denominator": 1})
OPERAND_WIDTH = ESL_OPERAND_BITS + 1


def reciprocal(number: Any) -> Any:
    """One divided by a number: its streams change places."""
    return ESL_NUMBER(Cat(number.denominator, number.numerator))


def _product(m: Module, a: Value, b: Value) -> Value:
    m.submodules += (gate := ScalarMultiplier(lanes=len(a)))
    m.d.comb += [gate.a.eq(a), gate.b.eq(b)]
    return gate.result


class M2ESL(wiring.Component):
    """Encodes `words[0] / words[1]`, by comparing each word with its own uniform number.

    A word is a stream's probability in units of 2**-16, and `uniforms` are the top 16 bits of U.
    """

    words: Any
    uniforms: Any
    number: Any

    latency = 1

    def __init__(self) -> None:
        super().__init__(
            {
                "words": In(OPERAND_WIDTH).array(2),
                "uniforms": In(ESL_OPERAND_BITS).array(2),
                "number": Out(ESL_NUMBER),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits = Cat(map(less, self.uniforms, self.words))
        m.d.comb += self.number.eq(register(m, bits))
        return m


class EslBlock(wiring.Component):
    """`result` follows the numbers `a` and `b` in the same clock."""

    a: Any
    b: Any
    result: Any

    _controls: tuple[str, ...] = ()

    def __init__(self) -> None:
        numbers = {"a": In(ESL_NUMBER), "b": In(ESL_NUMBER), "result": Out(ESL_NUMBER)}
        super().__init__(numbers | {name: In(1) for name in self._controls})

    def _cross_products(self, m: Module) -> tuple[Value, Value]:
        """a and b, each times both denominators."""
        a, b = self.a, self.b
        return _product(m, a.numerator, b.denominator), _product(m, b.numerator, a.denominator)


class EslMultiplier(EslBlock):
    """a * b."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.result.eq(_product(m, self.a.as_value(), self.b.as_value()))
        return m


class EslDivider(EslBlock):
    """a / b."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.result.eq(Cat(self._cross_products(m)))
        return m


class EslAdder(EslBlock):
    """a + b. `select` and `half` are streams of probability one half."""

    select: Signal
    half: Signal

    _controls = ("select", "half")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.mux = mux = ScaledAdder()
        a, b = self._cross_products(m)
        m.d.comb += [
            mux.a.eq(a),
            mux.b.eq(b),
            mux.select.eq(self.select),
            self.result.numerator.eq(mux.result),
            self.result.denominator.eq(self.a.denominator & self.b.denominator & self.half),
        ]
        return m


class EslMinimum(EslBlock):
    """The smaller of a and b: it passes b while a is ahead on an up/down counter, else a.

    It counts the bits that are `valid`, and starts afresh after the one that is `last`.
    """

    valid: Signal
    last: Signal

    _controls = ("valid", "last")

    def __init__(self, length: int) -> None:
        self._bits = log2("the length", length)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        up, down = self._cross_products(m)
        # One less than a's lead, so that the sign alone says whether a is ahead.
        lead = Signal(signed(self._bits + 2), init=-1)
        updated = (lead + Cat(up ^ down, down & ~up).as_signed())[: len(lead)]
        with m.If(self.valid):
            m.d.sync += lead.eq(Mux(self.last, -1, updated))
        m.d.comb += self.result.eq(Mux(updated[-1], self.a, self.b))
        return m
