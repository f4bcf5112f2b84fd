import json
import math
from fractions import Fraction as F
from importlib import resources

import pytest
import yaml
from jsonschema import Draft202012Validator

import faultstream
from faultstream.formats import read
from faultstream.model.tree import Kind, Law
from tests.support import open_psa as xml

GATES = "gates: {g: {or: [a, b]}}\n"
EVENTS = "events: {a: 0.1, b: 0.2}\n"
MISSION = "<system-mission-time/>"
SYSTEM = "system: c\ncomponents:\n"


def tree(event, before=""):
    """The event is on line 4, after `before`."""
    return f"{before}{GATES}events:\n  a: 0.1\n  b: {event}\n"


def gate(text):
    return f"{EVENTS}gates:\n  g: {text}\n"


def corners(model, event):
    return model.variables[model.events[event].value.expression.name].corners


@pytest.fixture(scope="module")
def schema():
    document = json.loads(
        (resources.files("faultstream.formats") / "model.schema.json").read_bytes()
    )
    Draft202012Validator.check_schema(document)
    return Draft202012Validator(document)


@pytest.mark.slow
def test_the_examples_read_without_warnings_and_fit_the_schema(examples, schema):
    paths = sorted(examples.glob("*.yaml"))
    assert len(paths) > 10
    for path in paths:
        assert read([path]).warnings == ()
        schema.validate(yaml.safe_load(path.read_bytes()))


def test_scalars_are_yaml_1_2(load):
    model = load("gates: {on: {or: [no, 007, 1.50]}}\nevents: {no: 1e-4, 007: 0x0, 1.50: 1/3}")
    assert model.tops == ("on",)
    values = {name: event.value.value({}) for name, event in model.events.items()}
    assert values == {"no": F(1, 10_000), "007": 0, "1.50": F(1, 3)}


def test_json_with_tabs_and_escapes(load):
    document = {"$schema": "s", "gates": {"g": {"not": "😀/\\ud83d"}}, "events": {"😀/\\ud83d": 1}}
    text = json.dumps(document, indent="\t").replace("/", "\\/")
    assert list(load(text, "model.json").events) == ["😀/\\ud83d"]


def test_every_form_of_gate_and_event(load, schema):
    text = """
    top: g
    time: {start: 0, stop: 0.3, step: 0.1}
    parameters: {lambda: 2e-3}
    gates:
      g: {label: Top, mux: [{not: a}, {atleast: 2, of: [a, b, c]}, {pand: [a, {spare: [b, c]}]}]}
      "g #1": {pdep: [a, b], probability: 0.25}
      order: {seq: [a, c]}
    events:
      a: {rate: lambda}
      b: {weibull: {scale: 100, shape: 1.5}}
      c: {rate: 1, dormancy: 0.5, label: Spare}
    """
    model = load(text)
    schema.validate(yaml.safe_load(text))
    assert model.times == (0, 0.1, 0.2, 0.3)
    first, second, third = (model.gates[name] for name in model.gates["g"].inputs)
    assert (first.kind, first.inputs, first.named) == (Kind.NOT, ("a",), False)
    assert (second.k, third.kind) == (2, Kind.PAND)
    assert model.gates["g #1"].probability.value({}) == F(1, 4)
    assert (model.events["b"].law, model.events["b"].numbers({})) == (Law.WEIBULL, (100, 1.5, 1))
    assert model.events["c"].numbers({}) == (1, 1, 0.5)
    assert model.warnings == ()


def test_the_forms_of_data_sheets(load, schema):
    text = """
    time_unit: day
    gates:
      g: {or: [{inhibit: [a, b]}, c, d, e, f]}
    events:
      a: {rate: 1 /day, mttr: 12 h, test_interval: 1 week, first_test: 2, error_factor: 3}
      b: {lognormal: {median: 0.01, error_factor: 3}}
      c: {erlang: {rate: 2, phases: 3}}
      d: {lognormal_life: {median: 1 year, sigma: {uniform: [0.25, 0.75]}}}
      e: {rate: 1, transient: true}
      f: {rate: 1, test_interval: 7, mttr: 0}
    """
    model = load(text)
    schema.validate(yaml.safe_load(text))
    known = model.environment(model.reach_of(model.events.values()), {}, None)
    a, _, c, d, e, f = model.events.values()
    assert (model.gates["g #1"].kind, model.gates["g #1"].inputs) == (Kind.AND, ("a", "b"))
    assert (a.upkeep(known), f.upkeep(known)) == ((0.5, 7, 2), (None, 7, 7))
    assert a.written["rate"] == "1 /day, error factor 3"
    assert list(model.deviates) == ["rate of a", "probability of b", "sigma of d"]
    assert (c.law, c.numbers(known)) == (Law.ERLANG, (2, 3, 1))
    assert (d.law, d.numbers(known)) == (Law.LOGNORMAL, (365, 0.5, 1))
    assert (e.transient, model.is_dynamic, model.warnings) == (True, True, ())


