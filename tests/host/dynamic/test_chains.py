"""Every reduction of the chains, against one undivided chain; and importance."""

import math
import random

import numpy as np
import pytest

import faultstream
from faultstream.core.budget import Budget
from faultstream.core.options import Options
from faultstream.dynamic.clusters import Cluster
from faultstream.dynamic.exact.chain import Chain
from faultstream.dynamic.exact.sources import with_sources
from faultstream.dynamic.exact.symmetry import find_swaps
from faultstream.dynamic.exact.transient import Process
from faultstream.dynamic.machine import Machine
from faultstream.dynamic.numbers import NumberReader
from faultstream.dynamic.structure import Structure
from faultstream.results.scenario import Question, Scenario
from tests.support.dynamic_trees import galileo, lives, random_dynamic_tree
from tests.support.static_trees import assert_agrees, load_document


def undivided(tree, time, symmetry=False):
    """The top's probability from one chain, and the number of its states."""
    structure, budget = Structure(tree), Budget(Options(), tree.at)
    nodes = structure.relevant(tree.tops)
    gates = {name: structure.gates[name] for name in nodes if name in structure.gates}
    cluster = Cluster([name for name in nodes if name not in gates], gates, list(tree.tops))
    numbers = NumberReader(structure, nodes).read({})
    swaps = find_swaps(structure, cluster, numbers) if symmetry else ()
    chain = Chain(Machine(structure, cluster), numbers.support, swaps, budget)
    flow = chain.flow(chain.rates(numbers))
    shown = Process(chain.start(numbers), flow, chain.shown, budget).at(np.array([time]))
    return shown[chain.patterns[0]].sum(), chain.size


def copied_parts(seed):
    """Two or three small parts, all alike, with dependencies that reach into each."""
    r, text = random.Random(seed), ""
    count = r.choice([2, 3])
    part = r.choice(
        [
            "G# and P# Q#; P# wsp a# s#; Q# wsp b# s#;",
            "G# or P# b#; P# wsp a# s# S;",
            "G# pand a# P#; P# or b# s#;",
            "G# and a# b# s#; R# seq a# b#;",
            "G# or a# s#; M# mutex a# b#;",
            "G# vot2 a# b# s#;",
        ]
    )
    part += lives("a#", 0.7) + lives("b#", r.choice([0.7, 1.1])) + lives("s#", 0.9, 0.5)
    text += "".join(part.replace("#", str(i)) for i in range(count))
    for name in "XY":
        dependents = [f"{e}{i}" for e in r.sample("abs", r.choice([1, 1, 2])) for i in range(count)]
        text += f"D{name} {r.choice(['fdep', 'pdep=0.4'])} {name} {' '.join(dependents)};"
    top = r.choice(["and", "vot2", "or", "pand"])
    return f"T {top} {' '.join(f'G{i}' for i in range(count))};" + text + lives("X Y S", 0.3, 0.2)


@pytest.mark.slow
def test_clusters_and_symmetry_give_the_value_of_one_chain(tmp_path):
    reduced = 0
    for seed in range(30):
        tree = galileo(tmp_path, copied_parts(seed))
        (truth, states), (value, fewer) = (undivided(tree, 0.8, s) for s in (False, True))
        assert value == pytest.approx(truth, rel=1e-10), seed
        assert faultstream.exact(tree, time=0.8).value == pytest.approx(truth, rel=1e-7), seed
        reduced += fewer < states
    assert reduced >= 8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_trees_give_the_value_of_one_chain(tmp_path, seed):
    document = random_dynamic_tree(seed, transient=seed % 3 == 0)
    free = [name for name, event in document["events"].items() if not event.get("transient")]
    document["gates"]["coin"] = {"pdep": random.Random(seed).sample(free, 4), "probability": 0.3}
    tree = load_document(tmp_path, document)
    assert faultstream.exact(tree, time=1).value == pytest.approx(undivided(tree, 1)[0], rel=1e-7)


def test_one_coin_serves_all_clusters(tmp_path):
    tree = galileo(
        tmp_path, "T and P B; P pand X A; D pdep=0.001 X A B;" + lives("X") + lives("A B", 0)
    )
    assert faultstream.exact(tree, time=1).value == pytest.approx(0.001 * -math.expm1(-1))


def test_solve_samples_only_what_it_cannot_solve(tmp_path):
    hard = "H and G1 G2; G1 csp A W; G2 csp B W; W shape=2 rate=1 dorm=0;"
    tree = galileo(tmp_path, "T or H R; R wsp C D;" + hard + lives("A B") + lives("C D", 1, 0))
    asked = [Scenario("", {}, (Question("T", "probability", 1.0),))]
    smaller, _ = with_sources(tree, asked, Budget(Options(), tree.at))
    assert set(smaller.events) == {"A", "B", "W", "R"}
    # The first of A and B to fail takes the spare, and the other must fail too.
    firsts = np.linspace(0, 1, 2001)
    density = 2 * np.exp(-firsts) * (np.exp(-firsts) - math.exp(-1))
    shared = np.trapezoid(density * -np.expm1(-((1 - firsts) ** 2)), firsts)
    assert_agrees(faultstream.solve(tree, time=1).results[0], 1 - (1 - shared) * 2 / math.e)


def test_importance_is_that_of_a_static_tree_where_order_does_not_matter(tmp_path):
    events = lives("A", 0.3) + lives("B", 0.9) + lives("C", 1e-9) + lives("D") + "E prob=0.2;"
    static, dynamic = (
        faultstream.exact(
            galileo(tmp_path, f"T or G C H; G {kind} A B; H and D E;" + events),
            time=1,
            importance=True,
        )
        .results[0]
        .importance
        for kind in ("and", "hsp")
    )
    for one, other in zip(static, dynamic, strict=True):
        assert one.event == other.event
        for key in ("birnbaum", "criticality", "diagnostic", "raw", "rrw"):
            assert getattr(other, key) == pytest.approx(getattr(one, key), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(800, 803))
def test_sampled_and_exact_importance_agree(tmp_path, seed):
    tree = load_document(tmp_path, random_dynamic_tree(seed))
    exact = faultstream.exact(tree, time=0.5, importance=True).results[0].importance
    sampled = faultstream.run(tree, time=0.5, importance=True, samples=5e5).results[0].importance
    truths = {each.event: each for each in exact}
    assert truths.keys() == {each.event for each in sampled}
    for each in sampled:
        for key in ("birnbaum", "criticality", "raw"):
            (low, high), truth = each.intervals[key], getattr(truths[each.event], key)
            assert getattr(each, key) == pytest.approx(truth, abs=1.3 * (high - low) + 1e-9)
        assert np.ptp(each.intervals["birnbaum"]) < 0.05
