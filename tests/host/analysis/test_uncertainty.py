"""Uncertain inputs, against the closed forms of lognormal and uniform ones."""

import csv
import math

import pytest

import faultstream
from tests.support.static_trees import load_document

Z_95 = 1.6448536269514722


def lognormal(median, error_factor):
    return {"lognormal": {"median": median, "error_factor": error_factor}}


def mean_of(median, error_factor):
    return median * math.exp((math.log(error_factor) / Z_95) ** 2 / 2)


def assert_holds(found, mean):
    low, high = found.mean_interval
    assert found.mean - 2 * (found.mean - low) <= mean <= found.mean + 2 * (high - found.mean)


@pytest.fixture
def pair(tmp_path):
    """Its top is a lognormal of median 0.002, and `a` causes most of the spread."""
    events = {"a": {"probability": lognormal(0.04, 2)}, "b": {"probability": lognormal(0.05, 1.3)}}
    return load_document(tmp_path, {"gates": {"top": {"and": ["b", "a"]}}, "events": events})


PAIR_FACTOR = math.exp(math.hypot(math.log(2), math.log(1.3)))


def test_a_parameter_has_one_value_in_a_trial(faults):
    (entry,) = faultstream.solve(faults / "shared-deviate.xml", uncertainty=1e6).results
    found = entry.uncertainty
    assert entry.value == pytest.approx(1e-6)
    assert found.mean_interval[0] < 7.09679e-6 < found.mean_interval[1]
    expected = {"5": 1.40909e-9, "50": 1.40909e-7, "95": 1.40909e-5}
    assert found.percentiles == pytest.approx(expected, rel=0.02)
    assert (found.error_factor, found.trials) == (pytest.approx(100, rel=0.02), 1_000_000)


def test_the_inputs_are_ranked_by_their_share_of_the_variance(pair):
    found = faultstream.exact(pair, uncertainty=100_001).results[0].uncertainty
    a, b = (math.expm1((math.log(factor) / Z_95) ** 2) for factor in (2, 1.3))
    assert [each.input[-1] for each in found.inputs] == ["a", "b"]
    shares = [a / (a + b + a * b), b / (a + b + a * b)]
    assert [each.share for each in found.inputs] == pytest.approx(shares, abs=0.02)
    assert found.sd == pytest.approx(found.mean * math.sqrt(a + b + a * b), rel=0.02)
    assert (sum(found.histogram.shares), found.trials) == (pytest.approx(1), 100_001)


@pytest.mark.slow
def test_the_interval_of_the_mean_holds_under_a_long_tail(faults):
    model, seeds = faultstream.load(faults / "shared-deviate.xml"), 100
    spreads = (faultstream.exact(model, uncertainty=2560, seed=s).results[0] for s in range(seeds))
    held = sum(
        e.uncertainty.mean_interval[0] < 7.09679e-6 < e.uncertainty.mean_interval[1]
        for e in spreads
    )
    assert held >= seeds * 0.95 - 3 * math.sqrt(seeds * 0.95 * 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "is_noisy"),
    [
        ({"samples": 8192, "length": 1024, "simplify": "off"}, True),
        ({"samples": 16384}, False),  # one stratified source, far steadier than its interval says
        ({"rare": "on", "simplify": "off"}, False),
    ],
)
def test_sampling_noise_is_kept_out_of_the_spread(pair, options, is_noisy):
    # The same seed draws the same trials, so all that differs is the noise.
    exact = faultstream.exact(pair, uncertainty=256).results[0].uncertainty
    found = faultstream.run(pair, uncertainty=256, **options).results[0].uncertainty
    assert_holds(found, mean_of(0.002, PAIR_FACTOR))
    assert (found.sampling_sd > 0.3 * exact.sd) == is_noisy
    assert found.sd == pytest.approx(exact.sd, abs=4 * found.sampling_sd / math.sqrt(256))


def test_of_a_mean_over_time(tmp_path):
    event = {"rate": {"uniform": [1e-9, 3e-9]}, "test_interval": 100}
    model = load_document(tmp_path, {"time": 1000, "top": "a", "events": {"a": event}})
    found = faultstream.solve(model, pfd=True, uncertainty=10_000).results[1].uncertainty
    assert found.mean == pytest.approx(1e-7, rel=1e-4)
    assert found.percentiles["95"] == pytest.approx(2.9e-9 * 50, rel=1e-3)


def test_of_a_dynamic_tree_and_its_mean_time(tmp_path):
    events = {"a": {"rate": "r"}, "b": {"rate": "r", "dormancy": 0}}
    document = {"gates": {"top": {"spare": ["a", "b"]}}, "events": events}
    model = load_document(tmp_path, {"parameters": {"r": {"uniform": [1, 3]}}, **document})
    (entry,) = faultstream.exact(model, mttf=True, uncertainty=64).results
    assert entry.value == pytest.approx(1)
    assert_holds(entry.uncertainty, math.log(3))


def test_draws_out_of_range_are_warned_of(tmp_path):
    event = {"probability": {"normal": {"mean": 0.1, "sd": 0.1}}}
    result = faultstream.exact(
        load_document(tmp_path, {"top": "a", "events": {"a": event}}), uncertainty=100
    )
    assert any("'a' were out of range" in warning for warning in result.warnings)


def test_a_model_without_uncertain_inputs_is_refused(examples):
    with pytest.raises(faultstream.InputError, match="needs an uncertain input"):
        faultstream.solve(examples / "pumps.yaml", uncertainty=100)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SmallTree.xml", "BSCU.xml"])
def test_the_public_examples(models, name):
    found = faultstream.solve(models / "open-psa" / name, uncertainty=1e6).results[0].uncertainty
    with (models / "open-psa" / "measures.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"] == name]
    assert len(rows) == 2
    for row in rows:
        expected = pytest.approx(float(row["value"]), rel=float(row["relative_tolerance"]))
        assert getattr(found, row["key"]) == expected
