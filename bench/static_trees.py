"""Samples industrial fault trees on one and two threads, against a NumPy Monte Carlo."""

import math
from functools import reduce

import numpy as np
from timing import best_seconds, public_models, report

import faultstream
from faultstream.trees.gates import Operators, gates_below, propagate
from faultstream_sim.cpu import instruction_set

TREES = ("baobab2", "baobab1", "edf9203")
CHUNK = 65_536
CHUNKS = 12
TRIES = 5
SECONDS = 0.5


class Arrays(Operators):
    """Gates on Boolean arrays, with no operation spent on a gate's neutral element."""

    def and_(self, bits):
        return reduce(np.logical_and, bits)

    def or_(self, bits):
        return reduce(np.logical_or, bits)

    def atleast(self, k, bits):
        return reduce(np.add, (bit.view(np.uint8) for bit in bits)) >= k


def numpy_monte_carlo(tree):
    """The best chunk's samples a second, and the estimate of all chunks."""
    events, gates = tree.events_below(tree.tops), gates_below(tree, tree.tops)
    chances = {event.name: np.float32(event.chances({})[0]) for event in events}
    algebra = Arrays(np.False_, np.True_)
    generator, draws, hits = np.random.default_rng(0), np.empty(CHUNK, dtype=np.float32), []

    def chunk():
        bits = {e: generator.random(dtype=np.float32, out=draws) < p for e, p in chances.items()}
        hits.append(np.count_nonzero(propagate(algebra, gates, bits)[tree.tops[0]]))

    return CHUNK / best_seconds(chunk, CHUNKS), sum(hits) / (CHUNKS * CHUNK)


def sample(tree, samples, threads):
    """Samples a second, and the estimate."""
    result = faultstream.run(tree, samples=samples, threads=threads, rare="off")
    return result.samples / result.sampling_seconds, result.results[0].value


def main():
    folder = public_models() / "aralia"
    print(f"instruction set: {instruction_set()}")
    for name in TREES:
        tree = faultstream.load(folder / f"{name}.xml")
        rate, value = sample(tree, 1e8, 1)
        baseline = one = two = 0.0
        for _ in range(TRIES):  # In turns, so that a slow spell of the machine hits all three.
            numpy_rate, numpy_value = numpy_monte_carlo(tree)
            baseline = max(baseline, numpy_rate)
            one = max(one, sample(tree, rate * SECONDS, 1)[0])
            two = max(two, sample(tree, 2 * rate * SECONDS, 2)[0])
        if abs(numpy_value - value) > 5 * math.sqrt(value / (CHUNKS * CHUNK)):
            raise SystemExit(f"{name}: NumPy gives {numpy_value:g}, and the circuit {value:g}")
        report(f"{name}: NumPy, million samples a second", baseline / 1e6)
        report(f"{name}: one thread, million samples a second", one / 1e6)
        report(f"{name}: one thread / NumPy", one / baseline, at_least=300)
        report(f"{name}: two threads / one", two / one, at_least=1.7)


if __name__ == "__main__":
    main()
