"""Early failures, rates far apart, long tails and rare outcomes."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, weibull_min

import faultstream
from faultstream.analysis import methods
from faultstream.analysis.prepare import prepare
from faultstream.core.options import Options
from faultstream.dynamic.circuit.words import FRACTION, Words
from faultstream.sampling.experiment import fill_memory
from faultstream.sampling.pilot import Pilot
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream
from faultstream_sim.golden.nodes import evaluate
from tests.support.circuits import circuit
from tests.support.dynamic_trees import galileo, lives
from tests.support.static_trees import assert_agrees, load_document


def applied(function, inputs):
    """What a function of one 32-bit word gives, by the golden model's nodes."""
    words = Words(32)
    words.builder.count_histogram(function(words, words.builder.uniform(0, 32)), 1)
    netlist = words.builder.finish(Stream())
    memory, values = fill_memory(netlist, words.tables), []
    for node in netlist.nodes:
        given, widths = (
            [values[i] for i in node.inputs],
            [netlist.nodes[i].width for i in node.inputs],
        )
        values.append(inputs if node.op is Op.UNIFORM else evaluate(node, given, widths, memory))
    return values[netlist.counters[0].word].astype(float)


def test_the_logarithm_is_accurate_absolutely_and_near_zero():
    gaps = np.unique(np.geomspace(1, 2**31 - 1, 200_000).astype(np.uint64))
    found = applied(lambda w, u: w.joined(w.exponential(u)), gaps + 2**31) / 2**FRACTION
    truth = -np.log1p(-(gaps / 2**FRACTION))
    assert abs(found - truth).max() < 1e-6
    assert abs(found / truth - 1).max() < 3e-5


def test_the_power_of_two_is_accurate():
    exponents = np.linspace(24 << 24, 32 << 24, 100_000, endpoint=False).astype(np.uint64)
    found = applied(lambda words, word: words.power_of_two(word, 24), exponents)
    assert abs(found / 2 ** (exponents / 2**24) - 1).max() < 2e-6


def test_one_pass_keeps_early_and_late_failures_apart(tmp_path):
    tree = galileo(tmp_path, "T pand A;" + lives("A"))
    for entry in faultstream.run(tree, time=[1e-6, 1e-3, 1, 12], samples=2e8).results:
        truth = -math.expm1(-entry.time)
        assert_agrees(entry, truth)
        assert entry.value == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("fast", [1e5, 1e12])
def test_a_race_of_fast_events_is_decided_fairly(tmp_path, fast):
    tree = galileo(
        tmp_path, "T or G Z; G pand A B;" + lives("A", fast) + lives("B", 3 * fast) + lives("Z")
    )
    truths = [1 - 0.75 / math.e, 0.75 + 0.25 * (1 / 4 + 1 / 3) / fast]
    exact = faultstream.exact(tree, time=1, mttf=True).results
    assert [entry.value for entry in exact] == pytest.approx(truths, rel=1e-8)
    for entry, truth in zip(faultstream.run(tree, time=1, mttf=True).results, truths, strict=True):
        assert entry.trusted is not False
        assert_agrees(entry, truth)


def test_a_race_too_fast_for_any_word_is_not_trusted(tmp_path):
    result = faultstream.run(galileo(tmp_path, "T pand A B;" + lives("A B", 1e20)), time=1)
    assert not result.converged
    assert result.interval == (0, 1)


def test_a_stiff_chain_keeps_a_tiny_answer(tmp_path):
    tree = galileo(tmp_path, "T csp A B C;" + lives("A", 1e9, 0) + lives("B C", 1e-12, 0))
    assert faultstream.exact(tree, time=1).value == pytest.approx(0.5e-24, rel=1e-7, abs=0)


@pytest.mark.parametrize("method", [faultstream.run, faultstream.exact])
@pytest.mark.parametrize(
    "text",
    [
        "T por A B;" + lives("A") + lives("B", 1e-15),
        "T or A; D pdep=0.999999999999 B A;" + lives("A", 0) + lives("B"),
    ],
)
def test_the_mean_is_infinite_however_rarely_the_tree_lasts(tmp_path, method, text):
    assert method(galileo(tmp_path, text), mttf=True).value == math.inf


