"""Song, Zhai, Liu and Han: nine dependent multi-state components, beside their experiments."""

import json
import random
import tempfile
import time
from pathlib import Path

import faultstream

dependent = faultstream.load(Path(__file__).with_name("dependent.yaml"))
ageing = faultstream.load(Path(__file__).with_name("ageing.yaml"))

TABLE_4 = [0.098, 0.0018, 0.004, 0.1819, 0.4173, 0.0343, 0.0096, 0.1643, 0.0538, 0.035]
# Table 5's errors in per cent, non-Bernoulli and Monte Carlo, by the power of two nearest to its
# 1k, 5k, 10k and 100k bits.
TABLE_5 = {1024: (0.0669, 0.2343), 4096: (0.0334, 0.1673), 8192: (0.0223, 0.0781)}
TABLE_5 |= {65536: (0.0112, 0.0223)}

(exact,) = faultstream.exact(dependent).results
(binary,) = faultstream.run(dependent, samples=2**17).results
(esl,) = faultstream.run(dependent, samples=2**17, arithmetic="esl").results
print("Table 4: the performance distribution, from 2^17 samples")
print(f"{'level':>12}{'exact':>8}{'binary':>8}{'ESL':>8}{'paper':>8}")
for level, published in zip(exact.distribution, TABLE_4, strict=True):
    sampled = (
        sum(x.probability for x in entry.distribution if x.performance == level.performance)
        for entry in (binary, esl)
    )
    shares = (level.probability, *sampled, published)
    print(f"{level.performance:12g}", *(f"{share:7.4f}" for share in shares))
print(f"{'availability':>12}{exact.value:8.4f}{binary.value:8.4f}{esl.value:8.4f}{0.8962:8.4f}")
print("The paper lists its probabilities in reverse order. Its inputs do not give its 0.8962.")

print("\nTable 5 and Figure 15: the error of one sequence, in per cent of the availability")
print(f"{'bits':>6}{'permutation':>13}{'independent':>13}{'paper':>9}{'paper MC':>10}")
for length, published in TABLE_5.items():
    ours = [
        faultstream.sequences(dependent, 1000, length=length, generator=generator).sd / exact.value
        for generator in ("permutation", "lfsr")
    ]
    print(f"{length:6}{ours[0]:13.4%}{ours[1]:13.4%}{published[0]:8.4f}%{published[1]:9.4f}%")
print("Ours are one sequence's σ. The paper's are smaller, being errors of a mean of 100.")
print("Its Monte Carlo σ of 0.0058 at 1k is too low: √(p(1 − p) / 1000) is 0.0097.")

print("\nFigures 16 and 17: ageing, on one circuit, with the error of one sequence of each length")
lengths = (1024, 8192, 65536)
print(f"{'month':>6}{'exact':>8}", *(f"{length:>8}" for length in lengths))
curves = [faultstream.run(ageing, samples=length, length=length).results for length in lengths]
for truth, *estimates in zip(faultstream.exact(ageing).results, *curves, strict=True):
    errors = (f"{estimate.value - truth.value:+8.4f}" for estimate in estimates)
    print(f"{truth.time:6g}{truth.value:8.4f}", *errors)
print("The row labels of the paper's Table 7 are garbled. They were read by analogy with Table 3.")


def independent(folder, states):
    """The same structure, with levels that seldom coincide."""
    rng, path = random.Random(0), Path(folder, f"{states}.json")
    components = {
        f"g{i}": {"states": [[round(rng.uniform(0, 5), 4), f"1 / {states}"] for _ in range(states)]}
        for i in range(1, 10)
    }
    system = "series(parallel(g1, g2, g3, g4), series(g5, g6), parallel(g7, g8, g9))"
    path.write_text(json.dumps({"components": components, "system": system, "demand": 1}))
    return faultstream.load(path)


def timed(method, model, **options):
    start = time.perf_counter()
    return method(model, **options), time.perf_counter() - start


print("\nFigure 18: seconds against the states of each component, with 100k samples")
print(f"{'states':>6}{'exact':>9}{'run':>9}{'sampling':>10}{'difference':>12}")
with tempfile.TemporaryDirectory() as folder:
    for states in (2, 4, 8, 16, 32):
        model = independent(folder, states)
        solved, solving = timed(faultstream.exact, model)
        run, running = timed(faultstream.run, model, samples=1e5)
        print(f"{states:6}{solving:9.3f}{running:9.3f}{run.sampling_seconds:10.4f}", end="")
        print(f"{run.value - solved.value:+12.4f}")
print("Nearly all of `run` is compiling. Our exact method collects like terms at each step, so it")
print("grows far more slowly than the paper's, which lost to sampling from 8 states on.")
