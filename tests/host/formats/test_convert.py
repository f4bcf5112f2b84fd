"""A converted tree has the same meaning for us and for SCRAM, or is refused by name."""

import json
import random
import re
import shutil
import subprocess
from itertools import product

import pytest

import faultstream
from faultstream.formats.writers import convert

SUFFIXES = (".xml", ".dft", ".yaml", ".json")
DATA_SHEET = """
time_unit: year
time: 2.5
parameters:
  wear: {lognormal: {median: 0.02, error_factor: 3}}
  third: 1/3
gates:
  top: {label: "Trip <fails> & stays", or: [{atleast: 2, of: [a, b, c]}, {and: [d, e]}, f, g]}
events:
  a: {rate: wear, test_interval: 12 months}
  b: {rate: wear, test_interval: 12 months}
  c: {rate: wear, test_interval: 12 months}
  d: {rate: 5000 FIT, mttr: 8 h, test_interval: 6 months, first_test: 1 month}
  e: {weibull: {scale: 3, shape: 1.5}}
  f: {rate: {uniform: [0.1, 0.3]}, mttr: 2 days}
  g: third * 1e-3 * (1 - exp(-t)) if t > 1 else 0
common_causes:
  sensors: {members: [a, b, c], %s}
"""


@pytest.fixture
def converted(tmp_path):
    def converted(source, suffix, top=None):
        if isinstance(source, str | dict):
            text = source if isinstance(source, str) else json.dumps(source)
            (source := tmp_path / "source.yaml").write_text(text)
        model, target = faultstream.load(source), tmp_path / f"target{suffix}"
        return model, target, convert(model, target, top)

    return converted


