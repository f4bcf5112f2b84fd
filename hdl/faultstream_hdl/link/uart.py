"""A UART: eight data bits, no parity, one stop bit."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from faultstream_hdl.link.framing import BYTES

MIN_CLOCKS_PER_BIT = 6


class _BitClock:
    """A phase accumulator, so that any clock gives the baud rate within 0.4%."""

    def __init__(self, clock_hz: float, baud: int) -> None:
        if not 0 < baud <= clock_hz / MIN_CLOCKS_PER_BIT:
            raise ValueError(
                f"a clock of {clock_hz / 1e6:g} MHz allows 1 to "
                f"{int(clock_hz / MIN_CLOCKS_PER_BIT)} baud, not {baud}"
            )
        self._bits = int(clock_hz / baud).bit_length() + 7
        self._step = round(baud / clock_hz * (1 << self._bits))

    def ticks(self, m: Module, running: Signal, *, start: float, early: int) -> Signal:
        """High once a bit while `running`: first after `start` bits, less `early` clocks."""
        phase, tick = Signal(self._bits, reset_less=True), Signal(reset_less=True)
        with m.If(running):
            m.d.sync += Cat(phase, tick).eq(phase + self._step)
        with m.Else():
            first = int((1 - start) * (1 << self._bits)) + early * self._step
            m.d.sync += [phase.eq(first), tick.eq(0)]
        return tick


class UartReceiver(wiring.Component):
    """Samples each bit in its middle. A byte not taken before the next one ends is lost."""

    pin: Signal
    data: Any

    def __init__(self, clock_hz: float, baud: int) -> None:
        self._clock = _BitClock(clock_hz, baud)
        super().__init__({"pin": In(1, init=1), "data": Out(BYTES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, last_level, running = Signal(init=1), Signal(), Signal()
        m.submodules.synchronizer = FFSynchronizer(self.pin, level, init=1)
        m.d.sync += last_level.eq(level)
        # Seeing the edge and registering the tick take two clocks between them.
        tick = self._clock.ticks(m, running, start=0.5, early=2)
        # The start bit travels down through ones, and so counts the bits.
        bits = Signal(9, reset_less=True)
        with m.If(self.data.ready):
            m.d.sync += self.data.valid.eq(0)
        with m.If(~running):
            m.d.sync += [bits.eq(-1), running.eq(last_level & ~level)]
        with m.Elif(tick):
            m.d.sync += bits.eq(Cat(bits[1:], level))
            with m.If(~bits[0]):
                m.d.sync += [running.eq(0), self.data.payload.eq(bits[1:])]
                m.d.sync += self.data.valid.eq(level)
            with m.Elif(bits.all() & level):
                m.d.sync += running.eq(0)  # a glitch, not a start bit
        return m


class UartSender(wiring.Component):
    data: Any
    pin: Signal

    def __init__(self, clock_hz: float, baud: int) -> None:
        self._clock = _BitClock(clock_hz, baud)
        super().__init__({"data": In(BYTES), "pin": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        running = Signal()
        tick = self._clock.ticks(m, running, start=1, early=1)
        # The stop bit travels down ahead of zeros, and so counts the bits.
        bits = Signal(9, reset_less=True)
        m.d.comb += self.data.ready.eq(~running)
        with m.If(~running):
            m.d.sync += [bits.eq(Cat(self.data.payload, 1)), running.eq(self.data.valid)]
            m.d.sync += self.pin.eq(~self.data.valid)
        with m.Elif(tick):
            with m.If(bits.any()):
                m.d.sync += Cat(self.pin, bits).eq(bits)
            with m.Else():
                m.d.sync += running.eq(0)
        return m
