"""Repairable trees against closed forms, and a simulation that keeps the time of each outage."""

import csv
import math
import random

import numpy as np
import pytest

import faultstream
from faultstream.core.errors import InputError
from faultstream.dynamic.exact import recurrent
from tests.support.dynamic_trees import galileo, lives


def measures(tree, time):
    result = faultstream.exact(tree, time=time, first_failure=True, frequency=True, mttf=True)
    return {(entry.measure, entry.time): entry.value for entry in result.results}


def random_tree(seed):
    """Events as (rate, dormancy, repair), gates in order as (kind, inputs), and dependencies."""
    r = random.Random(seed)
    events = {
        name: (r.uniform(0.5, 2), r.choice([0, 0.4, 1]), r.choice([0, 0.7, 1.5, 3]))
        for name in ["a", "b", "c", "d", "s", "x"]
    }
    events["a"] = (*events["a"][:2], 1.0)
    gates = {"P": ("wsp", ["a", "s"]), "Q": r.choice([("wsp", ["b", "s"]), ("or", ["b", "d"])])}
    gates["R"] = r.choice(["pand", "por", "and"]), r.sample(["P", "Q", "c", "d"], r.choice([2, 3]))
    gates["T"] = r.choice(["or", "vot2", "pand"]), [*r.sample(["P", "Q", "d"], 1), "R"]
    return events, gates, {r.choice(list("abcs")): "x"} if r.random() < 0.5 else {}


class Simulation:
    def __init__(self, events, gates, triggers):
        self.events, self.gates, self.triggers = events, gates, triggers
        self.broken, self.since, self.step = set(), {}, 0
        self.using = {name: inputs[0] for name, (kind, inputs) in gates.items() if kind == "wsp"}
        self.parts = {name for gate in self.using for name in gates[gate][1]}

    def run(self, rng, time):
        """Whether the top is down at the end, and how often it has gone down."""
        now = outages = 0
        while True:
            rates = [self.rate(name) for name in self.events]
            now += rng.expovariate(sum(rates)) if any(rates) else math.inf
            if now > time:
                return "T" in self.since, outages
            was_down, (name,) = "T" in self.since, rng.choices(list(self.events), rates)
            self.broken ^= {name}
            for event in [name, *(e for e, trigger in self.triggers.items() if trigger == name)]:
                self.show(event, event in self.broken or self.triggers.get(event) in self.broken)
            outages += "T" in self.since and not was_down

    def rate(self, name):
        rate, dormancy, repair = self.events[name]
        waits = name in self.parts and name not in self.using.values()
        return repair if name in self.broken else rate * (dormancy if waits else 1)

    def show(self, event, down):
        self.step += 1
        self.mark(event, down)
        for name, (kind, inputs) in self.gates.items():
            self.mark(name, self.is_down(name, kind, inputs))

    def mark(self, name, down):
        if down:
            self.since.setdefault(name, self.step)
        else:
            self.since.pop(name, None)

    def is_down(self, name, kind, inputs):
        starts = [self.since.get(other, math.inf) for other in inputs]
        count = sum(other in self.since for other in inputs)
        if kind == "wsp":
            if self.using[name] is None or self.using[name] in self.since:
                free = (n for n in inputs if n not in self.since and n not in self.using.values())
                self.using[name] = next(free, None)
            return self.using[name] is None
        if kind == "pand":
            return count == len(inputs) and starts == sorted(starts)
        if kind == "por":
            return starts[0] == min(starts) < math.inf
        return count >= {"or": 1, "vot2": 2, "and": len(inputs)}[kind]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_trees_agree_with_a_simulation(tmp_path, seed):
    events, gates, triggers = random_tree(seed)
    text = "".join(f"{name} {kind} {' '.join(inputs)};" for name, (kind, inputs) in gates.items())
    text += "".join(f"{n} lambda={a} dorm={d} repair={m};" for n, (a, d, m) in events.items())
    text += "".join(f"D fdep {trigger} {name};" for name, trigger in triggers.items())
    nodes, weights = np.polynomial.legendre.leggauss(12)
    found = measures(galileo(tmp_path, text), [*(nodes + 1), 2])
    rng, count = random.Random(seed), 1200
    down, outages = np.array(
        [Simulation(events, gates, triggers).run(rng, 2) for _ in range(count)]
    ).T
    expected = sum(w * found["frequency", x + 1] for x, w in zip(nodes, weights, strict=True))
    pairs = (
        (down, found["probability", 2]),
        (outages > 0, found["unreliability", 2]),
        (outages, expected),
    )
    for seen, truth in pairs:
        assert seen.mean() == pytest.approx(truth, abs=4 * (max(seen.var(), truth) / count) ** 0.5)


@pytest.mark.parametrize("dense", [1000, 0])
@pytest.mark.parametrize("kind", ["and", "hsp"])
def test_a_stiff_pair_keeps_its_digits(tmp_path, monkeypatch, kind, dense):
    monkeypatch.setattr(recurrent, "_MOST_DENSE", dense)
    rate, repair = 1e-9, 0.5
    text = f"T {kind} A B;" + "".join(f"{n} lambda={rate} repair={repair};" for n in "AB")
    found, down = measures(galileo(tmp_path, text), [1e12, math.inf]), rate / (rate + repair)
    mean = (3 * rate + repair) / (2 * rate**2)
    expected = {"probability": down**2, "frequency": 2 * repair * down**2}
    for time in (1e12, math.inf):
        expected["unreliability"] = -math.expm1(-time / mean)
        assert {key: found[key, time] for key in expected} == pytest.approx(
            expected, rel=1e-8, abs=0
        )
    assert found["mttf", None] == pytest.approx(mean, rel=1e-7)


def test_the_public_trees(models):
    with (models / "repair" / "expected.csv").open() as table:
        rows = list(csv.reader(table))[1:]
    keys = [("probability", 1), ("probability", math.inf), ("unreliability", 1), ("mttf", None)]
    for file, *truths in rows:
        found = measures(models / "repair" / file, [1, math.inf])
        assert [found[key] for key in keys] == pytest.approx([*map(float, truths)], rel=1e-7)


def test_run_points_to_solve(tmp_path):
    tree = galileo(tmp_path, "T pand A B; A lambda=1 repair=2;" + lives("B"))
    with pytest.raises(InputError, match=r"(?s)'A' is repaired.*faultstream solve"):
        faultstream.run(tree, time=1)
