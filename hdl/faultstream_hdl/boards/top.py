"""The top level: clock, reset, UART, device and LEDs."""

from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Elaboratable,
    Module,
    ResetSignal,
    Signal,
)
from amaranth.build.plat import Platform
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.pll import PllSetting, buffered
from faultstream_hdl.link.device import Device
from faultstream_hdl.link.uart import UartReceiver, UartSender

# An iCE40's block RAM reads as zero for some microseconds after configuration.
_RESET_SECONDS = 15e-6


class Top(wiring.Component):
    """All of a board's logic behind its PLL. The virtual board simulates this.

    Members
    -------
    hold : In(1)
        Asynchronous. Reset lasts while it is high, and some microseconds after it and power-up.
    rx, tx
        The UART's pins.
    leds : Out(2)
        Bit 0 is on after a damaged or refused request. Bit 1 is on when ready, and blinks when
        busy.
    """

    hold: Signal
    rx: Signal
    tx: Signal
    leds: Signal

    def __init__(self, device: Device, baud: int) -> None:
        self._device = device
        self._receiver = UartReceiver(device.identity.clock_hz, baud)
        self._sender = UartSender(device.identity.clock_hz, baud)
        super().__init__({"hold": In(1), "rx": In(1, init=1), "tx": Out(1, init=1), "leds": Out(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        device, receiver, sender = self._device, self._receiver, self._sender

        held = Signal()
        m.submodules.hold = FFSynchronizer(self.hold, held)
        timer = Signal(int(device.identity.clock_hz * _RESET_SECONDS).bit_length() + 1)
        with m.If(held):
            m.d.sync += timer.eq(0)
        with m.Elif(~timer[-1]):
            m.d.sync += timer.eq(timer + 1)
        m.domains.main = ClockDomain(local=True)
        m.d.comb += [ClockSignal("main").eq(ClockSignal()), ResetSignal("main").eq(~timer[-1])]

        in_main = DomainRenamer("main")
        m.submodules.receiver = in_main(receiver)
        m.submodules.device = in_main(device)
        m.submodules.sender = in_main(sender)
        wiring.connect(m, receiver.data, device.rx)
        wiring.connect(m, device.tx, sender.data)
        m.d.comb += [receiver.pin.eq(self.rx), self.tx.eq(sender.pin)]
        m.d.main += [
            self.leds[0].eq(device.failed),
            self.leds[1].eq(~(device.busy & device.blink)),
        ]
        return m


class Chip(Elaboratable):
    """`Top` with a board's PLL and pins. The first button resets it."""

    def __init__(self, top: Top, board: Board, clock: PllSetting) -> None:
        self._top, self._board, self._clock = top, board, clock

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.top = top = self._top
        m.domains.sync = sync = ClockDomain(reset_less=True)
        locked = Signal()
        # The tools derive the clock's constraint from the oscillator's and the PLL's dividers.
        oscillator = platform.request(platform.default_clk, dir="-")
        self._board.pll.add(m, self._clock, oscillator, sync.clk, locked)

        uart = platform.request("uart", dir="-")
        m.d.comb += [
            top.hold.eq(~locked | buffered(m, "i", platform.request("button", dir="-")).i),
            top.rx.eq(buffered(m, "i", uart.rx).i),
            buffered(m, "o", uart.tx).o.eq(top.tx),
        ]
        for number in range(len(top.leds)):
            led = platform.request("led", number, dir="-")
            m.d.comb += buffered(m, "o", led).o.eq(top.leds[number])
        for resource, names in self._board.held_high.items():
            pins = platform.request(resource, dir="-")
            m.d.comb += [buffered(m, "o", getattr(pins, name)).o.eq(1) for name in names]
        return m
