"""Minimal cut sets against enumeration and SCRAM's counts."""

import csv
import math
from collections import Counter

import numpy as np
import pytest

import faultstream
from faultstream.static.cut_sets.counted import CountedSets
from faultstream.static.cut_sets.finder import CutSetFinder
from faultstream.static.exact.diagram import Diagram
from faultstream.static.gates import Operators, gates_below, propagate
from tests.support.truth_tables import (
    ANY,
    COHERENT,
    budget,
    chances,
    made_tree,
    shared_tree,
    tangle,
    truth_table,
    weights,
)

BOTH = pytest.mark.parametrize("kinds", [COHERENT, ANY], ids=["coherent", "negations"])


def enumerated(tree, name):
    """Each minimal failing state by its events, with the states that include it."""
    states, minimal = np.arange(1 << len(tree.events)), []
    for state in np.flatnonzero(truth_table(tree)[name]).tolist():
        if not any(state & smaller == smaller for smaller in minimal):
            minimal.append(state)
    return {
        tuple(sorted(e for i, e in enumerate(tree.events) if state >> i & 1)): states & state
        == state
        for state in minimal
    }


@pytest.mark.slow
@BOTH
def test_the_sets_their_ranking_and_fussell_vesely(kinds):
    for seed in range(150):
        tree = shared_tree(seed, kinds)
        name = "top" if seed % 3 else "g2"
        diagram = Diagram(tree, list(tree.gates), budget()) if seed % 2 else None
        finder, truth = CutSetFinder(tree, name, budget(), diagram=diagram), enumerated(tree, name)
        occurs = chances(tree, finder.events)[0]
        found = finder.cut_sets(1000, occurs, 0.5)
        probability = {each: math.prod(chances(tree, each)[0]) for each in truth}
        assert [each.events for each in found.sets] == sorted(truth, key=probability.get)[::-1], (
            seed
        )
        assert finder.cut_sets(3, occurs, 0.5).sets == found.sets[:3]
        for each in found.sets:
            assert each.probability == each.share / 2 == pytest.approx(probability[each.events])
        orders = Counter(map(len, truth))
        assert found.by_order == tuple(orders[n + 1] for n in range(max(orders, default=0)))
        assert (found.count, found.complete) == (len(truth), True)
        assert found.single_points == tuple(sorted(each[0] for each in truth if len(each) == 1))

        weight, shares = weights(tree), finder.fussell_vesely(occurs)
        assert shares.keys() == {event.name for event in tree.events_below([name]) if truth}
        for event, share in shares.items():
            with_it = [states for each, states in truth.items() if event in each]
            union = weight @ np.any(with_it, axis=0) if with_it else 0
            assert share == pytest.approx(union / (weight @ np.any([*truth.values()], axis=0))), (
                seed
            )


@pytest.mark.slow
@BOTH
def test_sampling_finds_minimal_sets_only_and_the_likeliest_among_them(kinds):
    sampled = 0
    for seed in range(25):
        tree = shared_tree(seed, kinds)
        finder, truth = CutSetFinder(tree, "top", budget(max_memory=1e-9)), enumerated(tree, "top")
        found = finder.cut_sets(1000, chances(tree, finder.events)[0], 1.0)
        assert {each.events for each in found.sets} <= truth.keys(), seed
        if truth:
            likeliest = max(truth, key=lambda each: math.prod(chances(tree, each)[0]))
            assert found.sets[0].events == likeliest, seed
        assert found.complete != any("by sampling" in note for note in finder.notes)
        sampled += not found.complete
    assert sampled >= 3


def test_negations_are_said_and_only_failed_events_listed():
    gates = {"top": ("and", ["a", "up"]), "up": ("not", "b")}
    tree = made_tree({"a": 0.1, "b": 0.2}, gates, ["top"])
    finder = CutSetFinder(tree, "top", budget())
    assert [each.events for each in finder.cut_sets(5, np.array([0.1, 0.2]), 0.08).sets] == [("a",)]
    assert "negations" in finder.notes[0]


