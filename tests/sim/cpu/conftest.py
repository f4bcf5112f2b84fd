from contextlib import closing

import numpy as np
import pytest

from faultstream_sim.cpu import CpuEngine
from faultstream_sim.cpu.targets import TARGETS, find_target
from faultstream_sim.golden import GoldenEngine


@pytest.fixture(params=TARGETS)
def target(request):
    try:
        find_target(request.param)
    except ValueError as reason:
        pytest.skip(str(reason))
    return request.param


@pytest.fixture
def matches_golden():
    """Checks one engine on each set of parameters in turn, and returns the last counts."""

    def check(netlist, *parameter_sets, target="native", threads=1, spans=(range(2),), seed=7):
        with closing(CpuEngine(netlist, threads, target)) as engine:
            for parameters in parameter_sets:
                counts = engine.count(seed, parameters, spans)
                expected = GoldenEngine(netlist).count(seed, parameters, spans)
                np.testing.assert_array_equal(counts, expected, strict=True)
        return counts

    return check
