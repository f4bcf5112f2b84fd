"""Decision diagrams against truth tables and closed forms."""

import math

import numpy as np
import pytest

import faultstream
from faultstream.results.entry import Question
from faultstream.results.scenario import Scenario
from faultstream.static.chances import certain_events, chances_at
from faultstream.static.exact import search, table
from faultstream.static.exact.build import Attempt, build, build_apart
from faultstream.static.exact.diagram import Diagram
from faultstream.static.exact.orders import orders
from faultstream.static.exact.parts import partition
from faultstream.static.exact.remainder import Remainder
from faultstream.static.exact.sifting import sifted_order
from faultstream.static.exact.solver import StaticSolver
from faultstream.transforms.logic import logic_of
from tests.support.truth_tables import (
    budget,
    chances,
    made_tree,
    shared_tree,
    tangle,
    truth_table,
    weights,
)


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=0)


@pytest.fixture(params=["small", "library"])
def engine(request, monkeypatch):
    if request.param == "library":
        monkeypatch.setattr(search, "_SMALL_EDGES", 0)
        monkeypatch.setattr(search, "_RACE", 4096)
        monkeypatch.setattr(table, "_WIDE_LEVEL", 0)


def extreme(r):
    return r.choice([r.uniform(0.01, 0.9), 1e-9 * r.random(), 1 - 1e-9, 0.0, 1.0])


@pytest.mark.slow
def test_every_gate_and_its_complement(engine):
    for seed in range(150):
        tree = shared_tree(seed, probability=extreme)
        names = [*tree.gates, "e0"][:: 1 + seed % 4]
        diagram = Diagram(tree, names, budget(), certain_events(tree) if seed % 3 else {})
        cases = np.repeat(chances(tree, diagram.events)[:, :, None], 300 if seed % 5 else 1, axis=2)
        truth, weight = truth_table(tree), weights(tree)
        true, false = diagram.all_chances(names, *cases)
        assert true[:, -1] == close([weight @ truth[name] for name in names]), seed
        assert false[:, 0] == close([weight @ ~truth[name] for name in names]), seed
        assert np.array_equal(diagram.probabilities(names, *cases), true)


@pytest.mark.slow
def test_conditionals_of_a_weighted_sum(engine):
    for seed in range(80):
        tree = shared_tree(seed, probability=extreme)
        shares = {"top": 2.0, "g2": 0.5} if seed % 2 else {"top": 1.0}
        diagram = Diagram(tree, list(shares), budget(), certain_events(tree))
        truth = truth_table(tree)
        total = sum(share * truth[name] for name, share in shares.items())
        given, without, difference = diagram.conditionals(shares, *chances(tree, diagram.events))
        assert given == close([weights(tree, **{e: 1}) @ total for e in diagram.events]), seed
        assert without == close([weights(tree, **{e: 0}) @ total for e in diagram.events]), seed
        assert difference == pytest.approx(given - without, abs=1e-13)


def test_birnbaum_importance_in_many_cases(engine):
    for seed in range(30):
        tree = shared_tree(seed)
        diagram, top = Diagram(tree, ["top"], budget()), truth_table(tree)["top"]
        occurs = np.random.default_rng(seed).random((len(diagram.events), 3))
        for case, found in zip(
            occurs.T, diagram.birnbaum("top", occurs, 1 - occurs).T, strict=True
        ):
            known = dict(zip(diagram.events, case, strict=True))
            ends = [[weights(tree, **known | {e: p}) @ top for e in known] for p in (1, 0)]
            assert found == pytest.approx(np.subtract(*ends), abs=1e-13)


def test_a_fixed_event_cannot_vary():
    tree = made_tree({"a": 0.5, "b": 0.5}, {"top": ("or", "ab")}, ["top"])
    with pytest.raises(ValueError, match="'a' was fixed"):
        Diagram(tree, ["top"], budget(), {"a": False}).chances("top", *np.full((2, 2, 1), 0.5))


def pairs(count):
    """Its diagram has 2^count nodes with every a above every b, and 2 count with them in pairs."""
    a, b = ([f"{letter}{i}" for i in range(count)] for letter in "ab")
    gates = {f"both{i}": ("and", [a[i], b[i]]) for i in range(count)}
    gates |= {f"any{i}": ("or", [f"both{i}", f"any{i - 1}"][: i + 1]) for i in range(count)}
    gates |= {"all": ("and", a), "top": ("xor", ["all", f"any{count - 1}"])}
    tree = made_tree(dict.fromkeys(a + b, 0.1), gates, ["top"])
    (part,) = partition(*logic_of(tree, ["top"], a + b, {}))[1]
    return part


def test_sifting_mends_a_bad_order():
    part = pairs(24)
    written = list(range(1, 49))
    assert build(Attempt(part, written, 50_000)).nodes is None
    order = sifted_order(part, written, 50_000, lambda work: True)
    assert build(Attempt(part, order, 50_000)).nodes
    assert sifted_order(part, written, 50_000, lambda work: False) is None


def test_every_order_holds_each_variable_once():
    for seed in range(50):
        tree = shared_tree(seed)
        for part in partition(*logic_of(tree, list(tree.gates), list(tree.events), {}))[1]:
            for order in orders(part):
                assert sorted(order) == list(range(1, part.logic.leaves + 1))


@pytest.mark.slow
def test_a_child_process_builds_the_same_and_can_be_stopped():
    attempt = Attempt(pairs(8), list(range(1, 17)), 10_000)
    assert np.array_equal(build_apart(attempt, 60).nodes.high, build(attempt).nodes.high)
    assert build_apart(attempt, 0.001) is None


