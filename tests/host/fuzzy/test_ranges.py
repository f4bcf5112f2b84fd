import math
import random
from fractions import Fraction

import numpy as np
import pytest

from faultstream.core.errors import Location
from faultstream.formats.expressions import parse_expression
from faultstream.fuzzy.ranges import true_range
from faultstream.model.expression import evaluate

BOX = {"x": (0.2, 0.9), "y": (0.1, 0.7)}


def parse(text):
    return parse_expression(text, Location("test")).expression


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("3", 3, 3),
        ("x - x", 0, 0),
        ("x / x", 1, 1),
        ("x * (1 - x)", 0.09, 0.25),
        ("x * (1 - x) + y * (1 - y)", 0.18, 0.5),
        ("(x - y) ** 2", 0, 0.64),
        ("(x - 0.5) ** 3", -0.027, 0.064),
        ("x ** x", math.exp(-1 / math.e), 0.9**0.9),
        ("x * exp(-3 * x)", 0.9 * math.exp(-2.7), 1 / (3 * math.e)),
        ("x * y / (x + y)", 1 / 15, 0.63 / 1.6),
        ("1 / (x * x - x + 0.26)", 1 / 0.17, 100),
        ("min(x, 1 - x)", 0.1, 0.5),
        ("max(x, 1 - x, y)", 0.5, 0.9),
        ("x if x < 0.5 else 0", 0, 0.5),
        ("sqrt(x - 0.3) if x > 0.3 else 0", 0, math.sqrt(0.6)),
        ("x > 0.4 and log(x - 0.3) < 0", 0, 1),
        ("min(5, 1 / (x - 0.3)) if x > 0.3 else 2", 1 / 0.6, 5),
        ("x == 0.37", 0, 1),
        ("x != 0.37", 0, 1),
        ("x < 0.3 and x > 0.4", 0, 0),
        ("not x > 0.9 or y > 1", 1, 1),
        ("x + y <= 1.6", 1, 1),
        ("0.1 + 0.7 >= 0.8", 1, 1),
    ],
)
def test_true_range(text, lower, upper):
    found = true_range(parse(text), {}, BOX)
    assert (found.lower, found.upper) == pytest.approx((lower, upper), abs=1e-11)
    assert found.tight


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / (x - 0.333)", "division by zero"),
        ("1 / (x * x - 0.5)", "division by zero"),
        ("min(5, max(0, 1 / (x * x - 0.5)))", "division by zero"),
        ("1 / (x - y)", "division by zero"),
        ("(x - 0.5) ** -2", "power"),
        ("(x - 0.21) ** 0.5", "power"),
        ("log(x - 0.2)", "log"),
        ("0 * sqrt((x - 0.43) ** 2 - 1e-6)", "sqrt"),
        ("exp(1000 * x)", "too large"),
    ],
)
def test_a_point_without_a_value_is_an_error(text, message):
    with pytest.raises(ArithmeticError, match=message):
        true_range(parse(text), {}, BOX)


def test_a_range_that_is_not_reached_is_enclosed_and_says_so():
    found = true_range(parse("max(x, y) - min(x, y)"), {}, BOX)
    assert not found.tight
    assert -1e-3 < found.lower < 0


def test_many_boxes_through_definitions():
    peaks, half_widths = np.linspace(0, 1, 70)[:, None], np.linspace(0, 0.5, 50)
    box = {"peak": (peaks, peaks), "x": (0.5 - half_widths, 0.5 + half_widths)}
    found = true_range(parse("1 - gap * gap"), {"gap": parse("x - peak")}, box)
    distance = abs(peaks - 0.5)
    assert found.lower == pytest.approx(1 - (distance + half_widths) ** 2)
    assert found.upper == pytest.approx(1 - np.maximum(distance - half_widths, 0) ** 2)
    assert found.upper_at["x"] == pytest.approx(np.clip(peaks, *box["x"]), abs=1e-6)


def test_a_long_chain_of_definitions():
    definitions = {f"d{i}": parse(f"d{i - 1} + 1") for i in range(1, 3000)} | {"d0": parse("x")}
    assert true_range(parse("d2999"), definitions, BOX).upper == pytest.approx(2999.9)


def random_text(r, depth):
    if not depth:
        return r.choice(["x", "y", "x", "y", f"{r.uniform(0, 1):.2f}"])
    a, b, c = (f"({random_text(r, depth - r.randint(1, depth))})" for _ in range(3))
    return r.choice(
        [
            *(f"{a} {operator} {b}" for operator in "+--**"),
            f"{a} / (0.3 + {b} ** 2)",
            f"min({a}, {b})",
            f"max({a}, -{b})",
            f"exp(-{a} ** 2)",
            f"sqrt(0.1 + {a} ** 2)",
            f"{a} if {b} < {r.uniform(0, 1):.3f} else {c}",
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_random_expressions_against_a_grid(seed):
    expression = parse(random_text(random.Random(seed), 4))
    found = true_range(expression, {}, BOX)
    grid = [
        float(evaluate(expression, {"x": x, "y": y}))
        for x in np.linspace(*BOX["x"], 14).tolist()
        for y in np.linspace(*BOX["y"], 14).tolist()
    ]
    assert found.lower - 1e-9 <= min(grid) <= max(grid) <= found.upper + 1e-9
    if found.tight:
        for end, point in ((found.lower, found.lower_at), (found.upper, found.upper_at)):
            values = {name: Fraction(repr(float(x))) for name, x in point.items()}
            assert float(evaluate(expression, values)) == pytest.approx(end, abs=1e-8)
