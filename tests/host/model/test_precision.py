"""Expressions are right as they are written. The reference is mpmath, with 400 digits."""

import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from mpmath.ctx_mp import MPContext

import faultstream
from faultstream.core.errors import InputError, Location
from faultstream.formats.expressions import parse_expression
from faultstream.model.curves import Curves
from faultstream.model.expression import Formula, Name, Number, apply, call, evaluate
from faultstream.model.readiness import corrected

mp = MPContext()
mp.dps = 400
AT = Location("m.yaml", 1)
SMOOTH = ["exp", "log", "sqrt", "log10", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh"]


def periodic_test(rate, repair, period, first, time):
    """The textbook solution, which cancels."""

    def after(state, span):
        working, repairing = state
        fails, ends = mp.exp(-rate * span), mp.exp(-repair * span)
        return working * fails + repairing * repair * (fails - ends) / (repair - rate)

    state, last = (1, 0), 0
    for test in range(int(mp.ceil((time - first) / period))):
        working = after(state, first + test * period - last)
        state, last = (working, 1 - working), first + test * period
    return 1 - after(state, time - last)


REFERENCE = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "**": mp.power,
    "neg": lambda x: -x,
    "abs": abs,
    "min": min,
    "max": max,
    **{name: getattr(mp, name) for name in [*SMOOTH, "asin", "acos"]},
    "exponential": lambda rate, t: 1 - mp.exp(-rate * t),
    "GLM": lambda g, a, m, t: (a - (a - g * (a + m)) * mp.exp(-(a + m) * t)) / (a + m),
    "Weibull": lambda scale, shape, shift, t: 1 - mp.exp(-((max(t - shift, 0) / scale) ** shape)),
    "Erlang": lambda rate, k, t: mp.gammainc(k, 0, rate * t, regularized=True),
    "lognormal": lambda median, sigma, t: mp.ncdf(mp.log(t / median) / sigma),
    "periodic-test": periodic_test,
}


def reference(expression):
    if isinstance(expression, Number):
        return mp.mpf(expression.value.numerator) / expression.value.denominator
    value = REFERENCE[expression.function](*map(reference, expression.arguments))
    if not isinstance(value, mp.mpf) or not (abs(value) < 1e100 and abs(value) > 1e-100):
        raise ArithmeticError
    return value


def decimal(rng, low, high):
    return Number(Fraction(rng.randint(100, 999), 100) * Fraction(10) ** rng.randint(low, high))


def built_in(rng):
    rate, time = decimal(rng, -18, -1), decimal(rng, 1, 2)
    period = decimal(rng, 2, 2)
    return rng.choice([
        call("exponential", rate, time),
        call("GLM", decimal(rng, -20, -1), rate, decimal(rng, -12, 0), time),
        call("Weibull", decimal(rng, 1, 8), decimal(rng, -1, 0), decimal(rng, -1, 0), time),
        call("Erlang", rate, rng.randint(1, 4), time),
        call("lognormal", decimal(rng, 1, 3), decimal(rng, 0, 0), time),
        call("periodic-test", rate, decimal(rng, -12, 0), period, decimal(rng, 0, 1), time),
    ])  # fmt: skip


def random_expression(rng, depth):
    """Most of them cancel somewhere."""
    if not depth:
        return built_in(rng) if rng.random() < 0.2 else decimal(rng, rng.choice([-18, -1]), 0)
    x, kind = random_expression(rng, depth - 1), rng.randrange(7)
    function = rng.choice([*SMOOTH, "asin", "acos", "abs"])
    if kind == 0:
        return call("-", 1, call("exp", call("neg", x)))
    if kind == 1:
        nearby = call("*", x, call("+", 1, decimal(rng, -20, -3)))
        return call("-", call(function, nearby), call(function, x))
    if kind == 2:
        return call("-", 1, call("**", call("-", 1, x), decimal(rng, -1, 3)))
    if kind == 3:
        return call(function, rng.choice([x, call("+", 1, x), call("-", 1, x)]))
    if kind == 4:
        return call("-", call("+", y := random_expression(rng, depth - 1), x), y)
    operator = rng.choice(["+", "-", "*", "/", "**", "min", "max"])
    return call(operator, x, random_expression(rng, depth - 1))


def compare_random_expressions(seed, count):
    rng, compared = random.Random(seed), 0
    while compared < count:
        expression = random_expression(rng, rng.randint(1, 4))
        try:
            expected = reference(expression)
        except ArithmeticError:
            continue
        value = evaluate(expression, {})
        assert float(value) == pytest.approx(float(expected), rel=1e-10, abs=0), expression
        rest = float(apply("-", 1, value))
        assert rest == pytest.approx(float(1 - expected), rel=1e-10, abs=1e-300), expression
        compared += 1


@pytest.mark.slow
def test_random_expressions_and_their_complements():
    compare_random_expressions(seed=1, count=400)


