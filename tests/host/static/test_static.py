import csv
import math

import pytest

import faultstream
from tests.support.static_trees import assert_agrees, enumerated, load_document, random_tree

GENERATORS = ["permutation", "lfsr"]


def tree(gate, probability, names):
    return {"gates": {"top": gate}, "events": dict.fromkeys(names, probability)}


THIRTY = [[f"a{i}", f"b{i}"] for i in range(30)]
KNOWN = {
    "shared": (tree({"and": [{"or": ["A", "B"]}, {"or": ["A", "C"]}]}, 0.1, "ABC"), 0.109),
    "2 of 3": (tree({"atleast": 2, "of": list("ABC")}, 0.2, "ABC"), 0.104),
    "2 of 4": (tree({"atleast": 2, "of": list("ABCD")}, 1e-5, "ABCD"), 5.99992e-10),
    "3 of 4": (tree({"atleast": 3, "of": list("ABCD")}, 1e-5, "ABCD"), 3.99997e-15),
    "4 of 4": (tree({"atleast": 4, "of": list("ABCD")}, 1e-5, "ABCD"), 1e-20),
    "2^30 cut sets": (
        tree({"and": [{"or": pair} for pair in THIRTY]}, 0.5, [n for p in THIRTY for n in p]),
        0.75**30,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(tmp_path, name):
    document, truth = KNOWN[name]
    model = load_document(tmp_path, document)
    assert faultstream.exact(model).value == pytest.approx(truth, rel=1e-6, abs=0)
    result = faultstream.run(model)
    assert result.converged
    assert_agrees(result, truth)


@pytest.mark.parametrize(("kind", "truth"), [("or", 1), ("and", 0)])
def test_an_event_and_its_negation(tmp_path, kind, truth):
    model = load_document(tmp_path, tree({kind: ["A", {"not": "A"}]}, 0.3, "A"))
    result = faultstream.run(model)
    assert result.value == faultstream.exact(model).value == truth
    assert result.converged


def test_a_hidden_contradiction_does_not_hold_up_the_run(tmp_path):
    gate = {"and": [{"xor": ["A", "B"]}, {"or": [{"and": ["A", "B"]}, {"nor": ["A", "B"]}]}]}
    result = faultstream.run(load_document(tmp_path, tree(gate, 0.3, "AB")))
    assert (result.value, result.converged) == (0, True)
    assert result.results[0].notes == ("this cannot occur",)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_trees_against_enumeration(tmp_path, seed):
    document = random_tree(seed)
    model = load_document(tmp_path, document)
    options = {"gates": True, "samples": 30_000, "length": 256, "generator": GENERATORS[seed % 2]}
    cpu = faultstream.run(model, seed=seed, **options).results
    assert cpu == faultstream.run(model, seed=seed, backend="golden", **options).results
    for sampled, solved in zip(cpu, faultstream.exact(model, gates=True).results, strict=True):
        truth = enumerated(document, solved.name)
        assert solved.value == pytest.approx(truth, abs=1e-12)
        assert_agrees(sampled, truth)


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize(
    ("kind", "p", "truth"),
    [("and", 0.97, 0.97**100), ("or", 0.003, 1 - 0.997**100), ("xor", 0.004, (1 - 0.992**100) / 2)],
)
def test_wide_gates_are_unbiased(tmp_path, generator, kind, p, truth):
    names = [f"e{i}" for i in range(100)]
    model = load_document(tmp_path, tree({kind: names}, p, names))
    assert_agrees(faultstream.run(model, samples=5e7, generator=generator), truth)


def test_a_sweep_over_time_with_rates_and_expressions(tmp_path):
    document = {
        "time": {"start": 0, "stop": 100, "step": 25},
        "parameters": {"wear": 0.002},
        "gates": {"top": {"or": ["A", "B"]}},
        "events": {"A": {"rate": 0.01}, "B": {"probability": "wear * t"}},
    }
    model = load_document(tmp_path, document)
    sampled, solved = faultstream.run(model), faultstream.exact(model)
    assert sampled.converged
    assert [entry.time for entry in sampled.results] == [0, 25, 50, 75, 100]
    for estimate, entry in zip(sampled.results, solved.results, strict=True):
        truth = 1 - math.exp(-0.01 * entry.time) * (1 - 0.002 * entry.time)
        assert entry.value == pytest.approx(truth)
        assert_agrees(estimate, truth)
    with pytest.raises(faultstream.InputError, match=r"'B' is 1\.2 at t = 600"):
        faultstream.run(model, time=600)


def test_a_rate_needs_a_time(tmp_path):
    model = load_document(tmp_path, tree({"or": ["A"]}, {"rate": 1}, "A"))
    with pytest.raises(faultstream.InputError, match="no time is given"):
        faultstream.exact(model)


def test_a_probability_beside_its_mean_time_is_the_same_as_without(tmp_path):
    model = load_document(tmp_path, tree({"and": ["A", "B"]}, {"rate": 0.5}, "AB"))
    both = faultstream.run(model, time=[1, 2], mttf=True, samples=1e6).results
    assert both[:2] == faultstream.run(model, time=[1, 2], samples=1e6).results
    assert_agrees(both[2], 3.0)


@pytest.mark.slow
def test_a_chain_of_ten_thousand_gates(tmp_path):
    gates = {f"g{i}": {"or": [f"g{i + 1}", f"e{i}"]} for i in range(10_000)}
    events = {f"e{i}": 1e-4 for i in range(10_000)} | {"g10000": 1e-4}
    model = load_document(tmp_path, {"gates": gates, "events": events})
    truth = 1 - (1 - 1e-4) ** 10_001
    assert faultstream.exact(model).value == pytest.approx(truth)
    assert_agrees(faultstream.run(model), truth)


@pytest.mark.slow
def test_the_aralia_trees(models):
    with (models / "aralia/expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["probability"]]
    assert len(rows) == 42
    for row in rows:
        model, truth = faultstream.load(models / "aralia" / row["file"]), float(row["probability"])
        if truth > 1e-3 and row in rows[::6]:
            assert_agrees(faultstream.run(model, samples=1e7), truth)
        if float(row["scram_seconds"]) < 0.2:
            assert faultstream.exact(model).value == pytest.approx(truth, rel=1e-5, abs=0)
