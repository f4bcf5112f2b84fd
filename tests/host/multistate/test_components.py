"""Components from rates, unlimited capacities, votes and importance."""

import math
import random
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from scipy.linalg import expm

import faultstream
from tests.support.systems import answers, assert_agrees, load, states

golden = partial(faultstream.run, backend="golden", samples=1 << 15)


def chain(transitions, start=((2, 1),), demand=2, **more):
    unit = {"states": start, "transitions": transitions}
    return {"components": {"u": unit}, "system": "u", "demand": demand} | more


@pytest.mark.parametrize("seed", range(8))
def test_rates_agree_with_a_matrix_exponential(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rates = np.round(10 ** rng.uniform(-3, 1, (4, 4)) * (rng.random((4, 4)) < 0.6), 4)
    rates[0, 1] += 0.5
    np.fill_diagonal(rates, 0)
    transitions = [[i, j, rates[i, j]] for i in range(4) for j in range(4) if rates[i, j]]
    start = [0.5, 0, 0.25, 0.25]
    model = load(tmp_path, chain(transitions, list(enumerate(start))))
    generator = rates - np.diag(rates.sum(axis=1))
    for entry in faultstream.exact(model, time=[0, 0.3, 40, math.inf]).results:
        found = {level.performance: level.probability for level in entry.distribution}
        expected = start @ expm(generator * min(entry.time, 1e6))
        assert [found.get(i, 0) for i in range(4)] == pytest.approx(expected, abs=1e-8)


def test_a_tiny_steady_state_keeps_its_digits(tmp_path):
    model = chain([[2, 1, 1e-12], [1, 0, 1e-12], [0, 1, 1], [1, 2, 1]], demand=1, time="inf")
    (entry,) = faultstream.exact(load(tmp_path, model)).results
    assert entry.unavailability == pytest.approx(1e-24, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", [faultstream.exact, golden])
def test_fuzzy_rates(method, tmp_path):
    transitions = [[2, 0, {"triangular": [1, 2, 4]}], [0, 2, {"interval": [6, 9]}]]
    (entry,) = method(load(tmp_path, chain(transitions, time="inf")), alphas=[0]).results
    (cut,) = entry.cuts
    assert cut.bound == "exact"
    assert_agrees(cut.lower, cut.lower_interval or (cut.lower,) * 2, 6 / 10)
    assert_agrees(cut.upper, cut.upper_interval or (cut.upper,) * 2, 9 / 10)


@pytest.mark.slow
def test_a_fuzzy_rate_may_peak_inside_its_cut(tmp_path):
    """The best state is the second of three, and λ t exp(-λ t) peaks at λ t = 1."""
    model = chain([[1, 2, "r"], [2, 0, "r"]], [[1, 1]], time=1)
    model["parameters"] = {"r": {"interval": [0.5, 3]}}
    (cut,) = faultstream.exact(load(tmp_path, model), alphas=[0]).results[0].cuts
    assert (cut.lower, cut.upper) == pytest.approx((3 / math.e**3, 1 / math.e), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (chain([[2, 0, 1]]), "has no time"),
        (chain([[2, 0, -1]], time=1), "must be 0 or more"),
        (chain([[2, 0, "t"]], time=1), "cannot depend on t"),
        (chain([[3, 2, 1]], time=1), "3.*not a state"),
        (chain([[2, 1, 1]], [[2, 1], [0, 0]], time=1), "1.*not a state"),
        (chain([[2, 0, 1]], demand="t", time="inf"), "no steady state"),
    ],
)
def test_mistakes_in_transitions(model, cause, tmp_path):
    with pytest.raises(faultstream.InputError, match=cause):
        faultstream.exact(load(tmp_path, model))


@pytest.mark.slow
@pytest.mark.parametrize("huge", [".inf", "1e30", "1e18"])
@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("min(line, plant)", 0.9 * 0.7),
        ("series(parallel(line, plant), 20)", 1 - 0.1 * 0.3),
        ("min(line * (plant > 0) - 1, 6)", 0.9 * 0.9),
        ("plant if line >= 7 else 0", 0.9 * 0.7),
        ("parallel(line, plant)", 1 - 0.1 * 0.3),
    ],
)
def test_unlimited_capacities(huge, system, expected, tmp_path):
    line, plant = [[huge, 0.9], [0, 0.1]], [[10, 0.7], [4.5, 0.2], [0, 0.1]]
    components = {"line": {"states": line}, "plant": {"states": plant}}
    model = load(tmp_path, {"components": components, "system": system, "demand": 5})
    assert faultstream.exact(model).value == pytest.approx(expected)
    sampled = golden(model)
    assert_agrees(sampled.value, sampled.interval, expected)
    assert any("unlimited" in w for w in sampled.warnings) == system.startswith("parallel")


