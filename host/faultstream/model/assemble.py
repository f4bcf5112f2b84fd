"""Checks the parts that a reader found and joins them into a fault tree."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace

from faultstream.core.errors import InputError, Location, located, suggestion
from faultstream.core.lists import first_quoted
from faultstream.model.base import Model
from faultstream.model.common_cause import CommonCause
from faultstream.model.event_tree import EventTrees
from faultstream.model.expression import TIME, Formula
from faultstream.model.mistakes import Mistakes
from faultstream.model.tree import CONSTRAINTS, Event, FaultTree, Gate, Kind

_ARITY = {Kind.NOT: 1, Kind.MUX: 3}
_REPEATS_ARE_HARMLESS = {Kind.AND, Kind.OR, Kind.NAND, Kind.NOR}


def assemble_tree(
    common: Model,
    events: Sequence[Event],
    gates: Sequence[Gate],
    top: tuple[str, Location] | None = None,
    *,
    common_causes: Sequence[CommonCause] = (),
    event_trees: EventTrees | None = None,
    roots_are_tops: bool = True,
    mistakes: Mistakes | None = None,
) -> FaultTree:
    """`common` has the name, parameters, times and warnings. Without `top`, every root is one.

    `mistakes` are those that the reader found, which are reported with the ones found here.
    """
    mistakes = mistakes or Mistakes()
    events = events or _events_named_by(gates)
    _refuse_repeats([*events, *gates], mistakes)
    tree = FaultTree(
        **{part.name: getattr(common, part.name) for part in fields(Model)},
        events={event.name: event for event in events},
        gates={gate.name: gate for gate in gates},
        tops=(),
        common_causes=tuple(common_causes),
        event_trees=event_trees or EventTrees(),
    )
    warnings = []
    for gate in gates:
        _check_inputs(gate, tree, mistakes)
        with mistakes:
            warnings += _check_gate(gate)
    with mistakes:
        tree.below(tree.gates)  # finds cycles
    formulas = [gate.probability for gate in gates if gate.probability]
    formulas += [factor for group in common_causes for factor in group.factors]
    formulas += tree.event_trees.formulas
    for event in events:
        if any(formula.names for formula in event.formulas):
            formulas += event.formulas
        else:
            with mistakes:
                event.check({})
    arguments = [argument for deviate in tree.deviates.values() for argument in deviate.arguments]
    with mistakes:
        tree.check_names([*formulas, *arguments, *tree.parameters.values()])
    with mistakes:
        tree.reach(tree.parameters)
    if top:
        with mistakes:
            check_top(tree, *top)
    mistakes.raise_any()
    tree = replace(tree, tops=(top[0],) if top else _roots(tree) if roots_are_tops else ())
    warnings += [located(e.cause, e.at) for e in tree.impossible_deviates().values()]
    return replace(tree, warnings=(*common.warnings, *warnings, *_unused(tree, formulas)))


def check_top(tree: FaultTree, name: str, at: Location | None) -> str:
    if name in tree.gates and tree.gates[name].kind in CONSTRAINTS:
        raise InputError(f"{name!r} is a {tree.gates[name].kind}, which cannot be a top event", at)
    if name not in tree.gates and name not in tree.events:
        raise InputError(f"the top event {name!r} is not defined", at, _nearest(name, tree))
    return name


def _events_named_by(gates: Sequence[Gate]) -> list[Event]:
    """Of a tree that is only structure so far."""
    defined, events = {gate.name for gate in gates}, {}
    for gate in gates:
        for name in gate.inputs:
            if name not in defined and name not in events:
                events[name] = Event.without_numbers(name, gate.at)
    return list(events.values())


def _refuse_repeats(parts: Iterable[Event | Gate], mistakes: Mistakes) -> None:
    first: dict[str, Event | Gate] = {}
    for part in parts:
        if first.setdefault(part.name, part) is not part:
            cause = f"{part.name!r} is defined twice: also at {first[part.name].at}"
            mistakes.add(InputError(cause, part.at, "Give each gate and event its own name."))


def _called(gate: Gate) -> str:
    return f"the {gate.kind} gate {gate.name!r}" if gate.named else f"this {gate.kind} gate"


def _check_inputs(gate: Gate, tree: FaultTree, mistakes: Mistakes) -> None:
    for name in gate.inputs:
        if name not in tree.gates and name not in tree.events:
            cause = f"{name!r}, an input of {_called(gate)}, is not defined"
            mistakes.add(InputError(cause, gate.at, _nearest(name, tree)))
        elif name in tree.gates and (kind := tree.gates[name].kind) in CONSTRAINTS:
            cause = f"{name!r} is a {kind}, which has no output to give {_called(gate)}"
            remedy = "Remove it from the inputs: it acts wherever it is defined."
            mistakes.add(InputError(cause, gate.at, remedy))


def _check_gate(gate: Gate) -> list[str]:
    what, count = _called(gate), len(gate.inputs)
    if count != _ARITY.get(gate.kind, count):
        raise InputError(f"{what} has {count} inputs, but takes {_ARITY[gate.kind]}", gate.at)
    if not count and gate.kind not in (Kind.AND, Kind.OR):
        raise InputError(f"{what} has no inputs", gate.at)
    if gate.kind is Kind.ATLEAST and not 1 <= gate.k <= count:
        raise InputError(
            f"{what} asks for {gate.k} of {count} inputs", gate.at, f"Choose k from 1 to {count}."
        )
    if len(set(gate.inputs)) == count or gate.kind is Kind.MUX:
        return []
    repeated = [name for name, times in Counter(gate.inputs).items() if times > 1]
    effect = "has no effect" if gate.kind in _REPEATS_ARE_HARMLESS else "counts each time"
    return [located(f"{what} repeats {repeated[0]!r}, which {effect}", gate.at)]


def _nearest(name: str, tree: FaultTree) -> str:
    return suggestion(name, [*tree.events, *tree.gates]) or "Define it as a gate or an event."


def _roots(tree: FaultTree) -> tuple[str, ...]:
    taken = {name for gate in tree.gates.values() for name in gate.inputs}
    taken.update(gate.name for gate in tree.constraints)
    # A gate of no inputs is a house event.
    roots = tuple(name for name, gate in tree.gates.items() if name not in taken and gate.inputs)
    if not roots and not tree.event_trees:
        raise InputError("the model has no top event", tree.at, "Add a gate, or name the top.")
    return roots


def _unused(tree: FaultTree, formulas: Sequence[Formula]) -> list[str]:
    used = set(tree.below(tree.roots))
    needed = {TIME, *tree.reach({name for formula in formulas for name in formula.names})}
    return [
        *unused("event", {n: e.at for n, e in tree.events.items() if n not in used}),
        *unused("gate", {n: g.at for n, g in tree.gates.items() if n not in used and g.named}),
        *unused_parameters(tree, needed),
    ]


def unused_parameters(model: Model, needed: set[str]) -> list[str]:
    places = {name: formula.at for name, formula in model.parameters.items()}
    places |= {name: variable.at or model.at for name, variable in model.variables.items()}
    return unused("parameter", {name: at for name, at in places.items() if name not in needed})


def unused(kind: str, places: dict[str, Location]) -> list[str]:
    """Warnings about unused things: one each, or one for all if they are many."""
    if len(places) <= 5:
        return [located(f"the {kind} {name!r} is unused", at) for name, at in places.items()]
    names = first_quoted(list(places))
    return [located(f"{len(places)} {kind}s are unused: {names}", next(iter(places.values())))]
