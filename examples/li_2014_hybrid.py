"""Li, Ding and Zio (2014): availability p-boxes of two fuzzy systems, beside their figures."""

import time
from pathlib import Path

import faultstream

# The p-box at α = 0, at α = 1 and on average.
PUBLISHED = {
    "fuzzy-flow.yaml": [(0.83, 0.99), (0.9, 0.94), (0.8825, 0.9775)],
    "microgrid.yaml": [(0.9674, 0.9697), (0.9684, 0.9696), (0.968, 0.9697)],
}
REMARKS = {
    "fuzzy-flow.yaml": "The exact p-boxes are those of the paper's Section 6.1.",
    "microgrid.yaml": (
        "The paper's Table 4 approximates each formula's range; ours is the true range.\n"
        "Three of its distributions do not quite sum to 1, and are normalised here.\n"
        "It took 0.84 s by its method, and 413 s by Monte Carlo."
    ),
}


def box(lower, upper):
    return f"[{lower:.4f}, {upper:.4f}]"


def solved(method, model):
    start = time.perf_counter()
    (entry,) = method(model, alphas=[0, 1]).results
    boxes = [box(each.lower, each.upper) for each in (*entry.cuts, entry.average)]
    return entry, [*boxes, f"{time.perf_counter() - start:.2f}"]


entries = {}
for file, published in PUBLISHED.items():
    model = faultstream.load(Path(__file__).with_name(file))
    entries[file], exact = solved(faultstream.exact, model)
    _, sampled = solved(faultstream.run, model)
    print(f"{model.name}\n{'':8}{'exact':>18}{'sampled':>18}{'paper':>18}")
    paper = [*(box(*ends) for ends in published), "-"]
    for row in zip(("α = 0", "α = 1", "average", "seconds"), exact, sampled, paper, strict=True):
        print("{:8}{:>18}{:>18}{:>18}".format(*row))
    print(REMARKS[file], end="\n\n")

print("As in Figure 4: bounds on P(performance ≤ x) in the flow system")
print(f"{'x':>4}{'α = 0':>18}{'α = 1':>18}{'average':>18}")
boxes = entries["fuzzy-flow.yaml"].distribution_boxes
for place, x in enumerate(boxes[0].performance):
    if x.is_integer():
        print(f"{x:4g}", *(f"{box(each.lower[place], each.upper[place]):>17}" for each in boxes))
print("The average lies between the other two. `--report` draws the curves.")
