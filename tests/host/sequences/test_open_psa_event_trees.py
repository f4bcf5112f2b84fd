import csv
import math

import pytest

import faultstream
from faultstream.cli import main
from faultstream.core.errors import InputError
from tests.support.event_trees import (
    RandomPlant,
    asks,
    collect,
    end,
    end_state,
    event_tree,
    fork,
    initiator,
    set_house,
)
from tests.support.open_psa import document, event, gate, group, refs, tag

TIME = "<system-mission-time/>"
PARTS = (
    gate("g", tag("or", refs("ah"))),
    tag("define-house-event", name_="h"),
    event("a", 0.1) + event("b", tag("parameter", name_="p")),
    tag("define-parameter", 0.2, name_="p"),
)
ENDS = {"ok": "", "bad": ""}


def plant(start, *more, sequences=ENDS, branches=None, begins=None, parts=PARTS):
    """The event tree is on line 7."""
    tree = event_tree("T", "gab", sequences, start, branches)
    return document(*parts, outside="\n" + tree + (begins or initiator("I", "T")) + "".join(more))


def bad(model, **options):
    return faultstream.exact(model, sequences=True, top="bad", **options).value


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_random_plants_agree_with_enumeration(load, values, seed):
    drawn = RandomPlant(seed)
    found = values(faultstream.exact(load(drawn.open_psa()), sequences=True))
    expected = drawn.expected()
    assert found == pytest.approx({**dict.fromkeys(found, 0), **expected}, rel=1e-12, abs=1e-15)
    for start, frequency in drawn.frequencies.items():
        assert sum(v for (name, _), v in found.items() if name == start) == pytest.approx(frequency)


@pytest.mark.slow
def test_the_intervals_of_random_plants_are_true(load):
    held = []
    for seed in range(8):
        drawn = RandomPlant(seed)
        expected = drawn.expected()
        result = faultstream.run(load(drawn.open_psa()), sequences=True, seed=seed, threads=1)
        assert result.converged
        for entry in result.results:
            true = sum(
                value
                for (start, name), value in expected.items()
                if name == (entry.end_state or entry.name) and entry.initiator in (start, None)
            )
            low, high = entry.interval
            assert abs(entry.value - true) <= 1.3 * (high - low) + 1e-12  # five standard errors
            held.append(low - 1e-12 <= true <= high + 1e-12)
    assert sum(held) >= 0.88 * len(held)


def setting(kind, name, value, **more):
    return tag(f"set-{kind}", value, name_=name, **more)


G, B = collect(refs("g")), collect(refs("b"))
AFTER_A = tag("test-functional-event", name_="a", state="failure")


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (G + set_house("h", True), 0.1),
        (G + set_house("h", True, direction="backward") + collect(refs("g"), False), 0.9),
        (G + set_house("h", True, direction="both") + G, 1),
        (setting("gate", "g", tag("and", refs("gb"))) + G, 0.02),
        (setting("basic-event", "a", 0.5) + G, 0.5),
        (setting("parameter", "p", tag("mul", 2, tag("parameter", name_="p"))) + B, 0.4),
        (B + setting("parameter", "p", 0.5, direction="both") + B, 0.5),
        (collect(tag("atleast", refs("ab"), tag("not", refs("h")), min=2)), 0.28),
        (tag("collect-expression", tag("exponential", 1e-4, TIME)) + G, -0.1 * math.expm1(-0.876)),
        (tag("if", tag("gt", tag("parameter", name_="p"), 0.1), G), 0.1),
    ],
)
def test_instruction(load, steps, expected):
    assert bad(load(plant(steps + end("bad")))) == pytest.approx(expected, rel=1e-12)


def test_a_probability_may_depend_on_the_path(load):
    parts = (*PARTS[:-1], tag("define-parameter", tag("ite", AFTER_A, 0.5, 0.2), name_="p"))
    second = asks("b", end("ok"), end("bad"))
    model = load(plant(asks("a", second, second), parts=parts))
    (entry,) = faultstream.exact(model, sequences=True, top="bad", importance=True).results
    assert entry.value == pytest.approx(0.9 * 0.2 + 0.1 * 0.5)
    assert {i.event: i.birnbaum for i in entry.importance} == pytest.approx({"a": 0.3, "b": 1})


@pytest.mark.parametrize(
    ("test", "words"),
    [
        (tag("test-functional-event", name_="a", state="stuck"), "'a' with the state 'stuck'"),
        (tag("test-functional-event", name_="z", state="failure"), "fork of 'z'"),
        (tag("test-initiating-event", name_="J"), "no initiating event 'J'"),
    ],
)
def test_an_unknown_test_is_false(load, test, words):
    model = load(plant(fork("a", failure=tag("if", test, G, B) + end("bad"))))
    assert bad(model) == 0.2
    assert [warning for warning in model.warnings if words in warning and ":7: " in warning]


def test_paths_that_overlap_count_once(load):
    model = load(plant(fork("a", one=G + end("bad"), other=B + end("bad"))))
    assert bad(model) == pytest.approx(0.28)


