"""`solve` is exact where it can be and samples the rest, and `exact` keeps what it could solve."""

import json
import random
import subprocess
import sys
from dataclasses import replace

import pytest

import faultstream
from faultstream.analysis import runs
from faultstream.cli import main
from tests.support.static_trees import assert_agrees, load_document

LITTLE_WORK = 0.02


@pytest.fixture
def mixed(tmp_path):
    """`hard` is a tangle of pairs, for which no order of the events is good."""
    r, names = random.Random(1), [f"e{i}" for i in range(60)]
    pairs = [{"and": r.sample(names, 2)} for _ in range(170)]
    gates = {"hard": {"or": [*pairs, {"and": ["m1", "m2"]}]}, "easy": {"and": ["x", "y"]}}
    events = dict.fromkeys(names, 0.02) | {"m1": 0.1, "m2": 0.2, "x": 0.1, "y": 0.3}
    return load_document(tmp_path, {"gates": gates, "events": events})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pumps.yaml", "engine-dynamic.yaml", "dependent.yaml"])
def test_a_small_model_of_each_kind_is_solved(examples, name):
    solved, exact = (call(examples / name) for call in (faultstream.solve, faultstream.exact))
    assert (solved.method, solved.command, solved.samples) == ("exact", "solve", None)
    assert solved.results == tuple(replace(entry, method="exact") for entry in exact.results)


@pytest.mark.slow
def test_only_the_hard_top_is_sampled(mixed):
    result = faultstream.solve(mixed, max_seconds=LITTLE_WORK, importance=True)
    hard, easy = result.results
    assert (result.method, hard.method, easy.method) == ("stochastic", "stochastic", "exact")
    assert (easy.value, easy.interval) == (pytest.approx(0.03), None)
    plain = faultstream.run(mixed, top="hard", simplify="off", rel_error=0.001)
    assert_agrees(hard, plain.value)
    assert {"m1", "m2", "e0"} <= {each.event for each in hard.importance}
    assert (
        faultstream.solve(mixed, max_seconds=LITTLE_WORK, importance=True).results == result.results
    )


def test_exact_names_the_hard_top_and_keeps_the_other(mixed, capsys):
    result = faultstream.exact(mixed, max_memory=0.002)
    assert (result.unsolved, [entry.name for entry in result.results]) == (("hard",), ["easy"])
    assert "'hard'" in result.warnings[-1]
    with pytest.raises(faultstream.TooLargeError, match="'hard'"):
        _ = result.value
    assert main(["exact", mixed.files[0], "--max-memory", "0.002", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["results"][0]["value"] == pytest.approx(0.03)


def test_a_dynamic_top_without_an_exact_method_loses_no_other(tmp_path):
    worn = {"weibull": {"scale": 1, "shape": 2}, "dormancy": 0}
    gates = {
        "left": {"spare": ["a", "s"]},
        "right": {"spare": ["b", "s"]},
        "easy": {"and": ["x", "y"]},
    }
    gates["hard"] = {"and": ["left", "right"]}
    events = {"a": worn, "b": worn, "s": worn, "x": 0.1, "y": 0.3}
    model = load_document(tmp_path, {"time": 1, "gates": gates, "events": events})
    assert faultstream.exact(model).unsolved == ("hard",)
    methods = {entry.name: entry.method for entry in faultstream.solve(model).results}
    assert methods == {"easy": "exact", "hard": "stochastic"}


def test_compare_warns_when_the_values_disagree(examples, monkeypatch):
    assert faultstream.run(examples / "pumps.yaml", compare=True).results[0].agrees
    sample = runs.Runs.sample

    def a_tenth_too_low(*arguments):
        return [
            replace(e, value=0.9 * e.value, interval=tuple(0.9 * end for end in e.interval))
            for e in sample(*arguments)
        ]

    monkeypatch.setattr(runs.Runs, "sample", a_tenth_too_low)
    result = faultstream.run(examples / "pumps.yaml", compare=True)
    document = result.to_dict()
    assert document["results"][0]["agrees"] is False
    assert "disagree for 'no_cooling'" in document["warnings"][0]
    assert "disagree" in str(result).lower()


def test_an_option_that_exact_ignores_is_warned_of(examples):
    result = faultstream.exact(examples / "pumps.yaml", backend="board", port="none")
    assert [warning.split("`")[3] for warning in result.warnings] == ["backend", "port"]


def test_an_exact_answer_loads_no_slow_library(examples):
    script = (
        "import sys; from faultstream.cli import main; main(['solve', sys.argv[1]]); "
        "print(sorted({'scipy', 'llvmlite', 'amaranth', 'rich', 'jinja2'} & sys.modules.keys()))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, examples / "pumps.yaml"], capture_output=True, text=True
    )
    assert done.stdout.splitlines()[-1] == "[]", done.stderr
