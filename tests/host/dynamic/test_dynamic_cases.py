"""The engine of the examples, and the public Galileo trees against Storm."""

import csv
import math

import pytest

import faultstream
from tests.support.circuits import counts_of
from tests.support.static_trees import assert_agrees

pytestmark = pytest.mark.slow

ENGINES = {
    "engine.yaml": (0.10739545, 0.67351099, 425.0993),
    "engine-dynamic.yaml": (0.10063715, 0.62650603, 469.3252),
}


@pytest.fixture(scope="module")
def references(models):
    """(file, time, probability, mean time) where Storm has an answer."""
    with (models / "galileo" / "expected.csv").open() as table:
        rows = list(csv.DictReader(table))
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
    fuzzy, options = faultstream.load(examples / file), {"time": [100, 500], "mttf": True}
    tree = fuzzy.with_values({name: float(value) for name, value in fuzzy.expected.items()})
    exact = faultstream.exact(tree, **options).results
    assert [entry.value for entry in exact] == pytest.approx(ENGINES[file], rel=2e-7)
    for entry, truth in zip(faultstream.run(tree, **options).results, ENGINES[file], strict=True):
        assert_agrees(entry, truth)


@pytest.mark.parametrize(
    ("generator", "options"),
    [
        ("permutation", {"time": [300, 9000]}),
        ("lfsr", {"time": 300}),
        ("lfsr", {"time": [300, 9000], "mttf": True}),
        pytest.param("permutation", {"time": 9000, "rare": "on"}, marks=pytest.mark.slow),
    ],
)
def test_golden_and_cpu_count_alike(examples, generator, options):
    options = options | {"samples": 4096, "length": 256, "generator": generator}
    golden, cpu = (
        faultstream.run(examples / "cooling.dft", backend=b, **options) for b in ("golden", "cpu")
    )
    assert counts_of(golden) == counts_of(cpu)


def test_exact_matches_every_galileo_reference(references):
    assert len(references) == 57
    for path, time, *truths in references:
        values = [entry.value for entry in faultstream.exact(path, time=time, mttf=True).results]
        assert values == pytest.approx(truths, rel=2e-6, abs=0), path.name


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
    ("stem", "time"), [("ftpp_large", 1), ("hecs_4_2_2_np", 100), ("hecs_8_8_2_up", 100)]
)
def test_both_methods_agree_where_storm_has_no_answer(models, stem, time):
    path = models / "galileo" / f"{stem}.dft"
    result = faultstream.run(path, time=time, rel_error=0.04)
    assert result.converged
    assert_agrees(result.results[0], faultstream.exact(path, time=time).value)


def test_solve_matches_every_industrial_reference(models):
    with (models / "industry" / "expected.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["probability"]]
    assert len(rows) == 11
    for row in rows:
        result = faultstream.solve(models / "industry" / row["file"], time=float(row["time"]))
        assert result.method == "exact"
        assert result.value == pytest.approx(float(row["probability"]), rel=1e-6), row["file"]
