"""Verifies each gateware component alone. They share one top level, since a build is slow."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from faultstream_hdl.gateware import counters, esl, esl_models, filters, units
from faultstream_hdl.gateware.esl_decoder import ESL2M, Levels
from faultstream_hdl.gateware.feistel import Feistel
from faultstream_hdl.gateware.lfsr import LfsrSource
from faultstream_hdl.gateware.network import Network
from faultstream_hdl.gateware.rank import RankSource
from faultstream_hdl.gateware.ring import RingFiller, RingSource
from faultstream_hdl.gateware.threefry import Threefry
from faultstream_hdl.gateware.verilog import to_verilog
from faultstream_hdl.netlist import Op
from faultstream_sim.testbench import sizes
from faultstream_sim.testbench.runner import Verdict, run_benches

_TOP = "faultstream_components"
_BENCHES = ("generators", "operators", "esl")


class _Rig(wiring.Component):
    """Brings out each part's ports as PART__PORT."""

    def __init__(self, parts: Mapping[str, wiring.Component]) -> None:
        self._parts = parts
        super().__init__({name: Out(part.signature) for name, part in parts.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, part in self._parts.items():
            m.submodules[name] = part
            wiring.connect(m, wiring.flipped(getattr(self, name)), part)
        return m


def _generators() -> dict[str, Any]:
    parts: dict[str, Any] = {"folded": Threefry(), "unrolled": Threefry(unrolled=True)}
    for bits, rounds in sizes.FEISTELS:
        parts[f"feistel_{bits}"] = Feistel(bits, rounds_per_stage=rounds)
    for lanes in sizes.SOURCE_LANES:
        parts[f"lfsr_{lanes}"] = LfsrSource(lanes=lanes)
        parts[f"ring_{lanes}"] = RingSource(sizes.LENGTH, lanes=lanes)
        parts[f"filler_{lanes}"] = RingFiller(sizes.LENGTH, lanes=lanes)
    for lanes in sizes.RANK_LANES:
        parts[f"rank_{lanes}"] = RankSource(sizes.LENGTH, lanes=lanes)
    return parts


def _operators() -> dict[str, Any]:
    lanes, width, clocks = sizes.LANES, sizes.WIDTH, sizes.COUNTER_CLOCKS
    return {
        "scalar_multiplier": units.ScalarMultiplier(lanes=sizes.UNIT_LANES),
        "scaled_adder": units.ScaledAdder(lanes=sizes.UNIT_LANES),
        "mean_unit": units.MeanUnit(lanes=sizes.UNIT_LANES),
        "mvso": filters.MVSO(sizes.BRANCHES, width, lanes=lanes),
        "mvuo": filters.MVUO(sizes.BRANCHES, width, lanes=lanes),
        "mvel": filters.MVEL(width, lanes=lanes),
        "ones": counters.OnesCounter(lanes=lanes, clocks=clocks),
        "sum": counters.SumCounter(width, lanes=lanes, clocks=clocks),
        "histogram": counters.HistogramCounter(width, sizes.BINS, lanes=lanes, clocks=clocks),
        "network": Network(sizes.small_netlist(), lanes=lanes),
    }


def _esl() -> dict[str, Any]:
    shape = (sizes.INNER_LENGTH, sizes.WIDTH)
    levels = Levels(sizes.EDGES, sizes.VALUES)
    return {
        "m2esl": esl.M2ESL(),
        "esl_adder": esl.EslAdder(),
        "esl_multiplier": esl.EslMultiplier(),
        "esl_divider": esl.EslDivider(),
        "esl_minimum": esl.EslMinimum(sizes.INNER_LENGTH),
        "esl2m": ESL2M(*shape, [levels]),
        "product": esl_models.EslModel(*shape, [(Op.ESL_MULTIPLY, levels)]),
        "parallel": esl_models.ParallelModel(*shape, levels),
        "series_flow": esl_models.SeriesFlowModel(*shape, levels),
        "series_task": esl_models.SeriesTaskModel(*shape, levels),
        "dependent_sum": esl_models.DependentModel(esl_models.ParallelModel, 2, *shape, levels),
        "dependent_min": esl_models.DependentModel(esl_models.SeriesFlowModel, 2, *shape, levels),
    }


def verify_components() -> Verdict:
    """Compares every component with the golden model, and arithmetic ones with real numbers."""
    parts = _generators() | _operators() | _esl()
    latencies = {name: getattr(part, "latency", 0) for name, part in parts.items()}
    script = {name: clocks() if callable(clocks) else clocks for name, clocks in latencies.items()}
    benches = [f"faultstream_sim.testbench.benches.{bench}" for bench in _BENCHES]
    return run_benches(to_verilog(_Rig(parts), _TOP), _TOP, benches, script)
