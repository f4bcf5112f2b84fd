"""`--set NAME=VALUE`."""

import math

import pytest

import faultstream
from faultstream.core.errors import InputError
from faultstream.formats.native.settings import with_settings
from tests.support.sample_files import GALILEO, XML

MODEL = """
time: 1 year
parameters: {lam: 2000 FIT}
gates: {g: {and: [pump, valve]}}
events:
  pump: {rate: lam}
  valve: {interval: [0.4, 0.6]}
"""
PUMP = -math.expm1(-2e-6 * 8760)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"lam": "0.1 /year"}, 0.5 * -math.expm1(-0.1)),
        ({"pump": "2 * lam"}, 0.5 * -math.expm1(-4e-6 * 8760)),
        ({"valve": 0.125}, 0.125 * PUMP),
        ({"valve": "{uniform: [0, 0.5]}"}, 0.25 * PUMP),
        ({"pump": True}, 0.5),
        ({"pump.probability": "10%"}, 0.05),
        ({"pump.test_interval": "8 months"}, 0.5 * -math.expm1(-2e-6 * 4 * 730)),
        ({"valve": "{rate: 1 /day, mttr: 8 h}"}, 0.25 * PUMP),
        ({"valve.rate": "1 /day", "valve.MTTR": "8 h"}, 0.25 * PUMP),
    ],
)
def test_a_setting(load, settings, expected):
    result = faultstream.exact(load(MODEL), set=settings)
    assert (result.value, result.warnings) == (pytest.approx(expected, rel=1e-12), ())
    assert bool(result.results[0].cuts) == all("valve" not in name for name in settings)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("pmup", 1, "Did you mean 'pump'"),
        ("g", 1, "is a gate"),
        ("lam", "8 h", "must be a rate"),
        ("lam", "2 * lam", "cycle"),
        ("valve", "50 FIT", "must be a plain number"),
        ("valve", 2, r"must be in \[0, 1\]"),
        ("valve", "{uniform: [0, most]}", "'most' is not defined"),
        ("valve.mttr", 8, "needs a constant failure rate"),
        ("pump.colour", 1, "Set one of"),
        ("pump", None, "a number or text"),
    ],
)
def test_a_bad_setting(load, name, value, words):
    with pytest.raises(InputError, match=words):
        with_settings(load(MODEL), {name: value})


@pytest.mark.parametrize(
    ("name", "value", "words"), [("lam", 50, "has no unit and is per hour"), ("pump", 1, "=true")]
)
def test_a_setting_that_may_not_be_meant(load, name, value, words):
    assert words in with_settings(load(MODEL), {name: value}).warnings[0]


@pytest.mark.parametrize(("text", "name"), [(GALILEO, "m.dft"), (XML, "m.xml")], ids=["dft", "xml"])
def test_other_formats(load, text, name):
    result = faultstream.exact(load(text, name), set={"motor": "1 /day", "valve": 0}, time="2 days")
    assert result.value == pytest.approx(0.25 * -math.expm1(-2))


def test_a_group_keeps_its_members_equal_and_their_error_factor(examples):
    settings = {"valves.rate": "0.03 /year", "valves.beta": "100%"}
    changed = with_settings(faultstream.load(examples / "overpressure.yaml"), settings)
    assert changed.events["valve_2"].written["rate"] == "0.03 /year, error factor 4"
    assert len(changed.deviates) == 8
    result = faultstream.exact(changed, top="line_1", set={"solenoids": 0}, time="1 year")
    assert result.value == pytest.approx(-math.expm1(-0.03))
