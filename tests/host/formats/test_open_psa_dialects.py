"""Open-PSA as other tools write it, with units, and with mistakes that do not stop it."""

import math

import pytest

import faultstream
from faultstream.cli import main
from faultstream.core.errors import InputError
from tests.support.open_psa import document, event, gate, group, refs, tag

TIME = "<system-mission-time/>"
YEARS = '<system-mission-time unit="years"/>'
TOP = gate("top", refs("a"))


def parameter(name, value, unit=None):
    return tag("define-parameter", value, name_=name, **({"unit": unit} if unit else {}))


def use(name, unit=None):
    return tag("parameter", name_=name, **({"unit": unit} if unit else {}))


RATES = (
    parameter("yearly", 0.02, "years-1"),
    parameter("hourly", 0.02 / 8760, "hours-1"),
    parameter("fits", 500, "fit"),
    parameter("bare", 0.02),
    parameter("life", 50, "years"),
    parameter("span", tag("div", TIME, 8760), "years"),
    parameter("day", 24, "hours"),
    parameter("double", tag("mul", 2, use("yearly"))),
)


@pytest.mark.parametrize(
    ("rate", "unit", "hazard"),
    [
        (use("yearly"), None, 0.02),
        (use("yearly", "years-1"), None, 0.02),
        (use("yearly", "hours-1"), None, 0.02),
        (use("hourly", "years-1"), None, 0.02),
        (use("bare", "years-1"), None, 0.02),
        (use("fits"), None, 500e-9 * 8760),
        (tag("div", 1, use("life")), None, 0.02),
        # A unit is applied once, however it reaches a parameter.
        (tag("div", 1, use("life")), "years-1", 0.02),
        (tag("mul", 3, use("yearly")), "years-1", 0.06),
        (tag("add", 0.01, use("yearly")), "years-1", 0.03),
        (tag("add", use("double"), use("hourly")), "years-1", 0.06),
        (tag("add", 100, use("fits"), use("yearly")), "fit", 600e-9 * 8760 + 0.02),
        (tag("lognormal-deviate", 0.02, 3, 0.95), "years-1", 0.02),
        (tag("gamma-deviate", 2, 0.01), "years-1", 0.02),
        (tag("div", use("yearly"), 8760), "hours-1", 0.02),
        (tag("mul", use("hourly"), 8760), "years-1", 0.02),
        (tag("mul", 1e-9, use("fits")), None, 500e-9 * 8760),
        (tag("div", 1, tag("mul", use("life"), 8760)), None, 0.02),
    ],
)
def test_the_unit_of_a_rate(load, rate, unit, hazard):
    law = event("a", tag("exponential", use("rate"), TIME))
    tree = load(document(TOP, law, parameter("rate", rate, unit), *RATES), "m.xml")
    probability, mttf = faultstream.exact(tree, mttf=True).results
    assert probability.value == pytest.approx(-math.expm1(-hazard), rel=1e-12)
    assert mttf.value == pytest.approx(8760 / hazard, rel=1e-6)


@pytest.mark.parametrize(
    ("expression", "hazard"),
    [
        (tag("exponential", use("yearly"), YEARS), 0.02),
        (tag("exponential", use("yearly"), use("life")), 1),
        (tag("exponential", use("yearly"), use("day")), 0.02 / 365),
        (tag("exponential", 1e-6, use("life")), 0.438),
        (tag("exponential", use("yearly"), tag("div", TIME, 8760)), 0.02),
        (tag("exponential", 0.02, tag("div", TIME, 8760)), 0.02),
        (tag("exponential", use("yearly"), use("span")), 0.02),
        (tag("exponential", tag("mul", use("hourly"), 8760), 1), 0.02),
        (tag("Weibull", use("life"), 2, 0, TIME), 1 / 2500),
        (tag("periodic-test", use("yearly"), use("day"), use("day"), TIME), 0.02 / 365),
        (tag("exponential", 0, use("yearly"), 0, TIME), 0.02),
    ],
)
def test_the_unit_of_a_time(load, expression, hazard):
    tree = load(document(TOP, event("a", expression), *RATES), "m.xml")
    assert faultstream.exact(tree).value == pytest.approx(-math.expm1(-hazard), rel=1e-12)


@pytest.mark.parametrize("unit", ["bool", "int", "float", "demands"])
def test_units_that_scale_nothing(load, unit):
    tree = load(document(TOP, event("a", use("p", unit)), parameter("p", 0.25, unit)), "m.xml")
    assert (faultstream.exact(tree).value, tree.warnings) == (0.25, ())


