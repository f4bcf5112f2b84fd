"""The example systems, against values found apart from Faultstream."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import faultstream
from faultstream_sim.cpu import compile_count
from tests.support.circuits import circuit, counts_of
from tests.support.systems import assert_agrees, load

THREE_UNITS = [0.0496, 0.0096, 0.096, 0.0672, 0.0192, 0.2208, 0.5376]
AVAILABILITIES = {
    "three-units": 0.9408,
    "three-units-task": 0.7776,
    "dependent": 0.8950338,
    "ieee-rts": 0.91542194,
    "waterworks": 0.83065379,
}
DISTRIBUTIONS = {
    "three-units": ([0, 1, 1.5, 2, 2.5, 3, 3.5], THREE_UNITS),
    "three-units-task": ([0, 0.8, 1.09091, 1.33333, 1.53846, 1.71429, 1.86667], THREE_UNITS),
    "dependent": (
        [0, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5],
        np.array([97974, 2797, 4195, 183934, 418934, 35235, 14356, 159904, 63747, 18924]) / 1e6,
    ),
}
AGEING = {0: 1, 10: 0.96736189, 50: 0.82324176, 100: 0.61044777}
# At α = 0, at α = 1 and on average, and how well the average is known.
P_BOXES = {
    "fuzzy-flow": ([0.83, 0.99], [0.9, 0.94], [0.8825, 0.9775], 1e-9),
    "microgrid": ([0.967844, 0.969838], [0.968552, 0.969674], [0.968267, 0.969787], 2e-5),
}


def both(model, **options):
    return [method(model, **options).results[0] for method in (faultstream.exact, faultstream.run)]


@pytest.mark.slow
@pytest.mark.parametrize("name", AVAILABILITIES)
def test_availability(examples, name):
    exact, sampled = both(examples / f"{name}.yaml")
    assert exact.value == pytest.approx(AVAILABILITIES[name], abs=5e-8)
    assert_agrees(sampled.value, sampled.interval, AVAILABILITIES[name])


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_distribution(examples, name):
    levels, shares = DISTRIBUTIONS[name]
    exact, sampled = both(examples / f"{name}.yaml")
    for entry in (exact, sampled):
        assert [x.performance for x in entry.distribution] == pytest.approx(levels, abs=5e-6)
    assert [x.probability for x in exact.distribution] == pytest.approx(shares, abs=5e-7)
    for level, share in zip(sampled.distribution, shares, strict=True):
        assert_agrees(level.probability, level.interval, share)


def test_mean_and_shortfall_of_binned_levels(examples):
    exact, sampled = both(examples / "ieee-rts.yaml")
    for measure, truth in [("mean_performance", 3196.37), ("expected_shortfall", 14.693678)]:
        assert getattr(exact, measure).value == pytest.approx(truth, abs=5e-7)
        assert_agrees(getattr(sampled, measure).value, getattr(sampled, measure).interval, truth)
    for entry in (exact, sampled):
        assert all(level.bin for level in entry.distribution)
        assert any("bins of width" in note for note in entry.notes)


@pytest.mark.slow
def test_the_ageing_curve_is_one_circuit(examples):
    model = faultstream.load(examples / "ageing.yaml")
    before = compile_count()
    sampled = {entry.time: entry for entry in faultstream.run(model, length=2048).results}
    assert compile_count() - before == 1
    exact = {entry.time: entry.value for entry in faultstream.exact(model).results}
    for time, truth in AGEING.items():
        assert exact[time] == pytest.approx(truth, abs=5e-9)
        assert_agrees(sampled[time].value, sampled[time].interval, truth)
    curve = circuit(model)
    assert len({tuple(setting.parameters) for setting in curve.settings}) == 11
    assert circuit(model, time=0).netlist == circuit(model, time=37).netlist == curve.netlist


@pytest.mark.slow
@pytest.mark.parametrize("name", P_BOXES)
def test_p_boxes(examples, name):
    widest, core, average, known_to = P_BOXES[name]
    exact, sampled = both(examples / f"{name}.yaml")
    for place, (lower, upper) in [(0, widest), (-1, core)]:
        cut, estimate = exact.cuts[place], sampled.cuts[place]
        assert (cut.lower, cut.upper) == pytest.approx((lower, upper), abs=5e-7)
        assert_agrees(estimate.lower, estimate.lower_interval, lower)
        assert_agrees(estimate.upper, estimate.upper_interval, upper)
    assert (exact.average.lower, exact.average.upper) == pytest.approx(average, abs=known_to)
    assert (sampled.average.lower, sampled.average.upper) == pytest.approx(average, abs=0.004)


@pytest.mark.slow
def test_a_system_whose_rings_outgrow_the_cache(tmp_path):
    parts = "{g: {copies: 400, states: [[3, 0.4], [2, 0.3], [1, 0.2], [0, 0.1]]}}"
    model = load(tmp_path, f"components: {parts}\nsystem: sum(g)\ndemand: 800")
    cpu, golden = (faultstream.run(model, samples=2**14, backend=b) for b in ("cpu", "golden"))
    assert counts_of(cpu) == counts_of(golden)


@pytest.mark.slow
def test_a_highly_available_grid(examples):
    model = faultstream.load(examples / "ieee-rts.yaml")
    exact, result = faultstream.exact(model, demand=1500), faultstream.run(model, demand=1500)
    assert result.converged
    assert result.circuit["rare"]
    assert_agrees(1 - result.value, [1 - end for end in result.interval[::-1]], 1 - exact.value)
    shortfall, truth = (r.results[0].expected_shortfall for r in (result, exact))
    assert_agrees(shortfall.value, shortfall.interval, truth.value)
    assert shortfall.interval == pytest.approx((truth.value,) * 2, rel=0.1)


RARE = {
    "many units": (
        "components: {g: {copies: 30, states: [[1, 0.99], [0, 0.01]]}}\nsystem: sum(g)\ndemand: 24",
        binom.sf(6, 30, 0.01),
    ),
    "one rare unit against many likely ones": (
        "components:\n  g: {copies: 30, states: [[1, 0.99], [0, 0.01]]}\n"
        "  line: {states: [[30, 1 - 2e-8], [0, 2e-8]]}\nsystem: min(sum(g), line)\ndemand: 24",
        binom.sf(6, 30, 0.01) + 2e-8,
    ),
    "a dependent group": (
        "components:\n  storm: {states: [[0, 0.9999], [1, 0.0001]]}\n  g:\n    copies: 8\n"
        "    cases: [{when: storm, states: [[1, 0.95], [0, 0.05]]},"
        " {states: [[1, 0.99], [0, 0.01]]}]\nsystem: sum(g)\ndemand: 4",
        1e-4 * binom.sf(4, 8, 0.05) + 0.9999 * binom.sf(4, 8, 0.01),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", RARE)
def test_a_rare_loss_matches_its_closed_form(tmp_path, case):
    text, truth = RARE[case]
    result = faultstream.run(load(tmp_path, text))
    assert result.converged
    assert_agrees(1 - result.value, [1 - end for end in result.interval[::-1]], truth)


@pytest.mark.parametrize("method", [faultstream.exact, faultstream.run])
@pytest.mark.parametrize(("demand", "truth"), [(0.8, 0.25), (0.8000001, 0)])
def test_decimal_levels_tie_with_the_demand(tmp_path, method, demand, truth):
    parts = "{a: {states: [[0.1, 0.5], [0, 0.5]]}, b: {states: [[0.7, 0.5], [0, 0.5]]}}"
    model = load(tmp_path, f"components: {parts}\nsystem: a + b\ndemand: {demand}")
    assert method(model).value == pytest.approx(truth, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("level", [255, 65535, 2**32 - 1, 1e17, 1e100, 1e-100])
@pytest.mark.parametrize(("system", "power"), [("sum(g)", 1), ("sum(g) * sum(g)", 2)])
def test_no_word_overflows(tmp_path, level, system, power):
    parts = f"{{g: {{copies: 40, states: [[{level}, 0.5], [0, 0.5]]}}}}"
    model = f"components: {parts}\nsystem: {system}\ndemand: (21.5 * {level}) ** {power}"
    (entry,) = faultstream.run(load(tmp_path, model), samples=2**16, backend="golden").results
    assert_agrees(entry.value, entry.interval, binom.sf(21, 40, 0.5))
    mean = binom.moment(power, 40, 0.5) * math.pow(level, power)
    assert entry.mean_performance.value == pytest.approx(mean, rel=0.01, abs=0)