@pytest.mark.parametrize(
    ("item", "definition", "expected"),
    [
        ("", "", (0.2, "probability", None)),
        (tag("gate", name_="g"), "", (0.02, "probability", None)),
        (tag("basic-event", name_="a"), "", (0.02, "frequency", None)),
        (
            tag("parameter", name_="f"),
            tag("define-parameter", 3, name_="f"),
            (0.6, "frequency", None),
        ),
        *(
            (tag("parameter", name_="f"), tag("define-parameter", 3, name_="f", unit=unit), figures)
            for unit, figures in [
                ("years-1", (0.6, "frequency", "year")),
                ("fit", (0.6e-9, "frequency", "hour")),
            ]
        ),
    ],
)
def test_the_frequency_of_an_initiator(load, item, definition, expected):
    model = load(plant(B + end("bad"), definition, begins=initiator("I", "T", item)))
    (entry,) = faultstream.exact(model, sequences=True).results
    assert (entry.value, entry.measure, entry.per) == (pytest.approx(expected[0]), *expected[1:])


def test_groups_of_initiators_and_of_consequences(load, values):
    starts = "".join(tag("define-initiating-event", f, name_=n) for n, f in [("I", 2), ("J", 3)])
    members = "".join(tag("initiating-event", name_=name) for name in "IJ")
    starts += tag("define-initiating-event-group", members, name_="K", **{"event-tree": "T"})
    inner = (tag("consequence-group", name_=name) for name in ("damage", "scare"))
    model = load(
        plant(
            tag("if", tag("test-initiating-event", name_="K"), B)
            + asks("a", end("ok"), end("bad")),
            end_state("damage", [("I", "bad"), ("J", "bad")]),
            end_state("scare", [("I", "ok")]),
            tag("define-consequence-group", *inner, name_="any"),
            begins=starts,
        )
    )
    expected = {(None, "damage"): 0.1, (None, "scare"): 0.36, (None, "any"): 0.46}
    assert values(faultstream.exact(model, sequences=True), "end_state") == pytest.approx(expected)
    sampled = faultstream.run(model, sequences=True)
    assert values(sampled, "end_state") == pytest.approx(expected, rel=0.025)


def test_members_of_a_group_that_only_the_event_tree_asks_about(load):
    start = asks("a", end("ok"), asks("b", end("ok"), end("bad")))
    model = load(plant(start, parts=[group("beta-factor", "ab", 0.1, {2: 0.2})]))
    assert faultstream.solve(model, top="bad").value == pytest.approx(1 - 0.98 * (1 - 0.08**2))


def link(name):
    return tag("event-tree", name_=name)


OTHER = event_tree("U", "", {"back": link("T")}, end("back"))
LOOP = tag("branch", name_="again")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (plant(end("bad"), OTHER, sequences={"bad": link("U")}), "cycle T -> U -> T"),
        (plant(end("bad"), sequences={"bad": link("U")}), "event tree 'U' is not defined"),
        (plant(end("bad"), begins=initiator("I", "V")), "event tree 'V' is not defined"),
        (plant(end("baad")), "sequence 'baad' is not defined\nDid you mean 'bad'?"),
        (plant(LOOP), "branch 'again' is not defined"),
        (plant(LOOP, branches={"again": asks("a", end("ok"), LOOP)}), "a cycle of branches"),
        (plant(tag("rule", name_="R") + end("ok")), "rule 'R' is not defined"),
        (plant(end("ok"), tag("define-rule", tag("rule", name_="R"), name_="R")), "cycle of rules"),
        (plant(fork("z", up=end("ok"))), "functional event 'z' is not defined"),
        (plant(fork("a", up=G)), "<path> leads nowhere"),
        (plant(collect(refs("z")) + end("ok")), "event 'z' is not defined"),
        (plant(tag("recover") + end("ok")), "<recover> is not supported"),
        (plant(link("U") + end("ok"), event_tree("U", "", ENDS, end("ok"))), "middle of a path"),
        (plant(B + setting("parameter", "p", 0.5) + B + end("ok")), "two different probabilities"),
        (plant(tag("if", tag("gt", TIME, 1), G) + end("ok")), "depends on the mission time"),
    ],
)
def test_a_bad_event_tree_is_refused_but_spares_the_fault_trees(load, capsys, text, words):
    model = load(text)
    with pytest.raises(InputError) as caught:
        faultstream.solve(model, sequences=True)
    assert words in str(caught.value)
    assert caught.value.at.line == 7
    assert main(["check", model.files[0]]) == 2
    result = faultstream.exact(model)
    assert result.value == 0.1
    assert [warning for warning in result.warnings if "event trees are not evaluated" in warning]


def test_an_end_state_may_not_name_what_no_path_ends_in(load):
    with pytest.raises(InputError, match="'baad' of 'I', but no path ends there"):
        bad(load(plant(end("bad"), end_state("damage", [("I", "baad")]))))


def test_paths_cannot_multiply_without_limit(load):
    def onward(level):
        return tag("branch", name_=level + 1) if level < 60 else end("bad")

    branches = {level: fork("a", up=onward(level), down=onward(level)) for level in range(61)}
    with pytest.raises(InputError, match="too many paths"):
        bad(load(plant(onward(-1), branches=branches)))


def test_the_public_examples(models, values):
    folder, expected = models / "event-trees", {}
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        key = row["initiator"], row["sequence"]
        expected.setdefault(row["files"], {})[key] = float(row["probability"])
    assert len(expected) == 4
    for files, figures in expected.items():
        model = faultstream.load(*(folder / name for name in files.split()))
        assert values(faultstream.solve(model, sequences=True)) == pytest.approx(figures, rel=1e-5)
