"""The mean probability over a mission, against integrals worked out by hand."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import gammainc

import faultstream
from faultstream.analysis.measures.quadrature import checked_averages
from tests.support.static_trees import assert_agrees, load_document

RATE, YEAR = 2e-6, 8760


def voted(folder, needed, channels, beta=0, staggered=False, **more):
    """It fails once more than `channels - needed` channels have."""
    names = [f"c{i}" for i in range(channels)]
    events = {name: {"rate": RATE, "test_interval": YEAR, **more} for name in names}
    for i, name in enumerate(names if staggered else ()):
        events[name]["first_test"] = YEAR * (i + 1) / channels
    gates = {"top": {"atleast": channels - needed + 1, "of": names}}
    document = {"time": 3 * YEAR, "gates": gates, "events": events}
    if beta:
        document["common_causes"] = {"all": {"members": names, "beta": beta}}
    return load_document(folder, document)


def pfd(result):
    (entry,) = [entry for entry in result.results if entry.measure == "pfd_avg"]
    return entry


def mean_of_exp(k):
    """Of exp(-k λ t) over one test interval."""
    return -math.expm1(-k * RATE * YEAR) / (k * RATE * YEAR)


@pytest.mark.parametrize(
    ("needed", "channels", "expected", "sil"),
    [
        (1, 1, 1 - mean_of_exp(1), 2),
        (1, 2, 1 - 2 * mean_of_exp(1) + mean_of_exp(2), 3),
        (2, 3, 1 - 3 * mean_of_exp(2) + 2 * mean_of_exp(3), 3),
    ],
)
def test_votes(tmp_path, needed, channels, expected, sil):
    model = voted(tmp_path, needed, channels)
    entry = pfd(faultstream.exact(model, pfd=True))
    assert (entry.value, entry.sil) == (pytest.approx(expected, rel=1e-8), sil)
    # In the long run, the mean of the top is not the top of the events' means.
    assert faultstream.solve(model, time=math.inf).value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("beta", [0, 0.1])
@pytest.mark.parametrize("channels", [2, 3])
def test_common_causes_and_staggered_tests(tmp_path, channels, beta, staggered):
    firsts = [YEAR * (i + 1) / channels if staggered else YEAR for i in range(channels)]

    def top(t):
        down = [-math.expm1(-RATE * (t if t < first else (t - first) % YEAR)) for first in firsts]
        a, b, c = [*((1 - beta) * q for q in down), 0][:3]
        two_alone, common = a * b + a * c + b * c - 2 * a * b * c, beta * min(down)
        return two_alone + common - two_alone * common

    edges = [YEAR * i / channels for i in range(3 * channels + 1)]
    expected = sum(quad(top, *span, epsrel=1e-12, epsabs=0)[0] for span in pairwise(edges))
    model = voted(tmp_path, channels - 1, channels, beta, staggered)
    found = pfd(faultstream.exact(model, pfd=True)).value
    assert found == pytest.approx(expected / (3 * YEAR), rel=1e-8)


def test_a_quick_repair_is_not_missed(tmp_path):
    document = {"time": YEAR, "top": "a", "events": {"a": {"rate": RATE, "mttr": 0.5}}}
    total = RATE + 2
    expected = RATE / total * (1 + math.expm1(-total * YEAR) / (total * YEAR))
    found = faultstream.exact(load_document(tmp_path, document), pfd=True)
    assert pfd(found).value == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_each_time_is_a_mission_and_a_steep_top_is_followed(tmp_path):
    events = {f"e{i}": {"rate": 0.1} for i in range(300)}
    document = {"time": [0, 0.01, 10], "gates": {"top": {"or": list(events)}}, "events": events}
    result = faultstream.exact(load_document(tmp_path, document), pfd=True)
    expected = [0, *(1 + math.expm1(-30 * t) / (30 * t) for t in (0.01, 10))]
    assert [e.value for e in result.results[3:]] == pytest.approx(expected, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("rare", ["off", "on"])
def test_sampled(tmp_path, rare):
    model = voted(tmp_path, 1, 2, mttr=8)
    result = faultstream.run(model, pfd=True, rare=rare, time=1.5 * YEAR)
    assert result.converged
    assert_agrees(pfd(result), pfd(faultstream.exact(model, pfd=True, time=1.5 * YEAR)).value)


@pytest.mark.slow
def test_the_interval_allows_for_the_rule_where_sampling_is_finer(tmp_path):
    events = {name: {"rate": 0.5, "mttr": 2.5} for name in "abcde"}
    model = load_document(tmp_path, {"gates": {"top": {"or": list(events)}}, "events": events})
    expected = quad(lambda t: 1 - (1 + 5 / 9 * math.expm1(-0.9 * t)) ** 5, 0, 2)[0] / 2
    low, high = pfd(faultstream.run(model, time=2, pfd=True)).interval
    assert low < expected < high


@pytest.mark.slow
def test_a_dynamic_tree(tmp_path):
    events = {"a": {"rate": 1}, "b": {"rate": 1, "dormancy": 0}}
    model = load_document(tmp_path, {"gates": {"top": {"spare": ["a", "b"]}}, "events": events})
    expected = (2 - 2 + (2 + 2) * math.exp(-2)) / 2  # the mean of 1 - (1 + t) exp(-t) up to 2
    assert pfd(faultstream.exact(model, time=2, pfd=True)).value == pytest.approx(expected, 1e-7)
    assert_agrees(pfd(faultstream.run(model, time=2, pfd=True)), expected)


@pytest.mark.slow
def test_a_formula_is_sampled_only_within_its_mission(tmp_path):
    model = load_document(tmp_path, {"top": "a", "events": {"a": {"probability": "10 * t"}}})
    assert_agrees(pfd(faultstream.run(model, time=0.05, pfd=True)), 0.25)


def cold_spares(folder, count, rate):
    events = {f"e{i}": {"rate": rate, "dormancy": 0} for i in range(count)}
    return load_document(folder, {"gates": {"top": {"spare": list(events)}}, "events": events})


@pytest.mark.slow
def test_a_steep_curve_that_is_too_rare_to_scout(tmp_path):
    expected = quad(lambda t: gammainc(10, 0.5 * t) * 1e10, 0, 1)[0] / 1e10
    result = faultstream.run(cold_spares(tmp_path, 10, 0.5), time=1, pfd=True)
    assert result.converged
    assert_agrees(pfd(result), expected)


def test_the_checked_rule_is_exact_to_degree_11_and_its_check_to_5():
    rules = checked_averages(lambda times: np.zeros((1, len(times))), [1.0, 3.0], 0.1, 1e-3)
    for rule, degree in zip(rules, (11, 5), strict=True):
        means = rule.weights @ rule.times**degree * (degree + 1)
        assert means == pytest.approx([1, 3**degree], rel=1e-13)


def worn(scale, shape):
    """The mean of a Weibull life's curve from 0 to 1."""
    return quad(lambda t: -math.expm1(-((t / scale) ** shape)), 0, 1, epsabs=0, epsrel=1e-11)[0]


