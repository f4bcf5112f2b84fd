"""Cuts of formulas that cancel, true membership degrees, opinions, and the shares of a width."""

import json
import math

import pytest

import faultstream
from faultstream.fuzzy.crossing import Room, located
from tests.support.fuzzy import assert_range, cut_at, triangle


def tree(folder, events, gate="or", **more):
    path = folder / "tree.json"
    path.write_text(json.dumps({"gates": {"top": {gate: list(events)}}, "events": events} | more))
    return faultstream.load(path)


@pytest.mark.parametrize(
    ("formula", "scale", "expected"),
    [
        ("1 - exp(-x)", 1e-17, lambda x: x),
        ("1 - (1 - exp(-x)) / x", 1e-10, lambda x: x / 2),
        ("(1 - exp(-x)) ** 2", 1e-18, lambda x: x * x),
        ("1 - exp(-x) * (1 + x + x * x / 2)", 1e-10, lambda x: x**3 / 6),
        ("1 - (1 - x) * (1 - x)", 1e-20, lambda x: 2 * x),
    ],
)
def test_cuts_of_a_formula_that_cancels(formula, scale, expected, tmp_path):
    x = triangle(scale, 2 * scale, 4 * scale)
    model = tree(tmp_path, {"a": {"probability": formula}}, parameters={"x": x})
    for cut in faultstream.exact(model, alphas=[0, 0.5]).results[0].cuts:
        ends = expected((1 + cut.alpha) * scale), expected((4 - 2 * cut.alpha) * scale)
        assert (cut.lower, cut.upper) == pytest.approx(ends, rel=1e-9, abs=0)
        assert cut.bound == "exact"


def test_a_peak_in_a_formula_that_cancels(tmp_path):
    formula = "1e17 * (1 - exp(-1e-17 * x * (1 - x)))"
    model = tree(tmp_path, {"a": formula}, parameters={"x": {"interval": [0.1, 0.8]}})
    assert_range(faultstream.exact(model, alphas=[0]).results[0].cuts[0], 0.09, 0.25, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_sampled_degree_has_a_true_and_narrow_interval(seed, tmp_path):
    """1 - exp(-rate) does nearly all its rising within the first tenth of α."""
    model = tree(tmp_path, {"a": {"rate": triangle(0.01, 50, 60)}, "b": 0.2}, "and", time=1)
    expected = (math.log(2) - 0.01) / 49.99
    (found,) = faultstream.run(model, membership=[0.1], seed=seed).results[0].memberships
    assert 0.9 * expected < found.interval[0] <= expected <= found.interval[1] < 1.1 * expected


@pytest.mark.parametrize(
    ("curve", "most"), [(lambda x: 0.3**3 - x**3, 25), (lambda x: 1 if x <= 0.3 else -1, 70)]
)
def test_the_root_finder_is_quick_on_curves_and_sure_on_steps(curve, most):
    asked = []

    def measure(levels):
        asked.extend(levels)
        return [Room(*[curve(level)] * 3) for level in levels]

    found = located(measure, dict(zip((0, 1), measure((0, 1)), strict=True)), 1e-11)
    assert found.low <= 0.3 <= found.high <= found.low + 1e-11
    assert len(asked) < most


@pytest.mark.slow
def test_a_tiny_lower_end_is_found_or_noted(tmp_path):
    model = tree(tmp_path, {"a": triangle(1e-12, 0.1, 0.2)})
    (entry,) = faultstream.run(model).results
    assert cut_at(entry, 0).lower == pytest.approx(1e-12, rel=0.05, abs=0)
    (entry,) = faultstream.run(model, samples=1e5).results
    assert cut_at(entry, 0).lower_interval[1] > 1e-12
    assert any("no sample said otherwise" in note for note in entry.notes)


def onisawa(score):
    return 10 ** (-2.301 * ((1 - score) / score) ** (1 / 3))


def test_opinions_by_similarity_and_onisawa(analyse, tmp_path):
    """The similarities are 0.825, 0.25 and 0.425, so agreements are 1.075, 1.25 and 0.675."""
    experts = {"weights": [0.5, 0.3, 0.2], "aggregation": "similarity", "conversion": "onisawa"}
    model = tree(tmp_path, {"a": {"opinions": ["low", "reasonably low", "high"]}}, experts=experts)
    weights = [w / 2 + x / 3 / 2 for w, x in ((0.5, 1.075), (0.3, 1.25), (0.2, 0.675))]
    a, m, b = (
        sum(w * x for w, x in zip(weights, corner, strict=True))
        for corner in ((0, 0.1, 0.7), (0.1, 0.3, 0.9), (0.3, 0.5, 1))
    )
    (opinions,) = model.variables.values()
    assert list(map(float, opinions.weights)) == pytest.approx(weights)
    assert float(opinions.expected) == pytest.approx(onisawa((a + m + b) / 3))
    (entry,) = analyse(model).results
    assert_range(cut_at(entry, 0.5), onisawa((a + m) / 2), onisawa((m + b) / 2))


def test_a_lone_expert_and_a_score_of_0(tmp_path):
    experts = {"aggregation": "similarity", "conversion": "onisawa"}
    model = tree(tmp_path, {"a": {"opinions": ["very low"]}}, experts=experts)
    (entry,) = faultstream.exact(model).results
    assert entry.value == pytest.approx(onisawa(0.1 / 3))
    assert_range(cut_at(entry, 0), 0, onisawa(0.1))


@pytest.mark.parametrize(
    ("experts", "cause"),
    [
        ({"aggregation": "similar"}, "must be mean or similarity"),
        ({"relaxation": 0.3}, "no effect"),
        ({"aggregation": "similarity", "relaxation": 2}, r"must be in \[0, 1\]"),
    ],
)
def test_mistakes_in_the_method(experts, cause, tmp_path):
    with pytest.raises(faultstream.InputError, match=cause):
        tree(tmp_path, {"a": {"opinions": ["low"]}}, experts=experts)


def test_events_are_ranked_by_their_share_of_the_width(analyse, tmp_path):
    events = {"a": triangle(0.4, 0.5, 0.6), "b": triangle(0.1, 0.4, 0.7), "c": 0.5}
    (entry,) = analyse(tree(tmp_path, events, "and"), importance=True).results
    whole = 0.6 * 0.7 - 0.4 * 0.1
    expected = {"b": 1 - 0.4 * 0.2 / whole, "a": 1 - 0.5 * 0.6 / whole}
    assert [each.event for each in entry.width_shares] == list(expected)
    for each in entry.width_shares:
        low, high = each.interval or (each.share - 1e-12, each.share + 1e-12)
        assert low <= expected[each.event] <= high


def test_a_fuzzy_time_to_repair(tmp_path):
    model = tree(tmp_path, {"a": {"rate": 0.1, "mttr": triangle(1, 2, 5)}}, time="inf")
    assert_range(cut_at(faultstream.exact(model).results[0], 0), 0.1 / 1.1, 0.5 / 1.5)
