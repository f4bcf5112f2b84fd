"""Simplification against truth tables."""

import numpy as np
import pytest

from faultstream.model.tree import Kind
from faultstream.transforms.logic import Logic, Op
from faultstream.transforms.modules import modules
from faultstream.transforms.simplify import simplify
from tests.support.truth_tables import ANY, COHERENT, made_tree, shared_tree, truth_table


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [COHERENT, ANY], ids=["coherent", "any"])
def test_the_kept_gates_keep_their_functions(kinds):
    for seed in range(400):
        tree = shared_tree(seed, kinds)
        keep = list(tree.gates)[:: 1 + seed % 5] if seed % 2 else []
        simple = simplify(tree, keep)
        before, after = truth_table(tree), truth_table(simple)
        assert list(simple.events) == list(tree.events)
        assert {name for name, gate in simple.gates.items() if gate.named} == {"top", *keep}
        for name in ("top", *keep):
            assert np.array_equal(before[name], after[name]), (seed, name)
        for gate in simple.gates.values():
            assert len(set(gate.inputs)) == len(gate.inputs)
            assert kinds is ANY or gate.kind in (Kind.AND, Kind.OR, Kind.ATLEAST)


def shape_of(tree, name):
    if name in tree.events:
        return name
    gate = tree.gates[name]
    return f"{gate.kind}({' '.join(sorted(shape_of(tree, child) for child in gate.inputs))})"


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ({"top": ("and", "aG"), "G": ("or", "ab")}, "or(a)"),
        ({"top": ("or", "aG"), "G": ("or", "bH"), "H": ("and", "")}, "and()"),
        ({"top": ("or", "aG"), "G": ("or", "bc")}, "or(a b c)"),
        ({"top": ("and", "GH"), "G": ("or", "ab"), "H": ("or", "ac")}, "or(a and(b c))"),
        ({"top": ("xor", "GHc"), "G": ("or", "ab"), "H": ("or", "ba")}, "or(c)"),
        (
            {"top": ("atleast", "GHI", 2), "G": ("or", "ab"), "H": ("or", "ac"), "I": ("or", "ad")},
            "or(a atleast(b c d))",
        ),
        (
            {"top": ("xor", "GH"), "G": ("or", "abc"), "H": ("or", "abd")},
            "xor(or(c or(a b)) or(d or(a b)))",
        ),
    ],
    ids=["absorb", "fold", "flatten", "factor", "merge", "factor a vote", "group"],
)
def test_each_rule(gates, expected):
    tree = made_tree(dict.fromkeys("abcd", 0.1), gates, ["top"])
    assert shape_of(simplify(tree), "top") == expected


def test_no_probability_decides_the_structure():
    for seed in range(30):
        tree = shared_tree(seed)
        assert simplify(tree.with_values({"e0": 0, "e1": 1})).gates == simplify(tree).gates


def modules_of(tree, names):
    """The modules at and under the named gates of a static tree as written, inner ones first."""
    below = tree.below(names)
    events = [name for name in below if name in tree.events]
    gates = [name for name in below if name in tree.gates]
    nodes = {name: node for node, name in enumerate([*events, *gates], start=1)}
    shape = Logic(len(events))
    shape.ops += [Op.AND] * len(gates)
    shape.args += [tuple(2 * nodes[child] for child in tree.gates[name].inputs) for name in gates]
    found = modules(shape, [2 * nodes[name] for name in names])
    return [name for name in gates if nodes[name] in found]


def test_modules_are_the_gates_that_share_nothing_with_the_rest():
    for seed in range(200):
        tree = shared_tree(seed)
        gates = [name for name in tree.below(["top"]) if name in tree.gates]
        expected = []
        for name in gates:
            under = set(tree.below([name]))
            outside = {child for g in gates if g not in under for child in tree.gates[g].inputs}
            expected += [name] * (outside & under <= {name})
        assert modules_of(tree, ["top"]) == expected