@pytest.mark.parametrize(
    ("gate", "method"),
    [
        ("or", faultstream.exact),
        pytest.param("por", faultstream.exact, marks=pytest.mark.slow),
        pytest.param("or", faultstream.run, marks=pytest.mark.slow),
    ],
)
def test_the_rule_follows_a_fuzzy_life_far_from_its_expected_value(tmp_path, gate, method):
    life = {"weibull": {"scale": {"triangular": [0.05, 3, 6]}, "shape": 3}}
    events = {"a": life, "b": {"rate": 1e-14}}
    model = load_document(tmp_path, {"gates": {"top": {gate: ["a", "b"]}}, "events": events})
    (cut,) = pfd(method(model, time=1, pfd=True, alphas=[0])).cuts
    low, high = cut.upper_interval or (cut.upper, cut.upper)
    assert cut.upper == pytest.approx(worn(0.05, 3), rel=1e-7, abs=high - low)


@pytest.mark.parametrize(
    ("formula", "ends", "expected", "proven"),
    [
        ("0.5 if t > x else 0.1", [0.2, 0.9], [0.14, 0.42], True),
        ("0.5 + x * (t - 0.75)", [0, 0.4], [0.4, 0.5], False),
        ("1 - exp(-(t / x) ** 2)", [0.5, 2], [worn(2, 2), worn(0.5, 2)], True),
    ],
    ids=["a step that is over by the end", "a slope that changes sign", "a life"],
)
def test_a_fuzzy_formula_counts_all_through_the_mission(tmp_path, formula, ends, expected, proven):
    events = {"a": {"probability": formula}}
    document = {"top": "a", "parameters": {"x": {"interval": ends}}, "events": events}
    entry = pfd(faultstream.exact(load_document(tmp_path, document), time=1, pfd=True, alphas=[0]))
    assert [entry.cuts[0].lower, entry.cuts[0].upper] == pytest.approx(expected, rel=1e-7)
    assert proven != any("search" in note for note in entry.notes or ())


