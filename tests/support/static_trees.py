"""Small static trees, and their probabilities by enumeration."""

import itertools
import json
import math
import random

import faultstream

KINDS = ("and", "or", "nand", "nor", "xor", "not", "atleast", "mux")


def load_document(folder, document, name="model.json"):
    path = folder / name
    path.write_text(json.dumps(document, indent=1))
    return faultstream.load(path)


def random_tree(seed, kinds=KINDS, probability=lambda r: round(r.uniform(0.05, 0.9), 3)):
    """A model document whose gates share events and gates."""
    r = random.Random(seed)
    events = {f"e{i}": probability(r) for i in range(r.randint(3, 8))}
    names, unused, gates = list(events), list(events), {}
    for i in range(r.randint(3, 9)):
        kind = r.choice(kinds)
        count = {"not": 1, "mux": 3}.get(kind, r.randint(2, min(4, len(names))))
        inputs = list(dict.fromkeys([*unused[-1:], *unused[:1], *r.sample(names, count)]))[:count]
        gate = {kind: inputs[0] if kind == "not" else inputs}
        gates[f"g{i}"] = {kind: r.randint(1, count), "of": inputs} if kind == "atleast" else gate
        unused = [name for name in unused if name not in inputs] + [f"g{i}"]
        names.append(f"g{i}")
    return {"top": names[-1], "gates": gates, "events": events}


def occurs(document, name, state):
    if name in state:
        return state[name]
    gate = document["gates"][name]
    kind = next(key for key in gate if key in KINDS)
    names = gate["of"] if kind == "atleast" else [gate[kind]] if kind == "not" else gate[kind]
    inputs = [occurs(document, child, state) for child in names]
    return {
        "and": lambda: all(inputs),
        "or": lambda: any(inputs),
        "nand": lambda: not all(inputs),
        "nor": lambda: not any(inputs),
        "xor": lambda: sum(inputs) % 2 == 1,
        "not": lambda: not inputs[0],
        "atleast": lambda: sum(inputs) >= gate["atleast"],
        "mux": lambda: inputs[1] if inputs[0] else inputs[2],
    }[kind]()


def enumerated(document, name=None, **changed):
    events = document["events"] | changed
    return math.fsum(
        math.prod(p if on else 1 - p for p, on in zip(events.values(), bits, strict=True))
        for bits in itertools.product((False, True), repeat=len(events))
        if occurs(document, name or document["top"], dict(zip(events, bits, strict=True)))
    )


def agrees(value, interval, truth):
    """Within four standard errors, where a 95% interval reaches 1.96 of them to each side."""
    low, high = (value + (end - value) * 4 / 1.96 for end in interval)
    slack = 1e-12 * abs(truth)
    return low - slack <= truth <= high + slack


def assert_agrees(entry, truth):
    assert agrees(entry.value, entry.interval, truth), (entry.value, entry.interval, truth)
