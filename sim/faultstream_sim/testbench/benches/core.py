"""Plays the script of `verify_core` on a core."""

import random
from typing import Any

import cocotb
from cocotb.triggers import First, RisingEdge, Timer

from faultstream_sim.testbench.benches.clocking import PERIOD_NS, now, reset, start_clock, tick
from faultstream_sim.testbench.runner import read_script

SCRIPT = read_script()

_ADDRESS_BITS, _FIRST_BITS, _BLOCKS_BITS = 24, 44, 26


class Driver:
    def __init__(self, dut: Any, *, stalls: bool = False) -> None:
        self.dut, self.stalls = dut, stalls
        self.random = random.Random(0)

    async def begin(self) -> "Driver":
        dut = self.dut
        dut.parameter__valid.value = dut.span__valid.value = dut.counts__ready.value = 0
        await start_clock(dut)
        await reset(dut)
        return self

    async def stall(self) -> None:
        if self.stalls:
            await tick(self.dut, self.random.choice([0, 0, 1, 2, 9]))

    async def send(self, port: str, payload: int) -> None:
        valid, ready, wires = (
            getattr(self.dut, f"{port}__{name}") for name in ("valid", "ready", "payload")
        )
        await self.stall()
        assert ready.value and self.dut.idle.value, f"the idle core does not take a {port}"
        valid.value, wires.value = 1, payload
        await tick(self.dut)
        valid.value, wires.value = 0, self.random.getrandbits(len(wires))

    async def load(self, case: dict[str, Any]) -> None:
        self.dut.seed.value = case["seed"]
        writes = list(enumerate(case["parameters"]))
        if self.stalls:
            self.random.shuffle(writes)
            writes += [(address, 1) for address in (len(writes), 1 << (_ADDRESS_BITS - 1))]
        for address, value in writes:
            await self.send("parameter", value << _ADDRESS_BITS | address)

    async def ask(self, span: dict[str, Any]) -> None:
        blocks = span["step"] << _BLOCKS_BITS | span["blocks"]
        await self.send("span", blocks << _FIRST_BITS | span["first"])

    async def await_count(self, deadline: int) -> None:
        dut = self.dut
        if not dut.counts__valid.value:
            patience = Timer(max(1, deadline - now()) * PERIOD_NS, unit="ns")
            await First(RisingEdge(dut.counts__valid), patience)
            await tick(dut)
        assert dut.counts__valid.value, "a count is overdue"

    async def check(self, span: dict[str, Any]) -> int:
        """Runs a span, and returns how many clocks it took."""
        dut, expected = self.dut, span["counts"]
        await self.ask(span)
        asked = now()
        deadline = asked + SCRIPT["setup_clocks"] + span["blocks"] * SCRIPT["clocks_per_block"]
        # A parameter that is offered during a span must not be taken.
        dut.parameter__valid.value, dut.parameter__payload.value = self.stalls, 0
        for index, count in enumerate(expected):
            await self.await_count(deadline)
            offered = now()
            await self.stall()
            deadline += now() - offered
            assert dut.counts__valid.value, "a count was withdrawn before it was taken"
            assert not (dut.idle.value or dut.parameter__ready.value or dut.span__ready.value)
            last, value = divmod(int(dut.counts__payload.value), 1 << 64)
            assert value == count, (
                f"count {index} of {span['blocks']} blocks from {span['first']} is {value}, "
                f"but the golden model has {count}"
            )
            assert last == (index == len(expected) - 1), f"count {index} has `last` = {last}"
            dut.counts__ready.value, dut.parameter__valid.value = 1, 0
            await tick(dut)
            dut.counts__ready.value = 0
        assert dut.idle.value and not dut.counts__valid.value, "the span did not end"
        assert now() <= deadline, "the span took longer than the core says"
        return now() - asked

    async def play(self, cases: list[dict[str, Any]]) -> list[int]:
        clocks = []
        for case in cases:
            await self.load(case)
            clocks += [await self.check(span) for span in case["spans"]]
        return clocks


@cocotb.test()
async def own_parameters(dut: Any) -> None:
    await (await Driver(dut).begin()).play(SCRIPT["own"])


@cocotb.test()
async def parameters_that_exercise_the_gates(dut: Any) -> None:
    await (await Driver(dut).begin()).play(SCRIPT["exercising"])


@cocotb.test()
async def stalls_and_unusual_spans(dut: Any) -> None:
    await (await Driver(dut, stalls=True).begin()).play(SCRIPT["stalled"])


@cocotb.test()
async def new_seeds_without_new_parameters(dut: Any) -> None:
    driver = await Driver(dut).begin()
    await driver.load(SCRIPT["reseeded"][0])
    await driver.play([case | {"parameters": []} for case in SCRIPT["reseeded"]])


@cocotb.test()
async def resets_in_mid_span(dut: Any) -> None:
    driver = await Driver(dut).begin()
    (case,) = SCRIPT["reset"]
    await driver.load(case)
    span = case["spans"][-1]
    # The first cut falls in the refresh, the second among the samples, the third in the read-out.
    for cut in (40, SCRIPT["clocks_per_block"] + 64, None):
        await driver.ask(span | {"blocks": 3 if cut else 1})
        if cut:
            await tick(dut, cut)
        else:
            await driver.await_count(now() + SCRIPT["setup_clocks"] + SCRIPT["clocks_per_block"])
        await reset(dut)
        await driver.play([case])


@cocotb.test()
async def clocks_per_block(dut: Any) -> None:
    _, one_block, two_blocks = await (await Driver(dut).begin()).play(SCRIPT["timed"])
    assert two_blocks - one_block == SCRIPT["clocks_per_block"]