def test_a_fuzzy_steady_state_can_peak_inside_its_cut(tmp_path):
    def mean(rate):
        a, b = (lambda t, r=r: -math.expm1(-r * t) for r in (rate, 1.5))
        return quad(lambda t: a(t) + b(t) - 2 * a(t) * b(t), 0, 1)[0]

    rates = {"a": {"interval": [0.1, 20]}, "b": 1.5}
    events = {name: {"rate": rate, "test_interval": 1} for name, rate in rates.items()}
    model = load_document(tmp_path, {"gates": {"top": {"xor": ["a", "b"]}}, "events": events})
    (cut,) = faultstream.exact(model, time=math.inf, alphas=[0]).results[0].cuts
    least = minimize_scalar(mean, bounds=(0.1, 20), method="bounded").fun
    assert cut.lower == pytest.approx(least, rel=1e-6)
    assert least < min(mean(0.1), mean(20)) - 0.01


def test_a_race_that_is_over_in_the_first_instants(tmp_path):
    events = {"a": {"rate": 1}, "b": {"rate": 9999}}
    model = load_document(tmp_path, {"gates": {"top": {"por": ["a", "b"]}}, "events": events})
    expected = 1e-4 * (1 - 1e-4)  # the mean of 1e-4 (1 - exp(-1e4 t))
    assert pfd(faultstream.exact(model, time=1, pfd=True)).value == pytest.approx(expected, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("work", [0.3, 1e-12], ids=["with a diagram", "without"])
def test_a_sampled_peak_that_independent_gates_would_not_show(tmp_path, monkeypatch, work):
    monkeypatch.setattr("faultstream.analysis.measures.static._SHAPE_WORK", work)
    never = {"and": ["coin", {"not": "coin"}]}
    gates = {"top": {"or": [never, {"and": ["slow", {"not": "worn"}]}]}}
    life = {"weibull": {"scale": 0.3, "shape": 12}}
    events = {"coin": 0.5, "slow": {"rate": 1e-3}, "worn": life}
    model = load_document(tmp_path, {"gates": gates, "events": events})
    expected = quad(lambda t: -math.expm1(-1e-3 * t) * math.exp(-((t / 0.3) ** 12)), 0, 0.6)[0]
    assert_agrees(pfd(faultstream.run(model, time=1, pfd=True)), expected)


def test_fuzzy_rates_give_cuts(tmp_path):
    event = {"rate": {"triangular": [RATE / 2, RATE, 9 * RATE]}, "test_interval": YEAR}
    model = load_document(tmp_path, {"time": YEAR, "top": "a", "events": {"a": event}})
    entry = pfd(faultstream.exact(model, pfd=True, alphas=[0, 1]))
    ends = [entry.cuts[0].lower, entry.cuts[1].lower, entry.cuts[0].upper]
    assert ends == pytest.approx([1 - mean_of_exp(k) for k in (0.5, 1, 9)], rel=1e-7)


def test_the_public_example(models):
    result = faultstream.solve(models / "open-psa" / "HIPPS.xml", pfd=True)
    assert pfd(result).value == pytest.approx(0.012366, rel=2e-4)
