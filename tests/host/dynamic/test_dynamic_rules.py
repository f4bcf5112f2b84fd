"""Each rule on a tree that has a closed form, by both methods."""

import math

import pytest
from scipy.integrate import quad
from scipy.stats import gamma

import faultstream
from faultstream.dynamic.order import monotone_events
from tests.support.dynamic_trees import galileo, lives
from tests.support.static_trees import assert_agrees

F = 1 - math.exp(-1)
"""A rate-1 event has failed by t = 1."""
INF = math.inf
NEVER = lives("A B C", 0)


def in_a_row(count):
    return gamma.cdf(1, count)


# name: (tree, probability at t = 1, mean time)
CASES = {
    "pand": ("T pand A B;" + lives("A B"), 0.199788200, INF),
    "pand of three": ("T pand A B C;" + lives("A B C"), F**3 / 6, INF),
    "por": ("T por A B;" + lives("A B"), (1 - math.exp(-2)) / 2, INF),
    "cold spare": ("T csp A B;" + lives("A B", dorm=0), 0.264241118, 2),
    "hot spare": ("T hsp A B;" + lives("A B"), F**2, 1.5),
    "warm spare": (
        "T wsp A B;" + lives("A B", dorm=0.5),
        1 - 3 * math.exp(-1) + 2 * math.exp(-1.5),
        5 / 3,
    ),
    "shared spare": (
        "T or G H; G csp A C; H csp B C;" + lives("A B C", dorm=0),
        gamma.cdf(2, 2),
        1,
    ),
    "a spare gate as a spare": ("T csp A G; G csp B C;" + lives("A B C", dorm=0), in_a_row(3), 3),
    "a subtree as a spare": (
        "T csp A G; G or B C;" + lives("A B C", dorm=0),
        F**2,
        1.5,
    ),
    "another's primary is never free": (
        "T and G H; G csp A B; H csp B C;" + lives("A B C", dorm=0),
        F * in_a_row(2),
        2.25,
    ),
    "a spare that the top reads is active": (
        "T or G H; G csp A B; H and B C;" + lives("A B", dorm=0) + lives("C", 0),
        F**2,
        1.5,
    ),
    "a dormant trigger": (
        "T or C; G csp A B; D fdep B C;" + lives("A B", dorm=0) + lives("C", 0),
        in_a_row(2),
        2,
    ),
    "a module that has failed is not activated": (
        "T or Z; S csp A G; G or B C; D fdep C Z;"
        + lives("A B")
        + lives("C", dorm=0)
        + lives("Z", 0),
        quad(lambda a: math.exp(-2 * a) * -math.expm1(a - 1), 0, 1)[0],
        INF,
    ),
    "one event fails two inputs at once": (
        "T pand G H; G or X A; H or X B;" + lives("X") + NEVER,
        F,
        1,
    ),
    "a trigger comes first": ("T pand X A; D fdep X A;" + lives("X") + NEVER, F, 1),
    "a dependent comes second": ("T por A X; D fdep X A;" + lives("X") + NEVER, 0, INF),
    "dependents take turns for the gate": ("T pand A B; D fdep X B A;" + lives("X") + NEVER, F, 1),
    "and not both ways round": (
        "T and G H; G pand A B; H pand B A; D fdep X A B;" + lives("X") + NEVER,
        0,
        INF,
    ),
    "dependencies in a ring": (
        "T and A B; D fdep A B; E fdep B A;" + lives("A B"),
        1 - math.exp(-2),
        0.5,
    ),
    "a pdep tosses one coin": ("T and A B; D pdep=0.3 X A B;" + lives("X") + NEVER, 0.3 * F, INF),
    "seq": ("T or C; S seq A B C;" + lives("A B C"), in_a_row(3), 3),
    "a seq holds back a dependent": (
        "T or B; S seq A B; D fdep X B;" + lives("A X") + lives("B", 0),
        F**2,
        1.5,
    ),
    # The first of B and C fails freely; the second ages only once A has failed.
    "a seq over a gate": ("T or G; S seq A G; G and B C;" + lives("A B C"), 0.190743146, 13 / 6),
    "mutex": ("T or B; M mutex A B;" + lives("A B"), (1 - math.exp(-2)) / 2, INF),
    "mutex of both inputs": ("T and A B; M mutex A B;" + lives("A B"), 0, INF),
    "failed from the start": (
        "T or A B; G pand A B; A prob=0.25;" + lives("B"),
        1 - 0.75 / math.e,
        0.75,
    ),
    "a spare that does not start": (
        "T csp A G; G or B C; C prob=0.1;" + lives("A B", dorm=0),
        0.1 * F + 0.9 * in_a_row(2),
        1.9,
    ),
    "either order fails": (
        "T or G H; G pand A B; H pand B A;" + lives("A B"),
        F**2,
        1.5,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_closed_form(tmp_path, case):
    text, *truths = CASES[case]
    tree = galileo(tmp_path, text)
    exact = faultstream.exact(tree, time=1, mttf=True).results
    assert [entry.value for entry in exact] == pytest.approx(truths, rel=1e-8)
    sampled = faultstream.run(tree, time=1, mttf=True)
    assert sampled.converged
    for entry, truth in zip(sampled.results, truths, strict=True):
        if truth in (0, INF):
            assert entry.interval == (truth, truth)
        else:
            assert_agrees(entry, truth)


@pytest.mark.parametrize(
    ("text", "monotone"),
    [
        ("T pand A B;" + lives("A B C"), "AC"),
        ("T por G B; G or A B;" + lives("A B"), "A"),
        ("T csp A B; S seq B C; D fdep C A;" + lives("A B C", dorm=0), "ABC"),
        ("T or G C; G csp A X; H csp B X;" + lives("A B C X", dorm=0), "C"),
        ("T or A C; M mutex A B;" + lives("A B C"), "C"),
        ("T pand A B; D fdep C B;" + lives("A B C"), "A"),
    ],
)
def test_monotone_events(tmp_path, text, monotone):
    assert monotone_events(galileo(tmp_path, text), "T") == set(monotone)
