"""The case studies. Their values were computed apart from the project, some with Storm."""

import pytest

import faultstream
from tests.support.fuzzy import assert_range, cut_at
from tests.support.static_trees import agrees, load_document

GRINDING = {
    "C": (0.791262, 0.796021, 0.8, 0.804843, 0.809126),
    "V": (0.914681, 0.917597, 0.92, 0.922882, 0.925393),
    "Z": (0.757887, 0.769006, 0.77832, 0.789680, 0.799747),
    "X": (0.824237, 0.833059, 0.840390, 0.849262, 0.857058),
}
ENGINES = {
    "engine": {
        100: (0.10739545, 0.08972738, 0.12507797, 0.10765286),
        500: (0.67351099, 0.60445123, 0.73074868, 0.67470954),
    },
    "engine-dynamic": {
        100: (0.10063715, 0.08467418, 0.11644495, 0.10089504),
        500: (0.62650603, 0.56177597, 0.68110066, 0.62786608),
    },
}


def assert_matches(value, interval, truth, tolerance):
    assert agrees(value, interval, truth) if interval else abs(value - truth) <= tolerance


def test_radiation(analyse, examples):
    (entry,) = analyse(examples / "radiation.yaml").results
    assert_matches(entry.value, entry.interval, 0.26108418, 5e-9)
    assert [cut.alpha for cut in entry.cuts] == [level / 10 for level in range(11)]
    assert_range(cut_at(entry, 0), 0.03688096, 0.58611816, 5e-9)
    assert_range(cut_at(entry, 0.5), 0.12331075, 0.40941841, 5e-9)
    assert_range(cut_at(entry, 1), 0.22729654, 0.22729654, 5e-9)
    assert entry.interval_valued is entry.notes is None


@pytest.mark.slow
@pytest.mark.parametrize("name", GRINDING)
def test_grinding(analyse, examples, name):
    (entry,) = analyse(examples / "grinding.yaml", top=name).results
    number = entry.interval_valued
    assert number.levels == (0.8, 0.98)
    outer, inner = number.outer_intervals or [None] * 3, number.inner_intervals or [None] * 3
    values = (number.outer[0], *number.inner, number.outer[2])
    for value, interval, truth in zip(
        values, (outer[0], *inner, outer[2]), GRINDING[name], strict=True
    ):
        assert_matches(value, interval, truth, 5e-7)


def test_signed_distance_ranks_the_gates(analyse, examples):
    entries = analyse(examples / "grinding.yaml", gates=True).results
    assert {entry.name: entry.rank for entry in entries} == {"U": 1, "V": 2, "X": 3, "Z": 4}
    assert_matches(entries[0].signed_distance, entries[0].signed_distance_interval, 0.840536, 5e-7)


def test_equal_levels_use_equation_9(tmp_path):
    tails = [0.011, 0.009]
    model = {
        "top": "C",
        "confidence": {"inner": tails, "outer": tails},
        "events": {"C": {"sample": {"n": 10, "mean": 0.8, "sd": 0.01}}},
    }
    (entry,) = faultstream.exact(load_document(tmp_path, model)).results
    assert entry.signed_distance == pytest.approx((1.6 + 0.791262 + 0.809126) / 4, abs=5e-7)


def test_samples_beside_other_fuzzy_numbers(tmp_path):
    model = {
        "gates": {"top": {"and": ["B", {"not": "C"}]}},
        "confidence": {"inner": [0.12, 0.08], "outer": [0.011, 0.009]},
        "events": {
            "B": {"probability": {"triangular": [0.1, 0.2, 0.5]}},
            "C": {"sample": {"n": 10, "mean": 0.8, "sd": 0.01}},
        },
    }
    (entry,) = faultstream.exact(load_document(tmp_path, model)).results
    inner, outer = entry.interval_valued.inner, entry.interval_valued.outer
    assert inner == pytest.approx((0.1 * 0.195157, 0.05, 0.5 * 0.203979), abs=1e-6)
    assert outer == pytest.approx((0.1 * 0.190874, 0.05, 0.5 * 0.208738), abs=1e-6)
    assert "not a sample" in entry.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ENGINES)
def test_engine_bands(analyse, examples, name):
    for entry in analyse(examples / f"{name}.yaml", time=[100, 500]).results:
        value, lower, upper, core = ENGINES[name][entry.time]
        assert_matches(entry.value, entry.interval, value, 5e-9)
        assert_range(cut_at(entry, 0), lower, upper, 5e-9)
        assert_range(cut_at(entry, 1), core, core, 5e-9)


@pytest.mark.slow
def test_cuts_of_the_mean_time(analyse, examples):
    entry = analyse(examples / "engine.yaml", time=100, mttf=True).results[-1]
    assert_matches(entry.value, entry.interval, 425.0993, 5e-5)
    assert_range(cut_at(entry, 0), 379.4297, 485.7084, 5e-5)
    assert_range(cut_at(entry, 1), 424.1280, 424.1280, 5e-5)
    entry = analyse(examples / "engine-dynamic.yaml", time=100, mttf=True).results[-1]
    assert_range(cut_at(entry, 1), 468.0742, 468.0742, 5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("experts", ["mean", "stochastic"])
def test_golden_and_cpu_count_alike(examples, experts):
    golden, cpu = (
        faultstream.run(examples / "radiation.yaml", experts=experts, backend=b, samples=3e4)
        for b in ("golden", "cpu")
    )
    assert golden.results == cpu.results
