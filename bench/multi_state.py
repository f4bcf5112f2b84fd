"""Multi-state systems: speed against NumPy, growth with size, p-boxes, and ESL's own error."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import EXAMPLES, best_seconds, command_seconds, report

import faultstream

CHUNK = 65_536
TRIES = 5


def numpy_dependent(system, rng):
    """One chunk of dependent.yaml: its availability and its distribution, as the circuit gives."""

    def draw(name, case=0):
        """One uniform number a component. `case` says which of its tables each sample reads."""
        cases = system[name]
        uniform, state = rng.random(CHUNK, dtype=np.float32), np.zeros(CHUNK, dtype=np.uint8)
        for edges in cases["edges"]:
            state += uniform >= edges.take(case)
        return cases["halves"].take(state + case * np.uint8(len(cases["edges"]) + 1))

    def passed(level, *limits):
        return sum((level > 2 * limit).view(np.uint8) for limit in limits)

    g1, g3, g5, g8 = map(draw, ("g1", "g3", "g5", "g8"))
    first = g1 + draw("g2", passed(g1, 1, 1.5)) + g3 + draw("g4", passed(g3, 1, 1.5))
    second = np.minimum(g5, draw("g6", passed(g5, 4)))
    third = draw("g7", passed(g8, 1)) + g8 + draw("g9", passed(g8, 0))
    counts = np.bincount(np.minimum(np.minimum(first, second), third))
    return counts[4:].sum() / CHUNK


def tables(model):
    """For each component, the edges between its states by case, and its levels in halves."""
    system = {}
    for name, component in model.components.items():
        shape = len(component.cases), max(len(case.states) for case in component.cases)
        shares, halves = np.zeros(shape), np.zeros(shape, dtype=np.uint8)
        for row, case in enumerate(component.cases):
            for column, state in enumerate(case.states):
                shares[row, column] = state.probability.value({})
                halves[row, column] = 2 * state.performance.value({})
        edges = np.cumsum(shares, axis=1).T[:-1].astype(np.float32)
        system[name] = {"edges": edges, "halves": halves.ravel()}
    return system


def rate(model, samples):
    result = faultstream.run(model, samples=samples, threads=1)
    return result.samples / result.sampling_seconds


def against_numpy():
    model = faultstream.load(EXAMPLES / "dependent.yaml")
    system, rng = tables(model), np.random.default_rng(0)
    estimate = np.mean([numpy_dependent(system, rng) for _ in range(16)])
    if abs(estimate - faultstream.exact(model).value) > 0.002:
        sys.exit(f"the NumPy baseline gives {estimate}, which is not dependent.yaml's availability")
    baseline = circuit = 0.0
    for _ in range(TRIES):  # In turns, so that a slow spell of the machine hits both.
        baseline = max(baseline, CHUNK / best_seconds(lambda: numpy_dependent(system, rng), 12))
        circuit = max(circuit, rate(model, 5e8))
    report("dependent: NumPy, million samples a second", baseline / 1e6)
    report("dependent: one thread, million samples a second", circuit / 1e6)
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
    pairs = [(rate(small, 2e8), rate(large, 2e7)) for _ in range(TRIES)]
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