def test_a_long_tail_that_is_never_sampled_stays_in_the_interval(tmp_path):
    tree = galileo(
        tmp_path, "T or G Z; G por A B;" + lives("A") + lives("B", 1e-9) + lives("Z", 1e-11)
    )
    truth = faultstream.exact(tree, mttf=True).value
    assert truth == pytest.approx(101, rel=1e-6)
    result = faultstream.run(tree, mttf=True, max_samples=1e6)
    assert not result.converged
    assert result.interval[0] < truth < result.interval[1]


@pytest.mark.slow
def test_the_start_is_certain_unless_something_can_have_failed(tmp_path):
    late = faultstream.run(galileo(tmp_path, "T csp A B;" + lives("A B", dorm=0)), time=[0, 1])
    assert late.converged
    assert late.interval == (0, 0)
    tree = galileo(tmp_path, "T or G C; G pand A B; A prob=0.5; B prob=0.2;" + lives("C"))
    assert_agrees(faultstream.run(tree, time=0).results[0], 0.1)
    doomed = faultstream.run(
        galileo(tmp_path, "T por A B; A prob=1;" + lives("B")), time=1, mttf=True
    )
    assert [entry.interval for entry in doomed.results] == [(1, 1), (0, 0)]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.3, 1, 2.5, 40])
def test_a_weibull_lifetime(tmp_path, shape):
    law = weibull_min(shape, scale=700)
    tree = galileo(tmp_path, f"T or A; D fdep X A; A shape={shape} rate=700;" + lives("X", 0))
    options = {"time": law.ppf([1e-4, 0.3, 0.99]).tolist(), "mttf": True}
    truths = [1e-4, 0.3, 0.99, law.mean()]
    exact = faultstream.exact(tree, **options).results
    assert [entry.value for entry in exact] == pytest.approx(truths, rel=1e-7)
    for entry, truth in zip(
        faultstream.run(tree, samples=4e6, **options).results, truths, strict=True
    ):
        assert_agrees(entry, truth)


@pytest.mark.slow
def test_the_mean_time_of_a_static_tree(tmp_path):
    events = {f"e{i}": {"rate": 0.5} for i in range(30)}
    tree = load_document(
        tmp_path, {"gates": {"T": {"atleast": 20, "of": [*events]}}, "events": events}
    )
    truth = sum(2 / working for working in range(11, 31))
    assert faultstream.exact(tree, mttf=True).value == pytest.approx(truth, rel=1e-8)
    assert_agrees(faultstream.run(tree, mttf=True).results[0], truth)


def weibull_then_exponential(time):
    return quad(
        lambda a: weibull_min.pdf(a, 2, scale=1e4) * -math.expm1(-1e-5 * (time - a)),
        0,
        time,
        epsabs=0,
    )[0]


