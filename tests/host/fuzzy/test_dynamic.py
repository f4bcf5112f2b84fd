"""Cuts where the order of failures matters, and of mean times."""

import math

import pytest

import faultstream
from tests.support.fuzzy import assert_range, interval, triangle
from tests.support.static_trees import load_document


def two_rates(folder, gate, first, second, **more):
    events = {"A": {"rate": first}, "B": {"rate": second, **more}}
    return load_document(
        folder, {"time": 1, "gates": {"top": {gate: ["A", "B"]}}, "events": events}
    )


def in_order(rate):
    """That a rate-1 event, and then one of this rate, both occur by t = 1."""
    return -math.expm1(-1 - rate) / (1 + rate) - math.exp(-rate) * -math.expm1(-1)


@pytest.mark.slow
def test_the_maximum_of_a_priority_gate_is_inside_the_cut(tmp_path):
    model = two_rates(tmp_path, "pand", 1, triangle(0.5, 2, 6))
    (entry,) = faultstream.exact(model).results
    assert_range(entry.cuts[0], 0.134513, 0.231322, 1e-6)
    levels = [(level + 0.5) / 1000 for level in range(1000)]
    ends = [(0.5 + 1.5 * alpha, 6 - 4 * alpha) for alpha in levels]
    lowers = [min(in_order(a), in_order(b)) for a, b in ends]
    uppers = [in_order(max(a, 1.92391)) for a, _ in ends]
    assert_range(entry.average, sum(lowers) / 1000, sum(uppers) / 1000, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_sampled_search_finds_that_maximum(tmp_path, seed):
    model = two_rates(tmp_path, "pand", 1, triangle(0.5, 2, 6))
    cut = faultstream.run(model, seed=seed, samples=2e6).results[0].cuts[0]
    assert (cut.lower, cut.upper) == pytest.approx((0.134513, 0.231322), abs=0.002)


def test_a_fuzzy_dormancy(analyse, tmp_path):
    model = two_rates(tmp_path, "spare", 1, 1, dormancy=interval(0, 1))
    probability, mean_time = analyse(model, mttf=True).results
    assert_range(probability.cuts[0], 1 - 2 / math.e, (1 - 1 / math.e) ** 2, 1e-9)
    assert_range(mean_time.cuts[0], 1.5, 2, 1e-9)


def test_a_rate_of_zero_makes_the_mean_time_infinite(analyse, tmp_path):
    model = load_document(tmp_path, {"top": "A", "events": {"A": {"rate": triangle(0, 1, 2)}}})
    (entry,) = analyse(model, mttf=True, membership=[40]).results
    assert entry.cuts[0].upper == entry.average.upper == math.inf
    assert_range(entry.cuts[5], 2 / 3, 2, 1e-9)
    assert entry.average.lower == pytest.approx(math.log(2), rel=0.003)
    assert entry.memberships[0].degree == pytest.approx(1 / 40, rel=0.003)
