"""Small random models whose rates lie far apart, and how `run` does on each."""

import json
import math
import random
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, log_ndtr

import faultstream
from tests.support.dynamic_trees import random_dynamic_tree
from tests.support.static_trees import KINDS, random_tree

SLOWEST, FASTEST = 1e-14, 1e2


class Case(NamedTuple):
    kind: str
    document: dict
    truth: float | None = None
    """From a closed form. Otherwise `exact` gives it."""


class Verdict(NamedTuple):
    kind: str
    truth: float
    trusted: bool
    converged: bool
    errors: list[float]
    """For the value and each end of a cut: how many standard errors it is off."""


def spread(r, low, high):
    return math.exp(r.uniform(math.log(low), math.log(high)))


def any_rate(r):
    return spread(r, SLOWEST, FASTEST)


def hazard(life, time):
    ((law, numbers),) = life.items()
    if law == "rate":
        return numbers * time
    if law == "weibull":
        return (time / numbers["scale"]) ** numbers["shape"]
    if law == "lognormal_life":
        return -log_ndtr(np.log(numbers["median"] / time) / numbers["sigma"])
    ended, left = (f(numbers["phases"], numbers["rate"] * time) for f in (gammainc, gammaincc))
    return np.where(ended < 0.5, -np.log1p(-np.minimum(ended, 0.5)), -np.log(left + 1e-300))


def life(r, rate):
    pick = r.random()
    if pick < 0.3:
        return {"weibull": {"scale": 1 / rate, "shape": r.choice([0.5, 0.8, 1.5, 2, 3])}}
    if pick < 0.35:
        return {"erlang": {"rate": rate, "phases": r.randint(2, 3)}}
    if pick < 0.4:
        return {"lognormal_life": {"median": 1 / rate, "sigma": r.uniform(2, 4)}}
    return {"rate": rate}


def before(lives, rival, time):
    """The probability that all the lives end within the time, and before the rival's does."""
    times = time * np.geomspace(1e-40, 1, 60_001)
    failed = np.prod([-np.expm1(-hazard(each, times)) for each in lives], axis=0)
    return float(np.diff(failed) @ np.exp(-hazard(rival, np.sqrt(times[1:] * times[:-1]))))


# A way is its gate, its events, its constraints and its probability. Its names start with `tag`.


def race(r, tag, time):
    rival = life(r, spread(r, 1 / time, FASTEST))
    slow = [life(r, spread(r, SLOWEST**0.7, 3 / time)) for _ in range(r.randint(1, 4))]
    events = {f"{tag}{i}": each for i, each in enumerate(slow)}
    gate = {"por": [{"and": list(events)}, f"{tag}_rival"]}
    return gate, events | {f"{tag}_rival": rival}, {}, before(slow, rival, time)


def exclusion(r, tag, time):
    rival, slow = life(r, spread(r, 1 / time, FASTEST)), life(r, spread(r, SLOWEST, 1 / time))
    events = {tag: slow, f"{tag}_rival": rival}
    return tag, events, {f"{tag}_mutex": {"mutex": list(events)}}, before([slow], rival, time)


def slow_rival(r, tag, time):
    """A part that wears out has to fail before one that nearly always goes first."""
    scale = time / spread(r, 2, 100)
    worn = {"weibull": {"scale": scale, "shape": r.choice([5, 8, 12])}}
    rival = {"rate": min(spread(r, 5, 60) / scale, FASTEST)}
    events = {tag: worn, f"{tag}_rival": rival}
    return {"por": list(events)}, events, {}, before([worn], rival, time)


def order(r, tag, time):
    law, count = life(r, spread(r, 1e-3 / time, 10 / time)), r.randint(3, 10)
    events = {f"{tag}{i}": law for i in range(count)}
    truth = (-math.expm1(-hazard(law, time))) ** count / math.factorial(count)
    return {"pand": list(events)}, events, {}, truth


def cold_spares(r, tag, time):
    """Each hazard is so small that the first term of the series has five digits."""
    shapes = [r.choice([0.7, 1, 1, 2]) for _ in range(r.randint(2, 8))]
    hazards = [spread(r, 1e-7, 1e-5) for _ in shapes]
    events = {
        f"{tag}{i}": {"weibull": {"scale": time / h ** (1 / k), "shape": k}, "dormancy": 0}
        for i, (h, k) in enumerate(zip(hazards, shapes, strict=True))
    }
    terms = (h * math.gamma(1 + k) for h, k in zip(hazards, shapes, strict=True))
    return {"spare": list(events)}, events, {}, math.prod(terms) / math.gamma(1 + sum(shapes))


def cut_set(r, tag, target):
    count = r.randint(1, 4)
    shares = [r.random() + 0.2 for _ in range(count)]
    events = {f"{tag}{i}": target ** (share / sum(shares)) for i, share in enumerate(shares)}
    return {"and": list(events)}, events, {}, math.prod(events.values())


def either(kind, time, ways):
    gates = {"top": {"or": [gate for gate, *_ in ways]}}
    gates |= {name: gate for _, _, constraints, _ in ways for name, gate in constraints.items()}
    events = {name: event for _, own, _, _ in ways for name, event in own.items()}
    truth = -math.expm1(sum(math.log1p(-min(p, 1 - 1e-16)) for *_, p in ways))
    return Case(kind, {"time": time, "top": "top", "gates": gates, "events": events}, truth)


