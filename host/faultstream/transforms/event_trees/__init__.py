"""Turns event trees into gates: a fault tree for each initiator, whose tops are its sequences."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, count

from faultstream.core.errors import InputError, Location
from faultstream.model.event_tree import EventTrees, Initiator, SetEvent, SetGate
from faultstream.model.event_tree import Sequence as Written
from faultstream.model.expression import Formula
from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.transforms.event_trees.flavours import Flavours
from faultstream.transforms.event_trees.paths import Trail, Walker

Steps = tuple[tuple[str, str], ...]
Literals = frozenset[tuple[str, bool]]


@dataclass(frozen=True, slots=True)
class Term:
    """The paths to a sequence that collect the same expressions."""

    gate: str
    """That any of them is taken."""
    factors: tuple[Formula, ...]
    """They multiply its probability. The initiator's frequency is among them."""
    literals: tuple[Literals, ...]
    """For each path, the gates that it asks to hold and not to hold."""
    sign: int = 1
    """It is -1 for one that is taken off."""

    @property
    def weighting(self) -> object:
        """It is equal for terms whose weights always are."""
        return self.sign, *(factor.expression for factor in self.factors)

    def excludes(self, other: "Term") -> bool:
        """Whether the two are sure never to occur together."""
        return all(
            any((name, not holds) in theirs for name, holds in ours)
            for ours in self.literals
            for theirs in other.literals
        )


@dataclass(frozen=True, slots=True)
class Outcome:
    """A sequence of one initiator. Its frequency is the sum of its terms."""

    name: str
    at: Location
    end_states: tuple[str, ...]
    """The narrowest first."""
    paths: tuple[Steps, ...]
    terms: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Accident:
    """All that can follow one initiator."""

    initiator: Initiator
    tree: FaultTree
    outcomes: tuple[Outcome, ...]
    origins: Mapping[str, str]
    """For an event that has other numbers on some paths, the name of each copy in the model."""


def walk(tree: FaultTree) -> list[Accident]:
    """The common causes must have been expanded."""
    event_trees = tree.event_trees
    walker = Walker(event_trees)
    if tree.is_dynamic:
        _refuse_settings(event_trees)
    in_events = tree.reach_of(tree.events.values()) if event_trees.tests else []
    tests = [name for name in in_events if name in event_trees.tests]
    numbers = count(2)
    accidents = [
        _accident(tree, i, walker, Flavours(tree, tests, numbers)) for i in event_trees.initiators
    ]
    return _with_end_states(accidents, event_trees)


def _accident(tree: FaultTree, initiator: Initiator, walker: Walker, store: Flavours) -> Accident:
    trails: dict[int, tuple[Written, list[Trail]]] = {}
    for trail, sequence in walker.paths(initiator, store):
        trails.setdefault(id(sequence), (sequence, []))[1].append(trail)
    namesakes = Counter(sequence.name for sequence, _ in trails.values())
    outcomes = []
    for sequence, taken in trails.values():
        home = taken[0].tree.name
        plain = namesakes[sequence.name] == 1 or home == initiator.tree
        name = sequence.name if plain else f"{home}.{sequence.name}"
        ends = (sequence.end_state,) if sequence.end_state else ()
        paths = tuple(trail.steps for trail in taken)
        terms = _terms(initiator, sequence, taken, store)
        outcomes.append(Outcome(name, sequence.at, ends, paths, terms))
    tops = tuple(dict.fromkeys(term.gate for outcome in outcomes for term in outcome.terms))
    own = replace(
        tree,
        # A dynamic gate or a constraint can act on a sequence from outside it.
        events=tree.events if tree.is_dynamic else store.events,
        gates={**tree.gates, **_below(tops, store)} if tree.is_dynamic else store.gates,
        tops=tops,
        parameters=store.parameters,
        deviates=store.deviates,
        event_trees=EventTrees(),
        warnings=(),
    )
    origins = {name: origin for name, origin in store.origins.items() if name != origin}
    return Accident(initiator, own, tuple(outcomes), origins)


