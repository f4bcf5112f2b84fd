"""Cuts a graph into the parts that each get a diagram: its modules, and the gates above them."""

from collections.abc import Sequence
from typing import NamedTuple

from faultstream.transforms.logic import Logic, Op
from faultstream.transforms.modules import modules


class Part(NamedTuple):
    """A graph of its own. Its leaves are independent, and numbered in depth-first order."""

    logic: Logic
    outputs: dict[int, int]
    """The node here of each wanted node of the whole graph."""
    variables: list[int]
    """For each leaf here, the event or module of the whole graph. The first is the constant."""

    @property
    def gates(self) -> range:
        return range(self.logic.leaves + 1, len(self.logic))

    @property
    def edges(self) -> int:
        return sum(map(len, self.logic.args))

    def only(self, wanted: Sequence[int]) -> "Part":
        """What some of the outputs need."""
        leaves = range(self.logic.leaves + 1)
        inner = _cut(self.logic, [self.outputs[node] for node in wanted], leaves)
        outputs = dict(zip(wanted, inner.outputs.values(), strict=True))
        return Part(inner.logic, outputs, [self.variables[leaf] for leaf in inner.variables])


def partition(logic: Logic, roots: Sequence[int]) -> tuple[list[int], list[Part]]:
    """The ANDs of independent arguments, which need no diagram, and the other parts."""
    stops = modules(logic, roots)
    wanted = stops.union(root >> 1 for root in roots)
    stops.update(range(logic.leaves + 1))
    leader: dict[int, int] = {}

    def find(node: int) -> int:
        while leader.setdefault(node, node) != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    gates = logic.gates(logic.uses(roots))
    for node in gates:
        for bit in logic.args[node]:
            if bit >> 1 not in stops:
                leader[find(bit >> 1)] = find(node)
    members: dict[int, list[int]] = {}
    for node in gates:
        members.setdefault(find(node), []).append(node)
    products, parts = [], []
    for nodes in members.values():
        if len(nodes) == 1 and logic.ops[nodes[0]] is Op.AND:
            products += nodes
        else:
            parts.append(_cut(logic, [node for node in nodes if node in wanted], stops))
    return products, parts


def _cut(logic: Logic, outputs: Sequence[int], stops: set[int] | range) -> Part:
    variables, gates, seen = [0], [], set()
    for output in outputs:
        stack = [] if output in seen else [output]
        while stack:
            node = stack.pop()
            if node < 0:
                gates.append(~node)
            elif node not in seen:
                seen.add(node)
                if node in stops and node != output:
                    variables.append(node)
                else:
                    stack += [~node, *(bit >> 1 for bit in reversed(logic.args[node]))]
    local = {node: place for place, node in enumerate([*variables, *gates])}
    part = Logic(len(variables) - 1)
    part.ops += [logic.ops[node] for node in gates]
    part.args += [tuple(2 * local[bit >> 1] | bit & 1 for bit in logic.args[n]) for n in gates]
    part.ks = {local[node]: logic.ks[node] for node in gates if node in logic.ks}
    return Part(part, {node: local[node] for node in outputs}, variables)
