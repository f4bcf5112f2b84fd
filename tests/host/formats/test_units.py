"""Times and rates as data sheets give them."""

import math
from fractions import Fraction as F

import pytest

import faultstream
from faultstream.core.errors import InputError
from faultstream.formats.times import read_times


def model(event, before=""):
    return f"top: e\nevents:\n  e: {event}\n{before}"


@pytest.mark.parametrize(
    ("text", "per_hour"),
    [
        ("50 FIT", F(50, 10**9)),
        ("50fit", F(50, 10**9)),
        ("2.5 FPMH", F(25, 10**7)),
        ("0.1 /year", F(1, 87600)),
        ("0.1/yr", F(1, 87600)),
        ("0.1 / a", F(1, 87600)),
        ("0.1 per Year", F(1, 87600)),
        ("0.1 failures per year", F(1, 87600)),
        ("1e-6 1/h", F(1, 10**6)),
        ("1e-6 h^-1", F(1, 10**6)),
        ("1e-6 h⁻¹", F(1, 10**6)),
        ("3 per 1e6 h", F(3, 10**6)),
        ("1/3 /month", F(1, 3 * 730)),
        ("1 / 10 years", F(1, 87600)),
        ("1 / (2 * 10**3 days)", F(1, 48000)),
        ("0.6 * 50 FIT + 1e-8 /h", F(4, 10**8)),
    ],
)
@pytest.mark.parametrize(
    ("unit", "hours"), [("hour", 1), ("day", 24), ("Months", 730), ("y", 8760)]
)
def test_a_rate(load, text, per_hour, unit, hours):
    tree = load(model(f"{{rate: {text}}}", f"time_unit: {unit}"))
    assert tree.events["e"].value.value({}) == per_hour * hours
    assert tree.events["e"].written == {"rate": text}


def test_the_answer_does_not_depend_on_the_unit_of_the_model(load):
    text = model("{rate: lam, test_interval: 12 months}", "parameters: {lam: 500 FIT}\n")
    for unit, time in (("hour", 13140), ("year", 1.5)):
        result = faultstream.exact(load(f"{text}time: 18 months\ntime_unit: {unit}"))
        assert (result.results[0].time, result.time_unit) == (time, unit)
        assert result.value == pytest.approx(-math.expm1(-5e-7 * 4380), rel=1e-12)


def test_times(load):
    assert load(model(0.1, "time: [.inf, 90 min, 2 weeks, 3]")).times == (1.5, 3, 336, math.inf)
    assert load(model(0.1, "time: {start: 0, stop: 1 d, step: 12 h}")).times == (0, 12, 24)
    assert read_times("0:1 year:6 months", "day") == (0, 182.5, 365)
    assert read_times("1 year, 730h, inf", "month") == (1, 12, math.inf)
    assert read_times([2, "48 h"], "day") == (2,)


@pytest.mark.parametrize(
    ("text", "words"),
    [("5 FIT", "a rate, not a time"), ("3 m", "min or months"), ("1,5 years", "one number or two")],
)
def test_a_bad_time(text, words):
    with pytest.raises(InputError, match=words):
        read_times(text, "hour")


def test_a_parameter_wins_over_a_unit(load):
    tree = load(model("{rate: 0.1 /year + 1 /h}", "parameters: {year: 365, h: 4}\ntime: 1"))
    assert faultstream.exact(tree).value == pytest.approx(-math.expm1(-0.1 / 365 - 0.25))


def test_fuzzy_and_uncertain_quantities_have_units(load):
    tree = load(model("{rate: {interval: [0, 4 /day]}, mttr: {uniform: [1 day, 2 days]}}"))
    known = tree.environment(tree.reach_of(tree.events.values()), tree.expected, None)
    assert known == {"rate of e": F(1, 12), "mttr of e": 36}


@pytest.mark.parametrize(
    ("event", "before", "words"),
    [
        ("50 FIT", "", "is a rate, but must be a plain number"),
        ("lam", "parameters: {lam: 50 FIT}", "is a rate, but must be a plain number"),
        ("{rate: 10 years}", "", "is a time, but must be a rate"),
        ("{rate: 1e-6, mttr: 1/2 day}", "", "is a rate, but must be a time"),
        ("{rate: 1e-6, mttr: 6 m}", "", "ambiguous"),
        ("{rate: 1e-6, mttr: 8 h}", "parameters: {h: 2}", "a parameter as well as a unit"),
        ("{rate: 1e-6, mttr: 8 huors}", "", "Did you mean 'hours'"),
        ("{rate: 1e-6, mttr: 1 h 30 min}", "", "an operator"),
        ("1 - 1 / a", "", "'a' is not defined"),
        ("{rate: {triangular: [1e-9, 2e-9, 5 FIT]}}", "", "only some values"),
        ("{rate: {normal: {mean: 50 FIT, sd: 10}}}", "", "only some values"),
    ],
)
def test_a_unit_that_is_wrong_or_ambiguous(refusal, event, before, words):
    error = refusal(model(event, before))
    assert words in str(error)
    assert error.at.line == 3


@pytest.mark.parametrize(
    ("event", "warned"),
    [
        ("{rate: 50}", True),
        ("{rate: 0.1, test_interval: 1 year}", True),
        ("{rate: 50, mttr: 8 h}", True),
        ("{rate: 50 FIT}", False),
        ("{rate: 3 /year}", False),
        ("{rate: 0.01, mttr: 2}", False),
    ],
)
def test_a_rate_that_makes_an_event_certain_early(load, event, warned):
    warnings = faultstream.exact(load(model(event)), time="1 year").warnings
    assert ["check the rate's unit" in warning for warning in warnings] == [True] * warned
