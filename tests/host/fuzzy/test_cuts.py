"""Cuts of static trees, against every corner and against closed forms."""

import itertools
import math

import numpy as np
import pytest

import faultstream
from tests.support.fuzzy import assert_range, cut_at, interval, triangle
from tests.support.static_trees import KINDS, load_document, occurs, random_tree


def random_fuzzy_tree(seed, kinds=KINDS):
    def trapezoid(r):
        return {"probability": {"trapezoidal": sorted(round(r.random(), 2) for _ in range(4))}}

    return random_tree(seed, kinds, trapezoid)


def range_over_corners(document, name, alphas):
    """The truth table, contracted with both ends of each event's cut: [α, corner]."""
    events = document["events"]
    states = itertools.product((False, True), repeat=len(events))
    table = [occurs(document, name, dict(zip(events, state, strict=True))) for state in states]
    alphas = np.array(alphas)
    values = np.tile(np.array(table, float), (len(alphas), 1))
    for event in events.values():
        a, b, c, d = event["probability"]["trapezoidal"]
        absent, present = np.split(values, 2, axis=1)
        ends = (a + (b - a) * alphas[:, None], d - (d - c) * alphas[:, None])
        values = np.stack([p * present + (1 - p) * absent for p in ends], axis=2)
        values = values.reshape(len(alphas), -1)
    return values.min(axis=1), values.max(axis=1)


def assert_every_corner(entry, document):
    truths = range_over_corners(document, entry.name, [cut.alpha for cut in entry.cuts])
    for cut, lower, upper in zip(entry.cuts, *truths, strict=True):
        assert cut.bound == "exact"
        assert_range(cut, *np.clip([lower, upper], 0, 1).round(14))
    lowers, uppers = range_over_corners(document, entry.name, (np.arange(2000) + 0.5) / 2000)
    assert_range(entry.average, lowers.mean().round(14), uppers.mean().round(14), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_random_non_coherent_trees(analyse, tmp_path, seed):
    document = random_fuzzy_tree(seed)
    (entry,) = analyse(load_document(tmp_path, document), alphas=[0, 0.35, 1]).results
    assert_every_corner(entry, document)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 106))
def test_every_gate_of_random_trees(tmp_path, seed):
    document = random_fuzzy_tree(seed)
    for entry in faultstream.exact(load_document(tmp_path, document), gates=True).results:
        assert_every_corner(entry, document)


@pytest.mark.slow
def test_parity_of_eight_fuzzy_events(analyse, tmp_path):
    corners = [[0.02 * i, 0.1 * i, 0.1 * i, 0.55 + 0.05 * i] for i in range(1, 9)]
    events = {f"e{i}": {"probability": {"trapezoidal": c}} for i, c in enumerate(corners)}
    document = {"gates": {"top": {"xor": list(events)}}, "events": events}
    assert_every_corner(analyse(load_document(tmp_path, document)).results[0], document)


def test_more_of_an_input_means_less_of_the_answer(analyse, tmp_path):
    events = {"A": 0.9, "B": {"probability": triangle(0.1, 0.2, 0.3)}}
    model = load_document(tmp_path, {"gates": {"top": {"xor": ["A", "B"]}}, "events": events})
    assert_range(analyse(model).results[0].cuts[0], 0.66, 0.82)


def test_a_coherent_tree_needs_two_settings_a_level(tmp_path):
    document = random_fuzzy_tree(3, ("and", "or", "atleast"))
    result = faultstream.run(load_document(tmp_path, document), gates=True, samples=1e6)
    assert result.circuit["settings"] == 1 + 2 * 11
    for entry in result.results:
        assert_every_corner(entry, document)


@pytest.mark.slow
def test_1500_fuzzy_events(tmp_path):
    events = {f"e{i}": {"probability": triangle(1e-4, 2e-4, 5e-4)} for i in range(1500)}
    model = load_document(tmp_path, {"gates": {"top": {"or": list(events)}}, "events": events})
    cut = faultstream.exact(model).results[0].cuts[0]
    assert_range(cut, 1 - (1 - 1e-4) ** 1500, 1 - (1 - 5e-4) ** 1500)