def with_rivals(r, kind, makers):
    """One way, and others that are about as likely."""
    time = spread(r, 10, 1e4)
    ways = [r.choice(makers)(r, "a", time)]
    target = ways[0][3]
    if r.random() < 0.4:
        drawn = [r.choice([race, exclusion, slow_rival])(r, "b", time) for _ in range(6)]
        ways.append(min(drawn, key=lambda way: abs(math.log(way[3] / target))))
    if r.random() < 0.8:
        ways.append(cut_set(r, "c", min(target * spread(r, 0.03, 10), 0.1)))
    return either(kind, time, ways)


def races(r, _):
    return with_rivals(r, "races", [race, race, exclusion, slow_rival])


def orders(r, _):
    return with_rivals(r, "orders", [order, cold_spares])


def rival_cut_sets(r, _):
    target = spread(r, 1e-30, 1e-4)
    ways = [cut_set(r, f"w{i}_", target * spread(r, 0.03, 1)) for i in range(r.randint(2, 8))]
    return either("static", 1, ways)


def static(r, _):
    kinds = r.choice([KINDS, ("and", "and", "or", "atleast")])
    document = random_tree(r.random(), kinds, lambda own: {"rate": any_rate(own)})
    return Case("static", document | {"time": spread(r, 0.1, 100)})


def dynamic(r, solve):
    """Spares, dependencies and restrictions, and often another cause that is about as likely."""
    document = random_dynamic_tree(r.random()) | {"time": spread(r, 1, 1e4)}
    fast_share = r.choice([0, 0.15, 0.3])
    for event in document["events"].values():
        if event.get("rate"):
            fast = r.random() < fast_share
            edge = 1 / document["time"]
            event["rate"] = spread(r, edge, FASTEST) if fast else spread(r, SLOWEST, edge)
        elif "probability" in event:
            event["probability"] = spread(r, 1e-9, 0.5)
    alone = solve(document)
    if not 0 < alone < 1e-3 or r.random() < 0.3:
        return Case("dynamic", document, alone)
    other = alone * spread(r, 0.1, 10)
    document["gates"]["either"] = {"or": [document["top"], "other"]}
    document["events"]["other"] = other
    return Case("dynamic", document | {"top": "either"}, alone + other - alone * other)


def fuzzy(r, solve):
    """A static tree with two fuzzy rates, or a race with one."""
    if is_static := r.random() < 0.6:
        document = random_tree(
            r.random(), ("and", "or", "atleast"), lambda o: {"rate": any_rate(o)}
        )
        document["time"] = spread(r, 0.01, 1)
    else:
        document = races(r, solve).document
        for name, event in document["events"].items():
            if isinstance(event, dict) and "rate" not in event:
                document["events"][name] = {"rate": any_rate(r)}
    timed = [event for event in document["events"].values() if isinstance(event, dict)]
    for event in r.sample(timed, min(1 + is_static, len(timed))):
        rate, factor = event["rate"], spread(r, 1.2, 10)
        event["rate"] = {"triangular": [rate / factor, rate, rate * factor]}
    return Case("fuzzy", document)


def multi_state(r, _):
    components, full = {}, []
    for i in range(r.randint(2, 6)):
        levels = sorted(r.sample(range(1, 10), r.randint(1, 3)), reverse=True)
        faults = [spread(r, 1e-9, 0.1) for _ in levels]
        shares = [f"1 - {' - '.join(map(repr, faults))}", *faults]
        components[f"g{i}"] = {"states": [*map(list, zip([*levels, 0], shares, strict=True))]}
        full.append(levels[0])
    names, middle = list(components), r.randint(2, len(full))
    system, most = " + ".join(names), sum(full)
    if middle < len(full):
        system = f"min({' + '.join(names[:middle])}, {' + '.join(names[middle:])})"
        most = min(sum(full[:middle]), sum(full[middle:]))
    document = {"components": components, "system": system, "demand": r.randint(1, most)}
    return Case("multi-state", document)


MAKERS = (
    races,
    static,
    dynamic,
    multi_state,
    orders,
    races,
    rival_cut_sets,
    dynamic,
    fuzzy,
    static,
)


def judge(number, folder, **options):
    """Draws the model of this number, and compares `run` with its true value."""
    path = folder / f"model-{number}.json"

    def solved(document):
        path.write_text(json.dumps(document))
        return faultstream.exact(path, alphas=[0]).results[0]

    case = MAKERS[number % len(MAKERS)](random.Random(number), lambda d: solved(d).value)
    exact = solved(case.document) if case.truth is None else None
    path.write_text(json.dumps(case.document))
    result = faultstream.run(path, alphas=[0], seed=number, **options)
    entry = result.results[0]
    compared = [(entry.value, entry.interval, exact.value if exact else case.truth)]
    if case.kind == "multi-state":
        compared = [(entry.unavailability, entry.unavailability_interval, exact.unavailability)]
    for cut, true in zip(entry.cuts or (), exact.cuts or () if exact else (), strict=True):
        compared += [
            (cut.lower, cut.lower_interval, true.lower),
            (cut.upper, cut.upper_interval, true.upper),
        ]
    errors = [standard_errors(*each) for each in compared]
    return Verdict(case.kind, compared[0][2], entry.trusted is not False, result.converged, errors)


def standard_errors(value, interval, truth):
    """A 95% interval reaches 1.96 of them to each side. Near 1 a float has its own limit."""
    reach = abs(interval[truth > value] - value) + 1e-12 * truth
    return 1.96 * (truth - value) / reach if truth != value else 0.0
