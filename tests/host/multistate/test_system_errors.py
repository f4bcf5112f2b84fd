"""An ill-formed system gets its line and its cause, from either method."""

import pytest

import faultstream
from tests.support.systems import load

UNIT = "{states: [[1, 0.5], [0, 0.5]]}"


def depending(condition):
    return f"{{cases: [{{when: {condition}, states: [[1, 1]]}}]}}"


def system(tmp_path, a=UNIT, b=UNIT, formula="a + b", more="demand: 1"):
    return load(tmp_path, f"components:\n  a: {a}\n  b: {b}\nsystem: {formula}\n{more}\n")


ERRORS = {
    "a cycle": ({"a": depending("b >= 0"), "b": depending("a >= 0")}, {2, 3}, "cycle.*a.*b"),
    "no case": ({"b": depending("a == 1")}, {3}, "no case.*'b'.*a = 0"),
    "a bad sum": ({"b": "{states: [[1, 0.5], [0, 0.4]]}"}, {3}, "'b' sum to 0.9"),
    "a bad sum, later": (
        {"b": "{states: [[1, 0.5], [0, 0.5 + t / 100]]}", "more": "demand: 1\ntime: [0, 20]"},
        {3},
        "sum to 1.2 at t = 20",
    ),
    "out of range, later": (
        {"a": "{states: [[1, 1 - t / 10], [0, t / 10]]}", "more": "demand: 1\ntime: [5, 12]"},
        {2},
        "'a' is -0.2 at t = 12",
    ),
    "no time": ({"a": "{states: [[1, 1 - t], [0, t]]}"}, {2}, "has no time"),
    "a division by zero": ({"formula": "a / b"}, {4}, "division by zero.*b = 0"),
    "a rare division by zero": (
        {"b": "{states: [[1, 1 - 1e-15], [0, 1e-15]]}", "formula": "a / b"},
        {4},
        "division by zero",
    ),
    "a logarithm of zero": ({"formula": "log(a + b)"}, {4}, "log of a number"),
    "an attribute": ({"formula": "a.real + b"}, {4}, r"\."),
    "an unknown function": ({"formula": "abs(a) + b"}, {4}, "abs"),
    "an unknown name": ({"formula": "a + b + c"}, {4}, "'c'"),
    "a probability from a component": ({"b": "{states: [[1, a], [0, 1 - a]]}"}, {3}, "depend on"),
    "copies in arithmetic": ({"b": "{copies: 2, states: [[1, 1]]}"}, {4}, "copies"),
}


@pytest.mark.parametrize("method", [faultstream.exact, faultstream.run])
@pytest.mark.parametrize("case", ERRORS)
def test_error(tmp_path, method, case):
    parts, lines, cause = ERRORS[case]
    with pytest.raises(faultstream.InputError, match=cause) as error:
        method(system(tmp_path, **parts))
    assert error.value.at.line in lines


def test_a_guarded_division_is_fine(tmp_path):
    model = system(tmp_path, formula="a / b if b > 0 else 0")
    assert faultstream.exact(model).value == 0.25


def test_a_sum_near_one_is_normalised(tmp_path):
    model = system(tmp_path, a="{states: [[1, 0.502], [0, 0.502]]}")
    assert any("normalised" in warning for warning in model.warnings)
    assert faultstream.exact(model).value == 0.75


def test_a_generating_function_that_is_too_large_points_to_run(tmp_path):
    parts = {f"g{i}": {"states": [[2**i, 0.5], [0, 0.5]]} for i in range(40)}
    model = load(tmp_path, {"components": parts, "system": "+".join(parts), "demand": 2**39})
    with pytest.raises(faultstream.TooLargeError) as error:
        faultstream.exact(model, max_memory=0.1)
    assert "faultstream solve" in error.value.remedy
    assert faultstream.run(model).value == pytest.approx(0.5, abs=0.01)