@pytest.mark.slow
@pytest.mark.parametrize("count", [14, 150])
def test_too_many_corners_are_searched_with_a_note(tmp_path, count):
    events = {f"e{i}": {"probability": triangle(0.001, 0.002, 0.004)} for i in range(count)}
    events["e0"] = {"probability": triangle(0.7, 0.8, 0.9)}
    model = load_document(tmp_path, {"gates": {"top": {"xor": list(events)}}, "events": events})
    (entry,) = faultstream.exact(model).results
    least, most = (1 + 0.4 * 0.992 ** (count - 1)) / 2, (1 + 0.8 * 0.998 ** (count - 1)) / 2
    assert_range(entry.cuts[0], least, most)
    assert [entry.cuts[0].bound, entry.cuts[-1].bound] == ["may fall short", "exact"]
    assert "true range may be wider" in entry.notes[0]


def one_parameter(folder, gate, **events):
    document = {"parameters": {"x": interval(0.2, 0.9)}, "gates": {"top": {gate: list(events)}}}
    return load_document(
        folder, document | {"events": {n: {"probability": p} for n, p in events.items()}}
    )


@pytest.mark.parametrize(
    ("gate", "events", "lower", "upper"),
    [
        ("or", {"A": "x - x", "B": 0.5}, 0.5, 0.5),
        ("or", {"A": "x * (1 - x)"}, 0.09, 0.25),
        ("and", {"A": "x * (1 - x)", "B": "x * (1 - x)"}, 0.0081, 0.0625),
        ("and", {"A": "x", "B": "x / (1 + x)"}, 0.04 / 1.2, 0.81 / 1.9),
        ("nand", {"A": "1 - x", "B": "0.9 - x"}, 0.44, 1),
        ("or", {"A": "0.1 if 0.4 < x < 0.41 else 0.3"}, 0.1, 0.3),
    ],
)
def test_a_parameter_takes_one_value(analyse, tmp_path, gate, events, lower, upper):
    (entry,) = analyse(one_parameter(tmp_path, gate, **events)).results
    assert_range(entry.cuts[0], lower, upper)
    assert_range(entry.average, lower, upper)
    assert entry.cuts[0].bound == "exact"


def test_a_parameter_shared_with_mixed_signs_is_searched(analyse, tmp_path):
    (entry,) = analyse(one_parameter(tmp_path, "and", A="x", B="1 - x")).results
    assert_range(entry.cuts[0], 0.09, 0.25, 1e-9)
    assert entry.cuts[0].bound == "may fall short"


def test_a_formula_whose_peak_moves_with_time(analyse, tmp_path):
    model = one_parameter(tmp_path, "or", A="x * exp(-x * t)")
    for entry in analyse(model, time=[1, 2, 4]).results:
        values = [x * math.exp(-x * entry.time) for x in (0.2, min(1 / entry.time, 0.9), 0.9)]
        assert_range(entry.cuts[0], min(values), max(values))


def test_a_fuzzy_weibull_law(analyse, tmp_path):
    event = {"weibull": {"scale": interval(2, 4), "shape": interval(1, 3)}}
    model = load_document(tmp_path, {"top": "A", "events": {"A": event}})
    for entry in analyse(model, time=[1, 3, 5]).results:
        values = [-math.expm1(-((entry.time / s) ** k)) for s in (2, 4) for k in (1, 3)]
        assert_range(entry.cuts[0], min(values), max(values))


def squared(folder):
    """The cut at α is [(0.1 + 0.3α)², (0.9 - 0.4α)²]."""
    events = {name: {"probability": {"trapezoidal": [0.1, 0.4, 0.5, 0.9]}} for name in "AB"}
    return load_document(folder, {"gates": {"top": {"and": ["A", "B"]}}, "events": events})


def test_the_average_does_not_depend_on_the_levels_asked_for(analyse, tmp_path):
    (entry,) = analyse(squared(tmp_path), alphas=[0.85]).results
    assert [cut.alpha for cut in entry.cuts] == [0.85]
    assert_range(cut_at(entry, 0.85), 0.355**2, 0.56**2)
    assert_range(entry.average, (0.4**3 - 0.1**3) / 0.9, (0.9**3 - 0.5**3) / 1.2)


def test_the_exact_average_of_a_steep_curve(tmp_path):
    events = {f"e{i}": {"probability": triangle(0, 0.5, 1)} for i in range(40)}
    model = load_document(tmp_path, {"gates": {"top": {"and": list(events)}}, "events": events})
    average = faultstream.exact(model).results[0].average
    assert average.lower == pytest.approx(0.5**40 / 41, rel=1e-7, abs=0)
    assert average.upper == pytest.approx(2 * (1 - 0.5**41) / 41, rel=1e-7)