@pytest.mark.parametrize(
    ("key", "name", "factors"),
    [
        ("beta: 10%", "beta-factor", {3: 0.1}),
        ("mgl: [0.1, 0.3]", "MGL", {2: 0.1, 3: 0.3}),
        ("alpha: [0.9, 0.07, 0.03]", "alpha-factor", {1: 0.9, 2: 0.07, 3: 0.03}),
        ("phi: [0.9, 0.07, 0.03]", "phi-factor", {1: 0.9, 2: 0.07, 3: 0.03}),
    ],
)
@pytest.mark.parametrize(
    ("event", "total"),
    [
        ("0.01", 0.01),
        ("{rate: 2000 FIT}", xml.tag("exponential", 2e-6, MISSION)),
        ("{rate: 2e-6, mttr: 8}", xml.tag("GLM", 0, 2e-6, 0.125, MISSION)),
        ("{rate: 2e-6, test_interval: 1 month}", xml.tag("periodic-test", 2e-6, 730, 0, MISSION)),
    ],
    ids=range(4),
)
def test_a_common_cause_equals_its_open_psa_twin(load, schema, key, name, factors, event, total):
    text = f"""
    gates: {{g: {{atleast: 2, of: [a, b, c]}}}}
    events: {{a: &e {event}, b: *e, c: *e}}
    common_causes: {{G: {{members: [a, b, c], {key}}}}}
    """
    schema.validate(yaml.safe_load(text))
    twin = xml.document(
        xml.gate("g", xml.tag("atleast", xml.refs("abc"), min=2)),
        xml.group(name, "abc", total, factors),
    )
    ours, theirs = (
        faultstream.exact(m, time=1000).value for m in (load(text), load(twin, "m.xml"))
    )
    assert ours == pytest.approx(theirs, rel=1e-12, abs=0)


def test_each_use_of_an_alias_is_its_own_fuzzy_input(load):
    model = load(GATES + "events: {a: &p {interval: [0.1, 0.2]}, b: *p}")
    assert list(model.variables) == ["probability of a", "probability of b"]


@pytest.mark.slow
def test_a_chain_of_10000_gates(load):
    chain = "".join(f"  g{i}: {{or: [g{i + 1}]}}\n" for i in range(10_000))
    model = load(f"gates:\n{chain}events: {{g10000: 0.25}}")
    assert faultstream.exact(model).value == 0.25


def test_weighted_opinions_are_the_papers(examples):
    model = read([examples / "radiation.yaml"])
    assert corners(model, "b1") == (F("0.7"), F("0.88"), F("0.88"), F("0.98"))
    assert corners(model, "b10") == (F("0.09"), F("0.19"), F("0.19"), F("0.36"))


def test_a_custom_scale(load):
    experts = "experts: {weights: [1/3, 2/3], scale: {Rare: {interval: [0, 0.3]}, A-: 0.6}}\n"
    model = load(tree("{opinions: [RARE, a-]}", experts))
    assert corners(model, "b") == (F("0.4"), F("0.4"), F("0.5"), F("0.5"))


def test_observations_give_a_t_interval(load):
    # With one degree of freedom t is Cauchy; the standard error here is 0.01.
    spread = math.tan(math.pi * 0.475) * 0.01
    low, centre, _, high = corners(load(tree("{sample: [0.49, 0.51]}")), "b")
    assert (low, centre, high) == pytest.approx((0.5 - spread, 0.5, 0.5 + spread))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tree("{sample: [0.01, 0.2]}"), ":4: a confidence interval of 'b' leaves [0, 1]"),
        (EVENTS + "gates: {g: {not: a}, h: {not: b}}", "each is a top ('g', 'h')"),
        (EVENTS + "gates: {g: {not: a}}", ":1: the event 'b' is unused"),
        (tree(0.1, "experts: {weights: [1]}\n"), ":1: no event makes use of 'experts'"),
    ],
)
def test_warning(load, text, words):
    (warning,) = load(text).warnings
    assert words in warning


