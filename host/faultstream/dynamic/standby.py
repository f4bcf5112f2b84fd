"""Which parts of a tree wait as spares.

An input of a spare gate stands for a module: all that is joined to it by other gates than spare
gates. A module is dormant until an active spare gate uses it.
"""

from collections.abc import Container, Mapping

from faultstream.core.errors import InputError
from faultstream.dynamic.graphs import closure, connected_parts
from faultstream.model.tree import FaultTree, Gate, Kind


class Standby:
    def __init__(
        self, tree: FaultTree, gates: Mapping[str, Gate], recovering: Container[str]
    ) -> None:
        self._tree, self._gates = tree, gates
        self._spares = [gate for gate in gates.values() if gate.kind is Kind.SPARE]
        self.parents: dict[str, list[str]] = {name: [] for name in (*gates, *tree.events)}
        for gate in gates.values():
            for name in gate.inputs:
                self.parents[name].append(gate.name)
        self.homes: dict[str, str] = {}
        """For each event and spare gate that starts dormant, the input that is its module."""
        self.always_active: list[str] = []
        """The inputs of spare gates whose modules are joined to a top event."""
        if self._spares:
            self._find_modules()
            self._start_primaries(recovering)

    def _is_spare(self, name: str) -> bool:
        return name in self._gates and self._gates[name].kind is Kind.SPARE

    def _find_modules(self) -> None:
        joining = [gate for gate in self._gates.values() if gate.kind is not Kind.SPARE]
        links = [(g.name, n) for g in joining for n in g.inputs if not self._is_spare(n)]
        part_of = connected_parts(self.parents, links)
        # A spare gate joins nothing, but lies in the module of each gate that reads it.
        places = {name: [part_of[name]] for name in self._tree.events}
        for gate in self._spares:
            readers = [name for name in self.parents[gate.name] if not self._is_spare(name)]
            places[gate.name] = [gate.name, *(part_of[name] for name in readers)]
        above = closure(self._tree.tops, self.parents.__getitem__)
        tops = {part_of[n] for n in above if n in self._tree.tops or not self.parents[n]}
        active = tops.union(*(found for found in places.values() if not tops.isdisjoint(found)))
        modules: dict[str, list[str]] = {}
        for name in dict.fromkeys(name for gate in self._spares for name in gate.inputs):
            if part_of[name] in active:
                self.always_active.append(name)
            else:
                modules.setdefault(part_of[name], []).append(name)
        for member, found in places.items():
            roots = [root for place in dict.fromkeys(found) for root in modules.get(place, ())]
            if len(roots) > 1:
                raise self._overlap(roots[0], roots[1], member)
            if roots:
                self.homes[member] = roots[0]

    def _overlap(self, first: str, second: str, member: str) -> InputError:
        gate = next(gate for gate in self._spares if second in gate.inputs)
        both = set(self._tree.below([first])).intersection(self._tree.below([second]))
        shared = f"share {min(both)!r}" if both else f"are joined by a gate, as is {member!r}"
        return InputError(
            f"{first!r} and {second!r} are inputs of spare gates and {shared}, "
            "so it is not clear what is dormant when",
            gate.at,
            "Keep them apart, and model a common cause with an fdep.",
        )

    def _start_primaries(self, recovering: Container[str]) -> None:
        """A primary is active for good, unless it can come back and find its gate on a spare."""
        inside: dict[str | None, list[str]] = {}
        for gate in self._spares:
            if gate.inputs[0] not in recovering:
                inside.setdefault(self.homes.get(gate.name), []).append(gate.inputs[0])
        started = closure(inside.get(None, ()), lambda root: inside.get(root, ()))
        self.homes = {name: root for name, root in self.homes.items() if root not in started}
