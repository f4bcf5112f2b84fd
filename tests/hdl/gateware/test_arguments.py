import gc

import pytest

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.gateware.core import Core, plan_core
from faultstream_hdl.gateware.counters import HistogramCounter, OnesCounter
from faultstream_hdl.gateware.esl_decoder import ESL2M, Levels
from faultstream_hdl.gateware.esl_models import DependentModel, EslModel, ParallelModel
from faultstream_hdl.gateware.estimate import estimate_resources
from faultstream_hdl.gateware.feistel import Feistel
from faultstream_hdl.gateware.filters import MVEL, MVSO
from faultstream_hdl.gateware.lfsr import LfsrSource
from faultstream_hdl.gateware.rank import RankSource
from faultstream_hdl.gateware.ring import RingSource
from faultstream_hdl.gateware.units import MeanUnit
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from tests.support.netlists import random_netlist

NETLIST, _ = random_netlist(0, Stream(128))
LEVELS = Levels(range(2), range(2, 5))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Core(NETLIST, lanes=0), "lanes must be a power of two, not 0"),
        (lambda: Core(NETLIST, lanes=12), "lanes must be a power of two, not 12"),
        (lambda: Core(NETLIST, lanes=2.0), "lanes must be a power of two, not 2.0"),
        (lambda: Core(NETLIST, lanes=128), "at most 64 lanes, not 128"),
        (lambda: Core(NETLIST, sources="ram"), "auto, ring or rank, not 'ram'"),
        (lambda: Core(NetlistBuilder().finish(Stream())), "at least one counter"),
        (lambda: estimate_resources(NETLIST, 3, "auto", "ecp5"), "power of two, not 3"),
        (lambda: estimate_resources(NETLIST, 1, "auto", "gowin"), "not 'gowin'"),
        (lambda: Feistel(17), "2 to 16 bits, not 17"),
        (lambda: Feistel(8, rounds_per_stage=4), "must divide 6"),
        (lambda: RankSource(100), "the length must be a power of two, not 100"),
        (lambda: RingSource(16, lanes=32), "16 samples cannot fill 32 lanes"),
        (lambda: LfsrSource(lanes=3), "power of two, not 3"),
        (lambda: MeanUnit(lanes=0), "at least one lane"),
        (lambda: MVSO(0, 8), "needs a branch"),
        (lambda: MVEL(0), "needs a bit"),
        (lambda: OnesCounter(clocks=0), "at least 1"),
        (lambda: HistogramCounter(4, 0, clocks=8), "at least 1"),
        (lambda: ESL2M(64, 8, [Levels(range(2), range(2, 4))]), "n levels need n - 1 edges"),
        (lambda: EslModel(64, 8, [(Op.ADD, LEVELS)]), "ESL operators alone"),
        (lambda: DependentModel(ParallelModel, 0, 64, 8, LEVELS), "at least one case"),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
    gc.collect()


def three_sources(generator="permutation"):
    b = NetlistBuilder()
    b.count_sum(b.choice(1, b.thresholds(9), b.parameters(10, 4)), b.below(0, b.thresholds()))
    b.count_sum(b.uniform(2, 8), b.below(2, b.thresholds()))
    return b.finish(Stream(generator=generator))


@pytest.mark.parametrize(
    ("generator", "lanes", "sources", "kinds"),
    [
        ("permutation", 1, "auto", ["rank", "rank", "rank"]),
        ("permutation", 32, "auto", ["ring", "rank", "rank"]),
        ("permutation", 1, "ring", ["ring", "ring", "rank"]),
        ("permutation", 32, "rank", ["rank", "rank", "rank"]),
        ("lfsr", 32, "ring", ["lfsr", "lfsr", "lfsr"]),
    ],
)
def test_the_kind_of_each_source(generator, lanes, sources, kinds):
    plan = plan_core(three_sources(generator), lanes, sources)
    assert [source.kind for source in plan.sources] == kinds


@pytest.mark.parametrize(("events", "unrolled"), [(6, False), (61, True), (200, True)])
def test_threefry_is_unrolled_so_that_blocks_follow_without_a_pause(events, unrolled):
    b = NetlistBuilder()
    b.count_ones(b.or_(b.below(source, b.thresholds()) for source in range(events)))
    plan = plan_core(b.finish(Stream(8192)), lanes=32)
    assert (plan.unrolled, plan.clocks_per_block) == (unrolled, 8192 // 32)