def with_a_tangle():
    events, gates = tangle("hard")
    gates |= {
        "pumps": ("atleast", "abc", 2),
        "top": ("and", ["hard", "pumps"]),
        "easy": ("or", ["hard set 0", "hard set 1"]),
    }
    return made_tree(events | dict.fromkeys("abc", 0.1), gates, ["top", "easy", "pumps"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cap", "message"),
    [
        ({"max_memory": 0.002}, r"0\.002 GB"),
        ({"max_seconds": 0.2}, r"0\.2 s\b"),
        ({"max_seconds": 0.05, "by_work": True}, r"0\.05 s of work"),
    ],
)
def test_a_hard_top_is_named_and_the_others_are_kept(cap, message):
    tree = with_a_tangle()
    solver = StaticSolver(tree, tree.tops, budget(**cap), partial=True)
    questions = tuple(Question(name, "probability", None) for name in tree.tops)
    (answers,) = solver([Scenario("", {}, questions)])
    assert {q.name: each.value for q, each in answers.items()} == close(
        {"easy": 1 - (1 - 0.05**3) ** 2, "pumps": 0.028}
    )
    with pytest.raises(faultstream.TooLargeError, match=f"'top' is too large.*{message}"):
        raise solver.unsolved["top"]


@pytest.mark.slow
def test_the_remainder_has_each_solved_module_as_one_event():
    tree = with_a_tangle()
    solver = StaticSolver(tree, ["top"], budget(max_memory=0.002), partial=True)
    left = solver.remainder().tree
    (module,) = left.events.keys() - tree.events.keys()
    assert not left.events.keys() & set("abc")
    assert chances_at(left, [module], Scenario("", {}, ()), None)[0] == close([0.028, 0.972])


def test_the_remainder_keeps_the_probability_and_the_importance_of_each_event():
    scenario, question = Scenario("", {}, ()), Question("top", "probability", None)
    for seed in range(100):
        tree = shared_tree(seed)
        whole = StaticSolver(tree, ["top"], budget())
        if (top := whole.diagram.roots["top"] >> 1) <= whole.diagram.logic.leaves:
            continue
        expected = {each.event: each for each in whole.importance(scenario, question)}
        del whole.diagram.rows[top]
        remainder = Remainder(whole.diagram, ["top"])
        truth = weights(tree) @ truth_table(tree)["top"]
        assert weights(remainder.tree) @ truth_table(remainder.tree)["top"] == close(truth)
        outer = StaticSolver(remainder.tree, ["top"], budget()).importance(scenario, question)
        found = remainder.importance(outer, scenario, question)
        assert {each.event for each in found} == expected.keys()
        for each in found if truth else ():
            true = expected[each.event]
            assert (each.birnbaum, each.criticality, each.diagnostic, each.raw, 1 / each.rrw) == (
                pytest.approx(
                    (true.birnbaum, true.criticality, true.diagnostic, true.raw, 1 / true.rrw),
                    abs=1e-9,
                )
            ), seed


def test_a_wide_vote():
    names = [f"e{i}" for i in range(300)]
    tree = made_tree(dict.fromkeys(names, 0.01), {"top": ("atleast", names, 40)}, ["top"])
    truth = math.fsum(math.comb(300, k) * 0.01**k * 0.99 ** (300 - k) for k in range(40, 301))
    assert faultstream.exact(tree).value == close(truth)


def test_machine_code_gives_the_same_bits_as_numpy(engine, monkeypatch):
    for seed in range(30):
        tree = shared_tree(seed)
        diagram = Diagram(tree, list(tree.gates), budget())
        occurs = np.random.default_rng(seed).random((len(diagram.events), 8 + seed))
        found = []
        for worth in (math.inf, 0):
            monkeypatch.setattr("faultstream.static.exact.diagram._WORTH_COMPILING", worth)
            found.append(diagram.all_chances(list(tree.gates), occurs, 1 - occurs))
        assert diagram._compiled
        assert np.array_equal(*found)


@pytest.mark.slow
def test_whatever_is_solved_under_tight_limits_is_right(monkeypatch):
    for name, limit in {"_SMALL_EDGES": 0, "_RACE": 8, "_MEDIUM": 14, "_LARGE": 20}.items():
        monkeypatch.setattr(search, name, limit)
    mixed = 0
    for seed in range(60):
        tree = shared_tree(seed)
        room = budget(by_work=True, max_memory=(20 + seed) * search.BYTES_PER_NODE / 1e9)
        diagram = Diagram(tree, list(tree.gates), room, partial=True)
        solved = [name for name in tree.gates if name not in diagram.unsolved]
        truth, weight = truth_table(tree), weights(tree)
        found = diagram.probabilities(solved, *chances(tree, diagram.events)[:, :, None])[:, 0]
        assert found == close([weight @ truth[name] for name in solved]), seed
        left = Remainder(diagram, list(diagram.unsolved)).tree
        for name in diagram.unsolved:
            assert weights(left) @ truth_table(left)[name] == close(weight @ truth[name]), seed
        mixed += bool(solved and diagram.unsolved)
    assert mixed > 10


@pytest.mark.slow
@pytest.mark.parametrize(("name", "truth"), [("cea9601", 0.00148409), ("das9701", 0.0744694)])
def test_the_default_work_covers_the_hardest_aralia_trees(models, name, truth):
    (entry,) = faultstream.solve(models / "aralia" / f"{name}.xml").results
    assert (entry.method, entry.value) == ("exact", pytest.approx(truth, rel=1e-5))
