"""Writes event trees, and answers random ones by playing out every state of their events."""

import json
import math
import random
from collections import Counter
from itertools import product

from tests.support.open_psa import document, event, gate, refs, tag


def collect(formula, holds=True):
    return tag("collect-formula", formula if holds else tag("not", formula))


def end(name):
    return tag("sequence", name_=name)


def fork(name, **paths):
    inside = (tag("path", body, state=state) for state, body in paths.items())
    return tag("fork", *inside, **{"functional-event": name})


def asks(name, success, failure):
    """A fork on the gate or event of that name."""
    node = refs([name])
    return fork(name, success=collect(node, False) + success, failure=collect(node) + failure)


def event_tree(name, columns, sequences, start, branches=None):
    """`sequences` has the instructions of each."""
    return tag(
        "define-event-tree",
        *(tag("define-functional-event", name_=column) for column in columns),
        *(tag("define-sequence", body, name_=key) for key, body in sequences.items()),
        *(tag("define-branch", body, name_=key) for key, body in (branches or {}).items()),
        tag("initial-state", start),
        name_=name,
    )


def initiator(name, tree, *inside):
    return tag("define-initiating-event", *inside, name_=name, **{"event-tree": tree})


def end_state(name, pairs):
    consequences = (
        tag(
            "define-consequence",
            tag("initiating-event", name_=start),
            end(sequence),
            name_=f"{name}-{start}-{sequence}",
        )
        for start, sequence in pairs
    )
    members = (tag("consequence", name_=f"{name}-{start}-{last}") for start, last in pairs)
    return "".join(consequences) + tag("define-consequence-group", *members, name_=name)


def set_house(name, on, **more):
    return tag("set-house-event", tag("constant", value=str(on).lower()), name_=name, **more)


def saphsolve(name, frequency, events, trees, sequences):
    """`trees` has the gates of each, the top first, or one event. A success has a leading "/"."""
    ids = {key: number for number, key in enumerate([*events, *trees], 2)}
    values = {f"IE-{name}": frequency, **events}

    def fault_tree(key, gates):
        single = isinstance(gates, str)
        header = {"ftid": ids[key], "gtid": 1, "evid": ids[gates] if single else 0}
        return {"ftheader": header} | ({} if single else {"gatelist": list(gate_list(gates))})

    def gate_list(gates):
        for number, (kind, *inputs) in enumerate(gates, 1):
            names = [one for one in inputs if isinstance(one, str)]
            yield {
                "gateid": number,
                "gatetype": kind,
                "numinputs": len(inputs),
                "gateinput": [one for one in inputs if isinstance(one, int)],
                "eventinput": [ids[one] for one in names if one[0] != "/"],
                "compeventinput": [ids[one[1:]] for one in names if one[0] == "/"],
            }

    def word(key):
        return ids[key.lstrip("/")] + 2**18 + 2**31 * key.startswith("/")

    content = {
        "header": {"eventtree": {"name": name, "initevent": 1}},
        "sysgatelist": [{"name": key, "id": ids[key]} for key in trees],
        "faulttreelist": [fault_tree(key, gates) for key, gates in trees.items()],
        "sequencelist": [
            {"seqid": number, "logiclist": [word(key) for key in keys]}
            for number, keys in sequences.items()
        ],
        "eventlist": [
            {"id": str(ids.get(key, 1)), "name": key, "value": value, "processf": " "}
            for key, value in values.items()
        ],
    }
    return json.dumps({"version": "1.0", "saphiresolveinput": content}, indent=1)


