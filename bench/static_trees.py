"""Samples industrial fault trees on one and two threads, against a NumPy Monte Carlo."""

import numpy_baselines
from effective import cpu_rate, effective_share
from timing import public_models, report

import faultstream
from faultstream_sim.cpu import instruction_set

TREES = ("baobab2", "baobab1", "edf9203")
TRIES = 5
SECONDS = 0.5


def main():
    folder = public_models() / "aralia"
    print(f"instruction set: {instruction_set()}")
    for name in TREES:
        tree = faultstream.load(folder / f"{name}.xml")
        rate, result = cpu_rate(tree, 2e8, generator="copies")
        baselines = numpy_baselines.static_tree(tree)
        for baseline in baselines:
            numpy_baselines.require_agreement(baseline, result.value, chunks=4)
        numpy = one = two = permutation = 0.0
        for _ in range(TRIES):  # In turns, so that a slow spell of the machine hits them all.
            numpy = max(numpy, numpy_baselines.samples_per_second(*baselines, chunks=4))
            speed, default = cpu_rate(tree, rate * SECONDS)
            one, two = max(one, speed), max(two, cpu_rate(tree, 2 * rate * SECONDS, 2)[0])
            speed = cpu_rate(tree, rate * SECONDS / 4, generator="permutation")[0]
            permutation = max(permutation, speed)
        generator = default.circuit["generator"]
        share = effective_share(tree, generator=generator)
        report(f"{name}: NumPy, M samples/s", numpy / 1e6)
        report(f"{name}: permutation on one thread, M samples/s", permutation / 1e6)
        report(f"{name}: the default ({generator}) on one thread, M samples/s", one / 1e6)
        report(f"{name}: effective / raw samples", share)
        report(
            f"{name}: one thread's effective samples / NumPy", share * one / numpy, at_least=1000
        )
        report(f"{name}: two threads / one", two / one, at_least=1.7)


if __name__ == "__main__":
    main()
