"""Fuzzy systems against closed forms, and against every state over a grid of the cuts."""

import itertools
import random
from fractions import Fraction

import pytest

import faultstream
from faultstream.multistate.cuts import ends
from tests.support.systems import answers, assert_agrees, assert_share, load, states

SAMPLES = 1 << 15
CUTS = {
    "x": {"triangular": [0.25, 0.5, 1]},
    "y": {"trapezoidal": [-1, 0, 0.5, 2]},
    "z": {"interval": [1, 2]},
}
# Each formula's extremes lie on the grid of eighths.
PARTS = [
    "x * a",
    "(x - x + b)",
    "x * (1 - x) * a * 4",
    "(y * (a - 1))",
    "(y * y + b)",
    "(a if y > 0.3 else b)",
    "min(z, a + x)",
    "(b / z)",
    "series(a + z, b + 1)",
    "(y * z)",
    "(a * x + b * (1 - x))",
    "a",
    "b",
    "(a + b)",
    "c",
    "sum(d)",
]


def grid(names, alpha):
    axes = []
    for name in names:
        (corners,) = CUTS[name].values()
        core = corners[1:-1] or corners
        a, b, c, d = map(Fraction, (corners[0], core[0], core[-1], corners[-1]))
        low, high = a + (b - a) * alpha, d - (d - c) * alpha
        axes.append({low, high, *(v for k in range(-8, 17) if low < (v := Fraction(k, 8)) < high)})
    return [dict(zip(names, point, strict=True)) for point in itertools.product(*axes)]


def random_hybrid(rng):
    """Its parts have no variable in common, so their extremes lie on the grid together."""
    while True:
        parts = rng.sample(PARTS, 3)
        uses = [{v for v in "xyz" if v in part.replace("max", "")} for part in parts]
        uses = [
            used | ({"z"} if part in ("c", "sum(d)") else set())
            for used, part in zip(uses, parts, strict=True)
        ]
        if sum(map(len, uses)) == len(set().union(*uses)) <= 2:
            break
    model = {
        "kind": rng.choice(["flow", "task"]),
        "parameters": CUTS,
        "components": {
            "a": {"states": [[0, 0.2], [1, 0.3], [2, 0.5]]},
            "b": {
                "cases": [{"when": "a > 0", "states": [[1.5, 0.6], [0, 0.4]]}, {"states": [[1, 1]]}]
            },
            "c": {"states": [["z", 0.5], ["3 - z", 0.5]]},
            "d": {"copies": 2, "states": [["z", 0.75], [0, 0.25]]},
        },
        "system": rng.choice(["{} + {}", "{} - {}", "min({}, {})", "max({}, -{})"]).format(*parts),
        "demand": rng.choice([parts[2], f"{parts[2]} - 1", "0.5", "1"]),
    }
    return model, sorted(set().union(*uses)) or ["z"]


def p_box(model, names, alpha):
    """The availability's ends, and each state's probability with its range of performance."""
    tables = [states(model, point) for point in grid(names, alpha)]
    lower = upper = 0
    ranges = []
    for rows in zip(*tables, strict=True):
        met = [performance >= demand for _, performance, demand in rows]
        lower, upper = lower + rows[0][0] * all(met), upper + rows[0][0] * any(met)
        ranges.append((rows[0][0], min(row[1] for row in rows), max(row[1] for row in rows)))
    return float(lower), float(upper), ranges


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_p_boxes(tmp_path, seed):
    model, names = random_hybrid(random.Random(seed))
    system = load(tmp_path, model)
    if not any(f"{system.structure}{system.demand}".count(f"name='{n}'") for n in "xyzcd"):
        model["demand"] = "z"
        system = load(tmp_path, model)
    solved = faultstream.exact(system, alphas=[0, 1]).results[0]
    sampled = faultstream.run(system, alphas=[0, 1], samples=SAMPLES).results[0]
    expected = {name: system.variables[name].expected for name in CUTS}
    assert solved.value == pytest.approx(answers(model, expected)[0])
    assert_share(sampled.value, solved.value, SAMPLES)
    for alpha in (0, 1):
        lower, upper, ranges = p_box(model, [*{*names, "z"}], alpha)
        cut, estimate = solved.cuts[alpha], sampled.cuts[alpha]
        assert (cut.lower, cut.upper, cut.bound) == (
            pytest.approx(lower),
            pytest.approx(upper),
            "exact",
        )
        assert_share(estimate.lower, lower, SAMPLES)
        assert_share(estimate.upper, upper, SAMPLES)
        for entry in (solved, sampled):
            box = entry.distribution_boxes[alpha]
            points = [Fraction(str(x)) for x in box.performance]
            least = [float(sum(p for p, _, high in ranges if high <= x)) for x in points]
            most = [float(sum(p for p, low, _ in ranges if low <= x)) for x in points]
            slack = 2.5 * (box.sampling_error or 0) + 1e-9
            assert box.lower == pytest.approx(least, abs=slack)
            assert box.upper == pytest.approx(most, abs=slack)
    assert sampled.average.lower == pytest.approx(solved.average.lower, abs=0.012)
    assert sampled.average.upper == pytest.approx(solved.average.upper, abs=0.012)


def one_unit(parameters, system, demand, states="[[1, 0.9], [0, 0.1]]", copies=""):
    return f"""
    parameters: {parameters}
    components: {{g: {{states: {states}{copies}}}}}
    system: {system}
    demand: {demand}
    """


