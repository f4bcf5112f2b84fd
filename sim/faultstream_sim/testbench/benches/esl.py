"""The ESL blocks and models: bit for bit against the golden model, and against real arithmetic."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import cocotb
import numpy as np

from faultstream_hdl.netlist import ESL_FRACTION_BITS, ESL_OPERAND_BITS, ESL_RATIO_BITS, Op
from faultstream_sim.golden import esl, streams
from faultstream_sim.testbench.benches.clocking import tick
from faultstream_sim.testbench.benches.parts import Part
from faultstream_sim.testbench.sizes import EDGES, INNER_LENGTH, VALUES

_ONE = 1 << ESL_OPERAND_BITS
_STEP = 1 / 16
"""Level i stands for i * _STEP."""
_EDGES = [round((i + 0.5) * _STEP * 2**ESL_FRACTION_BITS) for i in range(len(EDGES))]
_PARAMETERS = dict(zip([*EDGES, *VALUES], [*_EDGES, *range(len(VALUES))], strict=True))

_UNIFORMS = [streams.uniforms("permutation", INNER_LENGTH, 9, s, 0)[0] for s in range(6)]
_TOP_BITS = [uniform >> (64 - ESL_OPERAND_BITS) for uniform in _UNIFORMS]
_FRAME = {"valid": [1] * INNER_LENGTH, "last": [0] * (INNER_LENGTH - 1) + [1]}
_OPERANDS = ((1.5, 0.75), (0.5, 1.25), (0, 1), (1.25, 0), (0, 0))

_ARITHMETIC: dict[Op, Callable[[float, float], float]] = {
    Op.ESL_ADD: lambda a, b: a + b,
    Op.ESL_MULTIPLY: lambda a, b: a * b,
    Op.ESL_DIVIDE: lambda a, b: a / b if b else math.inf if a else 0,
    Op.ESL_MIN: min,
    Op.ESL_HARMONIC: lambda a, b: 1 / (1 / a + 1 / b) if a and b else 0,
}


def _words(*values: float) -> list[int]:
    """Each value as a numerator and a denominator, the larger of which is 0.9."""
    return [round(0.9 * _ONE * part / max(value, 1)) for value in values for part in (value, 1)]


def _streams(*values: float) -> list[Any]:
    return list(map(esl.encode, [*_words(*values), esl.HALF, esl.HALF], _UNIFORMS))


def _bits(numerator: Any, denominator: Any) -> list[int]:
    return [int(n) | int(d) << 1 for n, d in zip(numerator, denominator, strict=True)]


def _tolerance(value: float, denominator: float) -> float:
    """Four standard deviations of a ratio of counts, and two bits for MIN to find the smaller."""
    return (4 * math.sqrt((value + value**2) * denominator) + 2) / denominator


def _check_value(bits: Sequence[int], value: float) -> None:
    numerator, denominator = sum(bit & 1 for bit in bits), sum(bit >> 1 for bit in bits)
    if not denominator:
        assert value == (math.inf if numerator else 0)
    else:
        assert abs(numerator / denominator - value) <= _tolerance(value, denominator)


def _level(ratio: Any) -> int:
    return int(np.searchsorted(_EDGES, ratio, side="right"))


async def _convert(part: Part, inputs: dict[str, Any]) -> int:
    """Feeds one number's bits, and returns the result."""
    for clock in range(len(inputs["valid"])):
        part.set(**{port: column[clock] for port, column in inputs.items()})
        await tick(part.dut)
    part.set(valid=0, last=0)
    await tick(part.dut, part.latency - 1)
    assert part["done"], "the result is not on time"
    return part["result"]


@cocotb.test()
async def m2esl(dut: Any) -> None:
    part = await Part.begin(dut, "m2esl")
    for words in (_words(0), _words(0.3), _words(2.5), [_ONE, _ONE]):
        part.set(words__0=words[0], words__1=words[1])
        (bits,) = await part.pipe(
            {f"uniforms__{i}": _TOP_BITS[i].tolist() for i in (0, 1)}, "number"
        )
        assert bits == _bits(*map(esl.encode, words, _UNIFORMS))
        _check_value(bits, words[0] / words[1])


