"""Song, Zhai, Zhu and Han (2017): experts' opinions on a radiation release, beside their tables."""

from pathlib import Path

import faultstream
from faultstream import baselines

model = faultstream.load(Path(__file__).with_name("radiation.yaml"))

# Table 8's weighted opinion and expected value, then Table 5's value from 1,000 bits.
EVENTS = {
    "b1": ((0.7, 0.88, 0.98), 0.86, 0.8596),
    "b2": ((0.05, 0.2, 0.4), 0.2125, 0.2125),
    "b3": ((0, 0.03, 0.16), 0.055, 0.0552),
    "b4": ((0.05, 0.17, 0.34), 0.1825, 0.1823),
    "b5": ((0.02, 0.12, 0.3), 0.14, 0.1401),
    "b6": ((0, 0.06, 0.22), 0.085, 0.0850),
    "b7": ((0.09, 0.2, 0.38), 0.2175, 0.2174),
    "b8": ((0.03, 0.12, 0.28), 0.1375, 0.1374),
    "b9": ((0.09, 0.18, 0.34), 0.1975, 0.1973),
    "b10": ((0.09, 0.19, 0.36), 0.2075, 0.2074),
}
# Table 7's σ, by generator and by the power of two nearest to its 500, 1k and 10k bits.
SPREADS = {
    "permutation": {512: 0.0096, 1024: 0.0021, 8192: 0.0013},
    "lfsr": {512: 0.0199, 1024: 0.0139, 8192: 0.0045},
}
DEGREES = {1: 0.916, 2: 0.845, 3: 0.792}


def triple(corners):
    return "(" + ", ".join(f"{corner:.2f}" for corner in corners) + ")"


print("Tables 8 and 5: weighted opinions and their expected values")
print(f"{'':5}{'ours':>19}{'paper':>20}{'ours':>9}{'paper':>8}{'circuit':>9}{'paper':>8}")
for name, (corners, expected, sampled) in EVENTS.items():
    number = baselines.fuzzy_input(model, name)
    a, m, _, b = number.corners
    circuit = faultstream.run(model, top=name, experts="stochastic", samples=2**20).value
    print(
        f"{name:5}{triple((a, m, b)):>19}{triple(corners):>20}"
        f"{number.expected:9.4f}{expected:8.4f}{circuit:9.4f}{sampled:8.4f}"
    )
print("Table 3's words and triples disagree in five cells. We use the words, as Table 8 does.")
print("The last two columns differ by sampling error. Ours took 2^20 bits.")

(exact,) = faultstream.exact(model, alphas=[0, 0.5, 1]).results
circuit = faultstream.run(model, experts="stochastic", samples=2**24)
low, high = circuit.interval
lr = baselines.lr_arithmetic(model)
lower, upper = baselines.possibilistic_mean(model)
print(f"\n{'The top event':34}{'ours':30}paper")
for method, ours, paper in [
    ("exact, at the expected values", f"{exact.value:.4f}", "0.2611"),
    ("one circuit from the opinions", f"{circuit.value:.4f} in [{low:.4f}, {high:.4f}]", "0.2614"),
    ("L-R arithmetic", f"{lr.centre:.4f}, spreads {lr.left:.4f}", "0.2611, spreads 0.0251"),
    ("possibilistic mean interval", f"[{lower:.4f}, {upper:.4f}]", "[0.1562, 0.3485]"),
    *((f"α-cut at {c.alpha:g}", f"[{c.lower:.4f}, {c.upper:.4f}]", "-") for c in exact.cuts),
]:
    print(f"{method:34}{ours:30}{paper}")
print("The L-R spreads are assumed, at 5.56% of each mean. The α-cuts follow the experts' own.")

print("\nTable 7: 10,000 single sequences (lfsr is its Monte Carlo)")
print(f"{'generator':12}{'bits':>6}{'mean':>8}{'range':>18}{'σ':>8}{'paper':>8}")
found = {}
for generator, published in SPREADS.items():
    for length, sd in published.items():
        one = faultstream.sequences(model, 10_000, length=length, generator=generator)
        span = f"[{min(one.values):.3f}, {max(one.values):.3f}]"
        print(f"{generator:12}{length:6}{one.mean:8.4f}{span:>18}{one.sd:8.4f}{sd:8.4f}")
        found[generator, length] = one
print("σ falls as 1 / √bits. The paper's own 0.0096 at 500 bits thus gives 0.0068 at 1k and")
print("0.0021 at 10k, not its 0.0021 and 0.0013. Our 8,192 bits give 10% more than 10k would.")

one = found["permutation", 1024]
print("\nTable 6: the L-R membership degree at n σ from the centre")
print(f"{'n':>2}{'ours':>8}{'at σ = 0.0021':>15}{'paper':>8}")
for n, degree in DEGREES.items():
    ours, theirs = (lr.membership(lr.centre + n * sd) for sd in (one.sd, 0.0021))
    print(f"{n:2}{ours:8.3f}{theirs:15.3f}{degree:8.3f}")
print("Ours are lower because our σ is larger. The paper's degrees fit a σ of 0.0022 to 0.0023.")

print("\nFigures 11 and 12: the probability of lying within a distance of the centre")
# Equation 29 spreads the probability over the values whose degree is at least 0.1.
values = [lr.centre + 9 * lr.left * step / 1000 for step in range(-1000, 1001)]
shares = baselines.to_probabilities(map(lr.membership, values))
short = faultstream.sequences(model, 10_000, length=128)
print(f"{'distance':>8}{'L-R':>8}{'128 bits':>10}{'1024 bits':>11}")
for distance in (0.01, 0.025, 0.05, 0.1):
    fuzzy = sum(p for x, p in zip(values, shares, strict=True) if abs(x - lr.centre) <= distance)
    wide, narrow = (
        sum(abs(x - lr.centre) <= distance for x in s.values) / len(s.values) for s in (short, one)
    )
    print(f"{distance:8.3f}{fuzzy:8.3f}{wide:10.3f}{narrow:11.3f}")
print("A sequence's spread is sampling error: it follows the length, not the experts' doubt.")
