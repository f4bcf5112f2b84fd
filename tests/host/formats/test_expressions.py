import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultstream.core.errors import InputError, Location
from faultstream.formats.expressions import parse_expression

AT = Location("model.yaml", 7)
NAMES = {"a": 2, "b": 3, "lambda": 5, "λ₁": 7, "泵": 11, "पंप": 13, "sum": 17, "t": 19}


def value(text):
    return parse_expression(text, AT).value({name: Fraction(v) for name, v in NAMES.items()})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.7 >= 0.8", 1),
        ("1e-4", Fraction(1, 10_000)),
        (".5 + 2. + 1E+1", Fraction(25, 2)),
        ("-a**2", -4),
        ("2**-1", Fraction(1, 2)),
        ("2**3**2", 512),
        ("a - b - 1", -2),
        ("12 / a / b * 5", 10),
        ("1 < a <= 2 < b", 1),
        ("1 < b < a", 0),
        ("not a > b and b > a", 1),
        ("1 if a > b else 2 if a == b else 3", 3),
        ("1 / 0 if a > b else 4", 4),
        ("lambda * t", 95),
        ("λ₁ + 泵 + पंप", 31),
        ("sum(sum, a,)", 19),
        ("MAX(a, b) IF a AND b ELSE 0", 3),
        ("a × −b ≤ −6", 1),
        ("sqrt(exp(log(4)))", 2),
        ("0e999999999", 0),
        ("1e20 - 1e20 + exp(0)", 1),
    ],
)
def test_value(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "it ends"),
        ("a +", "it ends"),
        ("(a", "')'"),
        ("a b", "there is 'b'"),
        ("2a", "there is 'a'"),
        ("a ^ 2", "Write ** for ^"),
        ("a = 2", "Write == for ="),
        ("a.real", "there is '.'"),
        ("__import__('os')", "not a function"),
        ("a[0]", "there is '['"),
        ("a if b", "'else'"),
        ("1 + not a", "there is 'not'"),
        ("mni(a, b)", "Did you mean 'min'"),
        ("exp(a, b)", "one argument"),
        ("min()", "there is ')'"),
        ("0,05", "decimal point"),
        ("5%", "percentage"),
        (".nan", "not a finite number"),
        ("1e999999999", "too large"),
        ("1e-999999999", "too small"),
        ("1/0", "division by zero"),
        ("log(0)", "not defined"),
        ("(-1)**0.5", "not defined"),
    ],
)
def test_refusal(text, words):
    with pytest.raises(InputError) as caught:
        parse_expression(text, AT)
    assert caught.value.at == AT
    assert words in str(caught.value)


def test_series_is_only_for_systems():
    assert parse_expression("series(a, b)", AT).expression.function == "series"
    with pytest.raises(InputError, match="multi-state"):
        parse_expression("series(a, b)", AT, system=False)


@pytest.mark.parametrize(
    ("term", "expected"), [("+ a", 4001), ("+ b - a", 2001), ("* b / b", 1), ("and a", 1)]
)
def test_a_long_chain_is_not_deep(term, expected):
    assert value("1 " + f"{term} " * 2000) == expected


def _joined(parts):
    operators = st.sampled_from(["+", "-", "*", "/", "<", "<=", "==", "!=", ">"])
    return st.one_of(
        st.tuples(parts, operators, parts).map(" ".join),
        parts.map("({})".format),
        parts.map("-{}".format),
        parts.map("(not {})".format),
        parts.map("({})**2".format),
        st.tuples(parts, parts).map(lambda p: "min({}, {})".format(*p)),
        st.tuples(parts, parts, parts).map(lambda p: "{} if ({}) else {}".format(*p)),
    )


@pytest.mark.slow
@given(st.recursive(st.sampled_from("ab"), _joined, max_leaves=12))
def test_precedence_is_pythons(text):
    try:
        expected = eval(text, {"a": Fraction(2), "b": Fraction(3)})
    except ZeroDivisionError:
        with pytest.raises(InputError, match="division by zero"):
            value(text)
    else:
        assert math.isclose(value(text), expected)
