"""Power systems and networks: `exact` beside gen-adequacy and relibmss, and `run` beside NumPy."""

import itertools
import tempfile
import time
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

import gen_adequacy
import networkx
import numpy as np
import relibmss
from effective import cpu_rate, effective_share
from numpy_baselines import CHUNK, require_agreement, samples_per_second
from timing import best_seconds, public_models, report

import faultstream
from faultstream.multistate.check import check
from faultstream.multistate.flows.cuts import cuts_of

FAULTS = Path(__file__).parent.parent / "tests" / "faults"
TRIES = 15
_random = np.random.default_rng(0)


def exact_seconds(model, tries=TRIES):
    """Each try has a model that is just as `load` leaves it."""
    times = []
    for _ in range(tries):
        check(fresh := replace(model))
        start = time.perf_counter()
        faultstream.exact(fresh)
        times.append(time.perf_counter() - start)
    return min(times)


def two_states(component):
    up, down = component.cases[0].states
    return float(up.performance.value({})), float(down.probability.value({}))


def against_gen_adequacy(folder):
    """Its units are grouped by kind, which is its fastest setting. Both give LOLE and EENS."""
    for name, signs in {"rts79": {"load": 1}, "gmlc": {"load": 1, "": -1}}.items():
        model = faultstream.load(folder / f"{name}.yaml")
        kinds = [two_states(c) for c in model.components.values() for _ in range(c.copies or 1)]
        units = [(kinds.count(kind), *kind) for kind in dict.fromkeys(kinds)]
        columns = model.profile.columns
        load = sum(signs["load" if "load" in n else ""] * c.floats() for n, c in columns.items())

        def peer(units=units, load=load):
            plant = [gen_adequacy.Generator(size, 1 - q, 1000, count) for count, size, q in units]
            system = gen_adequacy.SingleNodeSystem(plant, load)
            return system.lole(), system.epns() * len(load)

        if abs(peer()[0] / faultstream.exact(model).results[0].lole.value - 1) > 1e-6:
            raise SystemExit(f"gen-adequacy has another LOLE for {name}")
        theirs, ours = best_seconds(peer, TRIES), exact_seconds(model)
        report(f"{name}: gen-adequacy, milliseconds", theirs * 1e3)
        report(f"{name}: exact, milliseconds", ours * 1e3)
        report(f"{name}: exact / gen-adequacy", ours / theirs, at_most=1)


def minimal_cuts(network):
    graph = networkx.Graph((link.start, link.stop) for link in network.links)
    inner = sorted(set(graph) - {network.source, network.sink})
    for sides in itertools.product((False, True), repeat=len(inner)):
        near = {network.source, *itertools.compress(inner, sides)}
        if all(networkx.is_connected(graph.subgraph(part)) for part in (near, set(graph) - near)):
            crossing = (x for x in network.links if (x.start in near) != (x.stop in near))
            yield [link.capacity.expression.name for link in crossing]


def against_relibmss():
    """It is given the minimal cuts, and timed in the faster of two ways of writing them."""
    model = faultstream.load(FAULTS / "grid-17.yaml")
    cuts = list(minimal_cuts(model.networks["flow"]))
    shares = {name: [0.05, 0.15, 0.8] for name in model.components}

    def peer(by_flow):
        diagram = relibmss.MDD()
        links = {name: diagram.defvar(name, 3) for name in model.components}
        sums = [reduce(add, map(links.get, cut)) for cut in cuts]
        if by_flow:
            return diagram.Min(sums).prob(shares, [3, 4])
        return diagram.And([each >= 3 for each in sums]).prob(shares, [True])

    if any(abs(peer(way) - faultstream.exact(model).value) > 1e-9 for way in (False, True)):
        raise SystemExit("relibmss has another availability for grid-17")
    theirs = min(best_seconds(lambda way=way: peer(way), TRIES) for way in (False, True))
    ours = exact_seconds(model)
    report("grid-17: relibmss, milliseconds", theirs * 1e3)
    report("grid-17: exact, milliseconds", ours * 1e3)
    report("grid-17: exact / relibmss", ours / theirs, at_most=1)


def numpy_areas(model):
    """Draws each unit and the hour. The three areas' seven cuts are written out."""
    areas = [[two_states(model.components[n]) for n in names] for names in model.groups.values()]
    loads = [model.profile.columns[f"load_{i}"].floats().astype("f4") for i in (1, 2, 3)]

    def chunk():
        hours, margins = _random.integers(len(loads[0]), size=CHUNK), []
        for units, load in zip(areas, loads, strict=True):
            capacity = np.zeros(CHUNK, "i2")
            for size, rate in units:
                capacity += (_random.random(CHUNK, dtype="f4") >= rate) * np.int16(size)
            margins.append(capacity - load.take(hours))
        a, b, c = margins
        alone = np.minimum(np.minimum(a, b) + 500, c + 400)
        pairs = np.minimum(np.minimum(a, b) + c + 500, a + b + 400)
        return (np.minimum(np.minimum(alone, pairs), a + b + c) >= 0).mean()

    return chunk


def numpy_grid(model):
    """The circuit's own order of partial cuts, on arrays of bytes."""
    cuts = cuts_of(model.networks["flow"])

    def chunk():
        draws = (_random.random(CHUNK, dtype="f4") for _ in cuts.links)
        links = [(u >= 0.05).view("u1") + (u >= 0.2).view("u1") for u in draws]
        return (cuts.plan.on(links, np.uint8(0), np.add, np.minimum) >= 7).mean()

    return chunk


def against_numpy(path, make_baseline, samples, target):
    model = faultstream.load(path)
    baseline, theirs, ours = make_baseline(model), 0.0, 0.0
    for _ in range(3):  # In turns, so that a slow spell of the machine hits both.
        theirs = max(theirs, samples_per_second(baseline, chunks=8))
        rate, result = cpu_rate(model, samples)
        ours = max(ours, rate)
    require_agreement(baseline, result.value)
    ours *= effective_share(model, generator=result.circuit["generator"])
    report(f"{path.stem}: NumPy, million samples a second", theirs / 1e6)
    report(f"{path.stem}: one thread, million effective samples a second", ours / 1e6)
    report(f"{path.stem}: one thread / NumPy", ours / theirs, at_least=target)


def ten_years(folder):
    """From the files to the answer. Each year has loads of its own."""
    year = np.loadtxt(folder / "rts79-hours.csv", skiprows=1)
    with tempfile.TemporaryDirectory() as scratch:
        path, seconds = Path(scratch) / "rts79.yaml", {}
        path.write_bytes((folder / "rts79.yaml").read_bytes())
        for years in (1, 10):
            loads = np.concatenate([year * (1 - n / 1000) for n in range(years)])
            np.savetxt(path.with_name("rts79-hours.csv"), loads, "%.5f", header="load", comments="")
            for method in (faultstream.exact, faultstream.run):
                seconds[method, years] = best_seconds(lambda method=method: method(path), 3)
    for method in (faultstream.exact, faultstream.run):
        ratio = seconds[method, 10] / seconds[method, 1]
        report(f"rts79: {method.__name__} of ten years / of one", ratio, at_most=12)


if __name__ == "__main__":
    against_relibmss()
    against_numpy(FAULTS / "grid-60.yaml", numpy_grid, 3e7, 10)
    report(
        "three-areas: exact, seconds",
        exact_seconds(faultstream.load(FAULTS / "three-areas.yaml"), 1),
    )
    power = public_models() / "power"
    against_gen_adequacy(power)
    against_numpy(power / "gmlc-areas.yaml", numpy_areas, 2e8, 30)
    ten_years(power)
