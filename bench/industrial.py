"""`faultstream run FILE` on each Aralia tree, from a cold start, beside SCRAM if it is installed.

Give `exact` to time that command instead, and tree names to run only those.
"""

import csv
import json
import shutil
import subprocess
import sys
import time

from timing import public_models, report

NUS9601 = (9.95e-6, 0.03e-6)
"""No exact tool has solved it. This is from 1e10 plain samples, with its standard error."""
SCRAM_SECONDS = 60


def timed(command, timeout=None):
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    return time.perf_counter() - start, done


def scram(path):
    if not shutil.which("scram"):
        return "-"
    try:
        seconds, done = timed(
            ["scram", "--bdd", "--probability", "true", "-l", "1", path], SCRAM_SECONDS
        )
    except subprocess.TimeoutExpired:
        return f"> {SCRAM_SECONDS}"
    return "refused" if done.returncode else f"{seconds:.2f}"


def main():
    method = "exact" if "exact" in sys.argv else "run"
    wanted, folder = set(sys.argv[1:]) - {"exact"}, public_models() / "aralia"
    with (folder / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not wanted or row["file"][:-4] in wanted]
    print(f"{'tree':<10} {'value':>12} {'±':>6} {'errors':>7} {'seconds':>8} {'SCRAM':>8}")
    times, right = [], 0
    for row in rows:
        path = folder / row["file"]
        seconds, done = timed([sys.executable, "-m", "faultstream", method, path, "--json"])
        times.append(seconds)
        line = f"{'too large':>12} {'':>14}"
        if not done.returncode:
            entry = json.loads(done.stdout)["results"][0]
            value, (low, high) = entry["value"], entry["interval"] or [entry["value"]] * 2
            truth, error = (float(row["probability"]), 0) if row["probability"] else NUS9601
            # A reference has six digits.
            error = (((high - low) / 3.92) ** 2 + error**2 + (2e-6 * truth) ** 2) ** 0.5
            width = max(high - value, value - low) / value
            right += abs(value - truth) <= 4 * error and width <= 0.01
            line = f"{value:>12.6g} {width:>6.2%} {(value - truth) / error:>7.1f}"
        print(f"{path.stem:<10} {line} {seconds:>8.2f} {scram(path):>8}", flush=True)
    unsolved = 0 if method == "run" or wanted else 2
    report("trees right, to ±1% or better", right, at_least=len(rows) - unsolved)
    report("median seconds", sorted(times)[len(times) // 2])
    report("most seconds", max(times), at_most=15 if method == "run" else 60)


if __name__ == "__main__":
    main()
