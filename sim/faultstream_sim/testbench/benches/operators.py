"""The stochastic units, the filters, the counters and the network."""

import math
from collections.abc import Callable
from typing import Any

import cocotb
import numpy as np

from faultstream_hdl.netlist import Node, Op
from faultstream_sim.golden import GoldenEngine, streams
from faultstream_sim.golden.nodes import evaluate
from faultstream_sim.stimuli import exercising_parameters
from faultstream_sim.testbench import sizes
from faultstream_sim.testbench.benches.clocking import tick
from faultstream_sim.testbench.benches.parts import Part, pack, unpack
from faultstream_sim.testbench.sizes import BINS, BRANCHES, LANES, UNIT_LANES, WIDTH

_UNIT_LENGTH = 1 << 12
_TOP = (1 << WIDTH) - 1


def _golden(op: Op, *inputs: Any, width: int = 1) -> Any:
    return evaluate(Node(op, width), [word.astype(np.uint64) for word in inputs], [], [])


def _rows(samples: Any, lanes: int, width: int) -> list[int]:
    return [pack(row, width) for row in samples.reshape(-1, lanes)]


async def _check_unit(
    part: Part, circuit: Callable[..., Any], value: float, **probabilities: float
) -> None:
    bits = {
        port: streams.uniforms("permutation", _UNIT_LENGTH, 5, source, 0)[0] < int(p * 2**64)
        for source, (port, p) in enumerate(probabilities.items())
    }
    (result,) = await part.pipe({p: _rows(b, UNIT_LANES, 1) for p, b in bits.items()}, "result")
    assert result == _rows(circuit(**bits), UNIT_LANES, 1)
    share = sum(word.bit_count() for word in result) / _UNIT_LENGTH
    assert abs(share - value) <= 4 * math.sqrt(value * (1 - value) / _UNIT_LENGTH)


@cocotb.test()
async def scalar_multiplier(dut: Any) -> None:
    part = await Part.begin(dut, "scalar_multiplier")
    for a, b in ((0.3, 0.8), (0, 0.5), (1, 1)):
        await _check_unit(part, lambda a, b: _golden(Op.AND, a, b), a * b, a=a, b=b)


@cocotb.test()
async def scaled_adder(dut: Any) -> None:
    def circuit(a: Any, b: Any, select: Any) -> Any:
        return _golden(Op.SELECT, select, a, b)

    part = await Part.begin(dut, "scaled_adder")
    for a, b, s in ((0.1, 0.9, 0.5), (0.8, 0, 0.25), (0, 0, 0.5)):
        await _check_unit(part, circuit, s * a + (1 - s) * b, a=a, b=b, select=s)


@cocotb.test()
async def mean_unit(dut: Any) -> None:
    def circuit(a: Any, mode: Any, b: Any, select_end: Any, select_mode: Any) -> Any:
        return _golden(Op.SELECT, select_mode, mode, _golden(Op.SELECT, select_end, a, b))

    part, halves = await Part.begin(dut, "mean_unit"), {"select_end": 0.5, "select_mode": 0.5}
    for a, mode, b in ((0.1, 0.2, 0.9), (0, 0, 0.8), (0, 1, 1), (0, 0, 0)):
        await _check_unit(part, circuit, (a + 2 * mode + b) / 4, a=a, mode=mode, b=b, **halves)


def _words(rng: np.random.Generator, *shape: int) -> Any:
    """Zeros, ties and the largest word are common."""
    common = rng.choice([0, 1, 2, 5, _TOP], shape)
    return np.where(rng.random(shape) < 0.6, common, rng.integers(0, _TOP, shape))


@cocotb.test()
@cocotb.parametrize(name=["mvso", "mvuo"])
async def filter_of_invalid_branches(dut: Any, name: str) -> None:
    part, rng = await Part.begin(dut, name), np.random.default_rng(2)
    words, valid = _words(rng, BRANCHES, 400), rng.random((BRANCHES, 400)) < 0.25
    inputs = {f"valid__{i}": _rows(valid[i], LANES, 1) for i in range(BRANCHES)}
    inputs |= {f"words__{i}": _rows(words[i], LANES, WIDTH) for i in range(BRANCHES)}
    (result,) = await part.pipe(inputs, "result")
    pairs = [column for pair in zip(valid, words, strict=True) for column in pair]
    assert result == _rows(_golden(Op(name), *pairs, width=WIDTH), LANES, WIDTH)
    results = [word for row in result for word in unpack(row, WIDTH, LANES)]
    for word, branches, applies in zip(results, words.T, valid.T, strict=True):
        if applies.sum() == 1 or (name == "mvso" and applies.any()):
            assert word == min(branches[applies])


@cocotb.test()
async def mvel(dut: Any) -> None:
    part, (a, b) = await Part.begin(dut, "mvel"), _words(np.random.default_rng(3), 2, 400)
    inputs = {"performance": _rows(a, LANES, WIDTH), "demand": _rows(b, LANES, WIDTH)}
    (met,) = await part.pipe(inputs, "met")
    assert met == _rows(_golden(Op.COMPARE, a, b), LANES, 1) == _rows(a - b >= 0, LANES, 1)


@cocotb.test()
@cocotb.parametrize(name=["ones", "sum", "histogram"])
async def counter(dut: Any, name: str) -> None:
    """Reads and clears as seldom as is allowed. The first round fills the counter to the brim."""
    part, rng = await Part.begin(dut, name), np.random.default_rng(4)
    period, size = sizes.COUNTER_CLOCKS, BINS if name == "histogram" else 1
    words, when = _words(rng, 5 * period, LANES), rng.random((5 * period, LANES)) < 0.7
    words[: 2 * period], when[: 2 * period], when[-period:] = _TOP, True, False
    part.set(valid=1, when=0, clear=1)
    await tick(dut, part.latency)
    totals = np.zeros(size, dtype=int)
    for clock in range(5 * period + 1):
        if clock % period == 0:
            totals += [part[f"counts__{i}"] for i in range(size)]
        part.set(clear=clock % period == 0)
        if clock < len(words):
            part.set(when=pack(when[clock], 1))
            if name != "ones":
                part.set(word=pack(words[clock], WIDTH))
        await tick(dut)
    histogram = np.bincount(np.minimum(words[when], BINS - 1), minlength=BINS).tolist()
    wanted = {"ones": [when.sum()], "sum": [words[when].sum()], "histogram": histogram}
    assert totals.tolist() == wanted[name]


@cocotb.test()
async def network(dut: Any) -> None:
    part, netlist = await Part.begin(dut, "network"), sizes.small_netlist()
    counted = [i for c in netlist.counters for i in (c.when, c.word) if i is not None]
    for parameters in exercising_parameters(netlist, [], seed=5, most=2):
        await part.load(dict(enumerate(parameters)))
        words, inputs = GoldenEngine(netlist).words(5, parameters, range(1)), {}
        for index, node in enumerate(netlist.nodes):
            if node.op is Op.UNIFORM:
                inputs[f"given_{index}"] = _rows(words[index], LANES, node.width)
            for edge in node.edges:
                uniforms = streams.uniforms("permutation", sizes.LENGTH, 5, node.source, 0)
                inputs[f"below_{node.source}_{edge}"] = _rows(uniforms < parameters[edge], LANES, 1)
        results = await part.pipe(inputs, *(f"result_{i}" for i in counted))
        assert results == [_rows(words[i], LANES, netlist.nodes[i].width) for i in counted]
