"""Erlang, lognormal and Weibull lives and transient failures, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import faultstream
from tests.support.circuits import counts_of
from tests.support.dynamic_trees import galileo
from tests.support.static_trees import assert_agrees, load_document

LAWS = {
    "erlang": ({"erlang": {"rate": 2.0, "phases": 3}}, stats.gamma(3, scale=0.5)),
    "lognormal": ({"lognormal_life": {"median": 1.5, "sigma": 0.7}}, stats.lognorm(0.7, 0, 1.5)),
    "weibull": ({"weibull": {"scale": 1.5, "shape": 2.5}}, stats.weibull_min(2.5, 0, 1.5)),
}
OTHER = stats.expon(scale=1 / 0.8)


def integral(function, time):
    return integrate.quad(function, 0, time, epsabs=0, epsrel=1e-11)[0]


FORMS = {
    "pand": ({"T": {"pand": ["B", "A"]}}, lambda law, a, t: law.pdf(a) * OTHER.cdf(a)),
    "primary": ({"T": {"spare": ["A", "B"]}}, lambda law, a, t: law.pdf(a) * OTHER.cdf(t - a / 2)),
    "spare": ({"T": {"spare": ["B", "A"]}}, lambda law, a, t: OTHER.pdf(a) * law.cdf(t - a / 2)),
    "seq": (
        {"T": {"and": ["B", "A"]}, "S": {"seq": ["B", "A"]}},
        lambda law, a, t: OTHER.pdf(a) * law.cdf(t - a),
    ),
    "mutex": (
        {"T": {"or": ["A"]}, "M": {"mutex": ["A", "B"]}},
        lambda law, a, t: law.pdf(a) * OTHER.sf(a),
    ),
}


def pair(folder, law, form):
    """The tree, and its probability as a function of time."""
    (life, distribution), (gates, density) = LAWS[law], FORMS[form]
    events = {"A": life | {"dormancy": 0.5}, "B": {"rate": 0.8, "dormancy": 0.5}}
    tree = load_document(folder, {"top": "T", "gates": gates, "events": events})
    return tree, lambda t: integral(lambda a: density(distribution, a, t), t)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("law", LAWS)
def test_exact_on_every_scale(tmp_path, law, form):
    tree, truth = pair(tmp_path, law, form)
    values = [entry.value for entry in faultstream.exact(tree, time=[0, 0.02, 2]).results]
    assert values == pytest.approx([0, truth(0.02), truth(2)], rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("law", ["erlang", "lognormal"])
def test_sampled_spares_plain_and_tilted(tmp_path, law):
    tree, truth = pair(tmp_path, law, "spare")
    failed, mean = faultstream.run(tree, time=2, mttf=True, samples=4e6).results
    assert_agrees(failed, truth(2))
    assert_agrees(mean, faultstream.exact(tree, mttf=True).value)
    rare = faultstream.run(tree, time=0.01)
    assert rare.converged
    assert_agrees(rare.results[0], truth(0.01))


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_the_mean_of_cold_spares_is_the_sum_of_their_means(tmp_path, law):
    events = {name: LAWS[law][0] | {"dormancy": 0} for name in "ABC"}
    tree = load_document(tmp_path, {"gates": {"T": {"spare": list("ABC")}}, "events": events})
    assert faultstream.exact(tree, mttf=True).value == pytest.approx(3 * LAWS[law][1].mean())


def test_a_large_module_under_a_priority_gate_is_solved_apart(tmp_path):
    rates = np.linspace(1, 3, 30)
    events = "".join(f"E{i} lambda={rate};" for i, rate in enumerate(rates))
    names = " ".join(f"E{i}" for i in range(30))
    tree = galileo(tmp_path, f"T pand G X; G and {names}; X lambda=0.8;" + events)
    truth = integral(lambda a: OTHER.pdf(a) * np.prod(-np.expm1(-rates * a)), 1.5)
    assert faultstream.exact(tree, time=1.5).value == pytest.approx(truth, rel=1e-6)


FLASH = {"rate": 0.8, "transient": True, "dormancy": 0.5}
ERLANG = 1 - 2.6 * math.exp(-1.6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gate", "truth"),
    [
        ({"or": ["A", "F"]}, -math.expm1(-3.2)),
        ({"and": ["A", "F"]}, ERLANG),
        ({"spare": ["A", "F"]}, ERLANG),
        ({"spare": ["F", "A"]}, ERLANG),
        ({"pand": ["A", "F"]}, ERLANG),
        ({"pand": ["F", "A"]}, 0),
        ({"por": ["F", "A"]}, -math.expm1(-3.2) / 2),
    ],
)
def test_a_transient_failure_counts_only_if_it_fails_the_top(tmp_path, gate, truth):
    tree = load_document(
        tmp_path, {"gates": {"T": gate}, "events": {"A": {"rate": 0.8}, "F": FLASH}}
    )
    assert faultstream.exact(tree, time=2).value == pytest.approx(truth)
    assert_agrees(faultstream.run(tree, time=2, samples=1e6).results[0], truth)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["golden", "verilator"])
def test_every_back_end_counts_alike(tmp_path, backend):
    events = {name: LAWS[name][0] for name in ("erlang", "lognormal")} | {"F": FLASH}
    gates = {"T": {"and": [{"pand": ["erlang", "lognormal"]}, "F"]}}
    tree = load_document(tmp_path, {"gates": gates, "events": events})
    options = {"time": 3, "samples": 1024, "length": 256, "lanes": 1}
    counts = counts_of(faultstream.run(tree, backend=backend, **options))
    assert counts == counts_of(faultstream.run(tree, **options))
