"""Random static trees with much sharing, and their truth tables, worked out gate by gate."""

import random
from fractions import Fraction

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.errors import Location
from faultstream.core.options import Options
from faultstream.model.expression import Formula, Number
from faultstream.model.tree import Event, FaultTree, Gate, Kind, Law

AT = Location("made up")
COHERENT = ("and", "or", "and", "or", "atleast")
ANY = (*COHERENT, *COHERENT, "not", "nand", "nor", "xor", "mux")


def made_tree(probabilities, gates, tops):
    """A gate is (kind, inputs) or (kind, inputs, k)."""
    return FaultTree(
        name="made up",
        at=AT,
        events={
            name: Event(name, Law.PROBABILITY, Formula(Number(Fraction(p)), AT), AT)
            for name, p in probabilities.items()
        },
        gates={
            name: Gate(name, Kind(kind), tuple(inputs), AT, *k)
            for name, (kind, inputs, *k) in gates.items()
        },
        tops=tuple(tops),
    )


def shared_tree(seed, kinds=ANY, probability=lambda r: r.uniform(0.01, 0.9)):
    """Its gates use runs of neighbouring events, so that it has modules and common arguments."""
    r = random.Random(seed)
    events = {f"e{i}": probability(r) for i in range(r.randint(3, 11))}
    names, gates, loose = list(events), {}, []
    for i in range(r.randint(3, 18)):
        kind, start = r.choice(kinds), r.randrange(len(events))
        inputs = [loose.pop() for _ in range(min(len(loose), r.choice((0, 0, 1, 2, 3))))]
        inputs += list(events)[start : start + r.randint(1, 3)] + r.sample(
            names, r.choice((0, 0, 1))
        )
        r.shuffle(inputs)
        if kind in ("not", "mux"):
            inputs = (inputs + r.sample(names, 3))[: 1 if kind == "not" else 3]
        elif kind in ("and", "or") and r.random() < 0.03:
            inputs = []
        gates[f"g{i}"] = (kind, inputs, r.randint(1, len(inputs)) if kind == "atleast" else 0)
        names.append(f"g{i}")
        loose.append(f"g{i}")
    gates["top"] = (r.choice(("and", "or")), loose[-3:])
    return made_tree(events, gates, ["top"])


def tangle(name, events=150, seed=0):
    """The events and gates of an OR of random triples, which no order makes small."""
    r, names = random.Random(seed), [f"{name}{i}" for i in range(events)]
    gates = {f"{name} set {i}": ("and", r.sample(names, 3)) for i in range(3 * events)}
    return dict.fromkeys(names, 0.05), gates | {name: ("or", list(gates))}


def truth_table(tree):
    """Each event and gate in every state. Event i is bit i of the state's number."""
    states = np.arange(1 << len(tree.events))
    table = {name: states >> i & 1 == 1 for i, name in enumerate(tree.events)}
    for name in (name for name in tree.below(tree.gates) if name in tree.gates):
        gate = tree.gates[name]
        inputs = [table[child] for child in gate.inputs]
        ones = sum(inputs, np.zeros_like(states))
        table[name] = {
            "and": ones == len(inputs),
            "nand": ones != len(inputs),
            "or": ones > 0,
            "nor": ones == 0,
            "not": ones == 0,
            "xor": ones % 2 == 1,
            "atleast": ones >= gate.k,
            "mux": np.where(*inputs) if len(inputs) == 3 else None,
        }[gate.kind]
    return table


def weights(tree, **changed):
    """The probability of each state."""
    weight = np.ones(1)
    for name, event in tree.events.items():
        p, q = (changed[name], 1 - changed[name]) if name in changed else event.chances({})
        weight = np.concatenate([weight * q, weight * p])
    return weight


def chances(tree, events):
    return np.array([tree.events[name].chances({}) for name in events]).reshape(-1, 2).T


def budget(by_work=False, **options):
    return Budget(Options(**options), AT, by_work)
