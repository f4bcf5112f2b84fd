"""The clock and the reset. Benches read and write at the falling edge, so nothing races."""

from typing import Any

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, Timer

PERIOD_NS = 10


async def start_clock(dut: Any) -> None:
    Clock(dut.clk, PERIOD_NS, unit="ns", impl="gpi").start()
    await tick(dut)


async def tick(dut: Any, clocks: int = 1) -> None:
    if clocks > 1:
        await Timer((clocks - 1) * PERIOD_NS + 1, unit="ns")
    if clocks:
        await FallingEdge(dut.clk)


async def reset(dut: Any) -> None:
    dut.rst.value = 1
    await tick(dut)
    dut.rst.value = 0


def now() -> int:
    """The time in clocks."""
    return int(get_sim_time("ns")) // PERIOD_NS
