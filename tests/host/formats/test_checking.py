"""What `check` says of unfinished models, of several mistakes, and of other tools' files."""

import json

import pytest

import faultstream
from faultstream.cli import main
from faultstream.core.errors import InputError

GATES = "gates: {g: {or: [a, b]}}\n"


@pytest.fixture
def check(write, capsys):
    def check(text, *flags, name="model.yaml"):
        status = main(["check", str(write(text, name)), *flags])
        return status, *capsys.readouterr()

    return check


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (GATES, "m.yaml"),
        (GATES + "events: {a: , b: {label: Later}}", "m.yaml"),
        ('toplevel "g";\n"g" or "a" "b";\n', "m.dft"),
    ],
)
def test_a_tree_without_numbers_is_checked_but_not_run(check, write, text, name):
    status, out, err = check(text, name=name)
    assert (status, "not ready" in out) == (0, True)
    assert "2 events ('a', 'b') have no probability or rate yet" in err
    for analyse in (faultstream.run, faultstream.exact, faultstream.solve):
        with pytest.raises(InputError, match="no probability or rate yet"):
            analyse(write(text, name))
    filled = faultstream.load(write(text, name)).with_values({"a": 0.5})
    assert faultstream.exact(filled, set={"b": 0.5}).value == 0.75


def test_rates_without_a_time_are_not_ready(check):
    text = GATES + "events: {a: 0.1, b: {rate: 1e-3}}"
    status, out, err = check(text)
    assert (status, "valid" in out, "--time" in err) == (0, False, True)
    assert json.loads(check(text, "--json", "--time", "1 day")[1])["ready"]


def test_every_mistake_is_reported_in_the_order_of_the_file(check):
    lines = {
        "time: 3 FIT": "not a time",
        "colour: red": "unknown key 'colour'",
        "parameters: {p: 1 +}": "cannot read",
        "gates:": None,
        "  g: {or: [a, bb, h, k, c, d, e]}": "'bb', an input",
        "  h: {nad: [a]}": "unknown key 'nad'",
        "  k: {atleast: 3, of: [a, b]}": "asks for 3 of 2",
        "events:": None,
        "  a: 1.5": "must be in [0, 1]",
        "  b: {rate: 1, mtr: 8}": "unknown key 'mtr'",
        "  c: q": "'q' is not defined",
        "  d: p": None,
        "  e: 0.1": None,
        "  e: 0.2": "is repeated",
    }
    status, _, err = check("\n".join(lines))
    reported = [line for line in err.splitlines() if "model.yaml:" in line]
    expected = [(number, words) for number, words in enumerate(lines.values(), 1) if words]
    assert (status, len(reported)) == (2, len(expected))
    for line, (number, words) in zip(reported, expected, strict=True):
        assert f"model.yaml:{number}: " in line
        assert words in line


def test_numbers_that_are_wrong_through_a_parameter_are_all_reported(check):
    _, _, err = check(GATES + "parameters: {p: 0.6}\nevents: {a: 2 * p, b: {rate: -p}}")
    assert "probability of 'a' is 1.2" in err
    assert "rate of 'b' is -0.6" in err


def test_a_file_that_is_all_wrong_gets_a_short_message(check):
    _, _, err = check("top: e0\nevents:\n" + "".join(f"  e{i}: 2\n" for i in range(500)))
    assert len(err.splitlines()) == 21


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("m.ftp", "TOP + A B\nENDTREE\nPROCESS TOP\n", "FTAP"),
        ("m.txt", "TOP + A B\nENDTREE\nPROCESS TOP\n", "FTAP"),
        ("m.fta", "m.ped\nS NULL 0\n3 top\nM TOP 1\n", "OpenFTA"),
        ("M.FTL", "DEMO, COOLING =\nCOOLING OR A B\n", "SAPHIRE"),
        ("m.caf", b"\xd0\xcf\x11\xe0\x00", "CAFTA"),
        ("m.csv", "event,rate\npump,1e-6\n", "CSV"),
        ("m.dat", "event;rate\npump;1e-6\n", "CSV"),
        ("m.xlsx", b"PK\x03\x04", "Excel"),
        ("m.txt", "Dear colleague", "not known"),
    ],
)
def test_a_file_of_another_tool_is_named(refusal, name, content, words):
    error = refusal(content, name)
    assert words in error.cause
    assert all(ours in error.remedy for ours in ("YAML", "Open-PSA", "Galileo", "SAPHSOLVE"))


def test_a_model_of_ours_opens_whatever_its_suffix(load):
    assert load(GATES + "events: {a: 0.1, b: 0.2}", "m.fta").tops == ("g",)
