"""Input past each limit: the file's name, a maker of its text, and words of the error."""

from tests.support.open_psa import document, group

TREE = "gates: {g: {not: a}}\nevents:\n  a: "
_ALIASES = "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12))
_DEEP_ALIASES = "a0: &a0 x\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 500))
_ENTITIES = '<!ENTITY e0 "x">' + "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
_MEMBERS = [f"m{i}" for i in range(40)]

PAST_A_LIMIT = {
    "brackets in YAML": ("m.yaml", lambda: "a: " + "[" * 200_000, "nesting"),
    "brackets in JSON": ("m.json", lambda: '{"a":' * 200_000, "nesting"),
    "brackets in an expression": ("m.yaml", lambda: TREE + "(" * 200_000, "nesting"),
    "brackets in Galileo": ("m.dft", lambda: "a lambda=" + "(" * 200_000 + ";", "characters"),
    "open elements": ("m.xml", lambda: "<opsa-mef>" + "<and>" * 200_000, "nesting"),
    "signs": ("m.yaml", lambda: TREE + "1+" + "-" * 200_000 + "1", "nesting"),
    "powers": ("m.yaml", lambda: TREE + "1**" * 200_000 + "1", "nesting"),
    "9**9**9": ("m.yaml", lambda: TREE + "9**9**9", "too large"),
    "a huge exponent": ("m.yaml", lambda: TREE + "1e-99999999999", "too small"),
    "a long number": ("m.yaml", lambda: TREE + "0." + "1" * 1_000_000, "characters"),
    "a long sum": ("m.yaml", lambda: TREE + "t+" * 1_000_000 + "1", "terms"),
    "shared comparisons": ("m.yaml", lambda: TREE + "(0<" * 30 + "t" + "<1)" * 30, "terms"),
    "alias expansion": ("m.yaml", lambda: _ALIASES, "aliases"),
    "nesting by aliases": ("m.yaml", lambda: _DEEP_ALIASES, "nesting"),
    "entity expansion": (
        "m.xml",
        lambda: f'<!DOCTYPE opsa-mef [{_ENTITIES}]><opsa-mef name="&e9;"/>',
        "entities",
    ),
    "an external entity": (
        "m.xml",
        lambda: '<!DOCTYPE opsa-mef [<!ENTITY e SYSTEM "m.xml">]><opsa-mef>&e;</opsa-mef>',
        "entities",
    ),
    "an entity of an external DTD": (
        "m.xml",
        lambda: '<!DOCTYPE opsa-mef SYSTEM "m.dtd"><opsa-mef name="a&e;"/>',
        "entity &e;",
    ),
    "a billion copies": (
        "m.yaml",
        lambda: "system: sum(c)\ncomponents: {c: {copies: 1e9, states: [[1, 1]]}}",
        "copies",
    ),
    "a long sweep": (
        "m.yaml",
        lambda: TREE + "0.1\ntime: {start: 0, stop: 1e9, step: 1e-9}",
        "points in time",
    ),
    "a large common-cause group": (
        "m.xml",
        lambda: document(group("MGL", _MEMBERS, 0.1, dict.fromkeys(range(2, 41), 0.1))),
        "common-cause events",
    ),
    "a large file": ("m.yaml", lambda: "#" * (2**24 + 1), "bytes"),
    "many values": ("m.yaml", lambda: "a: [" + "1," * 5_000_000 + "]", "values"),
    "many lines": ("m.yaml", lambda: "a:\n" + "- b\n" * 2_000_000, "values"),
    "many keys": ("m.yaml", lambda: "".join(f"k{i}: 1\n" for i in range(300_000)), "values"),
    "many elements": ("m.xml", lambda: "<opsa-mef>" + "<a/>" * 3_000_000, "elements"),
    "many words": ("m.dft", lambda: "a or " + "b " * 5_000_000, "words"),
}
