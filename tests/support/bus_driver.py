"""A cocotb test that drives a bus wrapper as firmware would, with the offsets of its C header."""

import json
import os
import re
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiLiteBus, AxiLiteMaster
from cocotbext.wishbone.driver import WBOp, WishboneMaster

IDLE, READY, LAST, REFUSED = 1, 2, 4, 8
WISHBONE = {name: name for name in ("cyc", "stb", "we", "adr", "ack", "sel")}


def master(dut):
    """Functions that read and write a word."""
    if hasattr(dut, "s_axi_awvalid"):
        axi = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.clk, dut.rst)
        return axi.read_dword, axi.write_dword
    signals = WISHBONE | {"datwr": "dat_i", "datrd": "dat_o"}
    wishbone = WishboneMaster(dut, "wb", dut.clk, width=32, timeout=10, signals_dict=signals)

    async def read(address):
        return int((await wishbone.send_cycle([WBOp(address)]))[0].datrd)

    return read, lambda address, word: wishbone.send_cycle([WBOp(address, word)])


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def a_whole_run(dut):
    job = json.loads(os.environ["JOB"])
    listed = re.findall(r"_REG_(\w+) (\w+)", Path(job["header"]).read_text())
    at = {name: int(offset, 16) for name, offset in listed}
    dut.rst.value = 1
    Clock(dut.clk, 10, "ns").start()
    await ClockCycles(dut.clk, 1)
    read, write_word = master(dut)
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0

    async def write(**words):
        for name, word in words.items():
            await write_word(at[name], word % 2**32)

    await write(SEED_LOW=job["seed"], SEED_HIGH=job["seed"] >> 32)
    for address, value in enumerate(job["parameters"]):
        await write(VALUE_LOW=value, VALUE_HIGH=value >> 32, VALUE_TOP=value >> 64, STORE=address)
    for bad in ({"STORE": len(job["parameters"])}, {"STEP": 0}, {"START": 2**25 + 1}, {"NEXT": 0}):
        await write(**bad)
        assert await read(at["STATUS"]) == IDLE | REFUSED
        await write(STATUS=0)
    for (first, blocks, step), (count,) in zip(job["spans"], job["rows"], strict=True):
        await write(FIRST_LOW=first, FIRST_HIGH=first >> 32, STEP=step, START=blocks, SEED_LOW=0)
        while not (status := await read(at["STATUS"])) & READY:
            pass
        assert status == READY | LAST | REFUSED
        assert await read(at["COUNT_LOW"]) | await read(at["COUNT_HIGH"]) << 32 == count
        await write(NEXT=0, STATUS=0)
        assert await read(at["STATUS"]) == IDLE
