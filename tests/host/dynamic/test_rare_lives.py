"""Races, long orders and chains of spares, against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import kstest

import faultstream
from faultstream.dynamic.circuit.links import links
from faultstream.dynamic.numbers import NumberReader
from faultstream.dynamic.rare.outcome import Outcome
from faultstream.dynamic.rare.trials import Trials
from faultstream.dynamic.structure import Structure
from tests.support.circuits import counts_of
from tests.support.static_trees import assert_agrees, load_document
from tests.support.stress import before

pytestmark = pytest.mark.slow


def weibull(scale, shape, **more):
    return {"weibull": {"scale": scale, "shape": shape}, **more}


def numbered(lives):
    return {f"e{i}": life for i, life in enumerate(lives)}


def model(gate, events, rival=None, **constraints):
    """`rival` is the probability of another cause."""
    top = {"or": [gate, "other"]} if rival else gate
    events = events | ({"other": rival} if rival else {})
    return {"time": 1000, "top": "top", "gates": {"top": top, **constraints}, "events": events}


def race(lives, fast):
    events, truth = numbered(lives), before(lives, fast, 1000)
    gate = {"por": [{"and": list(events)}, "fast"]}
    return model(gate, events | {"fast": fast}, truth / 10), 1.1 * truth


def mixed_order(shapes):
    """While every hazard is tiny, the i-th is the latest of the first i with a known chance."""
    events = numbered(weibull(1000 * 1e7 ** (1 / shape), shape) for shape in shapes)
    truth = math.prod(1e-7 * shape / sum(shapes[: i + 1]) for i, shape in enumerate(shapes))
    return model({"pand": list(events)}, events), truth


def raced_order(count, slow, fast):
    events = numbered([{"rate": slow}] * count)
    truth = math.prod(slow / (fast + slow * left) for left in range(1, count + 1))
    gate = {"por": [{"pand": list(events)}, "fast"]}
    return model(gate, events | {"fast": {"rate": fast}}, truth / 2), 1.5 * truth


def nested_order(count):
    events, gate = numbered([{"rate": 1.0}] * count), "e0"
    for name in list(events)[1:]:
        gate = {"pand": [gate, name]}
    return model(gate, events), 1 / math.factorial(count)


def barely_warm_spare():
    """The spare fails while it waits, which is a million times slower, and before the primary."""
    events = {"main": {"rate": 1e-12}, "spare": {"rate": 1e-4, "dormancy": 1e-6}}
    gate = {"pand": ["seen", {"spare": ["main", "spare"]}]}
    document = model(gate, events | {"seen": {"rate": 0}}, watch={"fdep": ["spare", "seen"]})
    return document, None


CASES = {
    "Weibull lives in a race": race([weibull(1e6, 2), weibull(1e9, 0.7)], weibull(0.1, 1.5)),
    "a rival a million times faster than the mission": race([{"rate": 1e-9}] * 2, {"rate": 1e3}),
    "a rival that has to be slow": race([weibull(500, 12)], {"rate": 0.2}),
    "an order of lives with different shapes": mixed_order([1, 2, 0.5, 3, 1, 2, 0.7, 1]),
    "an order within a race": raced_order(7, 1e-3, 50),
    "a nested order of lives that all end": nested_order(11),
    "a spare that is barely warm": barely_warm_spare(),
}


@pytest.mark.parametrize("case", CASES)
def test_a_rare_way_is_found_and_weighed(tmp_path, case):
    document, truth = CASES[case]
    tree = load_document(tmp_path, document)
    result = faultstream.run(tree, max_samples=2e7)
    assert result.converged
    assert_agrees(result.results[0], truth or faultstream.exact(tree).value)


def test_a_sweep_in_which_one_cause_overtakes_another(tmp_path):
    events = numbered([{"rate": 1e-4}] * 4) | {"burst": {"rate": 1e-14}}
    document = model({"or": [{"pand": list(events)[:4]}, "burst"]}, events)
    result = faultstream.run(
        load_document(tmp_path, document), time=[2**k for k in range(6)], max_samples=2e7
    )
    assert result.converged
    for entry in result.results:
        assert_agrees(entry, math.expm1(-1e-4 * entry.time) ** 4 / 24 + 1e-14 * entry.time)


def test_steps_leave_the_lives_independent_with_their_own_laws(tmp_path):
    events = numbered([{"rate": 1e-3}, weibull(700, 3), {"rate": 1e-2}, weibull(1e3, 0.5)] * 2)
    structure = Structure(load_document(tmp_path, model({"pand": list(events)}, events)))
    assert list(links(structure, events).values()) == [None, *list(events)[:-1]]
    numbers = NumberReader(structure, list(events)).read({})
    alone = Outcome(Trials(structure, "top", events), numbers, 1000, lasts=False)
    outcome = alone.in_steps({0: None} | {row + 1: row for row in range(7)}, alone.ends / 2)
    drawn = np.random.default_rng(0).standard_exponential((8, 40_000))
    hazards = outcome.undone(drawn)
    assert abs(hazards - drawn)[1:].max(axis=1).min() > 0.1
    assert min(kstest(row, "expon").pvalue for row in hazards) > 1e-4
    assert abs(np.corrcoef(np.exp(-hazards)) - np.eye(8)).max() < 4.5 / 200
    assert outcome.drawn(hazards) == pytest.approx(drawn, abs=1e-9)


def test_every_back_end_counts_the_same_under_rival_tilts_of_steps(tmp_path):
    events = numbered([{"rate": 1e-5}] * 4 + [weibull(1e4, 2)])
    gate = {"or": [{"pand": list(events)}, {"and": list("uvwxyz")}]}
    tree = load_document(tmp_path, model(gate, events | dict.fromkeys("uvwxyz", 0.01)))
    options = {"rare": "on", "samples": 256, "length": 64}
    cpu = faultstream.run(tree, **options)
    assert cpu.circuit["settings"] > 1
    assert sum(count > 0 for count in cpu.results[0].counts) > 5
    for backend in ({"backend": "golden"}, {"backend": "verilator", "lanes": 1}):
        assert counts_of(faultstream.run(tree, **backend, **options)) == counts_of(cpu)
