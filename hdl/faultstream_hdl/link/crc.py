"""CRC-32, one bit a clock."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_POLYNOMIAL = 0xEDB88320


class RunningCrc(wiring.Component):
    """The CRC of `zlib.crc32` over every bit absorbed since reset.

    Unlike `amaranth.lib.crc` it can be read out in series and then carry on, which a chain of
    frames needs, at the cost of no second register.

    Members
    -------
    step : In(1)
        Absorb `data`, or if `reading`, move on to the next bit of the CRC.
    check : Out(1)
        The CRC, lowest bit first. After 32 steps of reading it is as it was.
    """

    step: Signal
    reading: Signal
    data: Signal
    check: Signal

    def __init__(self) -> None:
        super().__init__({"step": In(1), "reading": In(1), "data": In(1), "check": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        register = Signal(32, init=0xFFFFFFFF)
        feedback = ~self.reading & (register[0] ^ self.data)
        rotated = Cat(register[1:], self.reading & register[0])
        with m.If(self.step):
            m.d.sync += register.eq(rotated ^ Mux(feedback, _POLYNOMIAL, 0))
        m.d.comb += self.check.eq(~register[0])
        return m