def test_membership_degrees(analyse, tmp_path):
    degrees = {0.005: 0, 0.04: 1 / 3, 0.2: 1, 0.36: 0.75, 0.9: 0}
    (entry,) = analyse(squared(tmp_path), alphas=[1], membership=list(degrees)).results
    assert [membership.value for membership in entry.memberships] == list(degrees)
    for found, degree in zip(entry.memberships, degrees.values(), strict=True):
        if found.interval:
            low, high = found.interval
            assert low <= found.degree <= high < low + 0.01
        assert found.degree == pytest.approx(degree, abs=0.004 if found.interval else 1e-9)


def test_a_number_at_a_flat_end_has_the_largest_level(tmp_path):
    events = {"A": {"probability": "max(x, 0.33)"}}
    document = {"top": "A", "parameters": {"x": triangle(0, 0.6, 1)}, "events": events}
    (entry,) = faultstream.exact(load_document(tmp_path, document), membership=[0.33]).results
    assert entry.memberships[0].degree == pytest.approx(0.55)


@pytest.mark.slow
def test_cuts_of_a_rare_event(tmp_path):
    events = {name: {"probability": triangle(1e-5, 2e-5, 1e-4)} for name in "ABC"}
    gates = {"top": {"and": ["A", {"xor": ["B", "C"]}]}}
    (entry,) = faultstream.run(load_document(tmp_path, {"gates": gates, "events": events})).results
    assert_range(entry.cuts[0], 2e-10 * (1 - 1e-5), 2e-8 * (1 - 1e-4))
    assert entry.cuts[0].lower_interval[0] > 1e-10


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"probability": "1.2 * x"}, "probability of 'A' is 1.08"),
        ({"probability": "4.1 * x * (1 - x)"}, "is 1.025 where x = 0.5"),
        ({"probability": "x * t / 2"}, "is 1.35 where x = 0.9 at t = 3"),
        ({"rate": "x - 0.25"}, "rate of 'A' is -0.05.*, but must be 0 or more"),
        ({"probability": "min(1, 0.01 / (x - 0.3) ** 2)"}, "division by zero within the fuzzy"),
    ],
)
def test_a_bad_number_anywhere_in_a_cut(analyse, tmp_path, event, message):
    document = {"top": "A", "parameters": {"x": triangle(0.2, 0.4, 0.9)}, "events": {"A": event}}
    with pytest.raises(faultstream.InputError, match=message) as error:
        analyse(load_document(tmp_path, document), time=[1, 3], alphas=[1])
    assert error.value.at.line


FORMULAS = {
    "x": lambda x, y: x,
    "1 - y": lambda x, y: 1 - y,
    "x * y": lambda x, y: x * y,
    "x / (x + y)": lambda x, y: x / (x + y),
    "x * (1 - y) + y * (1 - x)": lambda x, y: x * (1 - y) + y * (1 - x),
    "3 * y * (1 - y)": lambda x, y: 3 * y * (1 - y),
    "0.3": lambda x, y: 0.3 + 0 * x,
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_formulas_of_shared_parameters_against_a_grid(tmp_path, seed):
    kinds = KINDS if seed % 2 else ("and", "or")
    document = random_tree(seed, kinds, lambda r: {"probability": r.choice(list(FORMULAS))})
    document["parameters"] = {"x": triangle(0.1, 0.3, 0.9), "y": triangle(0.2, 0.6, 0.8)}
    x, y = np.meshgrid(np.linspace(0.1, 0.9, 81), np.linspace(0.2, 0.8, 61))
    chances = {name: FORMULAS[e["probability"]](x, y) for name, e in document["events"].items()}
    grid = 0 * x
    for bits in itertools.product((False, True), repeat=len(chances)):
        state = dict(zip(chances, bits, strict=True))
        if occurs(document, document["top"], state):
            grid += math.prod(p if state[name] else 1 - p for name, p in chances.items())
    cut = faultstream.exact(load_document(tmp_path, document)).results[0].cuts[0]
    assert -1e-9 < grid.min() - cut.lower < 2e-4
    assert -1e-9 < cut.upper - grid.max() < 2e-4


def test_a_fuzzy_input_without_a_bearing_gives_cuts_of_no_width(analyse, tmp_path):
    (entry,) = analyse(one_parameter(tmp_path, "or", A=0.25), membership=[0.3]).results
    assert_range(entry.cuts[0], 0.25, 0.25)
    assert_range(entry.average, 0.25, 0.25)
    assert entry.memberships[0].degree == 0
