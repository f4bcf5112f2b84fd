"""The engine of the examples, and the public Galileo trees against Storm."""

import csv
import math

import pytest

import faultstream
from tests.support.circuits import counts_of
from tests.support.static_trees import assert_agrees

ENGINES = {
    "engine.yaml": (0.10739545, 0.67351099, 425.0993),
    "engine-dynamic.yaml": (0.10063715, 0.62650603, 469.3252),
}
# The table has what Storm gives with its symmetry reduction, which is at fault on this tree.
# These are Storm's values without it.
CORRECTED = {"ftpp_standard.dft": {"probability": "0.0192185764", "mttf": "4.59503338"}}


@pytest.fixture(scope="module")
def references(models):
    """(file, time, probability, mean time) where Storm has an answer."""
    with (models / "galileo" / "expected.csv").open() as table:
        rows = [row | CORRECTED.get(row["file"], {}) for row in csv.DictReader(table)]
    return [
        (
            models / "galileo" / row["file"],
            *(float(row[k]) for k in ("time", "probability", "mttf")),
        )
        for row in rows
        if row["probability"]
    ]


@pytest.mark.parametrize("file", ENGINES)
def test_engines(examples, file):
    options = {"time": [100, 500], "mttf": True, "alphas": [1]}
    exact = faultstream.exact(examples / file, **options).results
    assert [entry.value for entry in exact] == pytest.approx(ENGINES[file], rel=2e-7)
    for entry, truth in zip(
        faultstream.run(examples / file, **options).results, ENGINES[file], strict=True
    ):
        assert_agrees(entry, truth)


@pytest.mark.parametrize("generator", ["permutation", "lfsr"])
@pytest.mark.parametrize(
    ("file", "rare"),
    [("engine-dynamic.yaml", "off"), ("cooling.dft", "off"), ("cooling.dft", "on")],
)
def test_golden_and_cpu_count_alike(examples, file, rare, generator):
    options = {"time": [300, 9000], "mttf": True, "samples": 4096, "length": 256, "alphas": [1]}
    golden, cpu = (
        faultstream.run(examples / file, backend=b, rare=rare, generator=generator, **options)
        for b in ("golden", "cpu")
    )
    assert counts_of(golden) == counts_of(cpu)


def test_exact_matches_every_galileo_reference(references):
    assert len(references) == 57
    for path, time, *truths in references:
        values = [entry.value for entry in faultstream.exact(path, time=time, mttf=True).results]
        assert values == pytest.approx(truths, rel=1e-6, abs=0), path.name


def test_run_agrees_with_every_galileo_reference(references):
    for path, time, probability, mttf in references:
        failed, mean = faultstream.run(path, time=time, mttf=True, samples=2e6).results
        assert_agrees(failed, probability)
        if mttf == math.inf:
            assert mean.value == math.inf, path.name
        else:
            assert_agrees(mean, mttf)


def test_the_rare_galileo_trees_are_found_to_two_per_cent(references):
    rare = [row for row in references if 0 < row[2] < 1e-5]
    assert len(rare) == 4
    for path, time, probability, _ in rare:
        result = faultstream.run(path, time=time)
        assert result.converged
        assert result.interval == pytest.approx((probability,) * 2, rel=0.02, abs=0), path.name


@pytest.mark.parametrize(
    ("stem", "time"), [("cm_3_2_3_dp_f", 1), ("hecs_4_2_2_np", 100), ("hecs_8_8_2_up", 100)]
)
def test_both_methods_agree_where_storm_has_no_answer(models, stem, time):
    path = models / "galileo" / f"{stem}.dft"
    result = faultstream.run(path, time=time, rel_error=0.04)
    assert result.converged
    assert_agrees(result.results[0], faultstream.exact(path, time=time).value)
