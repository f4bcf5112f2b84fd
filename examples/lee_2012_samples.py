"""Lee, Fuh and Su (2012): small samples on two grinding machines, beside their tables."""

from pathlib import Path

import faultstream

model = faultstream.load(Path(__file__).with_name("grinding.yaml"))

# Outer left, inner left, centre, inner right, outer right: Table 2, then the gates of section 4.
PUBLISHED = {
    "A": (0.0966, 0.0984, 0.1, 0.1020, 0.1037),
    "B": (0.1966, 0.1984, 0.2, 0.2020, 0.2037),
    "C": (0.7915, 0.7960, 0.8, 0.8049, 0.8092),
    "D": (0.5915, 0.5960, 0.6, 0.6049, 0.6092),
    "E": (0.8829, 0.8920, 0.9, 0.9099, 0.9184),
    "F": (0.4966, 0.4984, 0.5, 0.5062, 0.5037),
    "G": (0.5966, 0.5984, 0.6, 0.6062, 0.6037),
    "H": (0.6991, 0.6996, 0.7, 0.7005, 0.7069),
    "V": (0.9148, 0.9176, 0.92, 0.9229, 0.9254),
    "U": (0.9389, 0.9395, 0.94, 0.9418, 0.9412),
    "Z": (0.7583, 0.7690, 0.7783, 0.7909, 0.7999),
    "X": (0.1428, 0.1434, 0.1596, 0.1669, 0.1754),
}


def row(numbers):
    return " ".join(f"{number:.4f}" for number in numbers)


print("Level (0.8, 0.98) numbers: outer left, inner left, centre, inner right, outer right")
print(f"{'':3}{'ours':38}paper")
for name, published in PUBLISHED.items():
    number = faultstream.exact(model, top=name).results[0].interval_valued
    print(f"{name:3}{row((number.outer[0], *number.inner, number.outer[2])):38}{row(published)}")
print(
    "Last digits: the paper's t quantiles are 2.7017, 2.9068, 1.2698 and 1.5630, for the true\n"
    "  2.7631, 2.8860, 1.2581 and 1.5315.\n"
    "F and G: its inner right ends are slips, beyond its outer ones. U and Z inherit that.\n"
    "H: its outer right end is a slip for 0.7009.\n"
    "X: it leaves out the last complement. X = A or B or Z cannot be less likely than Z."
)

print("\nThe gates, ranked by signed distance (equation 19)")
print(f"{'rank':5}{'gate':5}{'exact':>9}{'sampled':>10}{'95% interval':>21}{'paper':>8}")
exact = faultstream.exact(model, gates=True).results
sampled = faultstream.run(model, gates=True, samples=2**24).results
for truth, estimate in sorted(zip(exact, sampled, strict=True), key=lambda pair: pair[0].rank):
    low, high = estimate.signed_distance_interval
    print(
        f"{truth.rank:<5}{truth.name:5}{truth.signed_distance:9.6f}{estimate.signed_distance:10.5f}"
        f"   [{low:.5f}, {high:.5f}]{'0.1588' if truth.name == 'X' else '-':>8}"
    )
print("The paper's 0.1588 comes from the same missing complement.")
