# amaranth: UnusedElaboratable=no
"""The top level's reset and LEDs. tests/host/hardware has its link at work."""

import pytest
from amaranth.sim import Simulator

from faultstream_hdl.boards.top import Top
from faultstream_hdl.link.device import Device
from faultstream_hdl.protocol import FrameCodec, Request, request
from tests.support.echo_core import EchoCore

OFF, READY, FAILED = 0b00, 0b10, 0b11


@pytest.mark.slow
def test_the_leds_show_reset_work_and_failure():
    top = Top(Device(EchoCore(), clock_hz=12_000_000, heartbeat_clocks=16), baud=2_000_000)

    async def send(ctx, data):
        for byte in data:
            for bit in (0, *(byte >> i & 1 for i in range(8)), 1):
                ctx.set(top.rx, bit)
                await ctx.tick().repeat(6)

    async def shown(ctx, clocks):
        return [(await ctx.tick().sample(top.leds))[-1] for _ in range(clocks)]

    async def testbench(ctx):
        assert set(await shown(ctx, 180)) == {OFF}  # 15 microseconds
        assert (await shown(ctx, 180))[-1] == READY
        await send(ctx, FrameCodec().encode(request(Request.RUN, first=0, blocks=100, step=1)))
        assert set(await shown(ctx, 80)) == {OFF, READY}
        await send(ctx, b"noise\x7e")
        await shown(ctx, 900)
        assert set(await shown(ctx, 40)) == {FAILED}
        ctx.set(top.hold, 1)
        assert set((await shown(ctx, 400))[5:]) == {OFF}
        ctx.set(top.hold, 0)
        assert (await shown(ctx, 360))[-1] == READY

    simulator = Simulator(top)
    simulator.add_clock(1 / 12e6)
    simulator.add_testbench(testbench)
    simulator.run()


@pytest.mark.parametrize("option", ["heartbeat_clocks", "reply_bytes"])
def test_sizes_must_be_powers_of_two(option):
    with pytest.raises(ValueError, match=f"{option} must be a power of two from 2 up, not 1000"):
        Device(EchoCore(), **{option: 1000})
