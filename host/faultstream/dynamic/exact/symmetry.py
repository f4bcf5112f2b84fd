"""Finds parts of a cluster that can change places, so that a chain needs one state for each kind.

Only true symmetries are used: each is checked link by link, and there are none where the order of
failures within one instant, which follows the order of the file, may matter.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.clusters import Cluster
from faultstream.dynamic.graphs import closure, connected_parts
from faultstream.dynamic.machine import Bits, Indices, Row
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.structure import PRIORITY, STATIC, Structure, needed
from faultstream.model.tree import Kind

_FEWEST_EVENTS = 7
_MOST_NODES = 600

_Colours = NDArray[np.uint64]
Swap = tuple[tuple[str, str], ...]
"""Pairs of nodes that change places together."""


class Symmetry:
    """Maps a state to one with the same future. Most states of one kind map to the same."""

    def __init__(self, swaps: tuple[Swap, ...], layout: Mapping[Row, int]) -> None:
        self._swaps: list[tuple[Indices, Indices]] = []
        nodes = dict.fromkeys(node for swap in swaps for pair in swap for node in pair)
        orbit = connected_parts(nodes, (pair for swap in swaps for pair in swap))
        first = {node: i for i, node in enumerate(nodes)}
        # All swaps compare rows in one order, so that each lowers the same number, and they end.
        rank = {
            key: (first[orbit[key[1]]], key[0], key[2], row)
            for key, row in layout.items()
            if key[1] in nodes
        }
        for swap in swaps:
            other = dict(swap) | {b: a for a, b in swap}
            pairs = ((k, (k[0], other[k[1]], k[2])) for k in rank if k[1] in other)
            rows = sorted((rank[a], layout[a], layout[b]) for a, b in pairs if rank[a] < rank[b])
            low, high = np.array([pair[1:] for pair in rows]).T
            self._swaps.append((low, high))

    def reduce(self, state: Bits) -> Bits:
        part, columns = state, np.arange(state.shape[1])
        while columns.size and self._swaps:
            moved = np.zeros(columns.size, dtype=bool)
            for low, high in self._swaps:
                first, second = part[low], part[high]
                differs = first ^ second
                lower = np.zeros(columns.size, dtype=bool)
                for differ, bit in zip(differs[::-1], second[::-1], strict=True):
                    lower ^= differ & (lower ^ bit)
                differs &= lower
                part[low], part[high] = first ^ differs, second ^ differs
                moved |= lower
            if part is not state:
                state[:, columns] = part
            part, columns = part.compress(moved, axis=1), columns[moved]
        return state


def find_swaps(structure: Structure, cluster: Cluster, numbers: Numbers) -> tuple[Swap, ...]:
    large = len(cluster.events) + len(cluster.gates) > _MOST_NODES
    if len(cluster.events) < _FEWEST_EVENTS or large or _has_ties(structure, cluster):
        return ()
    return tuple(_Graph(structure, cluster, numbers).swaps())


def _has_ties(structure: Structure, cluster: Cluster) -> bool:
    """Whether one failure can reach a question of order from two sides."""
    nodes = {*cluster.events, *cluster.gates}
    gates = cluster.gates.values()
    spares = [gate for gate in gates if gate.kind is Kind.SPARE]
    shared = [structure.users[name] for name in nodes if structure.is_shared(name)]
    if shared and not structure.recovering.isdisjoint(nodes):
        return True
    rivals = connected_parts(
        (gate.name for gate in spares), ((a[0], b[0]) for us in shared for a, b in pairwise(us))
    )
    contests: dict[str, list[str]] = {}
    for gate in spares:
        contests.setdefault(rivals[gate.name], []).extend(gate.inputs)
    for inputs in contests.values():
        below = Counter(n for root in set(inputs) for n in structure.below([root]))
        if max(below.values()) > 1:
            return True
    questions = [*contests.values(), *(gate.inputs for gate in gates if gate.kind in PRIORITY)]
    questions += {ban.inputs for name in cluster.events for ban in structure.bans.get(name, ())}

    def acts_on(name: str) -> list[str]:
        return [*structure.inputs(name), *structure.triggers(name), *structure.restrainers(name)]

    def origins(event: str) -> set[str | None]:
        # One gate may fail as its rival takes a spare, so all that bears on a trigger counts.
        behind = structure.relevant(acts_on(event))
        causes = (cause for name in (event, *behind) for cause in structure.causes.get(name, ()))
        return {*behind, *(cause.trigger for cause in causes)}

    found = {name: origins(name) for name in cluster.events if name in structure.causes}
    for sides in questions:
        counts = Counter(o for name in structure.below(sides) for o in found.get(name, ()))
        if max(counts.values(), default=0) > 1:
            return True
    return False


class _Graph:
    """A cluster as coloured nodes and labelled links."""

    def __init__(self, structure: Structure, cluster: Cluster, numbers: Numbers) -> None:
        colours: dict[str, Hashable] = {}
        links: list[tuple[str, str, Hashable]] = []
        for gate in cluster.gates.values():
            static = gate.kind in STATIC
            colours[gate.name] = needed(gate) if static else gate.kind
            links += [(gate.name, n, None if static else i) for i, n in enumerate(gate.inputs)]
        for name in cluster.events:
            life, transient = numbers.lives.get(name), name in structure.transients
            colours[name] = life, numbers.coins.get(name), transient
            links += [(name, earlier, "after") for earlier in structure.after.get(name, ())]
            for trigger, coin in structure.causes.get(name, ()):
                if trigger is not None and coin is not None:
                    colours[coin] = "pdep", numbers.coins[coin]
                    links += [(name, coin, "coin"), (coin, trigger, "trigger")]
                elif trigger is not None:
                    links.append((name, trigger, "trigger"))
        for gate, inputs in dict.fromkeys(
            ban for name in cluster.events for ban in structure.bans.get(name, ())
        ):
            if gate.kind is Kind.MUTEX:
                colours[gate.name] = gate.kind
                links += [(gate.name, name, None) for name in inputs]
            else:
                links.append((inputs[1], inputs[0], "after"))
        for name in [*cluster.events, *cluster.gates]:
            home = structure.waits_in(name) or structure.standby.homes.get(name)
            links += [(name, home, ("home", structure.waits_in(name) is None))] if home else []
        colours |= {name: name for name in cluster.outputs}
        self._names = list(colours)
        index = {name: i for i, name in enumerate(colours)}
        kinds: dict[Hashable, int] = {}
        self._links = Counter(
            (index[a], index[b], kinds.setdefault(label, len(kinds)))
            for a, b, label in links
            if b in index
        )
        self._tails, self._heads, labels = np.array([*self._links.elements()]).reshape(-1, 3).T
        self._labels = _mix(labels.astype(np.uint64) + 1)
        self._given = np.array([kinds.setdefault((c,), len(kinds)) for c in colours.values()])
        self._colours = self._refined(_mix(self._given.astype(np.uint64)))

    def swaps(self) -> Iterator[Swap]:
        """Large parts first. Then any neighbours that no swap so far exchanges."""
        classes: dict[int, list[int]] = {}
        for node, colour in enumerate(self._colours.tolist()):
            classes.setdefault(colour, []).append(node)
        readers: dict[int, set[int]] = {}
        for tail, head, _ in self._links:
            readers.setdefault(head, set()).add(tail)
        partners: dict[int, set[int]] = {node: set() for node in range(len(self._names))}
        for members in sorted(classes.values(), key=len):
            for i, a in enumerate(members):
                later, own = members[i + 1 :], readers.get(a, set())
                sibling = next((b for b in later if own & readers.get(b, set())), None)
                orbit = closure([a], partners.__getitem__)
                b = next((b for b in later if b not in orbit), None) if sibling is None else sibling
                if b is not None and b not in partners[a] and (pairs := self._exchange(a, b)):
                    for x, y in pairs:
                        partners[x].add(y)
                        partners[y].add(x)
                    yield tuple((self._names[x], self._names[y]) for x, y in pairs)

    def _exchange(self, a: int, b: int) -> list[tuple[int, int]]:
        """A symmetry that exchanges the two and as little else as it finds it must, or nothing."""
        before, after = self._colours.copy(), self._colours.copy()
        for mark in range(1, len(before)):
            before[[a, b]] = after[[b, a]] = _mix(
                before[[a, b]] + np.array([mark, 1 << 40], np.uint64)
            )
            before, after = self._refined(before), self._refined(after)
            if not np.array_equal(np.sort(before), np.sort(after)):
                return []
            values, counts = np.unique(before, return_counts=True)
            open_ = np.flatnonzero((before != after) & np.isin(before, values[counts > 1]))
            if not open_.size:
                break
            a = int(open_[0])
            b = int(np.flatnonzero((after == before[a]) & (before != after))[0])
        image, moved = np.arange(len(before)), np.flatnonzero(before != after)
        image[moved[before[moved].argsort()]] = moved[after[moved].argsort()]
        to = image.tolist()
        mapped = Counter({(to[x], to[y], label): n for (x, y, label), n in self._links.items()})
        alike = np.array_equal(self._given[image], self._given)
        if not (alike and mapped == self._links and all(to[y] == x for x, y in enumerate(to))):
            return []
        return [(x, y) for x, y in enumerate(to) if x < y]

    def _refined(self, colours: _Colours) -> _Colours:
        """Nodes keep one colour only while their neighbours' colours agree too."""
        known = 0
        while known != (known := len(set(colours.tolist()))):
            sums = _mix(colours)
            np.add.at(sums, self._tails, _mix(colours[self._heads] ^ self._labels))
            np.add.at(sums, self._heads, _mix(colours[self._tails] + self._labels + np.uint64(1)))
            colours = sums
        return colours


def _mix(words: _Colours) -> _Colours:
    for _ in range(2):
        words = (words ^ words >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return words ^ words >> np.uint64(29)
