"""Each part of a result shows in the terminal, the CSV and the report. The results are made up."""

import csv
import io
import re
import subprocess
import sys
from dataclasses import replace
from html import unescape

import pytest

import faultstream
from faultstream.results.cut_sets import CutSet, CutSets
from faultstream.results.cuts import Cut, WidthShare
from faultstream.results.entry import Entry
from faultstream.results.importance import Importance
from faultstream.results.systems import Quantity
from faultstream.results.uncertainty import Histogram, Sensitivity, Uncertainty
from faultstream.text.numbers import percent


@pytest.fixture(scope="module")
def pumps(examples):
    return faultstream.exact(examples / "pumps.yaml")


@pytest.fixture(scope="module")
def units(examples):
    return faultstream.exact(examples / "three-units.yaml")


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    monkeypatch.setattr("faultstream.report.page.plots", lambda *_: [])


def changed(result, **fields):
    if fields.get("interval"):
        result = replace(result, method="stochastic", samples=1000, sampling_seconds=1.0)
    return replace(result, results=(replace(result.results[0], **fields),))


def words(result):
    """Of the report, with one space between them."""
    body = result.to_html().partition("<body>")[2].partition('id="repeat"')[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def table(result):
    return list(csv.DictReader(io.StringIO(result.to_csv(), newline="")))


def cells(result, quantity, *columns):
    rows = (row for row in table(result) if row["quantity"] == quantity)
    return [tuple(row[column] for column in columns) for row in rows]


def test_a_disagreement_is_marked_everywhere(pumps):
    result = changed(pumps, interval=(0.0054, 0.0056), exact=0.05, agrees=False)
    assert "DISAGREES" in str(result)
    assert "disagrees" in table(result)[0]["note"]
    assert "the exact value is 0.05: do not rely on this estimate" in words(result)
    assert "DISAGREES" not in str(changed(result, agrees=True))


def test_an_unsolved_top_has_a_row(pumps):
    result = replace(pumps, unsolved=("hard",))
    assert re.search(r"hard +- +NOT SOLVED", str(result))
    assert cells(result, "value", "name", "value", "note")[1] == ("hard", "", "not solved")
    assert "without a result: “hard”" in words(result)


def test_an_availability_next_to_one_keeps_its_digits(units):
    result = changed(units, value=1.0, unavailability=1e-24)
    assert "1 - 1e-24" in str(result)
    assert "is 1 - 1e-24" in words(result)
    assert cells(result, "unavailability", "value") == [("1e-24",)]


def test_a_sampled_zero_is_a_bound(pumps):
    cut = Cut(0, 0.0, 0.5, (0.0, 3e-9), (0.49, 0.51))
    result = changed(pumps, interval=(0.0054, 0.0056), cuts=(cut,))
    assert "< 3e-09 to 0.500" in str(result)
    assert "< 3e-09 to 0.500" in words(result)


def test_each_entry_has_its_method(pumps):
    first = replace(pumps.results[0], method="exact")
    second = replace(first, name="train_1", method="stochastic", interval=(0.005, 0.006))
    result = replace(changed(pumps, interval=(0, 1)), results=(first, second), converged=False)
    assert re.search(r"no_cooling .* exact\ntrain_1 .* sampled\n", str(result))
    expected = [("exact", ""), ("stochastic", "not converged")]
    assert cells(result, "value", "method", "note") == expected
    assert "method" not in table(pumps)[0]


def test_cut_sets_with_their_census(pumps):
    sets = (CutSet(("pump_1", "pump_3"), 0.0015, 0.27), CutSet(("tank_empty",), 1e-4, 0.018))
    found = CutSets(80_000_000_001, (1, 0, 8 * 10**10), False, sets, ("tank_empty",))
    item = Importance("pump_3", 0.1, 0.2, 0.3, 4, 1.00002, fussell_vesely=0.71)
    result = changed(pumps, cut_sets=found, importance=(item,))
    for shown in (" ".join(str(result).split()), words(result)):
        assert "0.0015 27.0% pump_1, pump_3" in shown
        assert "1 of order 1, 80,000,000,000 of order 3" in shown
        assert "NOT COMPLETE" in shown
        assert "Single point of failure: tank_empty" in shown
        assert "0.2 0.71 0.3 4 1.00002" in shown
        assert "negations" not in shown
    assert "Fussell-Vesely The probability of" in words(result)
    assert cells(result, "cut_set_count", "value", "note") == [("80000000001", "not complete")]
    assert cells(result, "cut_set", "at", "event")[0] == ("1", "pump_1 & pump_3")
    assert cells(result, "fussell_vesely", "event", "value") == [("pump_3", "0.71")]


def test_cut_sets_under_negations_say_so(tmp_path):
    (tmp_path / "m.yaml").write_text("gates: {g: {and: [a, {not: b}]}}\nevents: {a: 0.1, b: 0.2}")
    result = faultstream.exact(tmp_path / "m.yaml", cut_sets=1)
    assert "negations" in str(result)
    assert "negations" in table(result)[0]["note"]
    assert "negations" in words(faultstream.exact(tmp_path / "m.yaml"))


def test_an_empty_cut_set_is_counted(pumps):
    found = CutSets(3, (0, 2), True, (CutSet((), 1.0, 1.0),))
    shown = str(changed(pumps, cut_sets=found))
    assert "1 without a failure, 2 of order 2" in shown
    assert "no single point" not in shown


def test_a_safety_function_with_its_spread(pumps):
    spread = Uncertainty(
        mean=0.0061,
        mean_interval=(0.006, 0.0062),
        sd=0.004,
        percentiles={"5": 0.0011, "50": 0.005, "95": 0.015},
        error_factor=3,
        trials=1000,
        histogram=Histogram((0.001, 0.01, 0.1), (0.9, 0.1), True),
        inputs=(Sensitivity("wear", 0.75),),
    )
    result = changed(pumps, measure="pfd_avg", time=8760.0, sil=2, uncertainty=spread)
    assert "over 8,760 hours (1 year) is 0.005488 , in the band of SIL 2" in words(result)
    for shown in (" ".join(str(result).split()), words(result)):
        assert "0.004 0.0011 0.005 0.015 3 1,000" in shown
        assert "wear 75.0%" in shown
    assert cells(result, "sil", "value") == [("2",)]
    assert cells(result, "uncertainty_percentile", "at", "value")[2] == ("95.0", "0.015")
    assert cells(result, "uncertainty_share", "event", "value") == [("wear", "0.75")]


def test_a_frequency_has_its_unit(pumps):
    result = changed(pumps, measure="frequency", value=2e-6, time=float("inf"))
    assert re.search(r"steady state +2e-06 +per hour", str(result))
    assert "in the steady state is 2e-6 per hour , roughly once in 500,000 hours" in words(result)
    assert cells(result, "value", "time", "unit") == [("inf", "per hour")]


def test_adequacy_and_fuzzy_width(units):
    measures = {"lole": Quantity(9.39), "eens": Quantity(1176.3), "elcc": Quantity(248.5)}
    result = changed(units, **measures, width_shares=(WidthShare("q", 0.02, 0.4),))
    assert "The loss of load expectation is 9.39 hours" in words(result)
    for shown in (" ".join(str(result).split()), words(result)):
        assert all(f"{name} {found.value}" in shown for name, found in measures.items())
        assert "q 0.02 40.0%" in shown
    assert cells(result, "eens", "value") == [("1176.3",)]
    assert cells(result, "width_share", "event", "value") == [("q", "0.4")]


def test_many_sequences_stay_short_and_hide_no_doubt(pumps):
    common = {"measure": "frequency", "time": None, "interval": None, "per": "year"}
    sequences = [
        Entry(name=f"s{n}", value=n, kind="sequence", initiator="i", end_state="bad", **common)
        for n in range(1, 2001)
    ]
    sequences[0] = replace(sequences[0], trusted=False)
    total = Entry(name="bad", value=2_001_000, kind="end_state", **common)
    result = replace(pumps, results=(total, *sequences))
    lines = str(result).splitlines()
    assert len(lines) < 50
    first = next(line for line in lines if line.startswith("i "))
    assert first.split() == ["i", "s2000", "2000", "0.10%"]
    assert "NOT TRUSTED" in str(result)
    assert "1,969 smaller ones" in str(result)
    assert cells(result, "value", "kind", "initiator", "end_state")[1:] == 2000 * [
        ("sequence", "i", "bad")
    ]


def test_only_all_and_nothing_are_round_percentages():
    shares = (0, 1e-9, 0.9999, 1)
    assert list(map(percent, shares)) == ["0.0%", "< 0.01%", "> 99.9%", "100.0%"]


def test_every_warning_is_in_the_report(pumps):
    warnings = tuple(f"warning {n}." for n in range(600))
    shown = words(replace(pumps, warnings=warnings))
    assert all(warning in shown for warning in warnings)


def test_wide_characters_keep_the_columns(pumps):
    lines = str(changed(pumps, name="水泵故障")).splitlines()
    assert lines[2].index("measure") == lines[4].index("probability") + 4


def test_the_terminal_table_loads_no_slow_library(examples):
    script = (
        f"import faultstream, sys; str(faultstream.exact({str(examples / 'pumps.yaml')!r}));"
        "print(*{'rich', 'jinja2', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
