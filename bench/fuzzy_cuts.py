"""Times the 11 α-cuts of baobab1, with a triangle on every event, against one crisp run."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from timing import best_seconds, public_models, report

import faultstream
from faultstream.model.expression import Formula, Name
from faultstream.model.uncertain import FuzzyNumber

SAMPLES = 1e9
TRIES = 3


def with_triangles(tree):
    """Each probability p becomes the triangle (p / 2, p, 2p)."""
    variables, events = {}, {}
    for name, event in tree.events.items():
        p = Fraction(event.chances({})[0])
        variables[name] = FuzzyNumber((p / 2, p, p, min(2 * p, Fraction(1))))
        events[name] = replace(event, value=Formula(Name(name), event.at))
    return replace(tree, variables=variables, events=events)


def main():
    crisp = faultstream.load(public_models() / "aralia" / "baobab1.xml")
    fuzzy = with_triangles(crisp)
    run = partial(faultstream.run, samples=SAMPLES, threads=1)
    result = run(fuzzy)
    for cut, truth in zip(
        result.results[0].cuts, faultstream.exact(fuzzy).results[0].cuts, strict=True
    ):
        low, high = cut.upper_interval
        if abs(cut.upper - truth.upper) > high - low:
            raise SystemExit(f"the sampled {cut} disagrees with the exact {truth}")
    one = every = float("inf")
    for _ in range(TRIES):  # In turns, so that a slow spell of the machine hits both.
        one = min(one, best_seconds(partial(run, crisp), 3))
        every = min(every, best_seconds(partial(run, fuzzy), 1))
    report("baobab1: parameter settings for 11 cuts", result.circuit["settings"])
    report("baobab1: 11 cuts / one crisp run", every / one, at_most=25)


if __name__ == "__main__":
    main()
