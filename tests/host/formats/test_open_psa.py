import csv
import math
from itertools import product

import pytest

import faultstream
from faultstream.core.errors import InputError
from faultstream.formats import read
from faultstream.model.tree import Law
from tests.support.open_psa import document, event, gate, group, refs, tag

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3}
EVENTS = [event(name, chance) for name, chance in CHANCES.items()]
TIME = "<system-mission-time/>"
XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'


def including(href, more=' xpointer="xpointer(/opsa-mef/*)"'):
    link = f'<xi:include {XI} href="{href}"{more}/>'
    return document(gate("top", tag("and", refs("ab"))), outside=link)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (tag("nand", refs("abc")), lambda a, b, c: not (a and b and c)),
        (tag("nor", refs("abc")), lambda a, b, c: not (a or b or c)),
        (tag("xor", refs("abc")), lambda a, b, c: a ^ b ^ c),
        (tag("iff", refs("ab")), lambda a, b, c: a == b),
        (tag("iff", refs("abc")), lambda a, b, c: (a == b) == c),
        (tag("imply", refs("ab")), lambda a, b, c: b or not a),
        (tag("atleast", refs("abc"), min=2), lambda *all_: sum(all_) >= 2),
        (tag("cardinality", refs("abc"), min=1, max=2), lambda *all_: 1 <= sum(all_) <= 2),
        (tag("cardinality", refs("abc"), min=0, max=1), lambda *all_: sum(all_) <= 1),
        (tag("cardinality", refs("abc"), min=0, max=3), lambda *all_: True),
        (tag("and", refs("a"), tag("not", tag("or", refs("bc")))), lambda a, b, c: a > (b or c)),
        (refs("b"), lambda a, b, c: b),
        (tag("constant", value="true"), lambda *all_: True),
        (tag("and", refs(["a", "on"]), tag("not", refs(["off"]))), lambda a, b, c: a),
    ],
)
def test_connective(load, formula, truth):
    houses = (
        tag("define-house-event", tag("constant", value="true"), name_="on"),
        tag("define-house-event", name_="off"),
    )
    tree = load(document(gate("top", formula), *EVENTS, *houses), "m.xml")
    expected = sum(
        math.prod(p if failed else 1 - p for p, failed in zip(CHANCES.values(), state, strict=True))
        for state in product((False, True), repeat=3)
        if truth(*state)
    )
    assert (tree.tops, tree.times) == (("top",), ())
    assert faultstream.exact(tree).value == pytest.approx(expected, rel=1e-12)


def test_private_names(load):
    def part(name, chance):
        inside = gate("g", refs("a")) + event("a", chance)
        return tag("define-component", inside, name_=name, role="private")

    top = gate("top", tag("and", refs(["a", "P.g", "FT.Q.g"])), role="private")
    tree = load(document(top, part("P", 0.5), part("Q", 0.25), EVENTS[0]), "m.xml")
    assert (tree.tops, list(tree.events)) == (("FT.top",), ["FT.P.a", "FT.Q.a", "a"])
    assert faultstream.exact(tree).value == pytest.approx(0.0125)


def test_lifetimes_and_a_parameter_called_t(load):
    rate, aging = tag("parameter", name_="t"), tag("mul", 1e-9, TIME)
    tree = load(
        document(
            gate("top", tag("or", refs("abcd"))),
            event("a", tag("exponential", rate, TIME)),
            event("b", tag("Weibull", 100, 2, 0, TIME)),
            event("c", tag("Weibull", 100, 2, 5, TIME)),
            event("d", tag("exponential", aging, TIME)),
            tag("define-parameter", 0.001, name_="t"),
        ),
        "m.xml",
    )
    laws = [event.law for event in tree.events.values()]
    assert laws == [Law.EXPONENTIAL, Law.WEIBULL, Law.PROBABILITY, Law.PROBABILITY]
    assert tree.times == (8760,)
    assert faultstream.exact(tree, top="a", mttf=True).results[-1].value == pytest.approx(1000)


def test_several_files_and_includes(write):
    data = write(tag("opsa-mef", tag("model-data", *EVENTS[:2])), "data/the events.xml")
    plain = write(document(gate("top", tag("and", refs("ab")))), "plain.xml")
    joined = write(including("data/the%20events.xml"), "joined.xml")
    for paths in ([plain, data], [joined], [joined, data], [data, joined]):
        tree = read(paths)
        assert len(tree.files) == 2
        assert tree.events["a"].at.file == str(data)
        assert faultstream.exact(tree).value == pytest.approx(0.02)


