"""Du, Cao, Ying and Li: an engine with fuzzy failure rates, beside their Table II."""

from pathlib import Path

import faultstream

# Hours: a sampled reliability, the band of reliability, and that sample's membership degree.
TABLE_II = {
    100: (0.927, (0.891, 0.932), 0.243),
    200: (0.843, (0.779, 0.865), 0.512),
    300: (0.741, (0.668, 0.798), 0.877),
    400: (0.638, (0.547, 0.719), 0.942),
    500: (0.509, (0.422, 0.709), 0.754),
}


def band(lower, upper, digits=3):
    return f"[{lower:.{digits}f}, {upper:.{digits}f}]"


def reliability(entry):
    """The widest cut of the failure probability, as a band of reliability."""
    return band(1 - entry.cuts[0].upper, 1 - entry.cuts[0].lower)


for file in ("engine.yaml", "engine-dynamic.yaml"):
    model = faultstream.load(Path(__file__).with_name(file))
    *exact, exact_life = faultstream.exact(model, mttf=True).results
    *sampled, sampled_life = faultstream.run(model, mttf=True, samples=2**19).results
    print(model.name)
    print(f"{'hours':>5}{'reliability':>13}{'band at α = 0':>17}{'sampled':>17}{'paper':>17}")
    for truth, estimate in zip(exact, sampled, strict=True):
        print(
            f"{truth.time:5g}{1 - truth.value:13.4f}{reliability(truth):>17}"
            f"{reliability(estimate):>17}{band(*TABLE_II[truth.time][1]):>17}"
        )
    lives = [band(life.cuts[0].lower, life.cuts[0].upper, 1) for life in (exact_life, sampled_life)]
    print(f"{'MTTF':>5}{exact_life.value:13.1f}{lives[0]:>17}{lives[1]:>17}\n")
print("The rates are the paper's. Its tree could not be recovered, so our gates are an")
print("illustration and the bands are not expected to match.")

print("\nMembership degrees: the paper's sample, and the same place in our dynamic tree's band")
print(f"{'hours':>5}{'sample':>8}{'paper':>7}{'triangle':>10}{'our value':>11}{'degree':>8}")
for entry in exact:
    sample, (low, high), published = TABLE_II[entry.time]
    place = (sample - low) / (high - low)
    widest = entry.cuts[0]
    failure = widest.upper - place * (widest.upper - widest.lower)
    (ours,) = faultstream.exact(model, time=entry.time, membership=[failure]).results[0].memberships
    print(
        f"{entry.time:5g}{sample:8.3f}{published:7.3f}{1 - abs(2 * place - 1):10.3f}"
        f"{1 - failure:11.3f}{ours.degree:8.3f}"
    )
print("The paper reads a degree off a symmetric triangle over its band. Its last row does not fit.")
print("We take the largest α whose cut holds the value, so ours follow the result's own shape.")
