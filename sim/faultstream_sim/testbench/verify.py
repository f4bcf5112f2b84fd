"""Verifies a core: the golden model writes a script of spans and counts, and cocotb plays it."""

import re
from collections.abc import Sequence
from typing import Any

from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import SEED_BITS
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.stimuli import exercising_parameters, extreme_parameters
from faultstream_sim.testbench.runner import Verdict, run_benches, simulator_environment

TOP = "faultstream_core"

_EXERCISING_SETS = 5
_SAMPLES_A_SPAN = 1 << 12
_MOST_CLOCKS_A_BLOCK = 1 << 22
_CLOCKS_WORTH_OPTIMISING = 1 << 20
_LARGEST_STEP = (1 << 16) - 1


def verify_core(
    netlist: Netlist,
    parameter_sets: Sequence[Sequence[int]],
    *,
    lanes: int,
    sources: str = "auto",
    seed: int = 0,
    verilog: str | None = None,
) -> Verdict:
    """Simulates the core's Verilog, and compares its counts with the golden model's.

    It runs `parameter_sets` and random ones that exercise the gates, with stalls, resets and new
    seeds. `verilog` replaces the generated text; its top module's name ends in `_core`. Raises
    ValueError for bad arguments, and MissingTool.
    """
    from faultstream_hdl.gateware.core import Core, plan_core, setup_clocks
    from faultstream_hdl.gateware.verilog import to_verilog

    plan = plan_core(netlist, lanes, sources)
    if plan.clocks_per_block > _MOST_CLOCKS_A_BLOCK:
        raise ValueError(
            f"a block of this circuit takes {plan.clocks_per_block:,} clocks, too many to "
            "simulate; verify it with a shorter length and inner length, such as 64 and 16"
        )
    if not 0 <= seed < 1 << SEED_BITS:
        raise ValueError(f"the seed must be from 0 to 2**{SEED_BITS} - 1, not {seed}")
    for parameters in parameter_sets:
        netlist.check_parameters(parameters)
    simulator_environment()

    cases = _cases(netlist, parameter_sets, seed)
    script = {"clocks_per_block": plan.clocks_per_block, "setup_clocks": setup_clocks(plan)} | cases
    played = [case for group in cases.values() for case in group]
    blocks = sum(span["blocks"] for case in played for span in case["spans"])
    clocks = len(played) * setup_clocks(plan) + blocks * plan.clocks_per_block
    if verilog is None:
        verilog = to_verilog(Core(netlist, lanes=lanes, sources=sources), TOP)
    bench = "faultstream_sim.testbench.benches.core"
    top = next(iter(re.findall(r"^module (\w+_core)\b", verilog, re.MULTILINE)), TOP)
    return run_benches(verilog, top, [bench], script, optimise=clocks > _CLOCKS_WORTH_OPTIMISING)


def _cases(
    netlist: Netlist, parameter_sets: Sequence[Sequence[int]], seed: int
) -> dict[str, list[dict[str, Any]]]:
    """For each test of the bench, what it loads and which counts it must then see."""
    golden = GoldenEngine(netlist)

    def case(seed: int, parameters: Sequence[int], *spans: range) -> dict[str, Any]:
        rows = golden.count(seed, parameters, spans).tolist()
        return {
            "seed": seed,
            "parameters": [int(value) for value in parameters],
            "spans": [
                {"first": span.start, "blocks": len(span), "step": span.step, "counts": row}
                for span, row in zip(spans, rows, strict=True)
            ],
        }

    blocks = 1 if netlist.has_esl else max(3, _SAMPLES_A_SPAN // netlist.stream.length)
    usual, end = range(blocks), netlist.max_blocks
    busy = exercising_parameters(netlist, parameter_sets, seed, _EXERCISING_SETS)
    extreme = extreme_parameters(netlist, seed)
    other_seed = seed ^ ((1 << SEED_BITS) - 1)
    far = range(end - 1 - _LARGEST_STEP, end, _LARGEST_STEP)
    return {
        "own": [case(seed, parameters, usual) for parameters in parameter_sets],
        "exercising": [case(seed, parameters, usual) for parameters in [*busy, extreme]],
        "stalled": [case(other_seed, busy[0], range(5, 6), range(0), far)],
        "reseeded": [case(s, busy[0], range(1)) for s in (seed, seed ^ 1, seed ^ (1 << 63) ^ 1)],
        "reset": [case(seed, busy[0], range(0), range(2, 3))],
        "timed": [case(seed, busy[0], range(0), range(1), range(1, 3))],
    }
