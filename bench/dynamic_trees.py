"""Dynamic trees: speed against NumPy, the public Galileo trees beside Storm, and industrial ones.

With --all, Storm also tries the trees that it is not known to finish, and `run` takes every
industrial file instead of the largest of each family.
"""

import csv
import importlib.util
import math
import subprocess
import sys
import time
from pathlib import Path

from effective import cpu_rate, effective_share
from numpy_baselines import engine_dynamic, require_agreement, samples_per_second
from timing import EXAMPLES, public_models, report

import faultstream
from faultstream_sim.cpu import instruction_set

STORM_SECONDS = 25
STORM = """
import sys, time, stormpy, stormpy.dft as dft
settings = dft.DftEnvironment()
settings.analysis_environment.use_modularisation = True
for path, mission in zip(sys.argv[1::2], sys.argv[2::2]):
    start = time.perf_counter()
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(path))
    question = stormpy.parse_properties(f'Pmax=? [F<={mission} "failed"]')
    dft.analyze_dft(tree, question, environment=settings)
    print("seconds", time.perf_counter() - start)
"""
LARGEST = ("Aachen_alternative_refined", "Aachen_scheduled_refined", "vgs_8")


def against_numpy() -> None:
    fuzzy = faultstream.load(EXAMPLES / "engine-dynamic.yaml")
    rates = [float(value) for value in fuzzy.expected.values()]
    model = fuzzy.with_values(dict(zip(fuzzy.variables, rates, strict=True)))
    baselines = engine_dynamic(rates, 500)
    require_agreement(baselines[0], faultstream.exact(model, time=500).value)
    cases = {
        "1 time": ([500], 5e8, 40),
        "its 5 times": ([100, 200, 300, 400, 500], 5e8, 40),
        "100 times": ([5 * step for step in range(1, 101)], 5e7, None),
    }
    print(f"engine-dynamic on one thread, with {instruction_set()}")
    for what, (times, samples, target) in cases.items():
        baseline = rate = 0.0
        for _ in range(3):  # In turns, so that a slow spell of the machine hits both.
            baseline = max(baseline, samples_per_second(*baselines))
            speed, result = cpu_rate(model, samples, time=times)
            rate = max(rate, speed)
        rate *= effective_share(model, generator=result.circuit["generator"], time=times)
        report(f"engine-dynamic, {what}: M independent samples/s", rate / 1e6)
        report(f"engine-dynamic, {what}: circuit / NumPy", rate / baseline, at_least=target)


def references(folder: Path) -> list[tuple[Path, float, float | None]]:
    with (folder / "expected.csv").open() as table:
        return [
            (
                folder / row["file"],
                float(row["time"]),
                float(p) if (p := row["probability"]) else None,
            )
            for row in csv.DictReader(table)
        ]


def solve_seconds(path: Path, mission: float, truth: float | None) -> float:
    """Reading included. A value that is not exact, or differs from the reference, ends all."""
    start = time.perf_counter()
    result = faultstream.solve(path, time=mission)
    seconds = time.perf_counter() - start
    if result.method != "exact" or not math.isclose(
        result.value, truth or result.value, rel_tol=1e-5
    ):
        sys.exit(f"{path.name}: {result.method} {result.value}, but the reference is {truth}")
    return seconds


def storm_seconds(files: list[tuple[Path, float]], limit: float) -> list[float]:
    """In one process, without its start. They are infinite if it passes the limit."""
    command = [sys.executable, "-c", STORM, *(str(word) for pair in files for word in pair)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=limit, check=True, text=True)
    except subprocess.TimeoutExpired:
        return [math.inf] * len(files)
    return [float(line.split()[1]) for line in done.stdout.splitlines() if line[:7] == "seconds"]


def beside_storm(folder: Path, everything: bool) -> None:
    rows = references(folder)
    ours = {path: solve_seconds(path, mission, truth) for path, mission, truth in rows}
    theirs: dict[Path, float] = {}
    if importlib.util.find_spec("stormpy"):
        known = [(path, mission) for path, mission, truth in rows if truth is not None]
        theirs = dict(zip(dict(known), storm_seconds(known, 20 * STORM_SECONDS), strict=True))
        report(f"Galileo: Storm on the {len(theirs)} that it solves, s", sum(theirs.values()))
    total = sum(theirs.values()) or None
    report(f"Galileo: solve on all {len(rows)}, s", sum(ours.values()), at_most=total)
    for path, mission, truth in rows:
        if truth is None and theirs and everything:
            (theirs[path],) = storm_seconds([(path, mission)], STORM_SECONDS)
        if theirs.get(path, 0) > 1:
            report(f"{path.stem}: Storm, s (inf: over {STORM_SECONDS})", theirs[path])
        if truth is None or theirs.get(path, 0) > 1:
            report(f"{path.stem}: solve, s", ours[path], at_most=theirs.get(path))


def industry(folder: Path, everything: bool) -> None:
    for path, mission, truth in references(folder):
        report(f"{path.stem}: solve, s", solve_seconds(path, mission, truth), at_most=10)
        if everything or path.stem in LARGEST:
            start = time.perf_counter()
            result = faultstream.run(path, time=mission)
            seconds, (low, high) = time.perf_counter() - start, result.interval or (0, 1)
            exact = faultstream.exact(path, time=mission).value
            if not result.converged or abs(result.value - exact) > 1.25 * (high - low):
                sys.exit(f"{path.name}: run gives {result.interval}, but the value is {exact}")
            report(f"{path.stem}: run to 1%, s", seconds, at_most=30)


if __name__ == "__main__":
    against_numpy()
    beside_storm(public_models() / "galileo", "--all" in sys.argv)
    industry(public_models() / "industry", "--all" in sys.argv)