def test_a_system(load):
    model = load("""
    kind: Task
    system: series(c, d)
    demand: {interval: [1, 2]}
    define: {d: 2 * e}
    components:
      e: {label: Supply, states: [[{triangular: [1, 2, 3]}, 1]]}
      c: {copies: 3, cases: [{when: e > 1, states: [[2, 0.9], [0, 0.1]]}, {states: [[0, 1]]}]}
    """)
    assert (model.kind, model.components["e"].label) == ("task", "Supply")
    assert list(model.variables) == ["performance 1 of e", "demand of the system"]
    group = model.components["c"]
    assert (group.copies, group.cases[0].when.names, group.cases[1].when) == (3, {"e"}, None)
    assert group.cases[0].states[0].probability.value({}) == F(9, 10)


BAD_SHAPE = [
    ("name: x", 1, "holds no model"),
    ("- a", 1, "must be a mapping"),
    (GATES + EVENTS + "evnets: {}", 3, "Did you mean 'events'"),
    (GATES + EVENTS + "format: 2", 3, "reads format 1"),
    (GATES + EVENTS + "demand: 2", 3, "one or the other"),
    (GATES + EVENTS + "time: -1", 3, "0 or more"),
    (GATES + EVENTS + "time: []", 3, "empty"),
    (GATES + EVENTS + "time: {start: 0, stop: 1}", 3, "no 'step'"),
    (GATES + EVENTS + "parameters: {t: 1}", 3, "reserved"),
    (GATES + EVENTS + "parameters: {p-1: 1}", 3, "cannot name a parameter"),
    (tree("1.5"), 4, "must be in [0, 1]"),
    (tree("-0.1"), 4, "must be in [0, 1]"),
    (tree("[0.1]"), 4, "is a list"),
    (tree("{rate: -1}"), 4, "0 or more"),
    (tree("{rate: 1, probability: 0.1}"), 4, "has both"),
    (tree("{rate: 1, repair: 2}"), 4, "unknown key 'repair'"),
    (tree("{rate: 1, dormancy: 2}"), 4, "dormancy"),
    (tree("{probability: 0,05}"), 4, "could be one number or two"),
    (tree("{probability: 0,5}"), 4, "decimal point"),
    (tree("{weibull: {scale: 0, shape: 1}}"), 4, "above 0"),
    (tree("{triangular: [0.1, 0.2]}"), 4, "takes 3 values"),
    (tree("{opinions: []}"), 4, "no opinions"),
    (tree("{sample: [0.1]}"), 4, "fewer than two"),
    (tree("{sample: {n: 1, mean: 0.1, sd: 0}}"), 4, "fewer than two"),
    (tree("{sample: {n: 5, mean: 0.1, sd: -1}}"), 4, "sd"),
    (tree(0.1, "confidence: {inner: 0.95}\n"), 1, "below 0.5"),
    (tree("{erlang: {rate: 1, phases: 2.5}}"), 4, "whole number"),
    (tree("{rate: 1, test_interval: 0}"), 4, "above 0"),
    (tree("{rate: 1, error_factor: 0.5}"), 4, "1 or more"),
    (tree("{lognormal: {mean: 0.1}}"), 4, "no 'error_factor'"),
    (tree("{histogram: {weights: [1]}}"), 4, "bounds, values"),
    (tree(0.1, "time_unit: week\n"), 1, "Choose one of"),
    (tree(0.1, "common_causes: {c: {members: [a, b]}}\n"), 1, "beta, mgl, alpha"),
    (gate("{inhibit: [a]}"), 3, "takes 2"),
    (gate("{or: []}"), 3, "no inputs"),
    (gate("{and: []}"), 3, "no inputs"),
    (gate("{or: a}"), 3, "must be a list"),
    (gate("[a, b]"), 3, "as in {or: [a, b]}"),
    (gate("{nad: [a, b]}"), 3, "Did you mean 'nand'"),
    (gate("{or: [a], and: [b]}"), 3, "has both"),
    (gate("{or: [a], of: [b]}"), 3, "unknown key 'of'"),
    (gate("{atleast: 2}"), 3, "no 'of'"),
    (gate("{atleast: 0, of: [a, b]}"), 3, "asks for 0 of 2"),
    (gate("{atleast: 1.5, of: [a, b]}"), 3, "whole number"),
    (gate("{mux: [a, b]}"), 3, "takes 3"),
    (gate("{pdep: [a, b]}"), 3, "no 'probability'"),
    ("components: {c: {states: [[1, 1]]}}", 1, "no 'system'"),
    ("kind: flo\n" + SYSTEM + "  c: {states: [[1, 1]]}", 1, "flow or task"),
    (SYSTEM + "  c: {states: []}", 3, "no states"),
    (SYSTEM + "  c: {states: [1, 1]}", 3, "not a pair"),
    (SYSTEM + "  c: {copies: 0, states: [[1, 1]]}", 3, "from 1 up"),
    (SYSTEM + "  c: {states: [[1, {interval: [0, 1]}]]}", 3, "[[1, 1 - q], [0, q]]"),
]
BAD_MEANING = [
    ("", 1, "empty"),
    ("# nothing\n", 1, "empty"),
    (EVENTS + "gates: {g: {or: [a,", 2, "file is complete"),
    (GATES + "events:\n\ta: 0.1", 3, "Indent with spaces"),
    (GATES + "---\n" + EVENTS, 3, "second document"),
    (GATES + "events: {a: !!python/object:os.system x}", 2, "tag"),
    (GATES + "events: &e {a: *e}", 2, "alias"),
    (GATES + "events: {<<: {a: 1}}", 2, "merge key"),
    (tree("0.1\n  a: 0.3"), 5, "also on line 3"),
    (tree("0.1\n  g: 0.3"), 1, "defined twice"),
    (tree("{probability: 0.1, mttr: 8}"), 4, "needs a constant failure rate"),
    (tree("{rate: 1, first_test: 8}"), 4, "no 'test_interval'"),
    (tree("{rate: 1, mttr: 8, transient: true}"), 4, "is transient"),
    (tree("{uniform: [0.2, 0.1]}"), 4, "impossible"),
    (tree("{rate: {interval: [1, 2]}, error_factor: 3}"), 4, "needs a plain"),
    (tree(".nan"), 4, "not a finite number"),
    (tree("0,05"), 4, "decimal point"),
    (tree("p"), 4, "'p' is not defined"),
    (tree("{label: x, dormancy: 0}"), 4, "exactly one of"),
    (tree("{rate: 1, Rate: 2}"), 4, "repeated"),
    (tree("series(1, 2)"), 4, "multi-state"),
    (tree("{triangular: [0.3, 0.2, 0.4]}"), 4, "out of order"),
    (tree("{triangular: [0.1, 0.2, 1.1]}"), 4, "must be in [0, 1]"),
    (tree("{rate: {interval: [-1, 5]}}"), 4, "0 or more"),
    (tree("{opinions: [lwo, vrey high]}"), 4, "Did you mean 'low'"),
    (tree("{opinions: [low]}", "experts: {weights: [0.5, 0.5]}\n"), 5, "number of experts is 2"),
    (tree("{opinions: [low]}\n  c: {opinions: [low, low]}"), 5, "number of experts is 1"),
    (tree(0.1, "experts: {weights: [0.5, 0.4]}\n"), 1, "sum to 0.9"),
    (tree(0.1, "experts: {file: missing.csv}\n"), 1, "cannot read"),
    (tree(0.1, "experts: {file: .}\n"), 1, "not an ordinary file"),
    (tree(0.1, "confidence: {inner: [0.1, 0.01]}\n"), 1, "reaches beyond the outer"),
    (tree(0.1, "time: [1,000]\n"), 1, "could be one number or two"),
    (tree("p", "parameters: {p: q, q: p}\n"), 1, "cycle"),
    (gate("{or: [a, bb]}"), 3, "Did you mean 'b'"),
    (gate("{or: [a, h]}\n  h: {or: [g]}"), 4, "cycle"),
    (gate("{atleast: 3, of: [a, b]}"), 3, "asks for 3 of 2"),
    (gate("{or: [a, {fdep: [a, b]}]}"), 3, "no output"),
    (SYSTEM + "  c: {cases: [{states: [[1, 1]]}, {states: [[1, 1]]}]}", 3, "Only the last"),
    (SYSTEM + "  c: {states: [[1, 1]]}\ndefine: {c: 1}", 4, "defined twice"),
]


@pytest.mark.parametrize(("text", "line", "words"), BAD_SHAPE + BAD_MEANING)
def test_refusal(refusal, text, line, words):
    error = refusal(text)
    assert words in str(error)
    assert error.at.line == line


@pytest.mark.parametrize("text", [text for text, _, _ in BAD_SHAPE])
def test_the_schema_refuses_a_bad_shape(schema, text):
    assert not schema.is_valid(yaml.safe_load(text))
