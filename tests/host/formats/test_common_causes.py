"""The transform that expands common-cause groups, on what only YAML can say."""

import math

import pytest

import faultstream
from faultstream.core.errors import InputError
from tests.support.open_psa import document, gate, group, refs, tag


def pair(a, b, kind="and", factors="beta: 0.1"):
    return (
        f"gates: {{top: {{{kind}: [a, b]}}}}\nevents:\n  a: {a}\n  b: {b}\n"
        f"common_causes: {{g: {{members: [a, b], {factors}}}}}\n"
    )


def test_the_first_of_staggered_tests_reveals_a_common_failure(load):
    tested = "{rate: 1e-3, test_interval: 100, first_test: %d}"
    a, b = (-math.expm1(-1e-3 * since) for since in (20, 70))
    found = faultstream.exact(load(pair(tested % 100, tested % 50)), time=220).value
    assert found == pytest.approx(1 - (1 - 0.1 * a) * (1 - 0.81 * a * b), rel=1e-12)


def test_an_event_of_the_expansion_can_be_given_a_value(load):
    text = document(gate("top", tag("and", refs("ab"))), group("beta-factor", "ab", 0.1, {2: 0.2}))
    changed = load(text, "m.xml").with_values({"[a b]": 0.5})
    assert faultstream.exact(changed).value == pytest.approx(1 - 0.5 * (1 - 0.08**2))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (pair(0.1, 0.2), "have different inputs"),
        (pair("{interval: [0.1, 0.3]}", "{interval: [0.15, 0.25]}"), "have different inputs"),
        (pair("{rate: 1}", "{rate: 1}", "pand") + "time: 1", "needs failure times"),
        (pair(0.1, 0.1, factors="mgl: [0.1, 0.2]"), "2 factors for its 2 members"),
        (pair(0.1, 0.1, factors="alpha: [0, 0]"), "every factor"),
    ],
)
def test_refusal(write, text, words):
    with pytest.raises(InputError, match=words):
        faultstream.load(write(text))
