"""Whole systems in extended stochastic logic."""

import random

import pytest

import faultstream
from tests.support.systems import answers, load, random_system


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth"),
    [("three-units", 0.9408), ("three-units-task", 0.7776), ("dependent", 0.8950338)],
)
def test_the_default_inner_length_is_accurate(examples, name, truth):
    result = faultstream.run(examples / f"{name}.yaml", arithmetic="esl", samples=2**17)
    assert result.value == pytest.approx(truth, abs=0.005)
    assert any("leave out the ESL arithmetic's own error" in n for n in result.results[0].notes)


def test_a_short_inner_length_is_warned_of(examples):
    options = {"arithmetic": "esl", "inner_length": 16, "samples": 2**15}
    result = faultstream.run(examples / "dependent.yaml", **options)
    assert abs(result.value - 0.8950338) > 0.02
    assert any("--inner-length" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_mean_of_a_random_system(tmp_path, seed):
    model = random_system(random.Random(seed), esl=True)
    _, distribution, mean, _ = answers(model)
    options = {"arithmetic": "esl", "length": 256, "samples": 4096}
    (entry,) = faultstream.run(load(tmp_path, model), **options).results
    # Four standard errors of 4,096 samples are at most 2 / 64 of the range; ESL adds 1 / 64.
    assert entry.mean_performance.value == pytest.approx(mean, abs=3 / 64 * max(distribution))


@pytest.mark.parametrize(
    ("system", "cause"),
    [("a - b", "no subtraction"), ("max(a, b)", "no max"), ("a + c", "no negative numbers")],
)
def test_what_esl_lacks_is_named(tmp_path, system, cause):
    parts = {
        name: {"states": [[x, 0.5], [0, 0.5]]} for name, x in {"a": 2, "b": 1, "c": -1}.items()
    }
    model = load(tmp_path, {"components": parts, "system": system, "demand": 1})
    with pytest.raises(faultstream.InputError, match=cause) as error:
        faultstream.run(model, arithmetic="esl")
    assert "--arithmetic binary" in error.value.remedy
