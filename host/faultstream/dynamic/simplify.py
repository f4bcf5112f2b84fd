"""Makes a tree smaller without changing the law of the failure times that are asked about."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from faultstream.dynamic.structure import Structure
from faultstream.model.tree import Event, Kind, Law


def without_idle_dependencies(structure: Structure, names: Sequence[str]) -> Structure:
    """A dependency whose trigger fails all the names at once comes too late to matter."""
    tree = structure.tree
    idle = [g for g in tree.constraints if g.kind in (Kind.FDEP, Kind.PDEP)]
    for name in names:
        fatal = structure.fatal(name) if idle else {}
        idle = [gate for gate in idle if gate.inputs[0] in fatal]
    if not idle or structure.recovering:
        return structure
    dropped = {gate.name for gate in idle}
    gates = {name: gate for name, gate in tree.gates.items() if name not in dropped}
    return Structure(replace(tree, gates=gates), structure.pools)


def with_pools(structure: Structure, keep: Collection[str]) -> Structure:
    """Exponential events that one OR gate alone can see become one, with the sum of their rates.

    A gate that has nothing else becomes that event. The names to `keep` stay in the tree.
    """
    tree, homes = structure.tree, dict(structure.standby.homes)
    events, gates, pools = dict(tree.events), dict(tree.gates), dict(structure.pools)
    bound = {*keep, *tree.tops, *(name for gate in tree.constraints for name in gate.inputs)}

    def is_private(event: Event) -> bool:
        plain = event.law is Law.EXPONENTIAL and not (event.transient or event.is_restored)
        alone = len(set(structure.standby.parents[event.name])) == 1
        return plain and alone and event.name not in bound

    for gate in filter(structure.is_or, structure.gates.values()):
        groups: dict[object, list[Event]] = {}
        inputs = dict.fromkeys(gate.inputs)
        for event in (events[name] for name in inputs if name in events):
            if is_private(event):
                slowed = event.dormancy and event.name in homes
                key = event.dormancy.expression if event.dormancy and slowed else None
                groups.setdefault(key, []).append(event)
        for first, *others in groups.values():
            members = [m for e in (first, *others) for m in pools.pop(e.name, [e])]
            for event in others:
                del events[event.name], inputs[event.name]
            pools[first.name] = members
        if len(inputs) == 1 and groups:
            (only,) = inputs
            events[gate.name] = replace(events.pop(only), name=gate.name)
            pools[gate.name] = pools.pop(only)
            homes |= {gate.name: homes[only]} if only in homes else {}
            del gates[gate.name]
        else:
            gates[gate.name] = replace(gate, inputs=tuple(inputs))
    return Structure(replace(tree, events=events, gates=gates), pools)
