"""Sequences with fuzzy inputs.

The cuts of a sum are not the sums of the cuts. So each entry becomes one gate, which picks one of
its terms at random, in proportion to their weights, and the search over the inputs sees the sum.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

from faultstream.analysis.job import Job
from faultstream.analysis.sequences.plant import Case, Plant, labelled
from faultstream.analysis.trees import exact as exact_trees
from faultstream.analysis.trees import sampled as sampled_trees
from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.model.event_tree import EventTrees
from faultstream.model.expression import TIME, Formula, Number, call
from faultstream.model.tree import Event, Gate, Kind, Law
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.transforms.event_trees import Term

_HEADROOM = 2
"""Over the greatest weight that is seen at the corners of the inputs."""


def entries(plant: Plant, job: Job) -> list[Entry]:
    joined = _Joined(plant)
    options = joined.options(job.options)
    return job.either(
        plant.tree.at,
        lambda budget: joined.entries(exact_trees.solve(joined.tree, options, budget)),
        lambda pilot: _experiment(joined, pilot),
    )


def experiment(plant: Plant, pilot: Pilot) -> Experiment[list[Entry]]:
    return _experiment(_Joined(plant), pilot)


def _experiment(joined: "_Joined", pilot: Pilot) -> Experiment[list[Entry]]:
    own = replace(pilot, options=joined.options(pilot.options))
    lowered = sampled_trees.experiment(joined.tree, own).then(joined.entries)
    return replace(lowered, watch=lambda tallies: joined.watched(lowered.watch(tallies)))


class _Joined:
    """One fault tree for the whole plant."""

    def __init__(self, plant: Plant) -> None:
        if any(term.sign < 0 for case in plant.cases for term in case.terms):
            cause = "a dynamic tree cannot have both fuzzy inputs and successes in its sequences"
            raise InputError(cause, plant.tree.at, "Give each fuzzy input a number, as with --set.")
        self._plant, self._at, self._numbers = plant, plant.tree.at, count(1)
        self._events: dict[str, Event] = {}
        self._gates: dict[str, Gate] = {}
        terms: dict[tuple[int, int], tuple[Fraction, str]] = {}
        for place, case in enumerate(plant.cases):
            names = self._take_in(case)
            terms |= {(place, id(t)): self._weighted(case, t, names[t.gate]) for t in case.terms}
        self._scales: dict[str, float] = {}
        for row in plant.rows:
            each = [terms[p, id(t)] for p, one in row.parts for t in plant.cases[p].terms_of(one)]
            self._scales[self._mixture(each)] = float(sum(weight for weight, _ in each))
        own = [case.accident.tree for case in plant.cases]
        self.tree = replace(
            plant.tree,
            events=self._events,
            gates=self._gates,
            tops=tuple(self._scales),
            parameters={name: value for tree in own for name, value in tree.parameters.items()},
            event_trees=EventTrees(),
        )

    def options(self, options: Options) -> Options:
        scales = [scale for scale in self._scales.values() if scale] or [1.0]
        if options.membership and len(self._scales) > 1:
            cause = "--membership needs one sequence or end state"
            raise InputError(cause, self._at, "Name it with --top.")
        return replace(
            options,
            importance=False,
            cut_sets=None,
            membership=[value / scales[0] for value in options.membership],
            abs_error=options.abs_error and options.abs_error / max(scales),
        )

    def entries(self, found: list[Entry]) -> list[Entry]:
        blanks = {top: row.blank for top, row in zip(self._scales, self._plant.rows, strict=True)}
        return [labelled(_scaled(e, self._scales[e.name]), blanks[e.name]) for e in found]

    def watched(self, seen: Sequence[Estimate]) -> list[Estimate]:
        """A part's error is measured against its end state's total."""
        times, rows = len(self._plant.cases[0].times), self._plant.rows
        scales = list(self._scales.values())
        totals = {r.blank.name: n for n, r in enumerate(rows) if r.blank.kind == "end_state"}
        watched = []
        for place, estimate in enumerate(seen[: times * len(rows)]):
            row, column = divmod(place, times)
            total = totals.get(rows[row].blank.end_state or "", row)
            size = seen[total * times + column].value * scales[total]
            watched.append(replace(estimate, scale=size / scales[row]) if scales[row] else estimate)
        return [*watched, *seen[len(watched) :]]

    def _take_in(self, case: Case) -> dict[str, str]:
        """The name here of each of its gates and events. It differs where its settings do."""
        tree, names = case.accident.tree, dict[str, str]()
        for name in tree.below([*tree.gates, *tree.events]):
            part = tree.events.get(name) or tree.gates[name]
            if isinstance(part, Gate):
                part = replace(part, inputs=tuple(names[child] for child in part.inputs))
            if (self._events.get(name) or self._gates.get(name) or part) != part:
                part = replace(part, name=self._fresh(name))
            names[name] = self._add(part)
        return names

    def _weighted(self, case: Case, term: Term, gate: str) -> tuple[Fraction, str]:
        """A fixed weight, and a gate whose probability has the rest of the term's factors."""
        tree = case.accident.tree
        reach = tree.reach({name for factor in term.factors for name in factor.names})
        cuts = {name: tree.variables[name].cut(0) for name in reach if name in tree.variables}
        if not cuts and TIME not in reach:
            return Fraction(case.weight(term, None)), gate
        ends = [{name: cut[side] for name, cut in cuts.items()} for side in (0, 1)]
        corners = [ends[s] | {name: ends[1 - s][name]} for name in cuts for s in (0, 1)]
        points = [{**tree.expected, **corner} for corner in [{}, *ends, *corners]]
        most = _HEADROOM * max(case.weight(term, t, point) for t in case.times for point in points)
        if not most:
            return Fraction(0), gate
        product = call("*", Number(1 / Fraction(most)), *(f.expression for f in term.factors))
        share = self._chance("weight", Formula(product, term.factors[0].at))
        return Fraction(most), self._gate(Kind.AND, share, gate)

    def _mixture(self, terms: list[tuple[Fraction, str]]) -> str:
        total, mixed = Fraction(0), self._gate(Kind.OR)
        for weight, gate in sorted((term for term in terms if term[0]), reverse=True):
            if total:
                picked = self._chance(
                    "choice", Formula(Number(weight / (total + weight)), self._at)
                )
                others = self._gate(Kind.AND, self._gate(Kind.NOT, picked), mixed)
                gate = self._gate(Kind.OR, self._gate(Kind.AND, picked, gate), others)
            total, mixed = total + weight, gate
        return self._gate(Kind.OR, mixed)

    def _chance(self, name: str, value: Formula) -> str:
        return self._add(Event(self._fresh(name), Law.PROBABILITY, value, value.at))

    def _gate(self, kind: Kind, *inputs: str) -> str:
        return self._add(Gate(self._fresh("sum"), kind, inputs, self._at, named=False))

    def _add(self, part: Event | Gate) -> str:
        if isinstance(part, Gate):
            self._gates[part.name] = part
        else:
            self._events[part.name] = part
        return part.name

    def _fresh(self, name: str) -> str:
        model, names = self._plant.tree, (f"{name} [{number}]" for number in self._numbers)
        return next(new for new in names if new not in model.events and new not in model.gates)


def _scaled(entry: Entry, scale: float) -> Entry:
    def times(figure: Any) -> Any:
        if isinstance(figure, tuple):
            return tuple(map(times, figure))
        return None if figure is None else figure * scale

    def part(of: Any, *names: str) -> Any:
        return of and replace(of, **{name: times(getattr(of, name)) for name in names})

    ends = ("lower", "upper", "lower_interval", "upper_interval")
    triangles = ("inner", "outer", "inner_intervals", "outer_intervals")
    scaled: Entry = part(entry, "value", "interval", "signed_distance", "signed_distance_interval")
    return replace(
        scaled,
        cuts=entry.cuts and tuple(part(cut, *ends) for cut in entry.cuts),
        average=part(entry.average, *ends),
        memberships=entry.memberships and tuple(part(m, "value") for m in entry.memberships),
        interval_valued=part(entry.interval_valued, *triangles),
        rank=None,
    )
