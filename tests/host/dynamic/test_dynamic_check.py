"""Ill-formed dynamic trees are refused by name, and doubtful ones draw a warning."""

import re

import pytest

import faultstream
from faultstream.core.errors import InputError, TooLargeError
from tests.support.dynamic_trees import galileo, lives
from tests.support.static_trees import load_document

EVENTS = lives("A B C X", dorm=0)
RATES = {"A": {"rate": 1}, "B": {"rate": 1}}


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("T and G H; G csp A B; H csp A C;", 4, "'A' is the primary of both .*'G' and .*'H'"),
        ("T csp A B B;", 2, "'T' lists 'B' twice"),
        ("T or A; S seq A B A;", 3, "'S' lists 'A' twice"),
        ("T or A; M mutex A;", 3, "'M' has one input"),
        ("T or A; D fdep A;", 3, "'D' has one input"),
        ("T or G; G and A B; D fdep X G;", 4, "'G' is a gate, but the dependents of .*'D'"),
        ("T or A; D pdep=1.5 X A;", 3, r"'D' is 1.5, but must be in \[0, 1\]"),
        ("T csp G H; G or A X; H or B X;", 2, "'G' and 'H' .* share 'X'"),
        ("T csp A B; G or A B; D fdep G X;", 2, "'A' and 'B' .* are joined by a gate"),
        ("T or A Y; S seq A Y; Y lambda=1 repair=2;", 3, "seq gate 'S' has no rule .* repair"),
        ("T or A Y; S pdep=0.5 Y A; Y lambda=1 repair=2;", 3, "pdep gate 'S' has no rule"),
        ("T or A Y; S fdep T Y; Y lambda=1 repair=2;", 4, "'Y' is forced by an fdep that it"),
        ("T or A Y; Y lambda=1 cov=0.9;", 3, "coverage"),
    ],
)
def test_an_ill_formed_tree_is_refused(tmp_path, text, line, message):
    with pytest.raises(InputError, match=message) as refusal:
        galileo(tmp_path, text + EVENTS)
    assert refusal.value.at.line == line


@pytest.mark.parametrize("method", [faultstream.run, faultstream.exact])
@pytest.mark.parametrize("kind", ["and", "pand"])
@pytest.mark.parametrize(
    ("gate", "events", "message"),
    [
        ({"xor": ["A", "B"]}, RATES, "xor gate 'G' has no failure time"),
        ({"not": "A"}, RATES, "not gate 'G' has no failure time"),
        ({"or": ["A"]}, RATES | {"A": {"rate": "t / 10"}}, "'A' .* depend on the time"),
        ({"or": ["A"]}, RATES | {"A": {"probability": "t / 10"}}, "'A' .* depend on the time"),
    ],
)
def test_what_can_recover_has_no_failure_time(tmp_path, method, kind, gate, events, message):
    document = {"top": "T", "gates": {"T": {kind: ["G", "B"]}, "G": gate}, "events": events}
    with pytest.raises(InputError, match=message):
        method(load_document(tmp_path, document), time=1, mttf=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T pand A B; D fdep X B A;", "'A' and 'B' can fail in the same instant"),
        ("T and G H; G csp A C; H csp B C; D fdep X A B;", "same instant.*spare gate 'G'"),
        ("T or G B; G csp A B;", "'B' is also joined to the top event"),
        ("T csp A B; G or B X; D fdep G C;", "'X' is joined by a gate to the spare 'B'"),
        ("T and G H; G csp A B; H csp B C;", "'G' can never claim 'B'"),
        ("T or G H P Q; P or A X; Q or B X; G csp P C; H csp Q C;", "'X' can make .* at once"),
    ],
)
def test_a_doubtful_tree_draws_a_warning(tmp_path, text, message):
    assert any(re.search(message, warning) for warning in galileo(tmp_path, text + EVENTS).warnings)


def test_a_plain_tree_draws_no_warning(examples):
    assert not faultstream.load(examples / "cooling.dft").warnings


def test_exact_sends_a_shared_weibull_spare_to_run(tmp_path):
    text = "T and G H; G csp B A; H csp C A; A shape=2 rate=1 dorm=0;" + lives("B C")
    with pytest.raises(InputError, match=r"(?s)'A' has a Weibull life.*faultstream run"):
        faultstream.exact(galileo(tmp_path, text), time=1)


def test_run_sends_a_tangle_of_restrictions_to_solve(tmp_path):
    tree = galileo(tmp_path, "T and G H; G por A B; H por A C; M mutex T X;" + EVENTS)
    with pytest.raises(InputError, match=r"(?s)'A' reaches the and gate 'T'.*faultstream solve"):
        faultstream.run(tree, time=1)


def test_a_shape_that_the_circuit_cannot_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="shape of 'A' is 5000"):
        faultstream.run(galileo(tmp_path, "T pand A B; A shape=5000 rate=1;" + lives("B")), time=1)


def test_a_chain_that_is_too_large_stops_at_the_cap(tmp_path):
    names = " ".join(f"E{i}" for i in range(40))
    events = "".join(lives(f"E{i}", rate=1 + i) for i in range(40))
    tree = galileo(tmp_path, f"T pand G H; G and {names}; H vot20 {names};" + events)
    with pytest.raises(TooLargeError, match=r"Markov chain passed the cap"):
        faultstream.exact(tree, time=1, max_memory=0.01)
