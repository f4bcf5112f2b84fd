"""A real core behind a bad line: the answer is right or a clear error, and it always comes."""

import random
from collections import Counter
from contextlib import closing

import pytest

from faultstream.core.errors import FaultstreamError
from faultstream.hardware.driver import Driver
from faultstream.hardware.simulated import simulate
from faultstream_hdl.gateware.core import Core
from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS, Device
from faultstream_hdl.stream import Stream
from faultstream_sim.golden import GoldenEngine
from tests.support.lines import FAULTS, FaultyLine
from tests.support.netlists import random_netlist


class Bench:
    """Each question differs from the last in all it can, so that nothing stale is right."""

    def __init__(self):
        self.netlist, draw_parameters = random_netlist(3, Stream(length=64), gates=6)
        core = Core(self.netlist, lanes=4)
        self.simulation = simulate(Device(core, heartbeat_clocks=SIMULATED_HEARTBEAT_CLOCKS))
        self.questions = []
        for seed in range(7):
            question = seed, draw_parameters(), [range(seed + j, 20, 3) for j in range(3)]
            self.questions.append((question, GoldenEngine(self.netlist).count(*question).tolist()))
        assert len({str(counts) for _, counts in self.questions}) == 7

    def ask(self, line, number, driver=None):
        question, expected = self.questions[number % len(self.questions)]
        driver = driver or Driver(line, "line")
        assert driver.count(self.netlist, *question).tolist() == expected
        return driver

    def close(self):
        self.simulation.close()


@pytest.fixture(scope="module")
def bench():
    with closing(Bench()) as bench:
        yield bench


@pytest.mark.slow
def test_each_of_a_thousand_faults_is_overcome(bench):
    rng = random.Random(0)
    line = FaultyLine(bench.simulation, rng)
    lengths = {line.out: [], line.back: []}
    for number in range(2 * len(bench.questions)):
        line.out.arm({}), line.back.arm({})
        bench.ask(line, number + 1, bench.ask(line, number))
        for way, seen in lengths.items():
            seen.append(way.position)

    noticed = Counter()
    for number in range(1000):
        way, other = rng.sample([line.out, line.back], 2)
        fault = FAULTS[number % len(FAULTS)]
        way.arm({rng.randrange(min(lengths[way]) - 10): fault}), other.arm({})
        driver = bench.ask(line, number + 1, bench.ask(line, number))
        noticed[fault, way] += driver.restarts > 0
    assert line.out.struck + line.back.struck == 1000
    assert len(noticed) == 2 * len(FAULTS)
    assert min(noticed.values()) >= 20


@pytest.mark.slow
def test_under_constant_noise_the_answer_is_right_or_an_error(bench):
    rng = random.Random(1)
    line, outcomes = FaultyLine(bench.simulation, rng), Counter()
    for number in range(300):
        for way in (line.out, line.back):
            places = rng.sample(range(2000), rng.choice([1, 4, 16, 200]))
            way.arm({place: rng.choice(FAULTS) for place in places})
        try:
            outcomes["recovered" if bench.ask(line, number).restarts else "untouched"] += 1
        except FaultstreamError as error:
            assert error.remedy
            outcomes["error"] += 1
    assert min(outcomes["recovered"], outcomes["error"]) >= 30
    line.out.arm({}), line.back.arm({})
    bench.ask(line, 0)


def test_a_reset_between_calls_is_noticed_though_no_parameter_changes(bench):
    line = FaultyLine(bench.simulation, random.Random(2))
    driver = bench.ask(line, 1)
    bench.simulation.reset()
    assert bench.ask(line, 1, driver).restarts == 1
