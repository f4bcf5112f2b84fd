"""Dynamic trees: speed against NumPy, the cost of a curve, and public trees beside Storm."""

import importlib.util
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from timing import EXAMPLES, best_seconds, public_models, report

import faultstream

HARD = {"cm_3_2_3_dp_f": 1, "ftpp_large": 1, "hecs_4_2_2_np": 100, "hecs_8_8_2_up": 100}
RARE = {"mas": 1, "sap_sc01": 1, "sap_sc10": 1, "seq6": 1}
STORM_SECONDS = 25
STORM = """
import sys, stormpy, stormpy.dft as dft
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(sys.argv[1]))
dft.analyze_dft(tree, stormpy.parse_properties(f'Pmax=? [F<={sys.argv[2]} "failed"]'))
"""


def numpy_engine(rates: list[float], samples: int, mission: float) -> float:
    """The gates of engine-dynamic.yaml by hand, in batches that stay in the cache."""
    rng, batch, failures = np.random.default_rng(0), 1 << 13, 0
    means = 1 / np.array(rates)[:, None]
    for _ in range(samples // batch):
        a1, a2, a3, a4, a5, a6, a7, a8, a9, a10 = rng.standard_exponential((10, batch)) * means
        fuel = np.maximum(np.minimum(a1, a2), np.minimum(a5, a6))
        ignition = np.maximum(a3, np.minimum(a7 / 0.2, a7 + 0.8 * a3))
        cooling = np.where(a4 <= a9, a9, np.inf)
        top = np.minimum(np.minimum(np.minimum(a8, a10), np.minimum(fuel, ignition)), cooling)
        failures += int(np.count_nonzero(top <= mission))
    return failures / samples


def against_numpy() -> None:
    fuzzy = faultstream.load(EXAMPLES / "engine-dynamic.yaml")
    rates = [float(value) for value in fuzzy.expected.values()]
    model = fuzzy.with_values(dict(zip(fuzzy.variables, rates, strict=True)))

    def speed(times: list[float]) -> float:
        run = faultstream.run(model, time=times, samples=1e8, threads=1)
        return (run.samples or 0) / (run.sampling_seconds or 1)

    samples, truth = 1 << 22, faultstream.exact(model, time=500).value
    if abs(numpy_engine(rates, samples, 500) - truth) > 1e-3:
        sys.exit("the NumPy baseline does not match engine-dynamic.yaml")
    baseline = point = curve = 0.0
    for _ in range(10):  # In turns, so that a slow spell of the machine hits all three.
        seconds = best_seconds(lambda: numpy_engine(rates, samples, 500), repeats=1)
        baseline, point = max(baseline, samples / seconds), max(point, speed([500]))
        curve = max(curve, speed([5.0 * step for step in range(1, 101)]))
    report("engine-dynamic: NumPy Monte Carlo, M samples/s", baseline / 1e6)
    report("engine-dynamic: circuit on one thread, M samples/s", point / 1e6)
    report("engine-dynamic: circuit / NumPy", point / baseline, at_least=20)
    report("engine-dynamic: cost of 100 time points / cost of one", point / curve, at_most=3)


def process_seconds(arguments: list[str], limit: float) -> float:
    """Of a whole process, its start included. Infinite if it passes the limit or fails."""
    start = time.perf_counter()
    try:
        subprocess.run([sys.executable, *arguments], capture_output=True, timeout=limit, check=True)
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return float("inf")
    return time.perf_counter() - start


def public_tree(path: Path, mission: float, error: float, at_most: float | None) -> None:
    start = time.perf_counter()
    result = faultstream.run(path, time=mission)
    seconds, (low, high) = time.perf_counter() - start, result.interval or (0, 1)
    rarer = min(result.value, 1 - result.value)
    report(f"{path.stem}: run, compiling included, s", seconds, at_most=at_most)
    report(f"{path.stem}: half-width / min(p, 1 - p)", (high - low) / 2 / rarer, at_most=error)
    exact = "import sys, faultstream; faultstream.exact(sys.argv[1], time=float(sys.argv[2]))"
    solvers = {"exact": exact} | ({"Storm": STORM} if importlib.util.find_spec("stormpy") else {})
    for name, script in solvers.items():
        seconds = process_seconds(["-c", script, str(path), str(mission)], STORM_SECONDS)
        report(f"{path.stem}: {name}, whole process, s (inf: over {STORM_SECONDS})", seconds)


if __name__ == "__main__":
    against_numpy()
    folder = public_models() / "galileo"
    for stem, mission_time in HARD.items():
        public_tree(folder / f"{stem}.dft", mission_time, error=0.01, at_most=10)
    for stem, mission_time in RARE.items():
        public_tree(folder / f"{stem}.dft", mission_time, error=0.02, at_most=None)
