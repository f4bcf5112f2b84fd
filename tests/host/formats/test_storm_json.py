import json
import math

import pytest

from faultstream.formats import read
from faultstream.model.tree import Kind, Law

EVENTS = [{"type": "be", "rate": "0.5", "dorm": 0.25}, {"type": "be_exp", "rate": 2, "dorm": "1"}]


def storm(*nodes, **more):
    """The nodes are N0, N1 …, a line each from line 2 on. The first is the top."""
    listed = (
        json.dumps({"data": {"id": str(i), "name": f"N{i}"} | n}) for i, n in enumerate(nodes)
    )
    return json.dumps({"toplevel": "0"} | more)[:-1] + ', "nodes": [\n' + ",\n".join(listed) + "]}"


@pytest.mark.parametrize(
    ("gate", "kind", "k"),
    [({"type": "vot", "voting": 2}, Kind.ATLEAST, 2), ({"type": "spare"}, Kind.SPARE, 0)],
)
def test_gates_and_events(load, gate, kind, k):
    tree = load(storm(gate | {"children": ["2", 1]}, *EVENTS), "m.json")
    top = tree.gates["N0"]
    assert (top.kind, top.k, top.inputs, top.at.line) == (kind, k, ("N2", "N1"), 2)
    assert (tree.events["N1"].numbers({}), tree.warnings) == ((0.5, 1, 0.25), ())


@pytest.mark.parametrize(
    ("data", "law", "numbers"),
    [
        ({"distribution": "const", "failed": True}, Law.PROBABILITY, (1, 1, 1)),
        ({"distribution": "probability", "prob": "0.1"}, Law.PROBABILITY, (0.1, 1, 1)),
        ({"distribution": "erlang", "rate": 2, "phases": 3}, Law.ERLANG, (2, 3, 1)),
        ({"distribution": "weibull", "rate": 9, "shape": 2}, Law.WEIBULL, (9, 2, 1)),
        ({"distribution": "lognormal", "mean": 1, "stddev": 2}, Law.LOGNORMAL, (math.e, 2, 1)),
    ],
)
def test_lives(load, data, law, numbers):
    event = load(storm({"type": "be"} | data), "m.json").events["N0"]
    assert (event.law, event.numbers({})) == (law, pytest.approx(numbers))


def test_nothing_is_ignored_in_silence(load):
    tree = load(storm(EVENTS[0] | {"transient": True, "trnsient": True}), "m.json")
    assert tree.events["N0"].transient
    assert "'trnsient'" in tree.warnings[0]


@pytest.mark.parametrize(
    ("node", "words"),
    [
        ({"type": "nand", "children": ["1"]}, "not a type"),
        ({"type": "or", "children": ["7"]}, "no node has the id '7'"),
        ({"type": "be", "rate": 1, "name": "a\0"}, "control character"),
        ({"type": "or"}, "no inputs"),
        ({"type": "vot", "children": ["1"]}, "'voting'"),
        ({"type": "pand", "children": ["1", "2"], "inclusive": False}, "exclusive"),
        ({"type": "be", "rate": "x"}, "not a number"),
        ({"type": "be", "rate": 1, "transient": "often"}, "true or false"),
        ({"type": "be", "rate": 1, "transient": True, "repair": 1}, "no repair"),
    ],
)
def test_refusal(refusal, node, words):
    error = refusal(storm(node, *EVENTS), "m.json")
    assert words in str(error)
    assert error.at.line == 2


def test_a_file_that_is_cut_short(refusal):
    assert "not valid JSON" in str(refusal(storm(*EVENTS)[:-9], "m.json"))


@pytest.mark.slow
@pytest.mark.parametrize("stem", ["vgs_1", "Herzogenrath_scheduled_refined"])
def test_storms_own_parser_finds_the_same_nodes(models, stem):
    dft = pytest.importorskip("stormpy.dft")
    path = models / "industry" / f"{stem}.json"
    tree, theirs = read([path]), dft.load_dft_json_file(str(path))
    assert (len(tree.events), len(tree.gates) + len(tree.events), tree.tops) == (
        theirs.nr_basic_elements(),
        theirs.nr_elements(),
        (theirs.top_level_element.name,),
    )