@pytest.mark.parametrize("method", [faultstream.exact, golden])
def test_votes_over_copies_and_groups(method, tmp_path):
    levels = [[3, 0.5], [2, 0.2], [1, 0.3]]
    components = {
        "u": {"states": levels, "copies": 3, "group": "all"},
        "v": {"capacity": 5, "outage_rate": 0.4, "group": "all"},
    }
    expected = {
        "sum(u >= 2)": 0.7**3,
        "sum(all >= 2)": 0.7**3 + 3 * 0.7**2 * 0.3 * 0.6,
        "sum(u == max(u))": 0.5**3 + 0.2**3 + 0.3**3,
        "min(3 * (all > 1))": 0.7**3 * 0.6,
    }
    for system, value in expected.items():
        result = method(load(tmp_path, {"components": components, "system": system, "demand": 3}))
        assert_agrees(result.value, result.interval or (result.value,) * 2, value)
    with pytest.raises(faultstream.InputError, match="cannot range over both"):
        load(tmp_path, {"components": components, "system": "sum(u >= all)"})


def importance_by_hand(model, name):
    component = model["components"][name]
    levels = [x for case in component.get("cases", [component]) for x, _ in case["states"]]
    usual = 1 - answers(model)[0]
    best, worst = (
        1 - answers(model | {"components": model["components"] | {name: {"states": [[x, 1]]}}})[0]
        for x in (max(levels), min(levels))
    )
    chance = sum(p for p, x, _ in states(model | {"system": name}) if x == Fraction(min(levels)))
    return {
        "birnbaum": worst - best,
        "criticality": (worst - best) * chance / usual,
        "diagnostic": chance * worst / usual,
        "raw": worst / usual,
        "rrw": usual / best,
    }


@pytest.mark.parametrize("method", [faultstream.exact, golden])
def test_importance_agrees_with_enumeration(method, tmp_path):
    unit = {"states": [[1, 0.25], [2, 0.5], [0, 0.25]]}
    cases = [{"when": "pump > 1", "states": [[3, 0.8], [0, 0.2]]}, {"states": [[2, 0.5], [1, 0.5]]}]
    parts = {"pump": {"states": [[4, 0.7], [3, 0.2], [1, 0.1]]}, "valve": {"cases": cases}}
    system = "min(pump, valve) + parallel({})"
    written = {"components": parts | {"u": unit | {"copies": 2}}, "system": system.format("u")}
    apart = {"components": parts | {"u": unit, "other": unit}, "system": system.format("u, other")}
    (entry,) = method(load(tmp_path, written | {"demand": 4}), importance=True).results
    assert [row.event for row in entry.importance] == ["pump", "valve", "u"]
    for row in entry.importance:
        for key, expected in importance_by_hand(apart | {"demand": 4}, row.event).items():
            value = getattr(row, key)
            assert_agrees(value, row.intervals[key] if row.intervals else (value,) * 2, expected)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_extremes_of_sums_that_share_names(seed, tmp_path):
    rng, names = random.Random(seed), "abcd"
    components = {
        name: {"states": [[x / 2, 0.25] for x in rng.sample(range(12), 4)]} for name in names
    }

    def total():
        addends = [*rng.choices(names, k=rng.randint(1, 3)), str(rng.randint(0, 3))]
        return "".join(rng.choice([" + ", " + ", " - "]) + addend for addend in addends)

    system = f"{rng.choice(['min', 'max'])}({', '.join(total() for _ in range(4))})"
    model = {"components": components, "system": system, "demand": rng.choice(["1", "a"])}
    (entry,) = faultstream.exact(load(tmp_path, model)).results
    availability, distribution, _, shortfall = answers(model)
    assert (entry.value, entry.expected_shortfall.value) == pytest.approx((availability, shortfall))
    assert {x.performance: x.probability for x in entry.distribution} == pytest.approx(distribution)
