import csv
import json
import tarfile

import pytest

import faultstream
from faultstream.core.errors import InputError
from tests.support.event_trees import (
    asks,
    collect,
    end,
    end_state,
    event_tree,
    fork,
    initiator,
    saphsolve,
)
from tests.support.open_psa import document, event, gate, refs, tag

EVENTS = {"bus": 0.01, "p1": 0.1, "p2": 0.2, "p3": 0.3, "open": 0.4, "crew": 0.05}
TREES = {
    "inject": [("or", 2, "bus"), ("2/3", "p1", "p2", "p3")],
    "cool": [("or", 2, "bus"), ("and", "p1", "/open")],
    "recover": "crew",
}
SEQUENCES = {1: ["/inject", "cool"], 2: ["inject", "recover"]}
LEAK = saphsolve("leak", 0.02, EVENTS, TREES, SEQUENCES)
# Injection works with p1 down only if both others are up. It fails with two pumps down.
FIRST, SECOND = 0.99 * 0.1 * 0.8 * 0.7 * 0.6, (0.01 + 0.99 * 0.098) * 0.05

AS_YAML = f"""
event_trees:
  leak:
    frequency: 0.02
    sequences:
      1: {{succeeds: inject, fails: cool, end_state: total}}
      2: {{fails: [inject, crew], end_state: total}}
gates:
  inject: {{or: [bus, {{atleast: 2, of: [p1, p2, p3]}}]}}
  cool: {{or: [bus, {{and: [p1, {{not: open}}]}}]}}
events: {json.dumps(EVENTS)}
"""
AS_OPEN_PSA = document(
    gate("inject", tag("or", refs(["bus"]), tag("atleast", refs(["p1", "p2", "p3"]), min=2))),
    gate("cool", tag("or", refs(["bus"]), tag("and", refs(["p1"]), tag("not", refs(["open"]))))),
    *(event(name, chance) for name, chance in EVENTS.items()),
    outside=initiator("leak", "T", 0.02)
    + end_state("total", [("leak", 1), ("leak", 2)])
    + event_tree(
        "T",
        ["inject", "cool", "crew"],
        {1: "", 2: ""},
        asks(
            "inject",
            fork("cool", failure=collect(refs(["cool"])) + end(1)),
            fork("crew", failure=collect(refs(["crew"])) + end(2)),
        ),
    ),
)


@pytest.mark.parametrize("text", [LEAK, AS_YAML, AS_OPEN_PSA], ids=["saphsolve", "yaml", "xml"])
def test_one_plant_in_each_format(load, text):
    result = faultstream.solve(load(text), sequences=True)
    total = 0.02 * (FIRST + SECOND)
    assert [(e.kind, e.name, e.initiator, e.value) for e in result.results] == [
        ("end_state", "total", None, pytest.approx(total)),
        ("initiator", "leak", "leak", pytest.approx(total)),
        ("sequence", "1", "leak", pytest.approx(0.02 * FIRST)),
        ("sequence", "2", "leak", pytest.approx(0.02 * SECOND)),
    ]
    assert {(e.measure, e.end_state, e.method) for e in result.results} == {
        ("frequency", "total", "exact")
    }
    assert result.results[2].paths == ((("inject", "success"), ("cool", "failure")),)


def test_each_file_is_a_context_of_its_own(load):
    blackout = saphsolve("leak", 0.02, EVENTS | {"bus": 1}, TREES, SEQUENCES)
    other_logic = saphsolve("fire", 3, {"crew": 0.5}, {"inject": "crew"}, {2: ["inject"]})
    model = load(a=LEAK, b=blackout, c=other_logic)
    found = {(e.kind, e.name, e.file): e.value for e in faultstream.solve(model).results}
    leak = 0.02 * (FIRST + SECOND + 0.05)
    assert found == pytest.approx(
        {
            ("end_state", "total", None): leak + 1.5,
            ("initiator", "leak", None): leak,
            ("initiator", "fire", None): 1.5,
            ("sequence", "1", "a"): 0.02 * FIRST,
            ("sequence", "2", "a"): 0.02 * SECOND,
            ("sequence", "1", "b"): 0,
            ("sequence", "2", "b"): 0.02 * 0.05,
            ("sequence", "2", "c"): 1.5,
        }
    )
    changed = faultstream.solve(model.with_values({"crew": 0.25, "IE-fire": 4}), top="fire")
    assert changed.value == 1
    with pytest.raises(InputError, match="one file at a time"):
        faultstream.solve(model, top="cool")
    assert faultstream.solve(load(LEAK), top="cool").value == pytest.approx(1 - 0.99 * 0.94)


