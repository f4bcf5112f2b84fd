"""Each family's PLL: the clocks that it can make from a board's oscillator, and its primitive."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar, Literal

from amaranth import Instance, Module, Signal
from amaranth.lib import io

Family = Literal["ice40", "ecp5", "xc7"]


def buffered(m: Module, direction: str, port: io.PortLike) -> Any:
    """An I/O buffer on the port, added to `m`."""
    buffer = io.Buffer(direction, port)
    m.submodules += buffer
    return buffer


@dataclass(frozen=True)
class PllSetting:
    hz: float
    input_divider: int
    multiplier: int
    output_divider: int


@dataclass(frozen=True)
class Pll(ABC):
    oscillator_hz: float
    family: ClassVar[Family]

    def at_most(self, hz: float) -> PllSetting | None:
        """The fastest clock up to `hz`, if there is one."""
        return max((s for s in self.settings() if s.hz <= hz), key=lambda s: s.hz, default=None)

    @abstractmethod
    def settings(self) -> Iterator[PllSetting]:
        """All that the data sheet allows. Of those with one frequency, the first is the best."""

    @abstractmethod
    def add(
        self, m: Module, setting: PllSetting, pad: io.SingleEndedPort, clock: Signal, locked: Signal
    ) -> None:
        """Drive `clock` and `locked` from the oscillator's pad."""


class Ice40Pll(Pll):
    """For an oscillator on the PLL's own pad."""

    family = "ice40"

    def settings(self) -> Iterator[PllSetting]:
        for divider, multiplier, shift in product(range(1, 17), range(1, 129), range(1, 7)):
            detector = self.oscillator_hz / divider
            vco = detector * multiplier
            hz = vco / 2**shift
            if 10e6 <= detector <= 133e6 and 533e6 <= vco <= 1066e6 and 16e6 <= hz <= 275e6:
                yield PllSetting(hz, divider, multiplier, 2**shift)

    def add(
        self, m: Module, setting: PllSetting, pad: io.SingleEndedPort, clock: Signal, locked: Signal
    ) -> None:
        detector_mhz = self.oscillator_hz / setting.input_divider / 1e6
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=setting.input_divider - 1,
            p_DIVF=setting.multiplier - 1,
            p_DIVQ=setting.output_divider.bit_length() - 1,
            p_FILTER_RANGE=1 + sum(detector_mhz >= edge for edge in (17, 26, 44, 66, 101)),
            i_PACKAGEPIN=pad.io,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=clock,
            o_LOCK=locked,
        )


class Ecp5Pll(Pll):
    family = "ecp5"

    def settings(self) -> Iterator[PllSetting]:
        # One output only feeds back, so the phase detector runs at the oscillator's own rate.
        nearest_600 = sorted(range(1, 129), key=lambda n: abs(self.oscillator_hz * n - 600e6))
        for multiplier, divider in product(nearest_600, range(1, 129)):
            vco = self.oscillator_hz * multiplier
            if 400e6 <= vco <= 800e6 and 10e6 <= vco / divider <= 370e6:
                yield PllSetting(vco / divider, 1, multiplier, divider)

    def add(
        self, m: Module, setting: PllSetting, pad: io.SingleEndedPort, clock: Signal, locked: Signal
    ) -> None:
        feedback = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI=f"{self.oscillator_hz / 1e6:g}",
            a_FREQUENCY_PIN_CLKOP=f"{self.oscillator_hz / 1e6:g}",
            a_FREQUENCY_PIN_CLKOS=f"{setting.hz / 1e6:g}",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=setting.input_divider,
            p_CLKFB_DIV=1,
            p_CLKOP_DIV=setting.multiplier,
            p_CLKOP_CPHASE=setting.multiplier - 1,
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_DIV=setting.output_divider,
            p_CLKOS_CPHASE=setting.output_divider - 1,
            p_CLKOS_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=buffered(m, "i", pad).i,
            i_CLKFB=feedback,
            i_RST=0,
            i_STDBY=0,
            i_PHASESEL0=0,
            i_PHASESEL1=0,
            i_PHASEDIR=1,
            i_PHASESTEP=1,
            i_PHASELOADREG=1,
            i_PLLWAKESYNC=0,
            i_ENCLKOP=0,
            o_CLKOP=feedback,
            o_CLKOS=clock,
            o_LOCK=locked,
        )


class Xc7Pll(Pll):
    family = "xc7"

    def settings(self) -> Iterator[PllSetting]:
        for multiplier, divider in product(range(2, 65), range(1, 129)):
            vco = self.oscillator_hz * multiplier
            if 900e6 <= vco <= 1500e6 and vco / divider <= 400e6:
                yield PllSetting(vco / divider, 1, multiplier, divider)

    def add(
        self, m: Module, setting: PllSetting, pad: io.SingleEndedPort, clock: Signal, locked: Signal
    ) -> None:
        feedback, output = Signal(), Signal()
        m.submodules.pll = Instance(
            "PLLE2_BASE",
            p_CLKIN1_PERIOD=1e9 / self.oscillator_hz,
            p_DIVCLK_DIVIDE=setting.input_divider,
            p_CLKFBOUT_MULT=setting.multiplier,
            p_CLKOUT0_DIVIDE=setting.output_divider,
            i_CLKIN1=buffered(m, "i", pad).i,
            i_CLKFBIN=feedback,
            i_RST=0,
            i_PWRDWN=0,
            o_CLKFBOUT=feedback,
            o_CLKOUT0=output,
            o_LOCKED=locked,
        )
        m.submodules.clock_buffer = Instance("BUFG", i_I=output, o_O=clock)
