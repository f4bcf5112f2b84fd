# amaranth: UnusedElaboratable=no
"""The UART against waveforms worked out from the baud rate alone."""

import pytest
from amaranth.sim import Simulator

from faultstream_hdl.link.uart import UartReceiver, UartSender

BAUD = 2_000_000
BYTES = [0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80, 0x7E, 0xFF, 0x00]
CLOCKS_HZ = [12e6, 16.5e6, 22.5e6, 36e6, 95e6]


def bits_of(byte):
    return [0, *(byte >> i & 1 for i in range(8)), 1]


def simulate(design, testbench):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()


def receive(clock_hz, levels):
    receiver, received = UartReceiver(clock_hz, BAUD), []

    async def testbench(ctx):
        ctx.set(receiver.data.ready, 1)
        for level in levels:
            ctx.set(receiver.pin, level)
            await ctx.tick()
            if ctx.get(receiver.data.valid):
                received.append(ctx.get(receiver.data.payload))

    simulate(receiver, testbench)
    return received


@pytest.mark.slow
@pytest.mark.parametrize("clock_hz", CLOCKS_HZ)
@pytest.mark.parametrize("skew", [0.98, 1, 1.02])
def test_it_receives_bytes_back_to_back_from_a_sender_whose_clock_is_off(clock_hz, skew):
    bits = [1, *(bit for byte in BYTES for bit in bits_of(byte)), 1, 1]
    period = clock_hz / (BAUD * skew)
    levels = [bits[int(clock / period)] for clock in range(int(len(bits) * period))]
    assert receive(clock_hz, levels) == BYTES


def test_a_glitch_and_a_byte_without_its_stop_bit_give_nothing():
    bits = [*bits_of(0x12)[:-1], 0, *[1] * 12, *bits_of(0x34), 1]
    levels = [1, 0, 0, *[1] * 40, *(bit for bit in bits for _ in range(10))]
    assert receive(10 * BAUD, levels) == [0x34]


@pytest.mark.slow
@pytest.mark.parametrize("clock_hz", CLOCKS_HZ)
def test_each_sent_bit_is_steady_through_the_middle_of_its_time(clock_hz):
    sender, levels, period = UartSender(clock_hz, BAUD), [], clock_hz / BAUD

    async def testbench(ctx):
        unsent = list(BYTES)
        for _ in range(int(11 * len(BYTES) * period)):
            ctx.set(sender.data.valid, bool(unsent))
            if unsent and ctx.get(sender.data.ready):
                ctx.set(sender.data.payload, unsent.pop(0))
            await ctx.tick()
            levels.append(ctx.get(sender.pin))

    simulate(sender, testbench)
    start = 0
    for byte in BYTES:
        start = levels.index(0, start)
        for phase in (0.25, 0.5, 0.9):
            assert [levels[start + int((i + phase) * period)] for i in range(10)] == bits_of(byte)
        start += int(9.9 * period)
    assert all(levels[start:])


def test_a_baud_rate_too_high_for_the_clock_is_refused():
    with pytest.raises(ValueError, match="12 MHz allows 1 to 2000000 baud, not 3000000"):
        UartSender(12e6, 3_000_000)