@pytest.mark.parametrize("rate", ["1e-20", "1e-9", "0.05", "2"])
def test_imperfect_periodic_tests_and_their_complement(rate):
    texts = (rate, rate, "0.05", "100", "30", "1e-25", "2", "1", "0.9", "1e-22", "260")
    with mp.workdps(80):
        fails, _, repair, _, _, shock, _, _, found, botched, _ = map(mp.mpf, texts)
        repairing = [repair * (1 - botched), repair * botched, -repair]
        generator = mp.matrix([[-fails, fails, 0], [0, 0, 0], repairing])
        test, survives = mp.expm(2 * generator), (1 - shock) * mp.exp(-2 * fails)
        test[0, :] = mp.matrix([[survives, (1 - found) * (1 - survives), found * (1 - survives)]])
        test[1, :] = mp.matrix([[0, 1 - found, found]])
        state = mp.expm(30 * generator) * (test * mp.expm(98 * generator)) ** 2
        working = (state * test * mp.expm(28 * generator))[0, 0]
        expected = [float(1 - working), float(working)]
    down = apply("periodic-test", *map(Fraction, texts))
    assert [down, apply("-", 1, down)] == pytest.approx(expected, rel=1e-11, abs=0)


def value(text, **names):
    return parse_expression(text, AT).value(names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - exp(-1e-300)", 1e-300),
        ("1 - (1 - exp(-1e-200)) / 1e-200", 5e-201),
        ("1 - exp(-1e-9) * (1 + 1e-9 + 1e-18 / 2)", 1e-27 / 6 * (1 - 0.75e-9)),
        ("1 - (1 - 1e-18) ** 8760", 8760e-18),
        ("log(1 + 1e-30)", 1e-30),
        ("exp(-1000) * exp(700) * 1e100", math.exp(-300) * 1e100),
        ("sqrt(1 + 1e-20) - 1", 5e-21),
    ],
)
def test_a_formula_that_cancels_in_doubles(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(2) ** 2 == 2",
        "exp(log(3)) - 3 == 0",
        "exp(1e-30) > 1",
        "min(exp(1e-30), 1) == 1",
        "not log(exp(0.1)) - 0.1",
    ],
)
def test_a_tie_is_decided_truly(text):
    assert value(text) == 1


def test_a_whole_number_is_not_rounded_down():
    assert apply("floor", value("exp(log(7) * 2)")) == apply("ceil", value("sqrt(7) ** 4")) == 49


def test_precision_holds_across_parameters_and_for_the_complement(load):
    tree = load("""
    parameters: {x: 1e-17, works: exp(-x)}
    gates: {g: {and: [a, {not: b}]}}
    events: {a: 1 - works, b: works}
    """)
    assert faultstream.exact(tree).value == pytest.approx(1e-34, rel=1e-11, abs=0)
    assert pickle.loads(pickle.dumps(value("exp(1)"))) == math.e


def test_a_long_chain_of_parameters(single):
    chain = "".join(f"  p{i + 1}: p{i} * exp(-1e-20)\n" for i in range(3000))
    tree = single("1 - p3000", f"parameters:\n  p0: 1\n{chain}")
    assert faultstream.exact(tree).value == pytest.approx(3e-17, rel=1e-11, abs=0)


def test_a_probability_that_is_one_but_for_a_rounding(single):
    assert faultstream.exact(single("sqrt(2) * sqrt(2) / 2")).value == 1


@pytest.mark.parametrize(
    ("name", "expected"), [("mean-unavailability", 1.19999999e-8), ("tiny-exposure", 1e-17)]
)
def test_the_released_arithmetic_is_kept_and_its_errors_are_known(faults, name, expected):
    tree = faultstream.load(faults / f"{name}.yaml")
    assert faultstream.exact(tree).value == pytest.approx(expected, rel=1e-8, abs=0)
    in_doubles = {"mean-unavailability": 1 - (1 - math.exp(-2.4e-8)) / 2.4e-8, "tiny-exposure": 0}
    (event,) = tree.events.values()
    released = replace(tree, in_doubles=True)
    assert (
        event.chances(released.environment(tree.reach_of([event]), {}, None))[0] == in_doubles[name]
    )
    assert corrected(tree) == [event.name]


def test_a_formula_that_hardly_cancels_is_not_corrected(single):
    assert corrected(single("1 - exp(-1e-4 * t)", "time: [1, 100]")) == []


def test_formulas_at_an_infinite_time(single):
    repaired = single("l / (l + 0.1) * (1 - exp(-(l + 0.1) * t))", "parameters: {l: 0.025}")
    assert faultstream.exact(repaired, time=math.inf).value == pytest.approx(0.2)
    assert Curves(repaired, "e").at(np.array([0, math.inf])).down.tolist() == [[0, 0.2]]
    with pytest.raises(InputError, match="no limit"):
        Formula(call("/", Name("t"), call("+", 1, Name("t"))), AT).value({"t": math.inf})
