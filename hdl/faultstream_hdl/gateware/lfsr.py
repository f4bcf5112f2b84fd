"""The classical source: a maximal-length linear feedback shift register."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import cat, log2, register, wire
from faultstream_hdl.stream import LFSR_BITS, LFSR_DRAW_BITS, LFSR_TAP


def lfsr_latency(lanes: int) -> int:
    return 1 if lanes * LFSR_DRAW_BITS <= LFSR_BITS else 2


def lfsr_state(number: Value) -> Value:
    """The state that a random number stands for: its low bits, or 1 if they are all zero."""
    return cat(number[0] | ~number[1:LFSR_BITS].any(), number[1:LFSR_BITS])


class LfsrSource(wiring.Component):
    """Independent 16-bit draws. The lanes leap ahead, so their number changes speed only.

    `start` takes `state`, which must not be 0: see `lfsr_state`. From `latency` clocks later, lane
    l of `draws` has draw t * lanes + l in clock t. While `advance` is low t stands still.
    """

    state: Signal
    start: Signal
    advance: Signal
    draws: Signal

    def __init__(self, *, lanes: int = 1) -> None:
        log2("lanes", lanes)
        self.latency = lfsr_latency(lanes)
        super().__init__(
            {
                "state": In(LFSR_BITS),
                "start": In(1),
                "advance": In(1, init=1),
                "draws": Out(LFSR_DRAW_BITS * lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        used = len(self.draws)
        window = Signal(LFSR_BITS, reset_less=True)
        bits = _continue(m, window, used + LFSR_BITS)
        with m.If(self.start | self.advance):
            m.d.sync += window.eq(Mux(self.start, self.state, bits[used:]))
        m.d.comb += self.draws.eq(register(m, bits[:used]) if self.latency > 1 else bits[:used])
        return m


def _continue(m: Module, bits: Value, count: int) -> Value:
    """The first `count` bits of the sequence that begins with `bits`."""
    while len(bits) < count:
        # The polynomial's square is a recurrence with taps twice as far apart. Using the widest
        # that fits keeps the depth logarithmic.
        stretch = 1 << ((len(bits) // LFSR_BITS).bit_length() - 1)
        fresh = min((LFSR_BITS - LFSR_TAP) * stretch, count - len(bits))
        oldest = bits[len(bits) - LFSR_BITS * stretch :]
        bits = Cat(bits, wire(m, oldest[:fresh] ^ oldest[LFSR_TAP * stretch :][:fresh]))
    return bits
