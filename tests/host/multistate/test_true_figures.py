"""Ties, small numbers and caps: each figure is right, has a true interval, or has a note."""

import math
import tracemalloc

import pytest

import faultstream
from faultstream.multistate.circuit import boxes
from faultstream.multistate.cuts import ranges
from faultstream.multistate.exact import boxes as exact_boxes
from tests.support.networks import grid
from tests.support.systems import assert_agrees, load

UNIT = {"a": {"states": [[10, 0.9], [0, 0.1]]}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "demand", "alpha"),
    [
        ("a - x / (1 + x)", "28 / 3", 1),
        ("a - x / (1 + x)", "10 - 2.5 / 3.5", 0.5),
        ("a * x / (5 + x)", "20 / 7", 1),
        ("a + x / 3", "10 + 4 / 3 - x / 3", 1),
        ("a / 7 + x / 3", "10 / 7 + x * x / 6", 1),
        ("a - x / (4 + x * x) / 3", "10 - 1 / 12", 0),
    ],
)
@pytest.mark.parametrize("in_fractions", [True, False])
def test_a_tie_with_the_demand_meets_it(system, demand, alpha, in_fractions, tmp_path, monkeypatch):
    monkeypatch.setattr(ranges, "_FEW_STATES", 2 if in_fractions else 1)
    monkeypatch.setattr(exact_boxes, "_WORK", 0)
    monkeypatch.setattr(boxes, "_STEP_ERROR", 1)
    model = {"parameters": {"x": {"triangular": [1, 2, 3]}}, "components": UNIT, "system": system}
    model = load(tmp_path, model | {"demand": demand})
    (exact,) = faultstream.exact(model, alphas=[alpha]).results
    (run,) = faultstream.run(
        model, alphas=[alpha], backend="golden", samples=4096, length=256
    ).results
    assert (exact.value, exact.cuts[0].lower) == (0.9, 0.9)
    assert (run.value, run.cuts[0].lower) == pytest.approx((0.9, 0.9), abs=0.02)


@pytest.mark.parametrize("rate", ["1e-17", {"triangular": [0.5e-17, 1e-17, 1.5e-17]}])
def test_a_probability_that_cancels(rate, tmp_path):
    unit = {"states": [[1, "exp(-r)"], [0, "1 - exp(-r)"]]}
    model = {"parameters": {"r": rate}, "components": {"u": unit}, "system": "u", "demand": 1}
    (entry,) = faultstream.exact(load(tmp_path, model)).results
    assert entry.unavailability * 1e17 == pytest.approx(1, rel=1e-9)
    for cut in (entry.unavailability_cuts or ())[:1]:
        assert (cut.lower * 1e17, cut.upper * 1e17) == pytest.approx((0.5, 1.5), rel=1e-9)


def test_a_performance_that_cancels(tmp_path):
    model = {"components": UNIT, "system": "a * 1e17 * (1 - exp(-1e-17))", "demand": 9.99}
    (entry,) = faultstream.exact(load(tmp_path, model)).results
    assert (entry.value, entry.mean_performance.value) == pytest.approx((0.9, 9), rel=1e-9)


@pytest.mark.slow
def test_a_rare_shortfall_is_not_printed_as_0(tmp_path):
    """A state nearly always lacks 1, though one could lack 1e9."""
    units = {"u": {"states": [[1e9, "1 - 1e-10 - 1e-25"], ["1e9 - 1", 1e-10], [0, 1e-25]]}}
    model = load(tmp_path, {"components": units, "system": "u", "demand": 1e9})
    (entry,) = faultstream.run(model).results
    shortfall = entry.expected_shortfall
    assert shortfall.value == pytest.approx(1e-10, rel=0.05, abs=0)
    assert shortfall.interval[0] * 0.98 <= 1e-10 <= shortfall.interval[1]
    (unseen,) = faultstream.run(model, samples=1e4).results
    assert any("shortfall is too rare" in note for note in unseen.notes)


@pytest.mark.slow
def test_a_sampled_membership_degree_has_a_true_interval(tmp_path):
    """The availability 1 / (1 + r) is far from straight in α."""
    unit = {"states": [[1, "1 / (1 + r)"], [0, "1 - 1 / (1 + r)"]]}
    model = {"parameters": {"r": {"triangular": [0.1, 100, 101]}}, "components": {"u": unit}}
    model = load(tmp_path, model | {"system": "u", "demand": 1})
    options, expected = {"membership": [0.5], "alphas": [0, 1]}, 0.9 / 99.9
    (exact,) = faultstream.exact(model, **options).results[0].memberships
    (run,) = faultstream.run(model, **options).results[0].memberships
    assert exact.degree == pytest.approx(expected, abs=1e-9)
    assert 0.9 * expected < run.interval[0] <= expected <= run.interval[1] < 1.1 * expected


@pytest.mark.slow
def test_the_memory_cap_holds(tmp_path):
    model = load(tmp_path, grid(7, 9))
    tracemalloc.start()
    try:
        with pytest.raises(faultstream.TooLargeError, match=r"0\.03 GB"):
            faultstream.exact(model, max_memory=0.03)
        assert tracemalloc.get_traced_memory()[1] < 1.2 * 0.03e9
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_solve_samples_what_takes_too_much_work(tmp_path):
    model = load(tmp_path, grid(3, 5))
    solved, sampled = faultstream.solve(model), faultstream.solve(model, max_seconds=1e-4)
    assert (solved.method, sampled.method) == ("exact", "stochastic")
    assert_agrees(sampled.value, sampled.interval, solved.value)


def test_thousands_of_units_are_convolved(tmp_path):
    units = {"u": {"capacity": 0.3, "outage_rate": 0.5, "copies": 1001}}
    model = load(tmp_path, {"components": units, "system": "sum(u)", "demand": "0.3 * 500"})
    assert faultstream.exact(model).value == pytest.approx(0.5 + math.comb(1001, 500) / 2**1001)


def test_units_of_very_different_sizes_are_convolved(tmp_path):
    units = {f"u{i}": {"capacity": i, "outage_rate": 0.5} for i in range(1, 70)}
    units["tiny"] = {"capacity": 1e-9, "outage_rate": 0.25}
    model = {"components": units, "system": " + ".join(units), "demand": "69 * 35 / 2"}
    assert faultstream.exact(load(tmp_path, model)).value == pytest.approx(0.5)
