"""Each Aralia tree from a cold start, beside SCRAM if it is installed.

It times `solve`. Give `exact` or `run` to time that command instead, and tree names to take only
those. `--scram-times FILE` keeps SCRAM's times in that file, and uses any that are there.
"""

import argparse
import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

from timing import public_models, report

NUS9601 = (9.95e-6, 0.03e-6)
"""No exact tool has solved it. This is from 1e10 plain samples, with its standard error."""
SCRAM_SECONDS = 120


def timed(command, timeout=None):
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    return time.perf_counter() - start, done


def faultstream(*arguments):
    """The seconds of a whole process, and its first entry or None."""
    seconds, done = timed([sys.executable, "-m", "faultstream", *arguments, "--json"])
    return seconds, None if done.returncode else json.loads(done.stdout)["results"][0]


def scram(path, *flags, timeout=SCRAM_SECONDS):
    """Its seconds, which are at most the timeout, or None if it is absent or refuses the file."""
    if not shutil.which("scram"):
        return None
    command = ["scram", "--bdd", "--probability", "true", *flags, "-o", "/dev/null", path]
    try:
        seconds, done = timed(command, timeout)
    except subprocess.TimeoutExpired:
        return timeout
    return None if done.returncode else seconds


def judged(entry, row):
    """Whether it is exact to 1e-5, whether it is right to ±1%, and a line about it."""
    if entry is None:
        return False, False, f"{'too large':>12} {'':>14}"
    value, (low, high) = entry["value"], entry["interval"] or [entry["value"]] * 2
    truth, error = (float(row["probability"]), 0) if row["probability"] else NUS9601
    # A reference has six digits.
    error = (((high - low) / 3.92) ** 2 + error**2 + (2e-6 * truth) ** 2) ** 0.5
    width = max(high - value, value - low) / value
    is_exact = not width and abs(value / truth - 1) <= 1e-5
    is_right = abs(value - truth) <= 4 * error and width <= 0.01
    return is_exact, is_right, f"{value:>12.6g} {width:>6.2%} {(value - truth) / error:>7.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--scram-times", type=Path)
    arguments = parser.parse_args()
    words, kept = set(arguments.words), arguments.scram_times
    command = next(iter(words & {"exact", "run"}), "solve")
    wanted, models = words - {"solve", "exact", "run"}, public_models()
    with (models / "aralia/expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not wanted or row["file"][:-4] in wanted]
    theirs = json.loads(kept.read_text()) if kept and kept.exists() else {}
    ours, exact, right = {}, 0, 0
    print(f"{'tree':<10} {'value':>12} {'±':>6} {'errors':>7} {'seconds':>8} {'SCRAM':>8}")
    for row in rows:
        path = models / "aralia" / row["file"]
        ours[path.stem], entry = faultstream(command, path)
        if path.stem not in theirs and command != "run":
            theirs[path.stem] = scram(path, "--limit-order", "1")
        is_exact, is_right, line = judged(entry, row)
        exact, right = exact + is_exact, right + is_right
        beside = f"{theirs[path.stem]:.2f}" if theirs.get(path.stem) else "-"
        print(f"{path.stem:<10} {line} {ours[path.stem]:>8.2f} {beside:>8}", flush=True)
    if kept:
        kept.write_text(json.dumps(theirs))

    beyond = "nus9601" in ours
    report(
        "trees right, to ±1% or better", right, at_least=len(rows) - beyond * (command == "exact")
    )
    report("median seconds", sorted(ours.values())[len(ours) // 2])
    report("total seconds", sum(ours.values()))
    if command == "run":
        report("most seconds", max(ours.values()), at_most=10)
        return
    report("trees exact to 1e-5", exact, at_least=len(rows) - beyond)
    theirs = {name: theirs[name] for name in ours if theirs[name]}
    if theirs and command == "solve" and not wanted:
        report("total, over SCRAM's", sum(ours.values()) / sum(theirs.values()), at_most=2 / 3)
    for name in (name for name, seconds in theirs.items() if seconds > 2):
        report(f"{name}, over SCRAM's time", ours[name] / theirs[name], at_most=1)
    for path in () if wanted else sorted((models / "plant").glob("*.xml")):
        seconds, entry = faultstream("exact", path)
        report(f"seconds for all the tops of {path.name}", seconds if entry else 1e9, at_most=5)


if __name__ == "__main__":
    main()
