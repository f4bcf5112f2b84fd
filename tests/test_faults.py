"""Every input of `faults/` gets its right value from the command line."""

import csv
import json
import shlex
from pathlib import Path

import pytest

from faultstream.cli import main

FOLDER = Path(__file__).parent / "faults"
with (FOLDER / "expected.csv").open() as file:
    ROWS = {row["file"]: row for row in csv.DictReader(file)}
ROUGH = {"worn-spares.yaml": 5e-4, "grid-60.yaml": 2.2e-4}
"""The relative error of a reference that has few digits."""
ONLY_SAMPLED = {"grid-60.yaml"}
CASES = [
    pytest.param(command, name, marks=[pytest.mark.slow] * (command == "run" or name in ROUGH))
    for name in ROWS
    for command in ("solve", "exact", "run")
    if not (command == "exact" and name in ONLY_SAMPLED)
    # A million trials are too many to sample one by one.
    if not (command == "run" and name == "shared-deviate.xml")
]


def figure(entry, key):
    if key == "degree":
        return entry["memberships"][0]["degree"], entry["memberships"][0].get("interval")
    if key == "mean":
        return entry["uncertainty"]["mean"], entry["uncertainty"]["mean_interval"]
    return entry[key], entry.get("interval" if key == "value" else f"{key}_interval")


@pytest.mark.slow
@pytest.mark.parametrize(("command", "name"), CASES)
def test_the_right_value(command, name, capsys):
    row = ROWS[name]
    assert main([command, str(FOLDER / name), *shlex.split(row["arguments"]), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    entry, expected = document["results"][0], float(row["value"])
    assert document.get("converged", True)
    assert entry.get("trusted", True)
    value, interval = figure(entry, row["key"])
    reach = interval[1] - interval[0] if interval else 0
    assert reach < 0.25 * expected
    assert abs(value - expected) <= reach + ROUGH.get(name, 1e-7) * expected
