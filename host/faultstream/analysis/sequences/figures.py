"""An accident's sums, from the results of its gates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from faultstream.analysis.sequences.plant import Case, Figures, Sum, Time
from faultstream.analysis.sequences.sums import (
    added,
    chances_at,
    merged_cut_sets,
    with_fussell_vesely,
)
from faultstream.core.budget import Budget
from faultstream.core.options import Options
from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.results.entry import Entry
from faultstream.results.importance import Importance
from faultstream.results.scenario import Scenario
from faultstream.static.chances import certain_events
from faultstream.static.importance import MEASURES
from faultstream.transforms.event_trees import Term

Summands = Mapping[Sum, Sequence[tuple[str, Term]]]
"""The gates that make up each sum, each with a term that has its weight."""


def figures_of(case: Case, summands: Summands, entries: Sequence[Entry]) -> Figures:
    found = {(entry.name, entry.time): _as_in_the_model(entry, case) for entry in entries}
    figures = {}
    for time in case.times:
        chance = chances_at(case.accident.tree, time)
        for one, each in summands.items():
            parts = [(case.weight(t, time), _settled(found[gate, time], t)) for gate, t in each]
            if not (case.in_small_plant or one.is_end_state):
                parts = [(weight, replace(part, importance=None)) for weight, part in parts]
            figures[one, time] = added(parts, chance)
    return figures


def add_cut_sets(
    figures: Figures, case: Case, summands: Summands, entries: Sequence[Entry], options: Options
) -> None:
    """The sets of an end state are minimal across its sequences, so they come from their OR."""
    if options.cut_sets is None:
        return
    from faultstream.static.cut_sets.finder import CutSetFinder

    tree, values = case.accident.tree, {(entry.name, entry.time): entry.value for entry in entries}
    fixed, expected = certain_events(tree), Scenario("the model", tree.expected, ())
    for one in case.detailed:
        alike: dict[object, list[Term]] = {}
        for term in case.terms_of(one):
            alike.setdefault(term.weighting, []).append(term)
        found: dict[Time, list[tuple[float, Entry]]] = {time: [] for time in case.times}
        for weighting, terms in alike.items():
            gates, budget = dict(tree.gates), Budget(options, tree.at, by_work=True)
            name = add_union(gates, tree, one.name, terms)
            finder = CutSetFinder(
                replace(tree, gates=gates), name, budget, fixed, None, options.seed
            )
            own = [gate for gate, term in summands[one] if term.weighting == weighting]
            for time, parts in found.items():
                value = sum(values[gate, time] for gate in own)
                part = replace(figures[one, time], value=value, notes=None, importance=None)
                if options.importance:
                    blank = dict.fromkeys(MEASURES)
                    rows = tuple(Importance(event, **blank) for event in finder.events)
                    part = replace(part, importance=rows)
                part = finder.annotated(part, options.cut_sets, expected)
                parts.append((case.weight(terms[0], time), _as_in_the_model(part, case)))
        for time, parts in found.items():
            figures[one, time] = _with_sets(figures[one, time], parts, options.cut_sets, case, one)


def add_union(gates: dict[str, Gate], tree: FaultTree, name: str, terms: Sequence[Term]) -> str:
    """Adds a gate for any of the terms, under that name or one like it."""
    while name in gates or name in tree.events:
        name += "'"
    inputs = tuple(dict.fromkeys(term.gate for term in terms))
    gates[name] = Gate(name, Kind.OR, inputs, tree.at, named=False)
    return name


def _as_in_the_model(entry: Entry, case: Case) -> Entry:
    """With the model's name for each copy of an event."""
    if not (origins := case.accident.origins):
        return entry

    def named(events: Sequence[str]) -> tuple[str, ...]:
        return tuple(origins.get(event, event) for event in events)

    if entry.importance:
        renamed = (replace(i, event=origins.get(i.event, i.event)) for i in entry.importance)
        entry = replace(entry, importance=tuple(renamed))
    if listed := entry.cut_sets:
        sets = tuple(replace(one, events=named(one.events)) for one in listed.sets)
        listed = replace(listed, sets=sets, single_points=named(listed.single_points))
    return replace(entry, cut_sets=listed)


def _with_sets(
    entry: Entry, parts: Sequence[tuple[float, Entry]], most: int, case: Case, one: Sum
) -> Entry:
    listed = [(weight, part.cut_sets) for weight, part in parts if part.cut_sets]
    merged, start = merged_cut_sets(listed, entry.value, most), case.accident.initiator
    if one.is_end_state:
        sets = (replace(each, initiator=start.name, file=start.file) for each in merged.sets)
        merged = replace(merged, sets=tuple(sets))
    notes = [note for _, part in [(1.0, entry), *parts] for note in part.notes or ()]
    entry = replace(entry, cut_sets=merged, notes=tuple(dict.fromkeys(notes)) or None)
    return with_fussell_vesely(entry, parts)


def _settled(entry: Entry, term: Term) -> Entry:
    """A path that collects no formula is certain, however few the samples."""
    if all(term.literals) or not entry.interval:
        return entry
    return replace(entry, interval=(entry.value, entry.value), notes=None)
