"""How often a static top occurs, against the Markov chain of all the events' states."""

import math
import random
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import faultstream
from tests.support.static_trees import (
    KINDS,
    assert_agrees,
    load_document,
    occurs,
    random_tree,
)


def repaired_tree(seed, kinds):
    r, document = random.Random(seed), random_tree(seed, kinds)
    for name in document["events"]:
        document["events"][name] = {"rate": r.uniform(0.05, 1), "mttr": r.uniform(0.2, 3)}
    return document


def by_chain(document, time):
    events = document["events"]
    states = list(product((False, True), repeat=len(events)))
    rates = np.zeros((len(states),) * 2)
    for row, state in enumerate(states):
        for place, event in enumerate(events.values()):
            flipped = row ^ (1 << (len(events) - 1 - place))
            rates[row, flipped] = 1 / event["mttr"] if state[place] else event["rate"]
    shares = expm((rates - np.diag(rates.sum(axis=1))) * min(time, 200))[0]
    down = np.array(
        [occurs(document, document["top"], dict(zip(events, s, strict=True))) for s in states], bool
    )
    return shares[~down] @ rates[~down][:, down].sum(axis=1)


def frequencies(result):
    return [entry for entry in result.results if entry.measure == "frequency"]


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [KINDS, ("and", "or", "atleast"), ("and", "or", "not")])
@pytest.mark.parametrize("seed", range(8))
def test_random_trees(tmp_path, seed, kinds):
    document, times = repaired_tree(seed, kinds), [0, 0.7, math.inf]
    result = faultstream.exact(load_document(tmp_path, document), frequency=True, time=times)
    expected = [by_chain(document, time) for time in times]
    assert [e.value for e in frequencies(result)] == pytest.approx(expected, rel=1e-8, abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_sampled(tmp_path, seed):
    document = repaired_tree(seed, KINDS)
    result = faultstream.run(load_document(tmp_path, document), frequency=True, time=0.7)
    assert_agrees(frequencies(result)[0], by_chain(document, 0.7))


def test_a_repaired_pair(faults):
    result = faultstream.solve(faults / "repaired-pair.dft", time=100, frequency=True)
    assert frequencies(result)[0].value == pytest.approx(5.6914457e-5, rel=1e-7)


def test_the_long_run_frequency_of_a_tested_part_is_once_for_each_failed_test(tmp_path):
    model = load_document(tmp_path, {"top": "a", "events": {"a": {"rate": 1, "test_interval": 2}}})
    (entry,) = frequencies(faultstream.exact(model, frequency=True, time=math.inf))
    assert entry.value == pytest.approx(-math.expm1(-2) / 2, rel=1e-8)


def test_a_tree_without_rates_is_refused(examples):
    with pytest.raises(faultstream.InputError, match="needs an event with a rate"):
        faultstream.exact(examples / "pumps.yaml", frequency=True)