class RandomPlant:
    """Three trees, each of which may link to a later one. Every fork has both outcomes."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.chances = {name: round(rng.uniform(0.05, 0.6), 2) for name in "abcde"}
        self.houses = {"h1": rng.random() < 0.5, "h2": rng.random() < 0.5}
        self.gates = {}
        for name in ("g1", "g2", "g3", "g4"):
            inputs = rng.sample([*self.chances, *self.houses, *self.gates], 3)
            self.gates[name] = (rng.choice([1, 1, 2, 3]), inputs)
        self.frequencies = {"I1": 0.5, "I2": 3.0}
        self.rule = [self._setting(), self._setting()]
        self.shared = {tree: self._branch(tree, 1, named=False) for tree in range(3)}
        self.starts = {tree: self._branch(tree, 2) for tree in range(3)}

    def _setting(self):
        return ("set", self.random.choice(list(self.houses)), self.random.random() < 0.5)

    def _branch(self, tree, depth, named=True):
        rng = self.random
        test = rng.choice([("I1",), (f"F{tree}", "failure"), (f"F{tree}", "success")])
        choices = [self._setting(), ("rule",), ("if", test, self._setting(), self._setting())]
        steps = rng.sample(choices, rng.randrange(3))
        if depth and rng.random() < 0.9:
            sides = [self._branch(tree, depth - 1, named) for _ in range(2)]
            question = rng.choice([*self.gates, *self.gates, "a", 0.25])
            return steps, ("fork", question, *sides)
        ends = [f"S{tree}{n}" for n in range(3)] + [f"L{tree}"] * (tree < 2) + ["shared"] * named
        return steps, ("end", rng.choice(ends))

    def expected(self):
        """The frequency of each (initiator, sequence)."""
        found = Counter()
        for failed in product((False, True), repeat=len(self.chances)):
            state = dict(zip(self.chances, failed, strict=True))
            chance = math.prod(p if state[n] else 1 - p for n, p in self.chances.items())
            for start, frequency in self.frequencies.items():
                facts = {"start": start, **state, **self.houses}
                for sequence, share in self._play(0, self.starts[0], facts):
                    found[start, sequence] += frequency * chance * share
        return found

    def _play(self, tree, branch, facts):
        facts, (steps, (kind, what, *sides)) = dict(facts), branch
        for step in steps:
            if step[0] == "if":
                test = step[1]
                holds = facts["start"] == "I1" if len(test) == 1 else facts.get(test[0]) == test[1]
                step = step[2] if holds else step[3]
            facts |= {name: on for _, name, on in (self.rule if step[0] == "rule" else [step])}
        if kind == "fork":
            fails = what if isinstance(what, float) else self._occurs(what, facts)
            for state, side, share in zip(
                ("success", "failure"), sides, (1 - fails, fails), strict=True
            ):
                onward = self._play(tree, side, facts | {f"F{tree}": state}) if share else ()
                yield from ((sequence, share * rest) for sequence, rest in onward)
        elif what == "shared":
            yield from self._play(tree, self.shared[tree], facts)
        elif what.startswith("L"):
            yield from self._play(tree + 1, self.starts[tree + 1], facts)
        else:
            yield what, 1

    def _occurs(self, name, facts):
        if name not in self.gates:
            return facts[name]
        k, inputs = self.gates[name]
        return sum(self._occurs(one, facts) for one in inputs) >= k

    def open_psa(self):
        parts = [
            gate(n, tag("atleast", refs(inputs), min=k)) for n, (k, inputs) in self.gates.items()
        ]
        parts += [event(name, chance) for name, chance in self.chances.items()]
        for name, on in self.houses.items():
            parts.append(tag("define-house-event", tag("constant", value=int(on)), name_=name))
        outside = [initiator(name, "T0", value) for name, value in self.frequencies.items()]
        outside.append(tag("define-rule", *map(_instruction, self.rule), name_="R"))
        for tree, start in self.starts.items():
            sequences = {f"S{tree}{n}": "" for n in range(3)}
            sequences[f"L{tree}"] = tag("event-tree", name_=f"T{tree + 1}") * (tree < 2)
            shared = {"shared": _written(tree, self.shared[tree])}
            outside.append(
                event_tree(f"T{tree}", [f"F{tree}"], sequences, _written(tree, start), shared)
            )
        return document(*parts, outside="".join(outside))


def _instruction(step):
    if step[0] == "set":
        return set_house(*step[1:])
    if step[0] == "rule":
        return tag("rule", name_="R")
    _, (name, *state), then, otherwise = step
    test = tag("test-functional-event", name_=name, state=state[0]) if state else None
    test = test or tag("test-initiating-event", name_=name)
    return tag("if", test, tag("block", _instruction(then)), _instruction(otherwise))


def _written(tree, branch):
    steps, (kind, what, *sides) = branch
    text = "".join(map(_instruction, steps))
    if kind == "end":
        return text + (tag("branch", name_=what) if what == "shared" else end(what))
    if isinstance(what, float):
        good, bad = (tag("collect-expression", share) for share in (1 - what, what))
    else:
        good, bad = collect(refs([what]), False), collect(refs([what]))
    success, failure = (_written(tree, side) for side in sides)
    return text + fork(f"F{tree}", success=good + success, failure=bad + failure)
