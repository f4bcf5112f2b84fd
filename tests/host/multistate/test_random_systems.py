"""`exact` and `run` against enumeration."""

import random

import pytest

import faultstream
from faultstream.multistate.circuit.binary import BinaryCircuit
from tests.support.systems import answers, assert_agrees, assert_share, load, random_system

pytestmark = pytest.mark.slow

SAMPLES = 1 << 14


def regrouped(distribution, levels):
    """The true probability of each level or bin that an entry lists."""

    def holds(level, x):
        if level.bin:
            return level.bin[0] <= x < level.bin[1]
        return x == pytest.approx(level.performance, rel=1e-13, abs=1e-15)

    return [sum(p for x, p in distribution.items() if holds(level, x)) for level in levels]


def assert_run_agrees(model, entry):
    availability, distribution, mean, shortfall = answers(model)
    assert_share(entry.value, availability, SAMPLES)
    expected = regrouped(distribution, entry.distribution)
    for level, share in zip(entry.distribution, expected, strict=True):
        assert_share(level.probability, min(share, 1), SAMPLES)
    assert sum(level.probability for level in entry.distribution) == pytest.approx(1)
    assert_agrees(entry.mean_performance.value, entry.mean_performance.interval, mean)
    assert_agrees(entry.expected_shortfall.value, entry.expected_shortfall.interval, shortfall)


@pytest.mark.parametrize("seed", range(150))
def test_exact(tmp_path, seed):
    model = random_system(random.Random(seed))
    availability, distribution, mean, shortfall = answers(model)
    (entry,) = faultstream.exact(load(tmp_path, model)).results
    assert entry.value == pytest.approx(availability, abs=1e-12)
    shares = [level.probability for level in entry.distribution]
    assert shares == pytest.approx(regrouped(distribution, entry.distribution))
    assert sum(shares) == pytest.approx(1)
    assert entry.mean_performance.value == pytest.approx(mean)
    assert entry.expected_shortfall.value == pytest.approx(shortfall)


@pytest.mark.parametrize("seed", range(100))
def test_run(tmp_path, seed):
    model = random_system(random.Random(seed))
    backend = "golden" if seed % 5 else "cpu"
    result = faultstream.run(load(tmp_path, model), samples=SAMPLES, length=256, backend=backend)
    assert_run_agrees(model, result.results[0])


@pytest.mark.parametrize("seed", range(200, 260))
def test_run_without_tables(tmp_path, monkeypatch, seed):
    """Small systems on the multipliers, dividers and curves that only large ones need."""
    monkeypatch.setattr(BinaryCircuit, "_is_table", lambda self, term: False)
    model = random_system(random.Random(seed))
    result = faultstream.run(load(tmp_path, model), samples=SAMPLES, length=256, backend="golden")
    assert_run_agrees(model, result.results[0])