@pytest.mark.slow
@pytest.mark.parametrize("method", [faultstream.exact, faultstream.run])
@pytest.mark.parametrize(
    ("system", "demand", "lower", "upper"),
    [
        ("g * x * (1 - x)", 0.09, 0.9, 0.9),
        ("g * x * (1 - x)", 0.25, 0, 0.9),
        ("g * x * (1 - x)", 0.2500001, 0, 0),
        ("g + x - x", 1, 0.9, 0.9),
        ("g * x", "x", 0.9, 0.9),
    ],
)
def test_a_parameter_has_one_value_at_a_time(tmp_path, method, system, demand, lower, upper):
    model = load(tmp_path, one_unit("{x: {interval: [0.2, 0.9]}}", system, demand))
    cut = method(model).results[0].cuts[0]
    assert (cut.lower, cut.upper) == pytest.approx((lower, upper), abs=1e-3)
    assert cut.bound == "exact"


@pytest.mark.slow
def test_a_range_out_of_reach_is_said_to_enclose(tmp_path, monkeypatch):
    monkeypatch.setattr(ends, "_MOST_CELLS", 1)
    model = load(tmp_path, one_unit("{x: {interval: [0.2, 0.9]}}", "g * x * (1 - x)", 0.09))
    for method in (faultstream.exact, faultstream.run):
        cut = method(model).results[0].cuts[0]
        assert (cut.lower, cut.upper, cut.bound) == (0, pytest.approx(0.9, abs=1e-3), "encloses")


@pytest.mark.slow
def test_a_step_between_the_levels_is_located(tmp_path):
    """The lower end meets the demand from α = 0.301 on; 11 levels would put that at 0.35."""
    model = load(tmp_path, one_unit("{x: {triangular: [1, 2, 3]}}", "g * x", 1.301))
    solved = faultstream.exact(model, membership=[0.5, 0.9, 0.95]).results[0]
    assert (solved.average.lower, solved.average.upper) == pytest.approx(
        (0.9 * 0.699, 0.9), abs=1e-9
    )
    assert [m.degree for m in solved.memberships] == pytest.approx([0.301, 1, 0])
    sampled = faultstream.run(model, membership=[0.5]).results[0]
    assert sampled.average.lower == pytest.approx(0.9 * 0.699, abs=0.004)
    assert_agrees(sampled.average.lower, sampled.average.lower_interval, 0.9 * 0.699)
    assert sampled.memberships[0].degree == pytest.approx(0.301, abs=0.01)
    assert [cut.alpha for cut in sampled.cuts] == [level / 10 for level in range(11)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "copies", "availability", "ends", "bound"),
    [
        ("sum(g)", ", copies: 2", lambda q: 1 - q * q, (0.7, 0.2), "exact"),
        ("1 - g", "", lambda q: q, (0.2, 0.7), "exact"),
        ("(g == 1)", "", lambda q: 1 - q, (0.7, 0.2), "exact"),
        ("(sum(g) == 1)", ", copies: 2", lambda q: 2 * q * (1 - q), (0.2, 0.5), "may fall short"),
    ],
)
def test_fuzzy_probabilities(tmp_path, system, copies, availability, ends, bound):
    text = one_unit("{q: {triangular: [0.2, 0.3, 0.7]}}", system, 1, "[[1, 1 - q], [0, q]]", copies)
    model, expected = load(tmp_path, text), [availability(q) for q in ends]
    solved, sampled = faultstream.exact(model).results[0], faultstream.run(model).results[0]
    assert solved.value == pytest.approx(availability(0.375))
    assert (solved.cuts[0].lower, solved.cuts[0].upper) == pytest.approx(expected)
    assert (solved.cuts[-1].lower, solved.cuts[-1].upper) == pytest.approx([availability(0.3)] * 2)
    assert_agrees(sampled.cuts[0].lower, sampled.cuts[0].lower_interval, expected[0])
    assert_agrees(sampled.cuts[0].upper, sampled.cuts[0].upper_interval, expected[1])
    assert solved.cuts[0].bound == sampled.cuts[0].bound == bound
    assert sampled.average.upper == pytest.approx(solved.average.upper, abs=0.004)


def test_the_average_over_fuzzy_probabilities_is_integrated(tmp_path):
    text = one_unit(
        "{q: {triangular: [0, 0.5, 1]}}", "sum(g)", 1, "[[1, 1 - q], [0, q]]", ", copies: 2"
    )
    average = faultstream.exact(load(tmp_path, text)).results[0].average
    assert (average.lower, average.upper) == pytest.approx((5 / 12, 11 / 12))


def test_a_parameter_that_both_helps_and_harms_gives_an_enclosure(tmp_path):
    text = one_unit("{q: {interval: [0.2, 0.6]}}", "g * q", 0.5, "[[1, 1 - q], [0, q]]")
    cut = faultstream.exact(load(tmp_path, text)).results[0].cuts[0]
    assert cut.bound == "encloses"
    assert cut.lower == 0
    assert cut.upper >= 0.5


@pytest.mark.slow
def test_cuts_over_time(tmp_path):
    text = one_unit("{x: {interval: [1, 2]}}", "g * x", "t") + "time: [1, 1.5, 3]"
    for method in (faultstream.exact, faultstream.run):
        entries = method(load(tmp_path, text)).results
        ends = [end for entry in entries for end in (entry.cuts[0].lower, entry.cuts[0].upper)]
        assert ends == pytest.approx([0.9, 0.9, 0, 0.9, 0, 0], abs=1e-3)
