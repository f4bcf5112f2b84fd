"""Splits a tree into independent dynamic clusters, and the static tree above them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from faultstream.dynamic.graphs import closure, connected_parts, is_cyclic, strong_components
from faultstream.dynamic.structure import STATIC, Structure
from faultstream.model.tree import Gate, Kind

MARK = "\0"
"""In the names of made-up gates, which then differ from all of a model's."""


@dataclass
class Cluster:
    """Nodes that nothing outside them acts on."""

    events: list[str] = field(default_factory=list)
    gates: dict[str, Gate] = field(default_factory=dict)
    """Each after its inputs."""
    outputs: list[str] = field(default_factory=list)
    """The nodes that the static tree reads."""


class Split:
    """The leaves of the static tree are lifetimes, coins and the clusters' outputs.

    Some nodes need to know whether the top has failed, as a transient event does. A single name is
    then an OR of independent parts, and each part that has one of `whole` stays one cluster.
    """

    def __init__(
        self, structure: Structure, names: Sequence[str], whole: Collection[str] = ()
    ) -> None:
        self._structure, self._ties = structure, _ties(structure, names)
        needs = {node: structure.influences(node) for node in structure.relevant(names)}
        whole = {*whole, *structure.transients} & needs.keys()
        parts, rest = self._whole_parts(names[0], whole) if whole else ([], names)
        if parts:
            needs = {node: needs[node] for node in structure.relevant(rest)}
        order = strong_components(needs)
        self._owner = timed_parts(structure, rest) if rest else {}
        core = list(self._owner)
        self._clusters = {first: Cluster() for first in self._owner.values()}
        for node in core:
            if node in structure.gates:
                self._join(structure.gates[node], self._owner[node])
            else:
                self._clusters[self._owner[node]].events.append(node)
        self.gates: dict[str, Gate] = {}
        """Of the static tree, each after its inputs."""
        self._renamed: dict[str, str] = {}
        for node in [component[0] for component in order if component[0] not in self._owner]:
            if node in structure.gates:
                self._add_gate(structure.gates[node])
            elif structure.triggers(node):
                self._add_dependent(node)
        self.tops = {name: self._renamed.get(name, name) for name in names}
        outputs = [part.outputs[0] for part in parts]
        if parts:
            inputs = (*outputs, *(self._renamed.get(name, name) for name in rest))
            top = self.tops[names[0]] = MARK if inputs[1:] else inputs[0]
            self.gates |= {top: Gate(top, Kind.OR, inputs, structure.tree.at)} if inputs[1:] else {}
        read = [*self.tops.values(), *(n for gate in self.gates.values() for n in gate.inputs)]
        self.leaves: list[str] = []
        """The lifetimes and coins that are in no cluster."""
        for node in dict.fromkeys(read):
            if node in self._owner:
                self._clusters[self._owner[node]].outputs.append(node)
            elif node not in self.gates and node not in outputs:
                self.leaves.append(node)
        self.clusters = [*parts, *self._clusters.values()]

    def _whole_parts(self, name: str, whole: Collection[str]) -> tuple[list[Cluster], list[str]]:
        """The parts that stay whole, and the other inputs of the OR."""
        structure, gates = self._structure, self._structure.gates
        inputs = [
            n for n in structure.fatal(name) if not (n in gates and structure.is_or(gates[n]))
        ]
        nodes = sorted(closure(inputs, self._ties), key=structure.rank.__getitem__)
        owner = connected_parts(nodes, ((n, other) for n in nodes for other in self._ties(n)))
        parts = {owner[node]: Cluster() for node in nodes if node in whole}
        for node in (node for node in nodes if owner[node] in parts):
            if node in gates:
                parts[owner[node]].gates[node] = gates[node]
            else:
                parts[owner[node]].events.append(node)
        for node in (node for node in inputs if owner[node] in parts):
            parts[owner[node]].outputs.append(node)
        for first, part in parts.items():
            either = Gate(MARK + first, Kind.OR, tuple(part.outputs), structure.tree.at)
            part.gates[either.name], part.outputs = either, [either.name]
        return list(parts.values()), [node for node in inputs if owner[node] not in parts]

    def _join(self, gate: Gate, owner: str) -> None:
        self._owner[gate.name] = owner
        self._clusters[owner].gates[gate.name] = gate

    def _add_gate(self, gate: Gate) -> None:
        """What reads one cluster alone joins it: fewer outputs leave fewer states apart."""
        groups: dict[str | None, list[str]] = {}
        for node in gate.inputs:
            groups.setdefault(self._owner.get(node), []).append(self._renamed.get(node, node))
        inputs = groups.pop(None, [])
        if len(groups) == 1 and not inputs:
            self._join(gate, self._owner[gate.inputs[0]])
            return
        for nodes in groups.values():
            if len(nodes) == 1 or gate.kind is Kind.ATLEAST:
                inputs += nodes
            else:
                part = replace(gate, name=gate.name + MARK + nodes[0], inputs=tuple(nodes))
                self._join(part, self._owner[nodes[0]])
                inputs.append(part.name)
        self.gates[gate.name] = replace(gate, inputs=tuple(inputs))

    def _add_dependent(self, name: str) -> None:
        """Under static gates alone, a dependency is an OR."""
        at, inputs = self._structure.tree.events[name].at, [name]
        for trigger, coin in self._structure.causes[name]:
            if trigger is None:
                continue
            trigger = self._renamed.get(trigger, trigger)
            if coin is not None:
                self.gates[coin + MARK] = Gate(coin + MARK, Kind.AND, (trigger, coin), at)
            inputs.append(trigger if coin is None else coin + MARK)
        self._renamed[name] = name + MARK
        self.gates[name + MARK] = Gate(name + MARK, Kind.OR, tuple(inputs), at)


def timed_parts(structure: Structure, names: Sequence[str]) -> dict[str, str]:
    """The nodes whose failure times matter, each gate after its inputs, with the first of its part.

    Of the others it is enough to know whether they have failed.
    """

    def is_dynamic(node: str) -> bool:
        if node in structure.gates:
            return structure.gates[node].kind not in STATIC
        return bool(structure.restrainers(node)) or structure.waits_in(node) is not None

    needs = {node: structure.influences(node) for node in structure.relevant(names)}
    rings = (part for part in strong_components(needs) if is_cyclic(part, needs))
    seeds = [*filter(is_dynamic, needs), *(node for ring in rings for node in ring)]
    if not structure.transients.isdisjoint(needs):
        seeds += names
    ties = _ties(structure, names)
    core = sorted(closure(seeds, ties), key=structure.rank.__getitem__)
    owners = connected_parts(core, ((node, other) for node in core for other in ties(node)))
    return {node: owners[node] for node in core}


def _ties(structure: Structure, names: Iterable[str]) -> Callable[[str], list[str]]:
    """What must be in a node's cluster: all that acts on it, or tosses the same coin."""
    dependents: dict[str, list[str]] = {}
    for node in structure.relevant(names):
        for coin in structure.coins([node]):
            dependents.setdefault(coin, []).append(node)
    links: dict[str, list[str]] = {}
    for ring in dependents.values():
        for node, other in zip(ring, [*ring[1:], ring[0]], strict=True):
            links.setdefault(node, []).append(other)
    return lambda node: [*structure.influences(node), *links.get(node, ())]