@cocotb.test()
@cocotb.parametrize(name=["adder", "multiplier", "divider", "minimum"])
async def block(dut: Any, name: str) -> None:
    part = await Part.begin(dut, f"esl_{name}")
    for values in _OPERANDS:
        n1, d1, n2, d2, select, half = _streams(*values)
        a, b = esl.EslNumber(n1, d1), esl.EslNumber(n2, d2)
        blocks: dict[str, tuple[Op, esl.EslNumber, dict[str, Any]]] = {
            "adder": (Op.ESL_ADD, esl.add(a, b, select, half), {"select": select, "half": half}),
            "multiplier": (Op.ESL_MULTIPLY, esl.multiply(a, b), {}),
            "divider": (Op.ESL_DIVIDE, esl.divide(a, b), {}),
            "minimum": (Op.ESL_MIN, esl.minimum(a, b), _FRAME),
        }
        op, wanted, controls = blocks[name]
        (bits,) = await part.pipe({"a": _bits(*a), "b": _bits(*b)} | controls, "result")
        assert bits == _bits(*wanted)
        _check_value(bits, _ARITHMETIC[op](*values))


@cocotb.test()
async def esl2m(dut: Any) -> None:
    part, top = await Part.begin(dut, "esl2m"), (1 << ESL_RATIO_BITS) - 1
    await part.load(_PARAMETERS)
    # 3/32 lies on an edge, and 256/1 is the first ratio that saturates.
    counts = [(0, 0), (0, 9), (1, 0), (3, 32), (70, 30), (255, 1), (256, 1), (INNER_LENGTH,) * 2]
    for ones in counts:
        clocks = np.arange(max(*ones, 1))
        number = esl.EslNumber(*(clocks < count for count in ones))
        frame = {"valid": clocks >= 0, "last": clocks == clocks[-1]}
        level = await _convert(part, frame | {"number": _bits(*number)})
        assert part["ratio"] == esl.ratio(number)
        value = _ARITHMETIC[Op.ESL_DIVIDE](*ones)
        assert part["ratio"] == int(min(value * 2**ESL_FRACTION_BITS, top))
        assert level == int(min(value / _STEP + 0.5, len(EDGES)))


async def _check_model(part: Part, op: Op, values: tuple[float, float]) -> None:
    uniforms = {f"uniforms__{i}": column for i, column in enumerate(_TOP_BITS)}
    level = await _convert(part, _FRAME | uniforms)
    words = [np.array(word, dtype=np.uint64) for word in _words(*values)]
    assert level == _level(esl.operate(op, words, _UNIFORMS))
    value = _ARITHMETIC[op](*values)
    # With these operands no denominator's probability is below a fifth.
    assert abs(level * _STEP - value) <= _tolerance(value, INNER_LENGTH / 5) + _STEP / 2


@cocotb.test()
@cocotb.parametrize(name=["parallel", "series_flow", "series_task", "product"])
async def model(dut: Any, name: str) -> None:
    ops = {"parallel": Op.ESL_ADD, "series_flow": Op.ESL_MIN, "series_task": Op.ESL_HARMONIC}
    part = await Part.begin(dut, name)
    await part.load(_PARAMETERS)
    for values in _OPERANDS:
        part.set(**{f"words__{i}": word for i, word in enumerate(_words(*values))})
        await _check_model(part, ops.get(name, Op.ESL_MULTIPLY), values)


@cocotb.test()
@cocotb.parametrize((("name", "op"), [("sum", Op.ESL_ADD), ("min", Op.ESL_MIN)]))
async def dependent_model(dut: Any, name: str, op: Op) -> None:
    part, cases = await Part.begin(dut, f"dependent_{name}"), [(1.5, 0.75), (0, 1)]
    await part.load(_PARAMETERS)
    for case, values in enumerate(cases):
        part.set(**{f"words__{case}__{i}": word for i, word in enumerate(_words(*values))})
    for case, values in enumerate(cases):
        part.set(applies=1 << case)
        await _check_model(part, op, values)