RARE = {
    "cold spares": ("T csp A B C;" + lives("A B C", 1e-6, 0), gamma.cdf(1e-6, 3)),
    "a likely life and a rare one": (
        "T pand A B;" + lives("A", 3) + lives("B", 1e-12),
        1e-12 * (1 + math.expm1(-3) / 3),
    ),
    "rival ways": (
        "T or G H; G pand A B C D; H and X Y; X prob=1e-7;"
        + lives("A B C D", 1e-3)
        + lives("Y", 1e-6),
        math.expm1(-1e-3) ** 4 / 24 + 1e-13,
    ),
    "weibull": (
        "T csp A B; A shape=2 rate=1e4;" + lives("B", 1e-5, 0),
        weibull_then_exponential(1),
    ),
    "a way that needs likely events not to occur": (
        "T or G Z; G por A H; H or B C; B prob=0.99999; C prob=0.99999; Z prob=1e-10;" + lives("A"),
        1e-10 * (2 - math.exp(-1)),
    ),
    "a pdep": ("T or A; D pdep=1e-6 X A;" + lives("X", 1e-5) + lives("A", 1e-11), 2e-11 - 5e-17),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", RARE)
def test_a_rare_failure_is_sampled_under_a_tilt(tmp_path, case):
    text, truth = RARE[case]
    result = faultstream.run(galileo(tmp_path, text), time=1)
    assert result.converged
    assert result.circuit["rare"]
    assert_agrees(result.results[0], truth)


@pytest.mark.slow
def test_rare_survival_is_sampled_under_a_tilt(tmp_path):
    tree = galileo(tmp_path, "T or G Z; G csp A B;" + lives("A B Z", 10, 0))
    result = faultstream.run(tree, time=1, rel_error=0.03)
    assert result.converged
    assert_agrees(result.results[0], 1 - 11 * math.exp(-20))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rival", "lasts"),
    [
        ("H or C; C prob=0.9999999;", 1e-7),
        ("H or C D; C prob=0.9997;" + lives("D", 8), 3e-4 * math.exp(-8)),
        ("H or C D E F;" + lives("C D E F", 4), math.exp(-16)),
    ],
)
def test_rival_ways_to_last(tmp_path, rival, lasts):
    tree = galileo(tmp_path, "T and G H; G csp A B;" + lives("A B", 19, 0) + rival)
    result = faultstream.run(tree, time=1, rel_error=0.05)
    assert result.converged
    assert_agrees(result.results[0], (1 - 20 * math.exp(-19)) * (1 - lasts))


@pytest.mark.slow
def test_a_tilted_circuit_also_gives_common_values_and_the_mean(tmp_path):
    tree = galileo(tmp_path, "T csp A B;" + lives("A B", dorm=0))
    result = faultstream.run(tree, time=[0, 1e-5, 1], mttf=True)
    assert result.circuit["rare"]
    for entry, truth in zip(
        result.results, [0, gamma.cdf(1e-5, 2), gamma.cdf(1, 2), 2], strict=True
    ):
        assert_agrees(entry, truth)


def test_numbers_and_times_are_no_part_of_the_circuit(examples):
    tree = faultstream.load(examples / "cooling.dft")
    changed = tree.with_values({"pump_a": 0, "valve": 1e-9, "standby_pump": 0.01})
    assert circuit(tree, time=1).netlist == circuit(changed, time=50).netlist
    first, second = circuit(tree, mttf=True), circuit(changed, time=[5, 50, 5000], mttf=True)
    assert first.netlist == second.netlist


@pytest.mark.slow
@pytest.mark.parametrize("built_for", [{"mttf": True}, {"time": [1, 2, 3, 4, 5, 6, 7.3]}])
def test_a_board_with_few_time_points_draws_a_long_curve_in_several_passes(examples, built_for):
    built = circuit(examples / "cooling.dft", **built_for).netlist
    options = Options(time=[500.0 * step for step in range(1, 21)])
    tree, pilot = (
        prepare(examples / "cooling.dft", options),
        Pilot(options, Stream(), built.__eq__),
    )
    experiment = methods.lower(tree, pilot)
    assert experiment.netlist == built
    assert len(experiment.settings) == 3
    for entry, truth in zip(
        pilot.run(experiment, 1e6), faultstream.exact(tree).results, strict=True
    ):
        assert_agrees(entry, truth.value)


@pytest.mark.slow
def test_a_chain_of_ten_thousand_gates(tmp_path):
    gates = {f"g{i}": {"or": [f"g{i + 1}"]} for i in range(10_000)} | {
        "g10000": {"pand": ["A", "B"]}
    }
    tree = load_document(tmp_path, {"gates": gates, "events": {"A": {"rate": 1}, "B": {"rate": 1}}})
    truth = math.expm1(-1) ** 2 / 2
    assert faultstream.exact(tree, time=1).value == pytest.approx(truth)
    assert_agrees(faultstream.run(tree, time=1).results[0], truth)
