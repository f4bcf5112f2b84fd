"""Multi-state systems: speed against NumPy, growth with size, p-boxes, and ESL's own error."""

import json
import tempfile
from pathlib import Path

from effective import cpu_rate, effective_share
from numpy_baselines import dependent, require_agreement, samples_per_second
from timing import EXAMPLES, command_seconds, report

import faultstream

TRIES = 5


def against_numpy():
    model = faultstream.load(EXAMPLES / "dependent.yaml")
    baselines, baseline, circuit = dependent(model), 0.0, 0.0
    for each in baselines:
        require_agreement(each, faultstream.exact(model).value)
    for _ in range(TRIES):  # In turns, so that a slow spell of the machine hits both.
        baseline = max(baseline, samples_per_second(*baselines))
        rate, result = cpu_rate(model, 5e8)
        circuit = max(circuit, rate)
    circuit *= effective_share(model, generator=result.circuit["generator"])
    report("dependent: NumPy, million samples a second", baseline / 1e6)
    report("dependent: one thread, million effective samples a second", circuit / 1e6)
    report("dependent: one thread / NumPy", circuit / baseline, at_least=50)


def plant(folder, components):
    """Stages in series, each of forty four-state units in parallel."""
    states = [[5, 0.7], [3, 0.15], [1, 0.1], [0, 0.05]]
    stages = {f"s{i}": {"copies": 40, "states": states} for i in range(components // 40)}
    system = f"series({', '.join(f'parallel({name})' for name in stages)})"
    path = folder / f"{components}.json"
    path.write_text(json.dumps({"components": stages, "system": system, "demand": 135}))
    return faultstream.load(path)


def growth():
    with tempfile.TemporaryDirectory() as folder:
        small, large = plant(Path(folder), 200), plant(Path(folder), 2000)
    pairs = [(cpu_rate(small, 2e8)[0], cpu_rate(large, 2e7)[0]) for _ in range(TRIES)]
    few, many = map(max, zip(*pairs, strict=True))
    report("200 components: nanoseconds a sample", 1e9 / few)
    report("2,000 components: nanoseconds a sample", 1e9 / many)
    report("time for a sample of 2,000 components / of 200", few / many, at_most=10)


def p_boxes():
    for command in ("exact", "run"):
        seconds = command_seconds(command, EXAMPLES / "microgrid.yaml")
        report(f"microgrid: {command} from a cold start, seconds", seconds, at_most=3)


def esl_errors():
    """The 95% sampling error of each figure is under 0.001."""
    for name in ("three-units", "three-units-task", "dependent"):
        model = faultstream.load(EXAMPLES / f"{name}.yaml")
        truth = faultstream.exact(model).value
        for inner_length in (64, 256, 1024, 4096, 16384):
            options = {"arithmetic": "esl", "inner_length": inner_length, "samples": 2**20}
            error = faultstream.run(model, **options).value - truth
            report(f"{name}: ESL less exact, inner length {inner_length}", error)


if __name__ == "__main__":
    against_numpy()
    growth()
    p_boxes()
    esl_errors()