def test_a_time_is_no_rate(refusal):
    error = refusal(document(TOP, event("a", use("life", "fit")), *RATES), "m.xml")
    assert "'life' is used in fit, but defined in years" in str(error)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ('<int value="0.5"/>', "<int> has the value 0.5"),
        (tag("normal-deviate", 0.5, -1), "standard deviation is -1"),
        (tag("uniform-deviate", 0.9, 0.1), "above its greatest"),
        (tag("lognormal-deviate", 0.5, 0.2, 0.95), "error factor is 0.2"),
        (tag("lognormal-deviate", 0.5, 3, 95), "level is 95"),
        (tag("beta-deviate", -1, -1), "both must be above 0"),
        (tag("gamma-deviate", -1, -0.5), "both must be above 0"),
        (tag("div", YEARS, 17520), "counts in hours"),
    ],
)
def test_a_doubtful_value_opens_with_a_warning(load, expression, words):
    tree = load(document(TOP, event("a", expression)), "m.xml")
    assert faultstream.exact(tree).value == pytest.approx(0.5)
    assert [warning for warning in tree.warnings if words in warning and "m.xml:4: " in warning]


def test_a_parameter_is_one_deviate_wherever_it_is_used(faults):
    tree = faultstream.load(faults / "shared-deviate.xml")
    assert list(tree.deviates) == ["q"]
    assert faultstream.exact(tree).value == pytest.approx(1e-6)


def test_the_spelling_of_xfta(load):
    law = tag("exponential", 1e-5, "<mission-time/>")
    parts = (
        gate("top", tag("or", tag("and", refs(["a", "on"]), "<true/>"), "<false/>")),
        tag("define-house-event", "<true/>", name_="on"),
        event("a", tag("ite", "<false/>", 1, law)),
    )
    tree = load("<!DOCTYPE open-psa>" + tag("open-psa", *parts), "m.xml")
    assert faultstream.exact(tree).value == pytest.approx(-math.expm1(-0.0876))


def test_formula_wrappers(load):
    inner = tag("formula", tag("not", tag("formula", refs("b"))))
    top = gate("top", tag("formula", tag("and", refs("a"), inner)))
    tree = load(document(top, event("a", 0.1), event("b", 0.2)), "m.xml")
    assert faultstream.exact(tree).value == pytest.approx(0.08)


def test_the_formats_own_include(write, refusal):
    write(tag("opsa-mef", '<include file="b 100%.xml"/>', event("a", 0.1)), "data/a.xml")
    write(tag("model-data", event("b", 0.2)), "data/b 100%.xml")
    top = gate("top", tag("and", refs("ab")))
    tree = faultstream.load(write(document(top, '<include file="data\\a.xml"/>'), "m.xml"))
    assert (len(tree.files), faultstream.exact(tree).value) == (3, pytest.approx(0.02))
    for name, words in [("https://example.invalid/a.xml", "only local"), ("m.xml", "itself")]:
        assert words in str(refusal(document(top, tag("include", file=name)), "m.xml"))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (event("a", 0.1), event("a", 0.5)),
        (gate("a", refs("b")), event("a", 0.5)),
        (event("a", 0.1), gate("a", tag("not", tag("not", refs("b"))))),
        (event("a", use("p")) + parameter("p", 0.1), parameter("p", 0.5)),
        (group("beta-factor", "ac", 0.1, {2: 0}), group("beta-factor", "ad", 0.5, {2: 0})),
        (event("a", 0.1), group("beta-factor", "ad", 0.5, {2: 0})),
    ],
)
def test_the_last_definition_holds(load, first, second):
    tree = load(document(first, second, TOP, event("b", 0.5)), "m.xml")
    assert faultstream.exact(tree).value == 0.5
    (warning,) = (warning for warning in tree.warnings if "defined twice" in warning)
    assert "m.xml:4: " in warning
    assert "m.xml:3 is ignored" in warning


def test_a_member_of_a_group_stays_one(load):
    top = gate("top", tag("and", refs("ab")))
    parts = top, group("beta-factor", "ab", 0.1, {2: 1}), event("a", 0.5)
    assert faultstream.exact(load(document(*parts), "m.xml")).value == pytest.approx(0.1)


@pytest.mark.parametrize(
    "declarations", ["", tag("define-basic-event", name_="a") + event("b", 0.1)]
)
def test_structure_without_numbers(write, capsys, declarations):
    inputs = '<basic-event name="a"/><basic-event name="b"/>'
    path = write(document(gate("top", tag("and", inputs)), declarations), "m.xml")
    assert main(["check", str(path)]) == 0
    assert "'a'" in "".join(capsys.readouterr())
    with pytest.raises(InputError, match="'a'"):
        faultstream.exact(path)
    changed = faultstream.load(path).with_values({"a": 0.5, "b": 0.1})
    assert faultstream.exact(changed).value == pytest.approx(0.05)


def test_every_mistake_is_reported(refusal):
    error = refusal(
        document(gate("g", refs("x")), event("a", tag("sine", 1)), event("b", 0.1)), "m.xml"
    )
    assert "m.xml:3: the event 'x' is not defined" in str(error)
    assert "m.xml:4: the element <sine>" in str(error)
