"""Random dynamic trees, and a plain event-by-event simulator with rules of its own."""

import math
import random
from itertools import pairwise

import faultstream

CONSTRAINTS = ("fdep", "pdep", "seq", "mutex")


def galileo(folder, statements):
    """A tree whose top is T, with each statement on a line of its own from the second on."""
    path = folder / "tree.dft"
    path.write_text("toplevel T;\n" + statements.replace(";", ";\n"))
    return faultstream.load(path)


def lives(names, rate=1, dorm=1):
    return "".join(f"{name} lambda={rate!r} dorm={dorm};" for name in names.split())


def kind_and_inputs(gate):
    kind = next(key for key in gate if key not in ("of", "probability"))
    return kind, gate["of" if kind == "atleast" else kind]


def random_dynamic_tree(seed, weibull=False, over_dynamic=False, transient=False, mixed=False):
    """A model document with shared and nested spares, dependencies and restrictions."""
    r, events, gates = random.Random(seed), {}, {}

    def event():
        name, pick = f"e{len(events)}", r.random()
        life = {"rate": round(r.uniform(0.3, 2), 2) * (pick > 0.18)}
        if weibull and pick > 0.6:
            life = {"weibull": {"scale": round(r.uniform(0.5, 2), 2), "shape": r.choice([0.6, 3])}}
        life["dormancy"] = r.choice([0, 0.25, 0.5, 1])
        events[name] = {"probability": r.choice([0.2, 0.5])} if pick < 0.1 else life
        return name

    def gate(kind, inputs):
        name = f"g{len(gates)}"
        gates[name] = {kind: inputs}
        if kind == "atleast":
            gates[name] = {kind: r.randint(1, len(inputs)), "of": inputs}
        if kind == "pdep":
            gates[name]["probability"] = r.choice([0.3, 0.7])
        return name

    def some(names, least, most):
        return r.sample(names, r.randint(min(least, len(names)), min(most, len(names))))

    sharing = r.random() < 0.75
    spares = [event() for _ in range(r.randint(1, 2))]
    if r.random() < 0.4:
        spares.append(gate(r.choice(["and", "or", "pand"]), [event(), event()]))
    if r.random() < 0.3:
        spares.append(
            gate("spare", [event(), spares[0] if sharing and r.random() < 0.5 else event()])
        )
    static = [event() for _ in range(r.randint(2, 3))]
    static += [gate(r.choice(["and", "or", "atleast"]), some(static, 2, 3)) for _ in range(2)]
    unread = [static[-1], static[-2]]
    for place in range(r.randint(1, 3) if sharing else 1):
        primary = static[-1 - place] if place < 2 and r.random() < 0.3 else event()
        unread.append(gate("spare", [primary, *(some(spares, 1, 2) if place else spares)]))
    for _ in range(r.randint(1, 2)):
        inputs = some(list(dict.fromkeys([*unread, *static])), 2, 3)
        kind = r.choice(["and", "or", "atleast", "pand", "por"])
        unread = [name for name in unread if name not in inputs] + [gate(kind, inputs)]
    top = gate(r.choice(["or", "atleast"]), unread)
    nodes, names = [*events, *gates], list(events)
    for _ in range(r.randint(0, 3)):
        trigger = r.choice(nodes)
        dependents = some([name for name in names if name != trigger], 1, 3)
        gate(r.choice(["fdep", "fdep", "pdep"]), [trigger, *dependents])
    for _ in range(r.choice([0, 0, 1, 1, 2])):
        gate(r.choice(["seq", "mutex"]), some(r.choice([names, static]), 2, 3))
    if over_dynamic:
        gate(r.choice(["seq", "mutex"]), some([name for name in nodes if name != top], 2, 2))
    forced = {n for g in gates.values() for n in [*g.get("fdep", ()), *g.get("pdep", ())]}
    for name in some([n for n in names if "rate" in events[n] and n not in forced], 1, 3):
        events[name] |= {"transient": True} if transient else {}
    for name in (name for name in names if "rate" in events[name] and mixed):
        if (pick := r.random()) < 0.3 and events[name]["rate"]:
            laws = [{"erlang": {"rate": 3, "phases": 2}}] * 3 + [
                {"weibull": {"scale": 0.8, "shape": 1.7}},
                {"lognormal_life": {"median": 0.9, "sigma": 0.8}},
            ]
            events[name] = laws[int(pick / 0.06)] | {"dormancy": events[name]["dormancy"]}
    return {"top": top, "gates": gates, "events": events}


