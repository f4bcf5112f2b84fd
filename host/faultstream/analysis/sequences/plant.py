"""What is asked of a model's event trees: the entries of the result, and the sums behind them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from faultstream.core.errors import InputError, Location, located, suggestion
from faultstream.core.graph import post_order
from faultstream.core.lists import first_quoted
from faultstream.core.options import Options
from faultstream.model.expression import TIME, Real, at_time
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry
from faultstream.transforms.event_trees import Accident, Outcome, Term, walk
from faultstream.transforms.event_trees.paths import links_of

MOST_DETAILED = 100
"""With more sequences than this, only the sums get importance and cut sets."""

Time = float | None


class Sum(NamedTuple):
    """A sequence of one accident, or all its sequences in one end state."""

    is_end_state: bool
    name: str


Figures = dict[tuple[Sum, Time], Entry]
"""Of one accident."""


@dataclass(frozen=True)
class Case:
    """One accident, with the sums that are wanted of it."""

    accident: Accident
    sums: Mapping[Sum, tuple[Outcome, ...]]
    in_small_plant: bool

    @property
    def detailed(self) -> list[Sum]:
        """The sums that get importance and cut sets."""
        return [one for one in self.sums if self.in_small_plant or one.is_end_state]

    @property
    def gates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.gate for term in self.terms))

    @property
    def title(self) -> str:
        return self.accident.initiator.file or self.accident.initiator.name

    @property
    def times(self) -> Sequence[Time]:
        return self.accident.tree.times or [None]

    @property
    def terms(self) -> list[Term]:
        outcomes = {o.name: o for outcomes in self.sums.values() for o in outcomes}
        return [term for outcome in outcomes.values() for term in outcome.terms]

    def lacking(self, figures: Figures) -> "Case":
        """With only the sums that the figures do not have."""
        sums = {one: each for one, each in self.sums.items() if (one, self.times[0]) not in figures}
        return replace(self, sums=sums)

    def terms_of(self, one: Sum) -> list[Term]:
        return [term for outcome in self.sums[one] for term in outcome.terms]

    def weight(self, term: Term, time: Time, values: Mapping[str, Real] | None = None) -> float:
        """What multiplies the probability of its gate."""
        tree, product = self.accident.tree, 1.0
        reach = tree.reach({name for factor in term.factors for name in factor.names})
        known = tree.environment(reach, tree.expected if values is None else values, time)
        for factor in term.factors:
            product *= (number := float(factor.value(known)))
            if number < 0 or not math.isfinite(product):
                what = "frequency" if factor is self.accident.initiator.frequency else "factor"
                cause = f"the {what} is {number:g}{at_time(time) if TIME in reach else ''}"
                raise InputError(f"{cause}, but must be 0 or more, and finite", factor.at)
        return term.sign * product


class Row(NamedTuple):
    """One entry at each time."""

    blank: Entry
    parts: tuple[tuple[int, Sum], ...]
    """By the place of the case."""


class Plant(NamedTuple):
    tree: FaultTree
    cases: list[Case]
    rows: list[Row]
    warnings: list[str]


def labelled(entry: Entry, blank: Entry) -> Entry:
    """The figures of one, under the names of the other."""
    names = ("name", "measure", "per", "kind", "initiator", "end_state", "file", "paths")
    notes = (*(blank.notes or ()), *(entry.notes or ()))
    return replace(entry, notes=notes or None, **{name: getattr(blank, name) for name in names})


def wants_sequences(tree: FaultTree, options: Options) -> bool:
    if options.sequences or not tree.event_trees:
        return options.sequences
    if options.top is None:
        return not tree.tops
    if options.top not in tree.gates and options.top not in tree.events:
        return not tree.tops or options.top in _names(tree)
    if sum(initiator.file is not None for initiator in tree.event_trees.initiators) > 1:
        cause = f"{options.top!r} can have another probability in each of these files"
        raise InputError(cause, tree.at, "Give one file at a time.")
    return False


def not_evaluated(tree: FaultTree) -> str:
    """A warning for an analysis of the fault trees alone."""
    if mistake := tree.event_trees.mistake:
        note = f"the event trees are not evaluated, and could not be: {mistake.cause}"
        return located(note, mistake.at)
    at = next((one.at for one in tree.event_trees.trees.values()), tree.at)
    return located("the event trees are not evaluated: give --sequences for that", at)


def summary(tree: FaultTree) -> dict[str, int]:
    accidents = walk(tree)
    outcomes = [outcome for accident in accidents for outcome in accident.outcomes]
    _check_consequences(tree, accidents)
    return {
        "initiators": len({accident.initiator.name for accident in accidents}),
        "event_trees": len(tree.event_trees.trees),
        "sequences": len(outcomes),
        "end_states": len({name for outcome in outcomes for name in outcome.end_states}),
    }


def plan(tree: FaultTree, options: Options) -> Plant:
    _refuse_other_measures(tree, options)
    accidents = walk(tree)
    if not accidents:
        remedy = "Add `event_trees`, or an initiating event with an event tree."
        raise InputError("no initiating event leads to an event tree", tree.at, remedy)
    _check_consequences(tree, accidents)
    if not tree.times and TIME in tree.reach(n for f in tree.event_trees.formulas for n in f.names):
        cause = "the event trees depend on time, and no time is given"
        raise InputError(cause, tree.at, "Give the mission time with --time, or with `time:`.")
    _refuse_steady_tests(tree)
    wanted, with_totals = _wanted(accidents, options.top, tree)
    few = (
        sum(len({o.name for each in sums.values() for o in each}) for sums in wanted)
        <= MOST_DETAILED
    )
    cases = [
        Case(accident, sums, few) for accident, sums in zip(accidents, wanted, strict=True) if sums
    ]
    warnings = _unreached(tree)
    left_out = any(len(case.detailed) < len(case.sums) for case in cases)
    if left_out and (options.importance or options.cut_sets is not None):
        warnings.append(
            f"with more than {MOST_DETAILED} sequences, only their sums get importance and cut "
            "sets: name a sequence or an initiator with --top"
        )
    with_initiators = options.top is None or not with_totals
    return Plant(tree, cases, _rows(tree, cases, with_totals, with_initiators), warnings)


def _wanted(
    accidents: list[Accident], top: str | None, tree: FaultTree
) -> tuple[list[dict[Sum, tuple[Outcome, ...]]], bool]:
    """The sums of each accident, and whether those of the end states are complete."""
    every = [_sums(accident) for accident in accidents]
    if top is None:
        return every, True
    for one in (Sum(True, top), Sum(False, top)):
        if any(one in sums for sums in every):
            return [{one: sums[one]} if one in sums else {} for sums in every], True
    chosen = [top in (a.initiator.name, a.initiator.file) for a in accidents]
    if any(chosen):
        return [sums if keep else {} for sums, keep in zip(every, chosen, strict=True)], False
    known = [one.name for sums in every for one in sums] + [a.initiator.name for a in accidents]
    cause = f"no end state, sequence or initiator is called {top!r}"
    raise InputError(cause, Location(tree.at.file), suggestion(top, known))


def _sums(accident: Accident) -> dict[Sum, tuple[Outcome, ...]]:
    ends: dict[Sum, list[Outcome]] = {}
    for outcome in accident.outcomes:
        for name in outcome.end_states:
            ends.setdefault(Sum(True, name), []).append(outcome)
    alone = {Sum(False, outcome.name): [outcome] for outcome in accident.outcomes}
    return {one: tuple(outcomes) for one, outcomes in (ends | alone).items()}


def _rows(
    tree: FaultTree, cases: list[Case], with_totals: bool, with_initiators: bool
) -> list[Row]:
    def row(parts: Sequence[tuple[int, Sum]], blank: Entry) -> Row:
        starts = [cases[place].accident.initiator for place, _ in parts]
        lacking = [start.name for start in starts if not start.frequency]
        if len(lacking) < len(starts):
            blank = replace(blank, measure="frequency", per=tree.event_trees.per)
        if lacking and len({start.name for start in starts}) > 1:
            note = f"in this sum, an initiator without a frequency counts as 1: {lacking[0]!r}"
            blank = replace(blank, notes=(note,))
        return Row(blank, tuple(parts))

    blank = Entry(name="", measure="probability", time=None, value=0.0, interval=None)
    ends: dict[str, dict[str, list[tuple[int, Sum]]]] = {}
    totals, initiators, sequences = [], [], []
    for place, case in enumerate(cases):
        start = case.accident.initiator
        for one, (outcome, *_) in case.sums.items():
            if one.is_end_state:
                ends.setdefault(one.name, {}).setdefault(start.name, []).append((place, one))
                continue
            entry = replace(blank, name=one.name, kind="sequence", paths=outcome.paths)
            home = next(iter(outcome.end_states), None)
            entry = replace(entry, initiator=start.name, end_state=home, file=start.file)
            sequences.append(row([(place, one)], entry))
    for end, shares in ends.items():
        parts = [part for share in shares.values() for part in share]
        totals.append(row(parts, replace(blank, name=end, kind="end_state", end_state=end)))
        for name, share in shares.items():
            entry = replace(blank, name=name, kind="initiator", initiator=name, end_state=end)
            initiators.append(row(share, entry))
    return totals * with_totals + initiators * with_initiators + sequences


def _names(tree: FaultTree) -> set[str | None]:
    event_trees = tree.event_trees
    sequences = [s for one in event_trees.trees.values() for s in one.sequences.values()]
    names: Iterable[str | None] = (name for s in sequences for name in (s.name, s.end_state))
    return {*names, *event_trees.consequences, *(start.name for start in event_trees.initiators)}


def _check_consequences(tree: FaultTree, accidents: list[Accident]) -> None:
    """A pair that is never reached would leave its end state too low."""
    reached = {a.initiator.name: [outcome.name for outcome in a.outcomes] for a in accidents}
    for name, pairs in tree.event_trees.consequences.items():
        for start, sequence in pairs:
            if sequence not in reached.get(start, ()):
                raise InputError(
                    f"the end state {name!r} has the sequence {sequence!r} of {start!r}, "
                    "but no path ends there",
                    tree.at,
                    suggestion(sequence, reached.get(start, ()))
                    or "Name a sequence in which a path ends, and not one that links on.",
                )


def _unreached(tree: FaultTree) -> list[str]:
    all_ = tree.event_trees
    starts = (initiator.tree for initiator in all_.initiators)
    reached = set(post_order(starts, lambda name: links_of(all_.trees[name], all_)))
    idle = [one for name, one in all_.trees.items() if name not in reached]
    names = first_quoted([one.name for one in idle])
    return [located(f"no initiator leads to the event tree {names}", idle[0].at)] if idle else []


def _refuse_steady_tests(tree: FaultTree) -> None:
    if math.inf in tree.times:
        from faultstream.model.curves import Curves

        if Curves(tree, (event.name for event in tree.events_below(tree.roots))).period:
            cause = "events with proof tests have no steady state, so neither have the sequences"
            raise InputError(cause, tree.at, "Give finite times.")


def _refuse_other_measures(tree: FaultTree, options: Options) -> None:
    flags = {
        "--mttf": options.mttf,
        "--gates": options.gates,
        "--pfd": options.pfd,
        "--frequency": options.frequency,
        "--first-failure": options.first_failure,
        "--experts stochastic": options.experts == "stochastic",
    }
    if options.cut_sets is not None and tree.is_dynamic:
        cause = "--cut-sets is for static trees: in a dynamic one the order of failures matters too"
        raise InputError(cause, tree.at)
    for flag in (flag for flag, given in flags.items() if given):
        remedy = "Leave it out, or leave out --sequences and name a gate with --top."
        raise InputError(f"{flag} is for gates, and not for sequences", tree.at, remedy)
