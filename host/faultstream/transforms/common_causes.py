"""Expands common-cause groups: an event for each set of members that can fail together."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations

from faultstream.core.errors import InputError, suggestion
from faultstream.model.common_cause import CommonCause, FactorModel, check_event_count
from faultstream.model.expression import Expression, Formula, Name, Number, call
from faultstream.model.tree import Event, FaultTree, Gate, Kind, Law

_PHI_TOLERANCE = 1e-4


def expand_common_causes(tree: FaultTree) -> FaultTree:
    """Each member that is used becomes an OR gate over `[a]`, `[a b]` and so on."""
    if not tree.common_causes:
        return tree
    _check_groups(tree)
    used = {*tree.roots, *(name for gate in tree.gates.values() for name in gate.inputs)}
    members = {name for group in tree.common_causes for name in group.members}
    events = {name: event for name, event in tree.events.items() if name not in members}
    gates = dict(tree.gates)
    for group in tree.common_causes:
        causes: dict[str, list[str]] = {name: [] for name in group.members if name in used}
        for event, struck in _causes(tree, group, causes.keys()):
            if event.name in events or event.name in gates:
                cause = f"{_called(group)} makes the event {event.name!r}, but that name is taken"
                raise InputError(cause, group.at, "Rename the other.")
            events[event.name] = event
            for name in struck:
                causes[name].append(event.name)
        for name, inputs in causes.items():
            member = tree.events[name]
            gates[name] = Gate(name, Kind.OR, tuple(inputs), member.at, label=member.label)
    return replace(tree, events=events, gates=gates, common_causes=())


def _check_groups(tree: FaultTree) -> None:
    homes: dict[str, CommonCause] = {}
    check_event_count(tree.common_causes)
    for group in tree.common_causes:
        for name in group.members:
            if name not in tree.events:
                cause = f"{name!r}, a member of {_called(group)}, is no basic event"
                raise InputError(cause, group.at, suggestion(name, tree.events))
            if name in homes:
                cause = f"{name!r} is a member of {_called(homes[name])} already"
                raise InputError(cause, group.at, "List it once, in one group.")
            homes[name] = group
        _check_shape(group)
        _check_members(tree, group)
        _check_numbers(tree, group)


def _causes(
    tree: FaultTree, group: CommonCause, used: Collection[str]
) -> Iterator[tuple[Event, list[str]]]:
    first = tree.events[group.members[0]]
    totals = {
        name: replace(first, first_test=tree.events[name].first_test).as_probability().expression
        for name in group.members
    }
    for level in group.levels:
        share = _share(group, level)
        for names in combinations(group.members, level):
            if not (struck := [name for name in names if name in used]):
                continue
            # Under staggered tests, the first test of any of them reveals their common failure.
            each = list(dict.fromkeys(totals[n] for n in names)) if first.test_interval else []
            total = call("min", *each) if len(each) > 1 else totals[names[0]]
            name = group.event_name(names)
            value = group.given.get(name) or Formula(call("*", share, total), first.value.at)
            alone = f"{tree.events[names[0]].label or names[0]}, on its own"
            label = f"Common cause: {group.label or group.name}" if level > 1 else alone
            event = Event(name, Law.PROBABILITY, value, group.at, label=label)
            yield replace(event, quantified=first.quantified), struck


def _share(group: CommonCause, level: int) -> Expression:
    """Of a member's total probability, for one set of `level` members."""
    start = 2 if group.model is FactorModel.MGL else 1
    factor = {k: formula.expression for k, formula in enumerate(group.factors, start)}
    if group.model is FactorModel.BETA:
        return factor[1] if level > 1 else call("-", 1, factor[1])
    if group.model is FactorModel.PHI:
        return factor[level]
    sets = math.comb(len(group.members) - 1, level - 1)
    if group.model is FactorModel.ALPHA:
        weight = call("+", *(call("*", k, alpha) for k, alpha in factor.items()))
        return call("/", call("*", level, factor[level]), weight, sets)
    stops = call("-", 1, factor.get(level + 1, Number(0.0)))
    return call("/", call("*", stops, *(factor[k] for k in range(2, level + 1))), sets)


def _called(group: CommonCause) -> str:
    return f"the common-cause group {group.name!r}"


def _check_shape(group: CommonCause) -> None:
    size, given = len(group.members), len(group.factors)
    if size < 2:
        cause = f"{_called(group)} has {'only one member' if size else 'no members'}"
        raise InputError(cause, group.at, "Give it two or more.")
    most = {FactorModel.BETA: 1, FactorModel.MGL: size - 1}.get(group.model, size)
    if not 1 <= given <= most:
        cause = f"{_called(group)} has {given} factors for its {size} members"
        raise InputError(cause, group.at, f"Give at least 1 and at most {most}.")


def _check_members(tree: FaultTree, group: CommonCause) -> None:
    first, *others = (tree.events[name] for name in group.members)
    for other in others:
        if _inputs(tree, other) != _inputs(tree, first):
            raise InputError(
                f"{first.name!r} and {other.name!r} have different inputs, but both are members "
                f"of {_called(group)}",
                other.at,
                "Give them the same, as through a parameter. Only their first tests may differ.",
            )
    if tree.is_dynamic and tree.needs_time([first]):
        raise InputError(
            f"{_called(group)} shares out probabilities, but a dynamic tree needs failure times",
            group.at,
            "Write the common cause as an event with a rate, which triggers an fdep gate.",
        )


def _inputs(tree: FaultTree, event: Event) -> object:
    """What is equal in like events, also where each has its own made-up name for a quantity."""

    def meaning(formula: Formula) -> object:
        match formula.expression:
            case Name(name) if name in tree.variables:
                return [tree.variables[name].cut(alpha) for alpha in (0, 0.5, 1)]
            case Name(name) if name in tree.deviates:
                deviate = tree.deviates[name]
                return deviate.distribution, [meaning(part) for part in deviate.arguments]
            case Name(name) if name in tree.parameters and not tree.parameters[name].names:
                return meaning(tree.parameters[name])
        return formula.expression if formula.names else float(formula.value({}))

    inputs = {role: meaning(f) for role, f in event.inputs.items() if role != "first_test"}
    return event.law, event.quantified, inputs


def _check_numbers(tree: FaultTree, group: CommonCause) -> None:
    members = [tree.events[name] for name in group.members]
    formulas = [*group.factors, *(formula for member in members for formula in member.formulas)]
    reach = tree.reach(name for formula in formulas for name in formula.names)
    known = tree.environment(reach, tree.expected, max(filter(math.isfinite, [0, *tree.times])))
    for member in members:
        member.check(known)
    factors = [float(factor.value(known)) for factor in group.factors]
    for formula, factor in zip(group.factors, factors, strict=True):
        if not 0 <= factor <= 1:
            cause = f"a factor of {_called(group)} is {factor:g}, but must be in [0, 1]"
            raise InputError(cause, formula.at)
    total = sum(factors)
    if group.model is FactorModel.PHI and abs(total - 1) > _PHI_TOLERANCE:
        raise InputError(f"the factors of {_called(group)} sum to {total:g}, not 1", group.at)
    if group.model is FactorModel.ALPHA and not total:
        raise InputError(f"every factor of {_called(group)} is 0", group.at)
