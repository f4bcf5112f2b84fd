"""Threefry, the Feistel network and the three kinds of source, against the golden model."""

import random
from typing import Any

import cocotb
import numpy as np

from faultstream_hdl.gateware.feistel import KEY_BITS
from faultstream_hdl.gateware.ring import fill_clocks
from faultstream_hdl.gateware.threefry import FOLDED_INTERVAL
from faultstream_hdl.stream import LFSR_BITS, LFSR_DRAW_BITS
from faultstream_sim.golden import streams
from faultstream_sim.testbench.benches.clocking import tick
from faultstream_sim.testbench.benches.parts import Part, pack
from faultstream_sim.testbench.sizes import FEISTELS, LENGTH, RANK_LANES, SOURCE_LANES

_SEED, _SOURCE, _BLOCKS = 0x0123_4567_89AB_CDEF, 77, range(6)
_BITS = LENGTH.bit_length() - 1
_FIXED_BITS = 64 - _BITS
_KEY = int(streams.source_number(_SEED, _SOURCE, 0, second=True)[0]) % (1 << KEY_BITS)
_NUMBERS = streams.source_number(_SEED, _SOURCE, _BLOCKS).tolist()
_UNIFORMS = streams.uniforms("permutation", LENGTH, _SEED, _SOURCE, _BLOCKS)


def _strided(samples: Any, lanes: int, width: int) -> list[int]:
    """What a permutation source puts out in each clock, given a row of samples for each block."""
    return [pack(clock, width) for block in samples for clock in block.reshape(lanes, -1).T]


def _starts(lanes: int, **values: list[int]) -> dict[str, list[int]]:
    """Blocks back to back. The values are present only in the clock of `start`."""
    quiet = [0] * (LENGTH // lanes - 1)
    columns = {"start": [1] * len(_BLOCKS), **values}
    return {port: [x for v in column for x in (v, *quiet)] for port, column in columns.items()}


@cocotb.test()
@cocotb.parametrize((("name", "interval"), [("folded", FOLDED_INTERVAL), ("unrolled", 1)]))
async def threefry(dut: Any, name: str, interval: int) -> None:
    part, rng = await Part.begin(dut, name), random.Random(1)
    for key in (0, (1 << 64) - 1, rng.getrandbits(64)):
        part.set(key=key, start=0)
        await tick(dut, 3)
        start = [clock % interval == 0 and rng.random() < 0.8 for clock in range(120)] + [False]
        counters = [0, *(rng.getrandbits(64) for _ in start[1:])]
        done, numbers = await part.pipe({"start": start, "counter": counters}, "done", "number")
        assert done == start
        wanted = streams.threefry(key, np.array(counters, dtype=np.uint64))
        assert np.array(numbers, dtype=np.uint64)[start].tolist() == wanted[start].tolist()


@cocotb.test()
async def folded_threefry_takes_counters_whenever_it_is_ready(dut: Any) -> None:
    part = await Part.begin(dut, "folded")
    part.set(key=_SEED)
    await tick(dut, 3)
    taken, numbers = [], []
    for clock in range(150):
        part.set(start=clock < 100, counter=clock)
        taken += [clock] if clock < 100 and part["ready"] else []
        numbers += [part["number"]] if part["done"] else []
        await tick(dut)
    assert len(taken) >= 100 // FOLDED_INTERVAL
    assert numbers == streams.threefry(_SEED, taken).tolist()


@cocotb.test()
@cocotb.parametrize(bits=[bits for bits, _ in FEISTELS])
async def feistel(dut: Any, bits: int) -> None:
    part, rng = await Part.begin(dut, f"feistel_{bits}"), random.Random(bits)
    for _ in range(3):
        key, positions = rng.getrandbits(KEY_BITS), [rng.getrandbits(bits) for _ in range(60)]
        part.set(key=key)
        (ranks,) = await part.pipe({"position": positions}, "rank")
        assert ranks == streams.feistel(key, positions, bits).tolist()


@cocotb.test()
@cocotb.parametrize(lanes=RANK_LANES)
async def rank_source(dut: Any, lanes: int) -> None:
    part = await Part.begin(dut, f"rank_{lanes}")
    part.set(key=_KEY, advance=1)
    offsets = [number >> _FIXED_BITS for number in _NUMBERS]
    (draws,) = await part.pipe(_starts(lanes, offset=offsets), "draws")
    assert draws == _strided(_UNIFORMS >> _FIXED_BITS, lanes, _BITS)


@cocotb.test()
@cocotb.parametrize(lanes=SOURCE_LANES)
async def lfsr_source(dut: Any, lanes: int) -> None:
    part = await Part.begin(dut, f"lfsr_{lanes}")
    part.set(advance=1)
    states = [1] + [number % (1 << LFSR_BITS) for number in _NUMBERS[1:]]
    (draws,) = await part.pipe(_starts(lanes, state=states), "draws")
    wanted = streams.lfsr_draws(states, LENGTH).reshape(-1, lanes)
    assert draws == [pack(clock, LFSR_DRAW_BITS) for clock in wanted]


@cocotb.test()
@cocotb.parametrize(lanes=SOURCE_LANES)
async def ring_source_and_filler(dut: Any, lanes: int) -> None:
    ring, filler = await Part.begin(dut, f"ring_{lanes}"), Part(dut, f"filler_{lanes}")
    ring.set(selected=1)
    offsets, fixed = zip(*(divmod(number, 1 << _FIXED_BITS) for number in _NUMBERS), strict=True)
    # The last threshold is so small that only the patched bit can be set.
    for threshold in (0, 1 << 64, (1 << 64) // 3, 1 << (_FIXED_BITS - 1)):
        rank, rest = divmod(threshold, 1 << _FIXED_BITS)
        for clock in range(fill_clocks(LENGTH)):
            filler.set(key=_KEY, rank=rank, start=clock == 0)
            ports = (f"fill__{port}" for port in ("write", "address", "data", "mark"))
            ring.set(**{port: filler[port] for port in ports})
            await tick(dut)
        ring.set(fill__write=0)
        inputs = _starts(lanes, offset=list(offsets), patch=[u < rest for u in fixed])
        (bits,) = await ring.pipe(inputs, "bits")
        assert bits == _strided(threshold > _UNIFORMS, lanes, 1)
    assert any(bits), "no block had the patched bit"
