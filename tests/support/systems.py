"""Random multi-state systems, and their answers by listing every state in plain Python."""

import itertools
import json
import math
import re
from collections import defaultdict
from fractions import Fraction
from functools import cache

import faultstream

DECIMALS = ["0", "0.1", "0.2", "0.3", "0.7", "0.8", "1", "1.5", "2", "3"]
SHARES = {
    1: [[1]],
    2: [[0.5, 0.5], [0.7, 0.3], [0.2, 0.8], [1, 0]],
    3: [[0.5, 0.3, 0.2], [0.25, 0.25, 0.5], [0.6, 0, 0.4]],
}

_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:e[-+]?\d+)?")


def load(folder, model):
    """From a mapping, or from YAML text."""
    path = folder / "system.yaml"
    path.write_text(model if isinstance(model, str) else json.dumps(model, indent=1))
    return faultstream.load(path)


def states(model, values=()):
    """Each state's probability, performance and demand. Components follow what they depend on."""
    scope = _functions(model.get("kind", "flow"))
    definitions = model.get("define", {})

    class Names(dict):
        def __missing__(self, name):
            return scope[name] if name in scope else value(definitions[name], self)

    def value(text, names):
        return Fraction(eval(_compiled(str(text)), scope, names))

    rows = [(Fraction(1), Names(values))]
    for name, component in model["components"].items():
        grown = []
        for chance, names in rows:
            cases = component.get("cases", [component])
            case = next(case for case in cases if value(case.get("when", 1), names))
            own = [(value(level, names), value(share, names)) for level, share in case["states"]]
            for drawn in itertools.product(own, repeat=component.get("copies", 1)):
                levels, shares = zip(*drawn, strict=True)
                held = list(levels) if "copies" in component else levels[0]
                grown.append((chance * math.prod(shares), Names(names, **{name: held})))
        rows = grown
    return [
        (chance, value(model["system"], names), value(model["demand"], names))
        for chance, names in rows
        if chance
    ]


def answers(model, values=()):
    """The availability, the distribution, the mean performance and the expected shortfall."""
    rows, distribution = states(model, values), defaultdict(Fraction)
    for chance, performance, _ in rows:
        distribution[performance] += chance
    return (
        float(sum(chance for chance, x, demand in rows if x >= demand)),
        {float(x): float(chance) for x, chance in sorted(distribution.items())},
        float(sum(chance * x for chance, x, _ in rows)),
        float(sum(chance * max(demand - x, 0) for chance, x, demand in rows)),
    )


def assert_share(value, expected, samples):
    """Within 4.5 standard errors of independent samples, which stratified ones beat."""
    assert abs(value - expected) <= 4.5 * math.sqrt(expected * (1 - expected) / samples) + (
        3 / samples if 0 < expected < 1 else 0
    )


def assert_agrees(value, interval, expected):
    """Within four standard errors, which is about twice the 95% interval."""
    slack = 1e-9 * abs(expected) + 1e-12
    low, high = (value + (end - value) * 4 / 1.96 for end in interval)
    assert low - slack <= expected <= high + slack


def random_system(rng, *, esl=False):
    """Mostly, the demand is a level that the system reaches exactly."""
    model = {"kind": rng.choice(["flow", "task"]), "components": {}, "define": {}}
    atoms = []
    for i in range(rng.randint(2, 4)):
        component = {"states": _random_states(rng, [] if esl else atoms)}
        if atoms and rng.random() < 0.5:
            cases = [
                {"when": _condition(rng, atoms, 1, esl), "states": _random_states(rng, [])}
                for _ in range(rng.randint(1, 2))
            ]
            component = {"cases": [*cases, component]}
        if rng.random() < 0.3:
            component["copies"] = rng.randint(1, 2)
            joins = ["sum", "min", "series", "parallel", *([] if esl else ["max"])]
            atoms += [f"{join}(g{i})" for join in rng.sample(joins, 2)]
        else:
            atoms.append(f"g{i}")
        model["components"][f"g{i}"] = component
    model["define"]["part"] = _amount(rng, atoms, 1, esl)
    atoms.append("part")
    expression = _amount if esl or rng.random() < 0.5 else _signed
    model["system"] = expression(rng, atoms, 2 if esl else 3, esl)
    model["demand"] = expression(rng, atoms, 1, esl)
    if rng.random() < 0.7:
        level = rng.choice(states(model))[1]
        model["demand"] = f"{level.numerator} / {level.denominator}"
    return model


@cache
def _compiled(text):
    return compile(_NUMBER.sub(lambda number: f"F('{number[0]}')", text), "model", "eval")


def _functions(kind):
    def flat(function):
        return lambda *args: function(
            [x for arg in args for x in (arg if isinstance(arg, list) else [arg])]
        )

    def harmonic(speeds):
        return 1 / sum(1 / Fraction(speed) for speed in speeds) if all(speeds) else 0

    joins = {"sum": sum, "min": min, "max": max, "parallel": sum}
    joins["series"] = min if kind == "flow" else harmonic
    return {name: flat(function) for name, function in joins.items()} | {"F": Fraction}


def _random_states(rng, atoms):
    shares = rng.choice(SHARES[rng.choice([1, 2, 2, 3, 3, 3])])
    levels = rng.sample(DECIMALS, len(shares))
    if atoms and rng.random() < 0.2:
        levels[0] = f"0.5 * {rng.choice(atoms)}"
    return [list(state) for state in zip(levels, shares, strict=True)]


def _condition(rng, atoms, depth, esl):
    a = _amount(rng, atoms, depth - 1, esl)
    b = rng.choice(DECIMALS if rng.random() < 0.7 else atoms)
    test = f"{a} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {b}"
    if rng.random() < 0.3:
        other = _condition(rng, atoms, depth, esl)
        return f"({rng.choice(['', 'not '])}{test} {rng.choice(['and', 'or'])} {other})"
    return f"({test})"


def _amount(rng, atoms, depth, esl):
    """Never negative."""
    if depth <= 0:
        return rng.choice(atoms)
    a, b, c = (_amount(rng, atoms, depth - rng.randint(1, 2), esl) for _ in range(3))
    number, condition = rng.choice(DECIMALS[1:]), _condition(rng, atoms, depth - 1, esl)
    forms = [f"parallel({a}, {b})", f"series({a}, {b})", f"({a} + {number})", f"min({a}, {b})"]
    forms += [f"({a} * {b})", f"({a} / (1 + {b}))", f"({a} if {condition} else {b})"]
    if not esl:
        forms += [f"series({a}, {b}, {c})", f"max({a}, {number})", f"({condition} * {a})"]
        forms += [f"({a} / {b} if {b} > 0 else {number})", f"({a} / {number})", f"({a} ** 2)"]
        forms += [f"sum({a}, {b}, {c})"]
    return rng.choice(forms)


def _signed(rng, atoms, depth, esl):
    if depth <= 1:
        return f"({_amount(rng, atoms, depth - 1, esl)} - {rng.choice(DECIMALS + atoms)})"
    a, b = (_signed(rng, atoms, depth - rng.randint(1, 2), esl) for _ in range(2))
    forms = [f"({a} {op} {b})" for op in "+-*"] + [f"min({a}, {b})", f"max({a}, -{b})"]
    forms += [f"({a} / {b} if {b} != 0 else -1)", f"({a} if {a} < {b} else -{a})", f"(-1.5 * {a})"]
    return rng.choice(forms)
