"""All the minimal cut sets of a solved gate, put together from those of its modules."""

from collections.abc import Callable, Sequence

import numpy as np

from faultstream.core.budget import Budget
from faultstream.static.chances import Floats
from faultstream.static.cut_sets import minimal
from faultstream.static.cut_sets.family import EMPTY_SET, NO_SETS, Families
from faultstream.static.exact.diagram import Diagram
from faultstream.static.exact.nodes import Nodes
from faultstream.transforms.logic import TRUE

_Chances = dict[int, float]


class CountedSets:
    """A module counts as failed when it is not as it is at rest."""

    def __init__(self, diagram: Diagram, name: str, budget: Budget, is_coherent: bool) -> None:
        self._logic, self._budget = diagram.logic, budget
        self._rest = self._logic.at_rest()
        self._root = diagram.roots[name]
        self._families = Families(self._logic.leaves)
        self._hulls: dict[int, Nodes] = {}
        self._sets: dict[int, Nodes] = {}
        self._unions: dict[int, dict[int, Nodes]] = {}
        self._bytes = 0
        self._inputs: dict[int, list[int]] = {}
        """For each gate that matters, the events and modules that are in its cut sets."""
        top = self._root >> 1
        if top == 0 or self._root & 1 != self._rest[top]:
            self._family = EMPTY_SET if self._root & 1 ^ self._rest[top] else NO_SETS
            self._by_order = self._families.by_order(self._family, budget)
            return
        waiting = [top]
        while waiting:
            if (node := waiting.pop()) > self._logic.leaves:
                self._inputs[node] = self._find(diagram, node, is_coherent)
                waiting += self._inputs[node]
        family = {leaf + 1: self._families.of_event(leaf) for leaf in range(self._logic.leaves)}
        for node in sorted(self._inputs):
            family[node] = self._joined(node, family)
        self._family = family[top]
        self._by_order = self._families.by_order(self._family, budget)

    def by_order(self) -> list[int]:
        return self._by_order

    def single_points(self) -> list[int]:
        return self._families.single_points(self._family)

    def likeliest(self, count: int, occurs: Sequence[float]) -> list[list[int]]:
        ranked = self._families.likeliest(self._family, occurs)
        return [events for _, events in zip(range(count), ranked, strict=False)]

    def shares(self, occurs: Sequence[float]) -> list[float] | None:
        return self._families.shares(self._family, occurs)

    def fussell_vesely(self, occurs: Floats, budget: Budget) -> list[float] | None:
        """For each event, P(a cut set with it occurs) over P(any does). None if none can."""
        chance = dict(enumerate([0.0, *occurs.tolist()]))
        for node in sorted(self._inputs):
            chance[node] = self._any_set(node, chance)
        top = self._root >> 1
        if self._family == EMPTY_SET:
            return [0.0] * len(occurs)
        if not chance.get(top):
            return None
        # The probability that the rest of some cut set through each module has failed.
        others = {top: 1.0}
        for node in sorted(self._inputs, reverse=True):
            for child, share in self._others(node, chance, budget).items():
                others[child] = others.get(node, 0.0) * share
        leaves = range(1, len(occurs) + 1)
        return [min(others.get(leaf, 0.0) * chance[leaf] / chance[top], 1.0) for leaf in leaves]

    def _find(self, diagram: Diagram, node: int, is_coherent: bool) -> list[int]:
        if node not in diagram.pieces:
            # Under an AND, an argument that is true at rest needs no failure.
            args, rest = self._logic.args[node], self._rest
            return [bit >> 1 for bit in args if rest[node] or not rest[bit >> 1] ^ bit & 1]
        piece = diagram.pieces[node]
        nodes = piece.nodes.under(piece.nodes.roots[piece.outputs.index(node)] ^ self._rest[node])
        swapped = np.array(self._rest, dtype=np.bool_)[nodes.variable]
        high, low = np.where(swapped, (nodes.low, nodes.high), (nodes.high, nodes.low))
        nodes = nodes._replace(high=high, low=low)
        self._hulls[node] = nodes if is_coherent else minimal.hull(nodes, self._budget)
        sets = self._sets[node] = minimal.minimal_solutions(self._hulls[node], self._budget)
        return [int(sets.variable[level.start]) for level in sets.levels()]

    def _joined(self, node: int, family: dict[int, int]) -> int:
        join = self._families.node
        if sets := self._sets.get(node):
            of = [NO_SETS, EMPTY_SET]
            for variable, high, low in zip(*(c[1:].tolist() for c in sets[:3]), strict=True):
                of += [join(family[variable], of[high], of[low])] * 2
            return of[sets.roots[0]]
        parts = [family[child] for child in self._inputs[node]]
        if self._rest[node]:
            return _in_pairs(lambda a, b: join(a, EMPTY_SET, b), parts)
        return _in_pairs(lambda a, b: join(a, b, NO_SETS), parts)

    def _any_set(self, node: int, chance: _Chances) -> float:
        if node in self._hulls:
            return _probability(self._hulls[node], chance)
        parts = np.array([chance[child] for child in self._inputs[node]])
        if not self._rest[node]:
            return float(parts.prod())
        return 1.0 if parts.max() >= 1 else float(-np.expm1(np.log1p(-parts).sum()))

    def _others(self, node: int, chance: _Chances, budget: Budget) -> _Chances:
        inputs = self._inputs[node]
        if node in self._sets:
            if node not in self._unions:
                unions = {}
                for variable, union in minimal.unions_with(self._sets[node], budget):
                    unions[variable] = union
                    self._bytes += sum(column.nbytes for column in union[:3])
                    budget.check(minimal.WHAT, 2 * self._bytes)
                self._unions[node] = unions
            return {v: _probability(union, chance) for v, union in self._unions[node].items()}
        if self._rest[node]:
            return dict.fromkeys(inputs, 1.0)
        parts = [chance[child] for child in inputs]
        before, after = np.cumprod([1.0, *parts[:-1]]), np.cumprod([1.0, *parts[:0:-1]])[::-1]
        return dict(zip(inputs, (before * after).tolist(), strict=True))


def _in_pairs(join: Callable[[int, int], int], parts: list[int]) -> int:
    while len(parts) > 1:
        parts = [*map(join, parts[::2], parts[1::2]), *parts[len(parts) & ~1 :]]
    return parts[0]


def _probability(nodes: Nodes, chance: _Chances) -> float:
    value = np.empty(2 * len(nodes.variable))
    value[: TRUE + 1] = 0, 1
    for level in nodes.levels():
        p, high, low = chance[int(nodes.variable[level.start])], nodes.high[level], nodes.low[level]
        for side in (0, 1):
            rows = slice(2 * level.start + side, 2 * level.stop, 2)
            value[rows] = p * value[high ^ side] + (1 - p) * value[low ^ side]
    return float(value[nodes.roots[0]])
