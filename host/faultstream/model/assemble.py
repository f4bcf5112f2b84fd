"""Checks the parts that a reader found and joins them into a fault tree."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from faultstream.errors import InputError, Location, located, suggestion
from faultstream.model.base import Model
from faultstream.model.expression import TIME, Formula
from faultstream.model.tree import CONSTRAINTS, Event, FaultTree, Gate, Kind

_ARITY = {Kind.NOT: 1, Kind.MUX: 3}
_REPEATS_ARE_HARMLESS = {Kind.AND, Kind.OR, Kind.NAND, Kind.NOR}


def assemble_tree(
    common: Model,
    events: Sequence[Event],
    gates: Sequence[Gate],
    top: tuple[str, Location] | None = None,
) -> FaultTree:
    """`common` has the name, parameters, times and warnings. Without `top`, every root is one."""
    _refuse_repeats([*events, *gates])
    tree = FaultTree(
        name=common.name,
        at=common.at,
        files=common.files,
        parameters=common.parameters,
        variables=common.variables,
        times=common.times,
        events={event.name: event for event in events},
        gates={gate.name: gate for gate in gates},
        tops=(),
    )
    warnings = [warning for gate in gates for warning in _check_gate(gate, tree)]
    tree.below(tree.gates)  # finds cycles
    formulas = [formula for event in events for formula in event.formulas]
    formulas += [gate.probability for gate in gates if gate.probability]
    tree.check_names([*formulas, *tree.parameters.values()])
    tree.reach(tree.parameters)
    for event in events:
        if not any(formula.names for formula in event.formulas):
            event.numbers({})
    tree = replace(tree, tops=(check_top(tree, *top),) if top else _roots(tree))
    return replace(tree, warnings=(*common.warnings, *warnings, *_unused(tree, formulas)))


def check_top(tree: FaultTree, name: str, at: Location | None) -> str:
    if name in tree.gates and tree.gates[name].kind in CONSTRAINTS:
        raise InputError(f"{name!r} is a {tree.gates[name].kind}, which cannot be a top event", at)
    if name not in tree.gates and name not in tree.events:
        raise InputError(f"the top event {name!r} is not defined", at, _nearest(name, tree))
    return name


def _refuse_repeats(parts: Iterable[Event | Gate]) -> None:
    first: dict[str, Event | Gate] = {}
    for part in parts:
        if first.setdefault(part.name, part) is not part:
            raise InputError(
                f"{part.name!r} is defined twice: also at {first[part.name].at}",
                part.at,
                "Give each gate and event its own name.",
            )


def _check_gate(gate: Gate, tree: FaultTree) -> list[str]:
    what = f"the {gate.kind} gate {gate.name!r}" if gate.named else f"this {gate.kind} gate"
    count = len(gate.inputs)
    for name in gate.inputs:
        if name not in tree.gates and name not in tree.events:
            raise InputError(
                f"{name!r}, an input of {what}, is not defined", gate.at, _nearest(name, tree)
            )
        if name in tree.gates and tree.gates[name].kind in CONSTRAINTS:
            raise InputError(
                f"{name!r} is a {tree.gates[name].kind}, which has no output to give {what}",
                gate.at,
                "Remove it from the inputs: it acts wherever it is defined.",
            )
    if count != _ARITY.get(gate.kind, count):
        raise InputError(f"{what} has {count} inputs, but takes {_ARITY[gate.kind]}", gate.at)
    if not count and gate.kind not in (Kind.AND, Kind.OR):
        raise InputError(f"{what} has no inputs", gate.at)
    if gate.kind is Kind.ATLEAST and not 1 <= gate.k <= count:
        raise InputError(
            f"{what} asks for {gate.k} of {count} inputs", gate.at, f"Choose k from 1 to {count}."
        )
    repeated = [name for name, times in Counter(gate.inputs).items() if times > 1]
    if not repeated or gate.kind is Kind.MUX:
        return []
    effect = "has no effect" if gate.kind in _REPEATS_ARE_HARMLESS else "counts each time"
    return [located(f"{what} repeats {repeated[0]!r}, which {effect}", gate.at)]


def _nearest(name: str, tree: FaultTree) -> str:
    return suggestion(name, [*tree.events, *tree.gates]) or "Define it as a gate or an event."


def _roots(tree: FaultTree) -> tuple[str, ...]:
    taken = {name for gate in tree.gates.values() for name in gate.inputs}
    taken.update(gate.name for gate in tree.constraints)
    # A gate of no inputs is a house event.
    roots = tuple(name for name, gate in tree.gates.items() if name not in taken and gate.inputs)
    if not roots:
        raise InputError("the model has no top event", tree.at, "Add a gate, or name the top.")
    return roots


def _unused(tree: FaultTree, formulas: Sequence[Formula]) -> list[str]:
    used = set(tree.below([*tree.tops, *(gate.name for gate in tree.constraints)]))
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
    names = ", ".join(map(repr, list(places)[:5]))
    return [located(f"{len(places)} {kind}s are unused: {names} …", next(iter(places.values())))]
