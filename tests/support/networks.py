"""Random small networks, and their answers by NetworkX's maximum flow in every state."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import networkx

from tests.support.systems import DECIMALS, SHARES


def random_network(rng):
    """With arcs, links, unlimited and shared capacities. The demand is a flow that occurs."""
    components = {}
    for i in range(rng.randint(2, 4)):
        shares = rng.choice(SHARES[rng.choice([2, 2, 3])])
        levels = rng.sample(DECIMALS, len(shares))
        components[f"g{i}"] = {"states": [list(pair) for pair in zip(levels, shares, strict=True)]}
    inner = [f"n{i}" for i in range(rng.randint(1, 4))]
    network = {"source": "s", "sink": "z", "links": [], "arcs": []}
    pairs = list(itertools.pairwise(["s", *inner, "z"]))
    pairs += [rng.sample(["s", "z", *inner], 2) for _ in range(rng.randint(1, 6))]
    for start, stop in pairs:
        a, b = rng.sample(sorted(components), 2)
        bounded = [a, a, a, f"2 * {a}", f"{a} + {b}", f"min({a}, {b})", rng.choice(DECIMALS)]
        capacity = rng.choice(bounded if "z" in (start, stop) else [*bounded, ".inf", ".inf"])
        network[rng.choice(["links", "arcs"])].append([start, stop, capacity])
    model = {"components": components, "networks": {"net": network}, "system": "net"}
    return model | {"demand": str(rng.choice(sorted(flows(model))))}


def flows(model):
    """The probability of each greatest flow."""
    network, found = model["networks"]["net"], defaultdict(float)
    for states in itertools.product(*(each["states"] for each in model["components"].values())):
        known = {n: Fraction(x) for n, (x, _) in zip(model["components"], states, strict=True)}
        capacities = defaultdict(int)
        for kind in ("links", "arcs"):
            for start, stop, text in network[kind]:
                for pair in {(start, stop), (stop, start) if kind == "links" else (start, stop)}:
                    capacities[pair] += _tenths(text, known)
        graph = networkx.DiGraph([(*pair, {"capacity": x}) for pair, x in capacities.items()])
        if chance := math.prod(share for _, share in states):
            found[Fraction(networkx.maximum_flow_value(graph, "s", "z"), 10)] += chance
    return found


def grid(rows, columns):
    """From side to side, over links that each carry 1 with probability 0.9."""
    nodes = list(itertools.product(range(rows), range(columns)))
    pairs = [(a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in nodes]
    links = [[str(a), str(b), f"e{i}"] for i, (a, b) in enumerate(pairs)]
    links += [["left", str((row, 0)), ".inf"] for row in range(rows)]
    links += [[str((row, columns - 1)), "right", ".inf"] for row in range(rows)]
    return {
        "components": {f"e{i}": {"capacity": 1, "outage_rate": 0.1} for i in range(len(pairs))},
        "networks": {"net": {"source": "left", "sink": "right", "links": links}},
        "system": "net",
        "demand": rows - 1,
    }


def _tenths(text, known):
    if text == ".inf":
        return 10**6
    return int(10 * (Fraction(text) if text in DECIMALS else eval(text, {}, known)))