def scram(path, *flags):
    if not shutil.which("scram"):
        pytest.skip("SCRAM is not installed")
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", *flags, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return float(re.search(r'<sum-of-products[^>]*? probability="([^"]*)"', done.stdout)[1])


def random_tree(seed):
    """With lone and repeated inputs, and its probability by enumeration."""
    chance = random.Random(seed)
    events = {name: chance.randrange(1, 20) / 20 for name in "abcd"}
    rules = {
        "and": all,
        "or": any,
        "nand": lambda x: not all(x),
        "nor": lambda x: not any(x),
        "xor": lambda x: sum(x) % 2,
        "mux": lambda x: x[1] if x[0] else x[2],
    }

    def gate(depth):
        kind = chance.choice([*rules, "atleast"])
        count = 3 if kind == "mux" else chance.randint(1, 4)
        inputs = [
            gate(depth - 1) if depth and chance.random() < 0.4 else chance.choice("abcd")
            for _ in range(count)
        ]
        return {kind: inputs} if kind in rules else {kind: chance.randint(1, count), "of": inputs}

    def holds(part, state):
        if isinstance(part, str):
            return state[part]
        if "of" in part:
            return sum(holds(child, state) for child in part["of"]) >= part["atleast"]
        ((kind, inputs),) = part.items()
        return rules[kind]([holds(child, state) for child in inputs])

    top, total = gate(2), 0
    for bits in product((False, True), repeat=4):
        weight, state = 1, dict(zip(events, bits, strict=True))
        for name, occurs in state.items():
            weight *= events[name] if occurs else 1 - events[name]
        total += weight * bool(holds(top, state))
    return {"gates": {"top": top}, "events": events}, total


@pytest.mark.parametrize("seed", range(15))
def test_random_logic_keeps_its_probability(converted, seed):
    tree, expected = random_tree(seed)
    for suffix in (".yaml", ".xml"):
        _, target, _ = converted(tree, suffix)
        assert faultstream.exact(target).value == pytest.approx(expected, abs=1e-12)
    if 1e-9 < expected < 1 - 1e-9:
        assert scram(target) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("factors", ["beta: 0.1", "mgl: [0.1, 0.3]", "alpha: [0.9, 0.07, 0.03]"])
def test_a_data_sheet_keeps_its_meaning(converted, factors):
    model, target, _ = converted(DATA_SHEET % factors, ".yaml")
    expected = faultstream.exact(model).value
    assert faultstream.exact(target).value == pytest.approx(expected, rel=1e-12)
    assert faultstream.load(target).deviates.keys() == model.deviates.keys()

    _, target, warnings = converted(DATA_SHEET % factors, ".xml")
    assert any("21900 hours" in warning for warning in warnings)
    assert faultstream.exact(target, time=21900).value == pytest.approx(expected, rel=1e-9)
    assert scram(target, "--mission-time", "21900") == pytest.approx(expected, rel=1e-4)


def test_built_ins_become_tests_and_repairs_again(converted):
    sheet = re.sub(r"\{(lognormal|uniform).*?[\]}]\}", "0.02", DATA_SHEET)
    model, target, _ = converted(sheet.partition("common_causes")[0], ".xml")
    back = faultstream.load(converted(target, ".json")[1])
    assert back.gates["top"].label == "Trip <fails> & stays"
    assert back.events["d"].mttr and back.events["d"].test_interval and back.events["f"].mttr
    expected = faultstream.exact(model).value
    assert faultstream.exact(back, time=21900).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("suffix", [".dft", ".yaml"])
def test_a_dynamic_tree_keeps_its_meaning(converted, examples, suffix):
    model, target, _ = converted(examples / "cooling.dft", suffix)
    expected = faultstream.exact(model, time=1000).value
    assert faultstream.exact(target, time=1000).value == pytest.approx(expected, rel=1e-12)


def test_fuzzy_numbers_stay_fuzzy(converted, examples):
    model, target, _ = converted(examples / "engine.yaml", ".yaml")
    before, after = (faultstream.exact(m, time=300, alphas=[0, 1]) for m in (model, target))
    assert after.results[0].cuts == before.results[0].cuts


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_stay_apart(converted, suffix):
    names = ["a b", "a_b", 'a"b', "a<b", "1", "null", "a.b", "a--b", "насос", "x\ny", "and", "t"]
    events = {n: {"probability": 1 / (i + 2), "label": f"*/ {n}"} for i, n in enumerate(names)}
    tree = {"name": "<a>\n*/", "gates": {"top gate": {"or": names}}, "events": events}
    _, target, warnings = converted(tree, suffix)
    assert faultstream.exact(target).value == pytest.approx(1 - 1 / 13)
    assert any("'a b' to 'a_b_2'" in w for w in warnings) == (suffix in (".xml", ".dft"))
    if suffix == ".xml":
        assert scram(target) == pytest.approx(1 - 1 / 13, rel=1e-5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_one_top_is_written_alone(converted, examples, suffix):
    for top, expected in {"train_1": 1 - 0.97 * 0.99, "pump_3": 0.05}.items():
        _, target, warnings = converted(examples / "pumps.yaml", suffix, top)
        assert [e.value for e in faultstream.exact(target).results] == pytest.approx([expected])
        assert "'no_cooling'" in warnings[0]


@pytest.mark.parametrize(
    ("source", "suffix", "words"),
    [
        ("gates: {g: {not: a}}\nevents: {a: 0.1}", ".dft", r"negations \('g'\)"),
        ("gates: {g: {or: [a]}, h: {or: [a]}}\nevents: {a: 0.1}", ".dft", "several top events"),
        ("top: a\ntime: 1\nevents: {a: t / 2}", ".dft", r"formulas of the time \('a'\)"),
        (DATA_SHEET % "beta: 0.1", ".dft", "uncertain.*'wear'.*'sensors'.*proof tests"),
        ("gates: {g: {pand: [a, b]}}\nevents: {a: {rate: 1}, b: {rate: 1}}", ".xml", "pand.*'g'"),
        ("top: a\nevents: {a: {interval: [0, 1]}}", ".xml", "fuzzy inputs.*probability of a"),
        ("top: a\nevents: {a: {opinions: [low, high]}}", ".yaml", "opinions"),
        ("events: {a: 0.1}\nevent_trees: {e: {sequences: {s: {fails: a}}}}", ".xml", "trees: 'e'"),
        ("system: a\ncomponents: {a: {states: [[1, 1]]}}", ".xml", "multi-state"),
        ("top: a\nevents: {a: 0.1}", ".txt", "'.txt' names no format"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_by_name(converted, tmp_path, source, suffix, words):
    (tmp_path / f"target{suffix}").write_text("as it was")
    with pytest.raises(faultstream.InputError, match=words):
        converted(source, suffix)
    assert (tmp_path / f"target{suffix}").read_text() == "as it was"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_aralia_tree_comes_back_as_it_was(converted, models, suffix):
    model, target, warnings = converted(models / "aralia/baobab2.xml", suffix)
    again = faultstream.load(target)
    assert warnings == ()
    assert {n: (g.kind, g.k, g.inputs) for n, g in again.gates.items()} == {
        n: (g.kind, g.k, g.inputs) for n, g in model.gates.items()
    }
    assert faultstream.exact(again).value == pytest.approx(faultstream.exact(model).value)