def test_a_count_beyond_64_bits_with_every_set_tied():
    gates = {f"g{i}": ("or", [f"e{i}.{j}" for j in range(10)]) for i in range(30)}
    events = {name: 0.1 for _, inputs in gates.values() for name in inputs}
    tree = made_tree(events, gates | {"top": ("and", list(gates))}, ["top"])
    found = CutSetFinder(tree, "top", budget()).cut_sets(50, np.full(300, 0.1), 1.0)
    assert found.by_order == (0,) * 29 + (10**30,)
    assert len({each.events for each in found.sets}) == 50


@pytest.mark.slow
def test_the_counts_of_the_smaller_aralia_trees(models):
    with (models / "aralia/cut-sets.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not row["file"].startswith("edf")]
    for row in rows:
        tree = faultstream.load(models / "aralia" / row["file"])
        finder = CutSetFinder(tree, tree.tops[0], budget())
        found = finder.cut_sets(1, chances(tree, finder.events)[0], 1.0)
        assert (found.count, *found.by_order) == (
            int(row["count"]),
            *map(int, row["by_order"].split()),
        )


@pytest.mark.slow
def test_every_set_listed_for_nus9601_is_a_minimal_cut_set(models):
    tree = faultstream.load(models / "aralia/nus9601.xml")
    finder = CutSetFinder(tree, tree.tops[0], budget(by_work=True, max_seconds=0.05))
    found = finder.cut_sets(100, chances(tree, finder.events)[0], 1e-5)
    assert (len(found.sets), found.complete) == (100, False)
    cases = [(each.events, restored) for each in found.sets for restored in (None, *each.events)]
    failed = {e: np.array([e in s and e != restored for s, restored in cases]) for e in tree.events}
    top = propagate(Operators(False, True), gates_below(tree, tree.tops), failed)[tree.tops[0]]
    assert top.tolist() == [restored is None for _, restored in cases]


@pytest.mark.slow
def test_events_that_never_occur_are_left_out_only_if_they_do_not_fit():
    events, gates = tangle("hard")
    gates |= {"both": ("and", "ab"), "top": ("or", ["both", "hard"])}
    tree = made_tree(dict.fromkeys(events, 0) | {"a": 0.1, "b": 0.1}, gates, ["top"])
    finder = CutSetFinder(tree, "top", budget(max_memory=0.001))
    found = finder.cut_sets(5, chances(tree, finder.events)[0], 0.01)
    assert ([each.events for each in found.sets], found.complete) == ([("a", "b")], False)
    assert "probability 0" in finder.notes[0]
    assert CutSetFinder(tree, "hard set 0", budget()).cut_sets(5, np.zeros(3), 0).count == 1


@pytest.mark.slow
def test_fussell_vesely_falls_back_to_shares_of_the_sum_and_says_so(monkeypatch):
    def refuse(self, occurs, given):
        raise given.out_of_time("it")

    monkeypatch.setattr(CountedSets, "fussell_vesely", refuse)
    for seed in range(30):
        tree = shared_tree(seed, COHERENT)
        finder = CutSetFinder(tree, "top", budget(max_memory=2 if seed % 2 else 1e-9))
        occurs = chances(tree, finder.events)[0]
        sets = finder.cut_sets(1000, occurs, 1.0).sets
        for event, share in finder.fussell_vesely(occurs).items():
            with_it = sum(each.probability for each in sets if event in each.events)
            assert share == pytest.approx(with_it / sum(each.probability for each in sets))
        assert "approximate" in finder.notes[-1]
        for each in faultstream.exact(tree, cut_sets=0, importance=True).results[0].importance:
            assert not sets or each.criticality - 1e-12 <= each.fussell_vesely <= each.diagnostic


def test_the_sets_of_a_wide_vote_are_counted_in_little_memory():
    events = {f"e{i}": 0.1 for i in range(200)}
    tree = made_tree(events, {"top": ("atleast", list(events), 80)}, ["top"])
    found = CutSetFinder(tree, "top", budget(max_memory=0.01)).cut_sets(1, np.full(200, 0.1), 1.0)
    assert found.by_order == (0,) * 79 + (math.comb(200, 80),)
