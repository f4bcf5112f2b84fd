import csv
import io
from dataclasses import replace

import pytest

import faultstream


def rows(result, quantity):
    table = csv.DictReader(io.StringIO(result.to_csv(), newline=""))
    return [row for row in table if row["quantity"] == quantity]


def test_values_keep_every_digit_and_their_flags(examples):
    result = faultstream.run(examples / "pumps.yaml", max_samples=1e4, rare="off")
    (row,) = rows(result, "value")
    numbers = [float(row[key]) for key in ("value", "interval_low", "interval_high")]
    assert numbers == [result.value, *result.interval]
    assert (row["name"], row["time"], row["note"]) == ("no_cooling", "", "not converged")


@pytest.mark.slow
def test_cuts_and_distributions(examples):
    result = faultstream.exact(examples / "fuzzy-flow.yaml", alphas=[0, 1])
    lower = {row["alpha"]: float(row["value"]) for row in rows(result, "cut_lower")}
    assert lower == pytest.approx({"0.0": 0.83, "1.0": 0.90})
    assert float(rows(result, "average_upper")[0]["value"]) == pytest.approx(0.9775)
    assert sum(float(row["value"]) for row in rows(result, "distribution")) == pytest.approx(1)
    assert {row["note"] for row in rows(result, "cut_lower") + rows(result, "cdf_lower")} == {""}


def test_an_infinite_worth(examples):
    result = faultstream.exact(examples / "pumps.yaml", top="bus_a", importance=True)
    assert [(row["event"], row["value"]) for row in rows(result, "rrw")] == [("bus_a", "inf")]


def test_awkward_text_stays_text(awkward):
    result, texts = awkward
    expected = {"'=1+1" if text == "=1+1" else text for text in texts}
    assert {row["name"] for row in rows(result, "value")} == expected
    assert "'=1+1!" in {row["event"] for row in rows(result, "birnbaum")}


@pytest.mark.parametrize("name", ["=a", "+a", "-a", "@a", "\ta", "\r=a", " =a", "＝a"])
def test_no_name_starts_a_formula(awkward, name):
    result = replace(awkward[0], results=(replace(awkward[0].results[0], name=name),))
    assert rows(result, "value")[0]["name"] == f"'{name}"
