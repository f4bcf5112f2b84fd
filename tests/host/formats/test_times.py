import math

import numpy as np
import pytest

from faultstream.core.errors import InputError
from faultstream.formats.times import check_times, parse_times


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("5", (5,)),
        ("10, 1e2,5,10", (5, 10, 100)),
        ("0:0.3:0.1", (0, 0.1, 0.2, 0.3)),
        ("0:10:4", (0, 4, 8, 10)),
        ("3:3:1", (3,)),
    ],
)
def test_parse(text, times):
    assert parse_times(text) == times


@pytest.mark.parametrize(
    "text",
    ["", "x", "1,", "-1", "nan", "-inf", "1:2", "0:1:0", "2:1:1", "-1:1:1", "0:1e300:1e-300"],
)
def test_bad_text(text):
    with pytest.raises(InputError):
        parse_times(text)


def test_check_takes_numbers_and_arrays():
    assert check_times(3) == (3.0,)
    assert check_times(np.array([2, 1, 2])) == (1.0, 2.0)
    assert str(check_times([-0.0])) == "(0.0,)"


@pytest.mark.parametrize(
    "values", [[], "10", [None], [True], [-1], [math.nan], [-math.inf], [10**400], range(10**12)]
)
def test_bad_values(values):
    with pytest.raises(InputError):
        check_times(values)
