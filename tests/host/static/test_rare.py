import math

import pytest
from scipy.stats import binom

import faultstream
from faultstream.sampling.rare import fitting
from tests.support.static_trees import assert_agrees, enumerated, load_document, random_tree


def rivals(*modes, shared=None):
    """An OR of ANDs, each (events, probability), and its probability. `shared` is in every AND."""
    events, branches = {"shared": shared} if shared else {}, []
    for mode, (count, p) in enumerate(modes):
        names = [f"m{mode}_{i}" for i in range(count)]
        events |= dict.fromkeys(names, p)
        branches.append({"and": names + ["shared"] * bool(shared)})
    truth = -math.expm1(sum(math.log1p(-(p**count)) for count, p in modes)) * (shared or 1)
    return {"gates": {"top": {"or": branches}}, "events": events}, truth


RIVALS = {
    "two rare against ten likely": rivals((2, 1e-5), (10, 0.1)),
    "one rare against thirty likely": rivals((1, 1e-9), (30, 0.5)),
    "three rare against sixty likely": rivals((3, 1e-4), (60, 0.63)),
    "a minor rare way": rivals((2, 3e-7), (12, 0.1)),
    "a minor likely way": rivals((2, 1e-6), (13, 0.1)),
    "forty equal pairs": rivals(*[(2, 1e-6)] * 40),
    "forty equal triples": rivals(*[(3, 1e-4)] * 40),
    "two dozen equal sixes that share an event": rivals(*[(6, 1e-2)] * 24, shared=1e-3),
    "one wide AND": rivals((200, 0.8)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RIVALS)
def test_rival_ways_to_fail(tmp_path, name):
    document, truth = RIVALS[name]
    result = faultstream.run(load_document(tmp_path, document))
    assert result.converged
    assert result.results[0].trusted
    assert result.results[0].effective_samples > 1000
    assert_agrees(result, truth)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_non_coherent_trees_of_rare_events(tmp_path, seed):
    document = random_tree(seed, probability=lambda r: 10 ** r.uniform(-7, -3))
    result = faultstream.run(load_document(tmp_path, document), seed=seed)
    assert result.converged
    assert_agrees(result, enumerated(document))


def patterns(*needed):
    """Each pattern of forty even events is a way, with so many of them as it has them."""
    events, branches = {f"e{i}": 0.5 for i in range(40)}, []
    for place, count in enumerate(needed):
        inputs = [{"not": name} if i >> place & 1 else name for i, name in enumerate(events)]
        branches.append({"atleast": count, "of": inputs})
    ways = sum(binom.sf(count - 1, 40, 0.5) for count in needed)
    return {"gates": {"top": {"or": [*branches, "z"]}}, "events": events | {"z": ways}}, 2 * ways


@pytest.mark.slow
@pytest.mark.parametrize(
    ("needed", "opposite"), [((39,), False), ((39, 39), False), ((40,), True), ((40, 40, 40), True)]
)
def test_ways_through_events_that_also_occur_negated(tmp_path, needed, opposite):
    document, truth = patterns(*needed)
    if opposite:
        branches = document["gates"]["top"]["or"]
        branches.append({"nor": branches[0]["of"]})
        truth += 0.5**40
    result = faultstream.run(load_document(tmp_path, document), max_samples=1e8)
    assert result.converged
    assert_agrees(result, truth)


def test_a_nearly_certain_top(tmp_path):
    document = {"gates": {"top": {"nand": ["A", "B"]}}, "events": {"A": 1e-5, "B": 2e-5}}
    result = faultstream.run(load_document(tmp_path, document))
    assert result.converged
    assert 1 - result.value == pytest.approx(2e-10, rel=0.02)


def test_a_sweep_from_impossible_to_common(tmp_path):
    document = {
        "gates": {"top": {"and": list("ABC")}},
        "events": {n: {"rate": 1e-5} for n in "ABC"},
    }
    result = faultstream.run(load_document(tmp_path, document), time=[0, 1, 1.2, 100, 1e5])
    assert result.converged
    for entry in result.results:
        assert_agrees(entry, (-math.expm1(-1e-5 * entry.time)) ** 3)


@pytest.mark.slow
def test_golden_and_cpu_agree_under_a_tilt(examples):
    cpu, golden = (
        faultstream.run(examples / "pumps.yaml", rare="on", samples=1e5, backend=backend)
        for backend in ("cpu", "golden")
    )
    assert cpu.results == golden.results
    assert sum(count > 0 for count in cpu.results[0].counts) > 3


@pytest.mark.slow
def test_too_few_samples_give_a_bound_and_say_so(tmp_path):
    document, truth = rivals((2, 1e-5))
    result = faultstream.run(
        load_document(tmp_path, document), rare="on", samples=64, length=64, simplify="off"
    )
    assert (result.results[0].trusted, result.converged) == (False, False)
    assert result.interval[0] == 0
    assert result.interval[1] > 100 * truth
    assert "NOT TRUSTED" in str(result)


@pytest.mark.slow
def test_a_tilt_that_misses_a_way_is_caught(tmp_path, monkeypatch):
    def blind_to_the_rare_way(log_p, target):
        shifts = choose(log_p, target)
        shifts[:2] = 0
        return shifts

    choose = fitting.whole_shifts
    monkeypatch.setattr(fitting, "whole_shifts", blind_to_the_rare_way)
    document, truth = rivals((2, 1e-5), (10, 0.1))
    result = faultstream.run(load_document(tmp_path, document), max_samples=1e7)
    assert not result.converged
    assert result.interval[0] <= truth <= result.interval[1]


def test_a_fixed_count_leaves_the_tilt_off(tmp_path):
    result = faultstream.run(load_document(tmp_path, rivals((2, 1e-6))[0]), samples=1e6)
    assert not result.circuit["rare"]
    assert result.interval[0] == result.value == 0 < result.interval[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth"), [("das9204", 2.16942e-11), ("edf9206", 8.615e-12), ("das9209", 1.058e-13)]
)
def test_rare_aralia_trees(models, name, truth):
    result = faultstream.run(models / f"aralia/{name}.xml")
    assert result.converged
    assert_agrees(result, truth)


def test_events_that_act_together_are_tilted_as_one(tmp_path):
    groups = [[f"e{group}_{i}" for i in range(8)] for group in range(12)]
    gates = {"top": {"and": [{"or": names} for names in groups] + [{"nand": ["x", "y"]}]}}
    events = {name: 1e-3 for names in groups for name in names} | {"x": 1 - 1e-9, "y": 1 - 2e-9}
    tree = load_document(tmp_path, {"gates": gates, "events": events})
    result = faultstream.run(tree, max_samples=1e6)
    assert result.converged
    assert_agrees(result, (1 - 0.999**8) ** 12 * 3e-9)


def test_a_cut_set_rarer_than_one_event_can_be_tilted(tmp_path):
    document, truth = rivals((10, 1e-12))
    result = faultstream.run(load_document(tmp_path, document))
    assert result.converged
    assert_agrees(result, truth)


def test_an_event_too_rare_to_tilt_is_not_trusted(tmp_path):
    tree = load_document(tmp_path, rivals((1, 1e-120))[0])
    assert_agrees(faultstream.run(tree), 1e-120)
    result = faultstream.run(tree, max_samples=1e6, simplify="off")
    assert result.results[0].trusted is False
    assert result.interval[0] <= 1e-120 <= result.interval[1]