def test_other_formats_take_one_file(write, examples):
    with pytest.raises(InputError, match="only an Open-PSA model"):
        read([write(document(), "m.xml"), examples / "pumps.yaml"])


def test_an_unused_member_of_a_group_is_no_top(load):
    parts = gate("top", tag("and", refs("ab"))), group("beta-factor", "abc", 0.1, {3: 0.2})
    tree = load(document(*parts), "m.xml")
    assert tree.tops == ("top",)
    assert faultstream.exact(tree).value == pytest.approx(1 - 0.98 * (1 - 0.08**2))


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (gate("g", tag("inhibit", refs("ab"))), "<inhibit> is not supported"),
        (gate("g", tag("or", refs("ab"), delay=1)), "attribute 'delay'"),
        (gate("g", tag("or")), "at least 1"),
        (gate("g", tag("not", refs("ab"))), "takes 1"),
        (gate("g", tag("atleast", refs("ab"), min=3)), "asks for 3 of 2"),
        (gate("g", tag("atleast", refs("ab"))), "has no min"),
        (gate("g", tag("cardinality", refs("ab"), min=2, max=1)), "2 to 1"),
        (gate("g", refs("g")), "cycle"),
        (gate("g", refs("z")), "'z' is not defined"),
        (gate("g", tag("gate", name_="a")), "Write <basic-event>"),
        (gate("g", refs("a"), role="secret"), "public, private"),
        (event("x", 1.5), "must be in [0, 1]"),
        (event("x", "0.5"), "holds the text"),
        (event("x", math.nan), "not a finite number"),
        (event("x", tag("extern-function", name_="f")), "<extern-function> is not supported"),
        (event("x", tag("exponential", -1, 1)), "negative"),
        (event("x", tag("periodic-test", 1, 2, 3)), "4 or 5 or 11"),
        (event("x", tag("periodic-test", 1, 0, 0, 5)), "between tests"),
        (event("x", tag("parameter", name_="p")), "'p' is not defined"),
        (tag("define-substitution"), "<define-substitution> is not supported"),
        (group("MGL", "xx", 0.1, {2: 0.1}), "defined twice"),
        (gate("x", refs("a")) + group("MGL", "xy", 0.1, {2: 0.1}), "defined twice"),
        (group("MGL", "xyz", 0.1, {3: 0.1}), "no factor for level 2"),
        (group("MGL", "xy", 0.1, {2: 0.1, 3: 0.1}), "level 3"),
        (group("MGL", "xy", 0.1, {2: 1.1}), "must be in [0, 1]"),
        (group("MGL", "x", 0.1, {2: 0.1}), "only one member"),
        (group("phi-factor", "xy", 0.1, {1: 0.5, 2: 0.1}), "sum to 0.6"),
        (group("gamma", "xy", 0.1, {2: 0.1}), "Choose one of"),
        ("<define-gate name='g'></define-gat>", "mismatched tag"),
    ],
)
def test_refusal(write, part, words):
    with pytest.raises(InputError) as caught:
        faultstream.load(write(document(gate("top", refs("a")) + part, *EVENTS), "m.xml"))
    error = caught.value
    assert words in str(error)
    assert error.at.line == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (document(*EVENTS)[:-30], "file is complete"),
        ("<svg/>", "not an Open-PSA model"),
        (including("m.xml"), "includes itself"),
        (including("missing.xml"), "cannot read"),
        (including("http://example.invalid/m.xml"), "only local files"),
        (including("//example.invalid/m.xml"), "only local files"),
        (including("other.xml", ' parse="text"'), "Choose one of: xml"),
        (including("other.xml", ' xpointer="element(/1)"'), "xpointer(/opsa-mef/*)"),
    ],
)
def test_refusal_of_a_file(refusal, text, words):
    assert words in str(refusal(text, "m.xml"))


def test_the_public_examples(models):
    folder = models / "open-psa"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        model = faultstream.load(*(folder / name for name in row["files"].split()))
        assert model.tops == (row["top"],)
        assert faultstream.exact(model).value == pytest.approx(float(row["probability"]), rel=1e-5)


def test_the_public_plant(models):
    rows = list(csv.DictReader((models / "plant/expected.csv").read_text().splitlines()))
    model = faultstream.load(models / "plant/large-loca.xml")
    assert sorted(model.tops) == sorted(row["top"] for row in rows)
    found = {entry.name: entry.value for entry in faultstream.run(model, samples=2**22).results}
    for row in rows:
        p = float(row["probability"])
        assert abs(found[row["top"]] - p) <= 4 * math.sqrt(p * (1 - p) / 2**22)