def _terms(
    initiator: Initiator, sequence: Written, trails: list[Trail], store: Flavours
) -> tuple[Term, ...]:
    collected = [[f.node(c.condition, c.at) for c, f in trail.conditions] for trail in trails]
    has_copies = len(set(store.origins.values())) < len(store.origins)
    alike: dict[tuple[tuple[Formula, ...], object], list[list[str]]] = {}
    for trail, nodes in zip(trails, collected, strict=True):
        factors = tuple(flavour.formula(factor.value) for factor, flavour in trail.factors)
        copies = _copies(nodes, sequence, store) if has_copies else frozenset()
        # Paths that collect equal numbers in different places are alternatives, and add up.
        places = tuple(id(factor) for factor, _ in trail.factors)
        alike.setdefault((factors, (places, copies)), []).append(nodes)
    terms, start = [], [initiator.frequency] if initiator.frequency else []
    make = partial(store.gate, at=sequence.at, called=f"sequence {sequence.name}")
    for (factors, _), paths in alike.items():
        each = [make(Kind.AND, dict.fromkeys(nodes)) for nodes in paths]
        gate = each[0] if len(each) == 1 else make(Kind.OR, dict.fromkeys(each))
        literals = tuple(frozenset(_literal(node, store) for node in nodes) for nodes in paths)
        term = Term(gate, (*start, *factors), literals)
        terms += _without_negations(term, sequence.at, store) if store.tree.is_dynamic else [term]
    return tuple(terms)


def _without_negations(term: Term, at: Location, store: Flavours) -> list[Term]:
    """A success has no failure time, so P(F and not S) becomes P(F) - P(F and S)."""
    if all(holds for literals in term.literals for _, holds in literals):
        return [term]
    paths = [replace(term, literals=(literals,)) for literals in term.literals]
    if not all(one.excludes(other) for one, other in combinations(paths, 2)):
        cause = "the paths to this sequence overlap, which a dynamic tree does not allow"
        raise InputError(cause, at, "Let one succeed in a gate in which the other fails.")
    terms = []
    for literals in term.literals:
        fails, succeeds = (sorted(n for n, holds in literals if holds is s) for s in (True, False))
        for sign, needed in [(1, fails), (-1, [*fails, store.gate(Kind.OR, succeeds, at)])]:
            if sign == 1 or succeeds:
                asks = (frozenset((name, True) for name in needed),)
                terms.append(Term(store.gate(Kind.AND, needed, at), term.factors, asks, sign))
    return terms


def _below(names: Iterable[str], store: Flavours) -> dict[str, Gate]:
    below = replace(store.tree, gates=store.gates).below(names)
    return {name: store.gates[name] for name in below if name in store.gates}


def _copies(nodes: list[str], sequence: Written, store: Flavours) -> frozenset[str]:
    """The events of a path that are not the first copies."""
    below = replace(store.tree, gates=store.gates).below(nodes)
    events = [name for name in below if name in store.events]
    for origin, copies in Counter(store.origins[name] for name in events).items():
        if copies > 1:
            raise InputError(
                f"a path to the sequence {sequence.name!r} collects the event {origin!r} with two "
                "different probabilities",
                sequence.at,
                'Set it before it is first collected, or with direction="both".',
            )
    return frozenset(name for name in events if store.origins[name] != name)


def _literal(node: str, store: Flavours) -> tuple[str, bool]:
    holds = True
    while (gate := store.gates.get(node)) and gate.kind is Kind.NOT:
        node, holds = gate.inputs[0], not holds
    return node, holds


def _with_end_states(accidents: list[Accident], event_trees: EventTrees) -> list[Accident]:
    homes: dict[tuple[str, str], list[str]] = {}
    for name, pairs in sorted(event_trees.consequences.items(), key=lambda item: len(item[1])):
        for pair in dict.fromkeys(pairs):
            homes.setdefault(pair, []).append(name)
    if not homes and not any(o.end_states for a in accidents for o in a.outcomes):
        homes = _shared_sequences(accidents)

    def placed(accident: Accident, outcome: Outcome) -> Outcome:
        more = homes.get((accident.initiator.name, outcome.name), ())
        return replace(outcome, end_states=(*outcome.end_states, *more)) if more else outcome

    return [replace(a, outcomes=tuple(placed(a, o) for o in a.outcomes)) for a in accidents]


def _shared_sequences(accidents: list[Accident]) -> dict[tuple[str, str], list[str]]:
    """Where the model names no end state, a sequence that several frequencies lead to is one."""
    ends = [(a.initiator.name, o) for a in accidents if a.initiator.frequency for o in a.outcomes]
    reached = Counter((outcome.name, outcome.at) for _, outcome in ends)
    return {(start, o.name): [o.name] for start, o in ends if reached[o.name, o.at] > 1}


def _refuse_settings(event_trees: EventTrees) -> None:
    for instruction in event_trees.instructions():
        if isinstance(instruction, SetGate | SetEvent):
            at = instruction.at if isinstance(instruction, SetGate) else instruction.value.at
            cause = f"an event tree sets {instruction.name!r}, which a dynamic tree does not allow"
            raise InputError(cause, at, "Give the fault tree a copy for this initiator.")
