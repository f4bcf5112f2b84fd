"""Splits a tree into independent dynamic clusters, and the static tree above them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from faultstream.dynamic.graphs import is_cyclic, islands, knots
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
    """The leaves of the static tree are lifetimes, coins and the clusters' outputs."""

    def __init__(self, structure: Structure, names: Sequence[str]) -> None:
        self._structure = structure
        needs = {node: structure.influences(node) for node in structure.relevant(names)}
        order = knots(needs)
        core = structure.relevant(
            node for knot in order for node in knot if is_cyclic(knot, needs) or self._dynamic(node)
        )
        self._owner = islands(core, ((node, other) for node in core for other in needs[node]))
        self._clusters = {first: Cluster() for first in self._owner.values()}
        for node in core:
            if node in structure.gates:
                self._join(structure.gates[node], self._owner[node])
            else:
                self._clusters[self._owner[node]].events.append(node)
        self.gates: dict[str, Gate] = {}
        """Of the static tree, each after its inputs."""
        self._renamed: dict[str, str] = {}
        for node in [knot[0] for knot in order if knot[0] not in self._owner]:
            if node in structure.gates:
                self._add_gate(structure.gates[node])
            elif structure.triggers(node):
                self._add_dependent(node)
        self.tops = {name: self._renamed.get(name, name) for name in names}
        read = [*self.tops.values(), *(n for gate in self.gates.values() for n in gate.inputs)]
        self.leaves: list[str] = []
        """The lifetimes and coins that are in no cluster."""
        for node in dict.fromkeys(read):
            if node in self._owner:
                self._clusters[self._owner[node]].outputs.append(node)
            elif node not in self.gates:
                self.leaves.append(node)
        self.clusters = list(self._clusters.values())

    def _dynamic(self, node: str) -> bool:
        structure = self._structure
        if node in structure.gates:
            return structure.gates[node].kind not in STATIC
        return bool(structure.restrainers(node)) or structure.waits_in(node) is not None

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
