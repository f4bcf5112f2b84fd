from fractions import Fraction

import pytest

from faultstream.core.errors import InputError, Location
from faultstream.formats.expressions import parse_expression


def value(text, **names):
    return parse_expression(text, Location("m.yaml", 4)).value(names)


def test_decimals_are_exact():
    assert value("0.1 + 0.7 >= 0.8") == 1
    assert value("1 - 0.0072 * t", t=Fraction(100)) == Fraction("0.28")


def test_a_branch_that_is_not_taken_is_not_evaluated():
    assert value("1 / x if x > 0 else 5", x=Fraction(0)) == 5
    assert value("x > 0 and 1 / x > 1", x=Fraction(0)) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / (t - 3)", "m.yaml:4: division by zero at t = 3"),
        ("(t - 3) ** -1", "division by zero"),
        ("log(t - 3)", "log is not defined for 0"),
        ("sqrt(-t)", "sqrt is not defined for -3"),
        ("(-t) ** 0.5", "not defined"),
        ("(t * 3) ** 9 ** 9", "too large"),
        ("exp(1000 * t)", "too large"),
        ("1e300 * t * 1e300", "too large"),
    ],
)
def test_a_value_that_is_not_a_finite_number_is_an_error(text, message):
    with pytest.raises(InputError, match=message):
        value(text, t=Fraction(3))
