import math
from fractions import Fraction

import pytest

from faultstream.formats import read
from faultstream.model.tree import Kind, Law

EVENTS = '"A" lambda=0.5 dorm=0.3;\n"B" lambda=1e-3 dorm=1;\n'


def dft(*statements):
    """The first of `statements` is on line 4."""
    return 'toplevel "T";\n' + EVENTS + "\n".join(statements)


@pytest.mark.parametrize(
    ("word", "kind", "k"),
    [
        ("and", Kind.AND, 0),
        ("or", Kind.OR, 0),
        ("1of2", Kind.ATLEAST, 1),
        ("vot2", Kind.ATLEAST, 2),
        *((word, Kind.PAND, 0) for word in ("pand", "pand-incl", "pand<=")),
        *((word, Kind.POR, 0) for word in ("por", "por-incl", "por<=")),
        *((word, Kind.SPARE, 0) for word in ("wsp", "hsp", "spare")),
    ],
)
def test_gate(load, word, kind, k):
    tree = load(dft(f'"T" {word} "A" "B";'), "m.dft")
    assert (tree.gates["T"].kind, tree.gates["T"].k, tree.gates["T"].inputs) == (
        kind,
        k,
        ("A", "B"),
    )
    assert (tree.tops, tree.times, tree.warnings) == (("T",), (), ())


def test_events(load):
    tree = load(dft("T or A B C D; C prob = 0.25 repl=1; D shape=2 rate=100;"), "m.dft")
    assert {name: (event.law, event.numbers({})) for name, event in tree.events.items()} == {
        "A": (Law.EXPONENTIAL, (0.5, 1, 0.3)),
        "B": (Law.EXPONENTIAL, (0.001, 1, 1)),
        "C": (Law.PROBABILITY, (0.25, 1, 1)),
        "D": (Law.WEIBULL, (100, 2, 1)),
    }
    assert "is its Weibull scale" in tree.warnings[0]


def test_constraints_are_dropped_from_inputs(load):
    tree = load(dft('T and "A" "P" "S";', '"P" pdep=0.2 "A" "B";', '"S" seq "A" "B";'), "m.dft")
    assert tree.gates["T"].inputs == ("A",)
    assert tree.gates["P"].probability.value({}) == Fraction(1, 5)


def test_repair_more_lives_and_neutral_attributes(load):
    text = "T or A B C D E F; C lambda=2 repair=4 cov=1 res=0.0; D lambda=2 phases=3;"
    events = load(dft(text, "E mean=2 stddev=0.5; F lambda=1 phases=1 repair=0;"), "m.dft").events
    assert (events["C"].numbers({}), events["C"].upkeep({}).mttr) == ((2, 1, 1), 0.25)
    assert (events["D"].law, events["D"].numbers({})) == (Law.ERLANG, (2, 3, 1))
    assert events["E"].numbers({}) == pytest.approx((math.exp(2), 0.5, 1))
    assert (events["F"].law, events["F"].mttr) == (Law.EXPONENTIAL, None)


def test_a_seq_among_inputs_is_read_as_storm_does_and_says_so(load):
    tree = load(dft("T or S C;", "S seq A B; C lambda=1;"), "m.dft")
    (warning,) = tree.warnings
    assert tree.gates["T"].inputs == ("C",)
    assert "m.dft:4: as in Storm, the seq 'S'" in warning
    assert "DFTCalc" in warning


@pytest.mark.parametrize("gates", ["T seq A B;", "T or S; S seq A B;"])
def test_a_seq_that_must_have_an_output_is_read_as_dftcalc_does(load, gates):
    tree = load(dft(gates), "m.dft")
    assert [gate.kind for gate in tree.gates.values()][-2:] == [Kind.AND, Kind.SEQ]
    assert "as in DFTCalc" in tree.warnings[0]


@pytest.mark.parametrize("spare", ["T wsp A C B;", "T csp A G; G or C B;"])
def test_a_spare_without_dorm_is_hot_and_says_so(load, spare):
    (warning,) = load(dft(spare, "C lambda=1;"), "m.dft").warnings
    assert "'C' waits under" in warning
    assert "as in Storm it is a hot spare" in warning


def test_comments_and_quoted_names(load):
    text = dft('/* "X" or\n; */ "T" or // "Y";', '"A" "B" "a; //b";', '"a; //b" prob=0;')
    tree = load(text, "m.dft")
    assert (tree.gates["T"].inputs, tree.gates["T"].at.line) == (("A", "B", "a; //b"), 5)


def test_a_cold_spare_that_is_not_cold_is_a_warning(load):
    (warning,) = load(dft('"T" csp "B" "A";'), "m.dft").warnings
    assert "its spare 'A' has dormancy 0.3" in warning


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        *(
            (f'"T" lambda=1 {key}=2;', f"attribute {key!r}")
            for key in ("cov", "res", "repl", "interval", "lamda")
        ),
        ('"T" pand-excl "A" "B";', "'pand-excl' is not implemented"),
        ('"T" por< "A" "B";', "'por<' is not implemented"),
        ('"T" 2insp4 "A";', "inspections"),
        ('"T" ru_f "A" "B";', "shared repair crews"),
        ('"T" prob=0.1 repair=2;', "constant rate"),
        ('"T" lambda=1 repair=-2;', "negative"),
        ('"T" lambda=1 phases=2.5;', "whole number"),
        ('"T" mean=1000 stddev=50;', "logarithm"),
        ('"T" nand "A" "B";', "not a kind of gate"),
        ("param x;", "'param' is not implemented"),
        ('"T" lambda=1 prob=0.5;', "exactly one distribution"),
        ('"T" dorm=1;', "exactly one distribution"),
        ('"T" lambda=1 lambda=2;', "repeated"),
        ('"T" lambda=0,5;', "decimal point"),
        ('"T" lambda=-1;', "0 or more"),
        ('"T" prob=nan;', "not a finite number"),
        ('"T" lambda=;', "attribute=value"),
        ('"T" pdep;', "attribute=value"),
        ('"T" 2of3 "A" "B";', "has 2 inputs"),
        ('"T" vot3 "A" "B";', "asks for 3 of 2"),
        ('"T" and;', "no inputs"),
        ('"T" and "F"; "F" fdep "A" "B";', "no input but"),
        ('"T" or "A" "C";', "'C'"),
        ('"T" or "A" "T";', "cycle"),
        ('"T" or "A" "B"', "no semicolon"),
        ('"T" or "A" "G"\n"G" and "A" "B";', "semicolon"),
        ('"T" or "A" "B;', "not closed"),
        ("/* T", "not closed"),
        ('"T";', "nothing follows"),
        ('toplevel "A";', "one toplevel"),
        ('"A" prob=0;', "defined twice"),
    ],
)
def test_refusal(refusal, statement, words):
    error = refusal(dft(statement), "m.dft")
    assert words in str(error)
    assert error.at.line == 4


def test_all_mistakes_are_reported_at_once(refusal):
    error = refusal(dft("T or A B C D E;", "C prob=1.5;", "D lamda=1;"), "m.dft")
    assert sorted(each.at.line for each in error.errors) == [4, 5, 6]


def test_the_top_must_be_named(refusal):
    assert "no toplevel" in str(refusal(EVENTS, "m.dft"))


def test_the_public_models_read(models):
    paths = list((models / "galileo").glob("*.dft"))
    assert paths
    for path in paths:
        assert len(read([path]).events) == sum(map(path.read_text().count, ("lambda=", "prob=")))
