"""Events over arrays of times and trials, against closed forms and Markov chains."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from faultstream.core.errors import InputError
from faultstream.model.curves import Curves
from faultstream.model.expression import Formula, Name, Number, call, exact_decimal

TIMES = np.array([0, 1e-3, 30, 30.5, 100, 130, 131, 1030, 1234.5])


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def chances(tree, time):
    event = tree.events["e"]
    return event.chances(tree.environment(tree.reach_of([event]), tree.expected, time))


def chain(rate, repair, period, first, time):
    """Working, hidden and under repair."""
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    state, now, test = np.array([1.0, 0, 0]), 0, first
    while test < time:
        working, hidden, repairing = state @ expm(generator * (test - now))
        state, now, test = np.array([working, 0, hidden + repairing]), test, test + period
    return state @ expm(generator * (time - now))


@pytest.mark.parametrize(
    ("event", "life"),
    [
        ("{rate: 1e-12}", stats.expon(scale=1e12)),
        ("{rate: 0.1}", stats.expon(scale=10)),
        ("{weibull: {scale: 200, shape: 2.5}}", stats.weibull_min(2.5, scale=200)),
        ("{erlang: {rate: 0.05, phases: 4}}", stats.gamma(4, scale=20)),
        ("{lognormal_life: {median: 90, sigma: 0.4}}", stats.lognorm(0.4, scale=90)),
    ],
)
def test_a_life(single, event, life):
    tree = single(event)
    curves, times = Curves(tree, "e"), np.append(TIMES, math.inf)
    expected = np.array([life.cdf(times), life.sf(times)])
    assert np.array(curves.at(times))[:, 0] == close(expected)
    assert np.transpose([chances(tree, time) for time in times]) == close(expected)
    failing, restoring = curves.flows(TIMES)
    assert (failing[0], restoring.any()) == (close(life.pdf(TIMES)), False)


@pytest.mark.parametrize(("rate", "mttr"), [(1e-3, 8), (1e-13, 8), (0.125, 8), (2, 50)])
def test_hidden_failures_and_their_repair(single, rate, mttr):
    tree = single(f"{{rate: {rate}, mttr: {mttr}, test_interval: 100, first_test: 30}}")
    states = np.array([chain(rate, 1 / mttr, 100, 30, time) for time in TIMES])
    expected = np.array([states[:, 1] + states[:, 2], states[:, 0]])
    curves = Curves(tree, "e")
    assert np.array(curves.at(TIMES))[:, 0] == close(expected, 1e-9)
    assert np.transpose([chances(tree, time) for time in TIMES]) == close(expected, 1e-9)
    flows = np.array([rate * states[:, 0], states[:, 2] / mttr])
    assert np.array(curves.flows(TIMES))[:, 0] == close(flows, 1e-9)


def test_a_failure_that_is_seen_at_once(single):
    tree, times = single("{rate: 1e-9, mttr: 8}"), np.append(TIMES, math.inf)
    down = 1e-9 / (1e-9 + 1 / 8) * -np.expm1(-(1e-9 + 1 / 8) * times)
    assert Curves(tree, "e").at(times).down[0] == close(down)
    assert [chances(tree, time)[0] for time in times] == close(down)
    flows = np.array([1e-9 * (1 - down), down / 8])
    assert np.array(Curves(tree, "e").flows(times))[:, 0] == close(flows)


def test_a_test_at_the_very_time_has_not_begun(single):
    tree = single("{rate: 1e-3, test_interval: 0.1}")
    times = np.append(Curves(tree, "e").breaks(1.0), 1.0)
    assert times == close(np.arange(1, 11) / 10)
    assert Curves(tree, "e").at(times).down[0] == close([-math.expm1(-1e-4)] * 10)
    assert chances(tree, 0.3)[0] == close(-math.expm1(-1e-4))


@pytest.mark.parametrize("repair", ["", ", mttr: 40"])
@pytest.mark.parametrize("rate", [1e-12, 0.02])
def test_the_steady_state_of_a_tested_event(single, rate, repair):
    tree = single(f"{{rate: {rate}, test_interval: 100, first_test: 230{repair}}}")
    curves, (nodes, weights) = Curves(tree, "e"), np.polynomial.legendre.leggauss(20)
    assert (curves.period, curves.breaks(100, settled=True)) == (100, [30])
    phases = 80 + 50 * nodes
    if repair:
        late = np.array([chain(rate, 1 / 40, 100, 230, 4000 + phase)[1:].sum() for phase in phases])
    else:
        late = -np.expm1(-rate * (phases - 30))
    assert curves.at(phases % 100, settled=True).down[0] == close(late, 1e-9)
    assert chances(tree, math.inf)[0] == close(late @ weights / 2, 1e-9)
    assert curves.at([1, math.inf]).down[0, 1] == close(late @ weights / 2, 1e-9)


def test_the_longest_form_of_a_periodic_test_agrees_with_single_values(single):
    numbers = (1e-3, 5e-3, 0.05, 100, 30, 0.01, 2, 0, 0.9, 0.1)
    test = call("periodic-test", *(Number(exact_decimal(x)) for x in numbers), Name("t"))
    tree = single(0.1)
    tree = replace(tree, events={"e": replace(tree.events["e"], value=Formula(test, tree.at))})
    curves, times = Curves(tree, "e"), np.append(TIMES, 132)
    released = replace(tree, in_doubles=True)
    assert curves.at(times).down[0] == close([chances(released, time)[0] for time in times])
    assert curves.breaks(200).tolist() == [30, 32, 130, 132]


def test_a_formula_that_cancels(single):
    tree = single("1 - (1 - exp(-l * t)) / (l * t) if t > 0 else 0", "parameters: {l: 1e-11}")
    with mpmath.workdps(60):
        expected = [
            0,
            *(
                float(1 + mpmath.expm1(-1e-11 * mpmath.mpf(t)) / (1e-11 * mpmath.mpf(t)))
                for t in TIMES[1:]
            ),
        ]
    assert Curves(tree, "e").at(TIMES).down[0] == close(expected, 1e-9)
    assert Curves(single("1 - exp(-t)"), "e").at(TIMES[:5]).up[0] == close(np.exp(-TIMES[:5]))


def test_where_curves_break(load):
    tree = load("""
    parameters: {age: t - 20}
    gates: {g: {or: [a, b, c]}}
    events:
      a: {rate: 1e-6, mttr: 4, test_interval: 60, first_test: 10}
      b: {rate: 1e-6, test_interval: 40}
      c: "min(1, t / 90) if age > 5 else 0"
    """)
    curves = Curves(tree, "abc")
    assert curves.breaks(120).tolist() == [10, 25, 40, 70, 80, 90]
    assert (curves.period, curves.shortest_scale) == (120, 4)


def test_a_formula_in_time_has_no_intensity(single):
    with pytest.raises(InputError, match="'e' depends on time through a formula"):
        Curves(single("0.1 * (1 - exp(-t))"), "e").flows(TIMES)


def test_a_share_of_a_repaired_event_has_that_share_of_its_intensities(single):
    tree = single("{rate: 1e-3, mttr: 8}")
    event = tree.events["e"]
    share = Formula(call("/", event.as_probability().expression, 10), tree.at)
    part = replace(tree, events={"e": replace(single(0.1).events["e"], value=share)})
    assert np.array(Curves(part, "e").flows(TIMES)) * 10 == close(
        np.array(Curves(tree, "e").flows(TIMES))
    )


def test_a_probability_out_of_range_is_a_mistake_unless_it_was_drawn(single):
    with pytest.raises(InputError, match="at t = 1030, but must be in"):
        Curves(single("t / 1000"), "e").at(TIMES)
    curves = Curves(single("{normal: {mean: 0.5, sd: 1}}"), "e")
    states = curves.at(None, curves.draw(np.array([[0.01, 0.5, 0.99]])))
    assert (states.down.tolist(), curves.clipped) == ([[0, 0.5, 1]], {"e"})


SIGMA = math.log(3) / stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("lognormal: {median: 0.01, error_factor: 3}", stats.lognorm(SIGMA, scale=0.01)),
        (
            "lognormal: {mean: 0.01, error_factor: 3}",
            stats.lognorm(SIGMA, scale=0.01 * math.exp(-(SIGMA**2) / 2)),
        ),
        ("lognormal: {mu: -5, sigma: 0.5}", stats.lognorm(0.5, scale=math.exp(-5))),
        ("normal: {mean: 0.5, sd: 0.01}", stats.norm(0.5, 0.01)),
        ("uniform: [0.1, 0.4]", stats.uniform(0.1, 0.3)),
        ("gamma: {shape: 2, scale: 0.01}", stats.gamma(2, scale=0.01)),
        ("beta: {alpha: 0.5, beta: 20}", stats.beta(0.5, 20)),
        (
            "histogram: {bounds: [0, 0.1, 0.2, 0.5], weights: [3, 0, 1]}",
            stats.rv_histogram(([3, 0, 1], [0, 0.1, 0.2, 0.5]), density=False),
        ),
        (
            "histogram: {values: [0.1, 0.3, 0.7], weights: [1, 2, 1]}",
            stats.rv_discrete(values=([0.1, 0.3, 0.7], [0.25, 0.5, 0.25])),
        ),
    ],
)
def test_an_uncertain_quantity_has_its_mean_and_its_quantiles(single, text, law):
    tree, levels = single(f"{{{text}}}"), np.array([1e-6, 0.05, 0.5, 0.8, 0.999])
    curves = Curves(tree, "e")
    assert chances(tree, None)[0] == close(law.mean())
    assert curves.at(None, curves.draw(levels[None])).down[0] == close(law.ppf(levels))


def test_a_distribution_may_depend_on_another(single):
    tree = single("{rate: {uniform: [0, most]}}", "parameters: {most: {uniform: [1, 3]}}")
    curves = Curves(tree, "e")
    assert curves.deviates == ["most", "rate of e"]
    drawn = curves.draw(np.array([[0.25, 0.75], [0.5, 0.1]]))
    assert curves.at(2.0, drawn).up[0] == close(np.exp([-2 * 0.75, -2 * 0.25]))


def test_an_impossible_distribution_cannot_be_drawn(single):
    tree = single("{lognormal: {mean: 0.1, error_factor: f}}", "parameters: {f: 0.5}")
    assert "error factor is 0.5" in tree.warnings[0]
    with pytest.raises(InputError, match="is impossible"):
        Curves(tree, "e").draw(np.array([[0.5]]))
