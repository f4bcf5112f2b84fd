import json

import pytest

import faultstream
from faultstream.analysis import methods
from faultstream.analysis.prepare import prepare
from faultstream.core.options import Options
from faultstream.results.entry import Question
from faultstream.results.scenario import Scenario
from faultstream.sampling.journal import Journal
from faultstream.sampling.pilot import Pilot
from faultstream.static import lowering
from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import CpuEngine
from tests.support.circuits import counts_of
from tests.support.static_trees import assert_agrees, load_document

STATIC = {"gates": {"top": {"and": ["a", "b"]}}, "events": {"a": 1e-3, "b": 1e-6}}
DYNAMIC = {
    "time": 1,
    "gates": {"top": {"pand": ["a", "b"]}},
    "events": {"a": {"rate": 1e-3}, "b": {"rate": 1e-6}},
}
SYSTEM = {
    "components": {"g": {"states": [[2, 0.9989], [1, 1e-3], [0, 1e-4]], "copies": 3}},
    "system": "sum(g)",
    "demand": 2,
}


@pytest.mark.slow
@pytest.mark.parametrize("probability", [1e-2, 1e-6])
def test_max_samples_bounds_the_trials_and_is_met_by_a_tilt(tmp_path, monkeypatch, probability):
    drawn, count = [], CpuEngine.count

    def counting(engine, seed, parameters, spans):
        drawn.append(sum(map(len, spans)) * Stream().length)
        return count(engine, seed, parameters, spans)

    monkeypatch.setattr(CpuEngine, "count", counting)
    tree = load_document(tmp_path, STATIC).with_values({"b": probability})
    result = faultstream.run(tree, max_samples=1e6)
    assert sum(drawn) <= 1e6
    assert result.converged
    assert_agrees(result, 1e-3 * probability)
    drawn.clear()
    triples = {"or": [{"and": [f"e{i}_{j}" for j in range(3)]} for i in range(12)]}
    events = {name: probability / 100 for way in triples["or"] for name in way["and"]}
    tree = load_document(tmp_path, {"gates": {"top": triples}, "events": events})
    result = faultstream.run(tree, max_samples=1e6, rel_error=1e-4, simplify="off")
    assert result.circuit["settings"] > 1
    assert 0.8e6 < sum(drawn) <= 1e6


@pytest.mark.slow
@pytest.mark.parametrize("document", [STATIC, DYNAMIC, SYSTEM], ids=["static", "dynamic", "system"])
def test_a_journal_replays_the_tuning_without_a_trial(tmp_path, monkeypatch, document):
    options = Options()
    model, pilot = prepare(load_document(tmp_path, document), options), Pilot(options, Stream())
    first = methods.lower(model, pilot)
    stored = json.loads(json.dumps(pilot.journal.data()))
    # With another seed, tuning again would give other numbers.
    resumed = Pilot(Options(seed=1), Stream(), journal=Journal(stored))
    with monkeypatch.context() as patch:
        patch.delattr(Pilot, "run")
        again = methods.lower(model, resumed)
    assert first.tilted
    assert (again.netlist, again.settings) == (first.netlist, first.settings)
    assert pilot.run(again, 1e5) == pilot.run(first, 1e5)


def test_a_journal_of_other_numbers_is_refused(tmp_path):
    tree, pilot = load_document(tmp_path, STATIC), Pilot(Options(), Stream())
    methods.lower(tree, pilot)
    resumed = Pilot(Options(), Stream(), journal=Journal(pilot.journal.data()))
    with pytest.raises(faultstream.InputError, match="another model"):
        methods.lower(tree.with_values({"b": 1.001e-6}), resumed)


def test_parts_are_read_from_the_samples_of_their_total(tmp_path):
    gates = {
        "main": {"and": ["a", "b"]},
        "minor": {"and": ["a", {"not": "b"}, "c"]},
        "unseen": {"and": [{"not": "a"}, "d", "e", "f"]},
        "total": {"or": ["main", "minor", "unseen"]},
    }
    events = {"a": 1e-4, "b": 1e-5, "c": 1e-6} | dict.fromkeys("def", 1e-7)
    truths = {"total": 1.1e-9 - 1e-15, "main": 1e-9, "minor": 1e-10 - 1e-15, "unseen": 1e-21}
    tree = load_document(tmp_path, {"gates": gates, "events": events})
    asked = tuple(Question(name, "probability", None) for name in truths)
    pilot, parts = Pilot(Options(), Stream()), {"total": list(truths)[1:]}
    experiment = lowering.experiment(tree, [Scenario("", {}, asked)], pilot, parts=parts)
    assert all("for total" in setting.label for setting in experiment.settings)
    for question, estimate in pilot.run(experiment, 2e6).answers[0].items():
        assert estimate.trusted
        assert estimate.half_width < 0.01 * truths["total"]
        assert_agrees(estimate, truths[question.name])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["golden", "verilator"])
def test_every_back_end_counts_the_same_under_a_tilt_of_states(tmp_path, backend):
    system, options = load_document(tmp_path, SYSTEM), {"rare": "on", "samples": 1024, "length": 64}
    cpu = faultstream.run(system, **options)
    assert cpu.results[0].effective_samples > 100
    lanes = {"lanes": 1} if backend == "verilator" else {}
    assert counts_of(faultstream.run(system, backend=backend, **lanes, **options)) == counts_of(cpu)
