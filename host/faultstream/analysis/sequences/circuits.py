"""One accident as a circuit, in which every sequence is a counter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from faultstream.analysis.sequences.figures import add_cut_sets, add_union, figures_of
from faultstream.analysis.sequences.plant import Case, Figures, Sum, Time
from faultstream.analysis.trees import sampled as sampled_trees
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally
from faultstream.transforms.event_trees import Term

Totals = Mapping[tuple[str, Time], float]
"""What other accidents are known to bring to each end state."""


@dataclass
class _Group:
    """Terms of one weight that exclude one another. Their sum is an OR, which one tilt serves."""

    ends: tuple[Sum, ...]
    terms: dict[str, Term]

    def takes(self, term: Term, ends: tuple[Sum, ...]) -> bool:
        first = next(iter(self.terms.values()))
        alike = bool(ends) and ends == self.ends and term.weighting == first.weighting
        return alike and all(term.excludes(other) for other in self.terms.values())


def experiment(case: Case, pilot: Pilot, elsewhere: Totals) -> Experiment[Figures]:
    tree, gates = case.accident.tree, dict(case.accident.tree.gates)
    summands: dict[Sum, list[tuple[str, Term]]] = {one: [] for one in case.sums}
    groups: list[_Group] = []
    for outcome in {o.name: o for each in case.sums.values() for o in each}.values():
        ends = tuple(end for name in outcome.end_states if (end := Sum(True, name)) in case.sums)
        for term in outcome.terms:
            name = add_union(gates, tree, outcome.name, [term])
            summands.get(Sum(False, outcome.name), []).append((name, term))
            if not (group := next((g for g in groups if g.takes(term, ends)), None)):
                groups.append(group := _Group(ends, {}))
            group.terms[name] = term
    parts = {}
    for group in groups:
        (name, first), *others = group.terms.items()
        if others:
            name = add_union(gates, tree, group.ends[0].name, list(group.terms.values()))
            parts[name] = list(group.terms)
        for end in group.ends:
            summands[end].append((name, first))
    tops = tuple(dict.fromkeys(name for each in summands.values() for name, _ in each))
    parts = {total: [name for name in own if name in tops] for total, own in parts.items()}
    plain = replace(pilot, options=replace(pilot.options, cut_sets=None))
    lowered = sampled_trees.experiment(replace(tree, gates=gates, tops=tops), plain, parts)
    weighted = {
        (one, time): [(case.weight(term, time), (name, time)) for name, term in each]
        for one, each in summands.items()
        for time in case.times
    }

    def watch(tallies: Sequence[Tally]) -> list[Estimate]:
        asked = [(name, time) for name in tops for time in case.times]
        seen = dict(zip(asked, lowered.watch(tallies), strict=True))
        sums = {key: _sum([(w, seen[at]) for w, at in each]) for key, each in weighted.items()}
        return [_measured(one, time, sums, case, elsewhere) for one, time in sums]

    def read(entries: list[Entry]) -> Figures:
        figures = figures_of(case, summands, entries)
        add_cut_sets(figures, case, summands, entries, pilot.options)
        return figures

    return replace(lowered.then(read), watch=watch)


def _sum(parts: Sequence[tuple[float, Estimate]]) -> Estimate:
    value = max(math.fsum(weight * part.value for weight, part in parts), 0.0)
    widths = [0.0 if part.certain else abs(weight) * part.half_width for weight, part in parts]
    stuck = sum(width for width, (_, part) in zip(widths, parts, strict=True) if part.hopeless)
    width = sum(widths)
    return Estimate(
        value,
        (max(value - width, 0.0), value + width),
        half_width=width,
        scale=value,
        certain=all(part.certain or not weight for weight, part in parts),
        trusted=all(part.trusted for _, part in parts),
        hopeless=2 * stuck > width,
    )


def _measured(
    one: Sum, time: Time, sums: Mapping[tuple[Sum, Time], Estimate], case: Case, elsewhere: Totals
) -> Estimate:
    """With the scale that its error is measured against."""
    estimate = sums[one, time]
    if one.is_end_state:
        # Errors add in squares, so this keeps the plant's total within the requested error.
        total = estimate.value + elsewhere.get((one.name, time), 0.0)
        return replace(estimate, scale=math.sqrt(estimate.value) * math.sqrt(total))
    for name in case.sums[one][0].end_states:
        if end := sums.get((Sum(True, name), time)):
            scale = end.value + elsewhere.get((name, time), 0.0)
            return replace(estimate, scale=scale, hopeless=estimate.hopeless or end.hopeless)
    return estimate