class Simulator:
    """`turns` is the order of the forced events of one instant. Spare gates claim in `order`."""

    def __init__(self, document, turns, order):
        self.events, self.turns = document["events"], turns
        self.document, self.again = document, random.Random(0)
        parsed = {name: kind_and_inputs(gate) for name, gate in document["gates"].items()}
        self.constraints = {n: gate for n, gate in parsed.items() if gate[0] in CONSTRAINTS}
        self.gates = {name: parsed[name] for name in order if name in parsed}
        self.roots = {*self.events, *self.gates}.difference(*(i for _, i in self.gates.values()))
        self.coins = {
            name: part["probability"]
            for name, part in (self.events | document["gates"]).items()
            if "probability" in part
        }

    def draw(self, rng):
        """The cumulative hazard at which each life ends, and the coins that came up."""
        hazards = {name: rng.expovariate(1) for name in self.events if name not in self.coins}
        return hazards, {name for name, chance in self.coins.items() if rng.random() < chance}

    def run(self, hazards, coins, until=math.inf):
        """When each node fails. One that never does is left out."""
        left = {name: self.life(name, hazard) for name, hazard in hazards.items()}
        using = {name: inputs[0] for name, (kind, inputs) in self.gates.items() if kind == "spare"}
        # Each failure has the number of its step, and inputs of one step are simultaneous.
        state, now, times = ({}, using, self.woken(self.roots, using)), 0.0, {}
        while True:
            state = self.force(state, coins)
            times = dict.fromkeys(state[0], now) | times
            speeds = {
                name: 1 if name in state[2] else self.events[name].get("dormancy", 1)
                for name in left
                if self.fail(state, name)
            }
            waits = {name: left[name] / speed for name, speed in speeds.items() if speed}
            if now + min(waits.values(), default=math.inf) >= until:
                return times
            first = min(waits, key=waits.get)
            now += waits[first]
            for name, speed in speeds.items():
                left[name] -= speed * waits[first]
            after = self.fail(state, first)
            if not self.events[first].get("transient"):
                state = after
            elif self.document["top"] in after[0]:
                return {self.document["top"]: now} | times
            else:
                left[first] = self.life(first, self.again.expovariate(1))

    def life(self, name, hazard):
        event = self.events[name]
        if "weibull" in event:
            return event["weibull"]["scale"] * hazard ** (1 / event["weibull"]["shape"])
        return hazard / event["rate"] if event["rate"] else math.inf

    def force(self, state, coins):
        while True:
            before = state
            for name in self.turns:
                due = name in coins or any(
                    inputs[0] in state[0] and name in inputs[1:]
                    for gate, (kind, inputs) in self.constraints.items()
                    if kind == "fdep" or gate in coins
                )
                state = (due and self.fail(state, name)) or state
            if state is before:
                return state

    def fail(self, state, event):
        """The state after the event has failed, or None if it may not."""
        before, using, active = state
        if event in before:
            return None
        step, using = len(before), dict(using)
        failed = before | {event: step}
        for name, (kind, inputs) in self.gates.items():
            if name not in failed and self.gate_fails(name, kind, inputs, failed, using):
                failed[name] = step
        for kind, inputs in self.constraints.values():
            if kind == "mutex" and sum(name in failed for name in inputs) > 1:
                return None
            for a, b in pairwise(inputs if kind == "seq" else ()):
                if b in failed and a not in (before if b == event else failed):
                    return None
        return failed, using, self.woken(active, using)

    def gate_fails(self, name, kind, inputs, failed, using):
        steps = [failed.get(other, math.inf) for other in inputs]
        count = sum(other in failed for other in inputs)
        if kind == "pand":
            return count == len(inputs) and steps == sorted(steps)
        if kind == "por":
            return inputs[0] in failed and steps[0] == min(steps)
        if kind == "spare":
            if using[name] in failed:
                free = (n for n in inputs if n not in failed and n not in using.values())
                using[name] = next(free, None)
            return using[name] is None
        needed = {"and": len(inputs), "or": 1}
        return count >= (needed.get(kind) or self.document["gates"][name]["atleast"])

    def woken(self, active, using):
        """Activity flows down from the top, and through a spare gate to the input in use alone."""
        pending, seen = list(active), set(active)
        while pending:
            name = pending.pop()
            inputs = self.gates.get(name, (None, ()))[1]
            for other in [using[name]] if name in using else inputs:
                if other is not None and other not in seen:
                    seen.add(other)
                    pending.append(other)
        return seen
