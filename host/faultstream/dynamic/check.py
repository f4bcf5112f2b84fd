"""Refuses trees that have no failure time, and warns of those that may not mean what was meant."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from faultstream.core.errors import InputError, located
from faultstream.dynamic.graphs import closure, is_cyclic, strong_components
from faultstream.dynamic.numbers import coin_chance
from faultstream.dynamic.structure import PRIORITY, STATIC, Structure
from faultstream.model.expression import TIME
from faultstream.model.tree import CONSTRAINTS, DYNAMIC, FaultTree, Gate, Kind
from faultstream.results.entry import Question


def check(tree: FaultTree) -> tuple[str, ...]:
    """The warnings about a dynamic tree. An ill-formed one is an error."""
    primaries: dict[str, Gate] = {}
    for gate in tree.gates.values():
        if gate.kind in DYNAMIC:
            _check_gate(gate, tree)
        if gate.kind is Kind.SPARE and primaries.setdefault(gate.inputs[0], gate) is not gate:
            raise InputError(
                f"{gate.inputs[0]!r} is the primary of both {title(primaries[gate.inputs[0]])} "
                f"and {title(gate)}",
                gate.at,
                "Spare gates may share spares, but each needs a primary of its own.",
            )
    structure = Structure(tree)
    require_failure_times(structure, tree.tops)
    return (*_standby_warnings(structure), *_race_warnings(structure), *_tie_warnings(structure))


def title(gate: Gate) -> str:
    return f"the {gate.kind} gate {gate.name!r}" if gate.named else f"a nested {gate.kind} gate"


def require_failure_times(structure: Structure, names: Iterable[str]) -> None:
    """Refuse whatever could recover after it has failed, other than by a repair."""
    tree, relevant = structure.tree, structure.relevant(names)
    why = "Dynamic gates and the mean time to failure need parts that stay failed."
    for gate in map(structure.gates.get, relevant):
        if gate and gate.kind not in STATIC | DYNAMIC:
            raise InputError(
                f"{title(gate)} has no failure time, because a further failure can undo it",
                gate.at,
                why,
            )
    _check_repairs(structure, relevant)
    formulas = [(n, f) for n in relevant if n in tree.events for f in tree.events[n].formulas]
    formulas += [(gate.name, gate.probability) for gate in tree.constraints if gate.probability]
    if TIME in tree.reach({name for _, formula in formulas for name in formula.names}):
        name, formula = next(pair for pair in formulas if TIME in tree.reach(pair[1].names))
        raise InputError(
            f"{name!r} has no failure time, because its numbers depend on the time",
            formula.at,
            f"{why} Give it a constant rate, a law of life or a fixed probability.",
        )


def can_sample(tree: FaultTree, question: Question) -> bool:
    """Whether a circuit of failure times can answer it."""
    return why_not_sampled(Structure(tree), question) is None


def why_not_sampled(structure: Structure, question: Question) -> InputError | None:
    tree, remedy = structure.tree, "Use `faultstream solve`, which solves it by Markov chains."
    for name in structure.relevant([question.name]) if structure.recovering else ():
        if name in tree.events and tree.events[name].is_restored:
            what = "dynamic gates" if tree.is_dynamic else "a first failure"
            cause = f"{name!r} is repaired, and a circuit cannot follow repairs for {what}"
            return InputError(cause, tree.events[name].at, remedy)
    if question.measure == "frequency" or question.time == math.inf:
        what = "frequency" if question.measure == "frequency" else "steady state"
        return InputError(f"a circuit of failure times does not give the {what}", tree.at, remedy)
    return None


def _check_repairs(structure: Structure, nodes: Sequence[str]) -> None:
    tree, recovering = structure.tree, structure.recovering.intersection(nodes)
    for event in (
        tree.events[name] for name in nodes if name in recovering and name in tree.events
    ):
        if event.test_interval:
            raise InputError(
                f"{event.name!r} has proof tests, but inspections are not implemented under "
                "dynamic gates, nor for a first failure or its mean time",
                event.at,
                "Give it an mttr alone. Half the test interval plus the repair time comes close.",
            )
    for gate in tree.constraints if recovering else ():
        acts = gate.inputs[1:] if gate.kind is Kind.PDEP else structure.below(gate.inputs)
        met = next((name for name in gate.inputs if name in structure.recovering), None)
        if met and gate.kind is not Kind.FDEP and not set(nodes).isdisjoint(acts):
            raise InputError(
                f"{title(gate)} has no rule for what follows a repair, and {met!r} can recover",
                gate.at,
                "Repair works with and, or, voting, pand, por, spare and fdep.",
            )
    needs = {
        name: [n for n in (*structure.inputs(name), *structure.triggers(name)) if n in recovering]
        for name in nodes
        if name in recovering
    }
    for ring in (part for part in strong_components(needs) if is_cyclic(part, needs)):
        event = tree.events[next(name for name in ring if name in tree.events)]
        raise InputError(
            f"{event.name!r} is forced by an fdep that it triggers itself, so no repair could "
            "bring it back",
            event.at,
            "Let the common cause be an event of its own.",
        )


def _check_gate(gate: Gate, tree: FaultTree) -> None:
    if gate.kind in CONSTRAINTS and len(gate.inputs) < 2:
        raise InputError(f"{title(gate)} has one input, but needs at least two", gate.at)
    repeated = [name for name, times in Counter(gate.inputs).items() if times > 1]
    if repeated and gate.kind in (Kind.SPARE, Kind.SEQ, Kind.MUTEX):
        raise InputError(f"{title(gate)} lists {repeated[0]!r} twice", gate.at, "List it once.")
    if gate.kind in (Kind.FDEP, Kind.PDEP):
        for name in gate.inputs[1:]:
            if name not in tree.events:
                raise InputError(
                    f"{name!r} is a gate, but the dependents of {title(gate)} must be events",
                    gate.at,
                    f"Put {name!r} under an or gate with a new event of rate 0, and force that.",
                )
            if tree.events[name].transient:
                raise InputError(
                    f"{name!r} is transient, so it cannot be a dependent of {title(gate)}",
                    gate.at,
                    "Force a permanent event of rate 0 beside it.",
                )
    if gate.kind is Kind.PDEP and not (gate.probability and gate.probability.names):
        coin_chance(gate, {})


def _standby_warnings(structure: Structure) -> Iterator[str]:
    tree, standby = structure.tree, structure.standby
    for root in standby.always_active:
        user, place = structure.users[root][0]
        slowed = any(event.dormancy for event in tree.events_below([root]))
        if slowed and (place or user in standby.homes):
            yield located(
                f"the spare {root!r} is also joined to the top event by other gates, so it is "
                "active from the start and its dormancy has no effect",
                tree.gates[user].at,
            )
    inside = {root: set(tree.below([root])) for root in set(standby.homes.values())}
    for name, root in standby.homes.items():
        if name not in inside[root] and (name in tree.gates or structure.waits_in(name)):
            yield located(
                f"{name!r} is joined by a gate to the spare {root!r}, so it is dormant with it",
                (tree.gates.get(name) or tree.events[name]).at,
            )
    for gate in structure.gates.values():
        for name in tree.gates[gate.name].inputs if gate.kind is Kind.SPARE else ():
            if name not in gate.inputs:
                text = f"{title(gate)} can never claim {name!r}, the primary of another gate"
                yield located(text, gate.at)


def _race_warnings(structure: Structure) -> Iterator[str]:
    """Where two events that one failure forces lie on different sides of a question of order."""
    if len(structure.causes) < 2:
        return
    tree, origins = structure.tree, dict[str, set[str | None]]()

    def origin(event: str) -> set[str | None]:
        if event not in origins:
            behind = closure(
                structure.triggers(event), lambda n: [*structure.inputs(n), *structure.triggers(n)]
            )
            causes = (c for name in (event, *behind) for c in structure.causes.get(name, ()))
            origins[event] = {*behind, *(cause.trigger for cause in causes)}
        return origins[event]

    for gate, sides in _questions_of_order(structure):
        forced = [[n for n in structure.below(side) if n in structure.causes] for side in sides]
        pairs = (
            (a, b)
            for i, side in enumerate(forced)
            for a in side
            for other in forced[i + 1 :]
            for b in other
            if a != b and not origin(a).isdisjoint(origin(b))
        )
        if pair := next(pairs, None):
            first, second = sorted(pair, key=structure.turns.index)
            yield located(
                f"{first!r} and {second!r} can fail in the same instant, and their order may "
                f"matter to {title(gate)}; when both are due, {first!r} has its turn first",
                tree.gates[gate.name].at,
            )


def _questions_of_order(structure: Structure) -> Iterator[tuple[Gate, list[Sequence[str]]]]:
    for gate in structure.tree.gates.values():
        if gate.kind in PRIORITY or gate.kind is Kind.MUTEX:
            yield gate, [[name] for name in gate.inputs]
        elif gate.kind is Kind.SEQ:
            for later in gate.inputs[1:]:
                yield gate, [[name] for name in structure.inputs(later)]
    for gates, sides in _rivalries(structure):
        yield gates[0], sides


def _tie_warnings(structure: Structure) -> Iterator[str]:
    """Where one failure can make two gates ask for the same spare."""
    for gates, sides in _rivalries(structure):
        first: dict[str, Gate] = {}
        primaries = (
            (g, n) for g, side in zip(gates, sides, strict=True) for n in structure.below(side[:1])
        )
        for gate, name in primaries:
            if first.setdefault(name, gate) is not gate:
                yield located(
                    f"a failure of {name!r} can make {title(first[name])} and {title(gate)} ask "
                    "for the same spare at once; the former gets it",
                    gate.at,
                )
                break


def _rivalries(structure: Structure) -> Iterator[tuple[list[Gate], list[Sequence[str]]]]:
    """The gates that share a spare, and the inputs that each uses up before it."""
    shared = (users for users in structure.users.values() if len(users) > 1)
    for users in {tuple(gate for gate, _ in users): users for users in shared}.values():
        gates = [structure.gates[gate] for gate, _ in users]
        yield gates, [structure.inputs(gate)[:place] for gate, place in users]