def test_what_is_not_evaluated_is_named_once(load):
    text = LEAK.replace('"processf": " "', '"processf": "W"').replace(
        '"header": {', '"recoveryrules": [], "header": {"truncparam": {},'
    )
    (warning,) = load(a=text, b=text).warnings
    assert all(words in warning for words in ("process flags", "truncation", "'recoveryrules'"))


@pytest.mark.parametrize(
    ("old", "new", "words", "place"),
    [
        ('"2/3"', '"2/4"', "asks for 2 of 4 inputs, but has 3", '"gateid": 2'),
        ('"2/3"', '"xor"', "type 'xor', which is not supported", '"gateid": 2'),
        ('"numinputs": 3', '"numinputs": 4', "lists 3 inputs", '"gateid": 2'),
        ('"numinputs": 3', '"dummyinput": [3]', "key 'dummyinput'", '"gateid": 2'),
        ('"gateid": 2', '"gateid": 5', "the gate 2, which is not in", '"gateid": 1'),
        ('"id": "3"', '"id": "33"', "the event 3, which is not in", '"gateid": 2'),
        ('"id": "3"', '"id": "2"', "the event 2 is defined twice", '"id": "2"'),
        ('"value": 0.3', '"value": 3', "needs a number in [0, 1]", '"id": "5"'),
        ('"value": 0.3', '"value": NaN', "needs a number in [0, 1]", '"id": "5"'),
        ('"value": 0.3', '"value": 0.3, "value": 0.1', "'value' is repeated", '"id": "5"'),
        ("262153", "262199", "names no tree", '"seqid": 1'),
        ('"seqid": 2', '"seqid": 1', "the sequence 1 is defined twice", '"seqid": 1'),
        ('"initevent": 1', '"initevent": 99', "initiating event 99", '"eventtree"'),
        ('"sequencelist"', '"sequences"', "has no 'sequencelist'", "{"),
    ],
)
def test_refusal(load, old, new, words, place):
    text = LEAK.replace(old, new, 1)
    with pytest.raises(InputError) as caught:
        load(text)
    assert words in str(caught.value)
    assert caught.value.at.line == text[: text.index(place)].count("\n") + 1


def test_a_cycle_of_gates(load):
    with pytest.raises(InputError, match="cycle"):
        load(saphsolve("I", 1, EVENTS, {"x": [("or", 2, "p1"), ("and", 1, "p2")]}, {1: ["x"]}))


def test_a_truncated_file(load):
    for length in range(40, len(LEAK), 97):
        with pytest.raises(InputError, match="not valid JSON") as caught:
            load(LEAK[:length])
        assert "file is complete" in caught.value.remedy


@pytest.mark.slow
def test_the_public_plant(models, tmp_path):
    with tarfile.open(models / "plant/whole-plant.tar.xz") as archive:
        chosen = [m for m in archive if m.name.split("/")[-1].startswith(("LLOCA", "MLOCA"))]
        archive.extractall(tmp_path, chosen, filter="data")
    result = faultstream.solve(faultstream.load(*tmp_path.rglob("*.JSInp")), threads=1)
    found = {(f"{e.file}.JSInp", e.name): e.value for e in result.results if e.file}
    rows = csv.DictReader((models / "plant/sequences.csv").read_text().splitlines())
    expected = {(row["file"], row["sequence"]): float(row["frequency"]) for row in rows}
    known = found.keys() & expected.keys()
    assert len(known) >= 3
    for key in known:
        assert found[key] == pytest.approx(expected[key], rel=1e-7, abs=0)
