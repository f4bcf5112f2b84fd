"""Walks over graphs that may have cycles. No result depends on the order of a set."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

K = TypeVar("K", bound=Hashable)


def closure(starts: Iterable[K], neighbours: Callable[[K], Iterable[K]]) -> dict[K, None]:
    """The starts and all that they lead to, as an ordered set."""
    found = dict.fromkeys(starts)
    pending = list(found)
    while pending:
        for node in neighbours(pending.pop()):
            if node not in found:
                found[node] = None
                pending.append(node)
    return found


def islands(nodes: Iterable[K], links: Iterable[tuple[K, K]]) -> dict[K, K]:
    """For each node, the first node of those that links join it to."""
    neighbours: dict[K, list[K]] = {node: [] for node in nodes}
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    first: dict[K, K] = {}
    for node in neighbours:
        if node not in first:
            first |= dict.fromkeys(closure([node], neighbours.__getitem__), node)
    return first


def knots(needs: Mapping[K, Collection[K]]) -> list[list[K]]:
    """The strongly connected components, each after those that it needs."""
    try:
        return [[node] for node in TopologicalSorter(needs).static_order()]
    except CycleError:
        pass
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index = {node: i for i, node in enumerate(needs)}
    edges = [(index[node], index[other]) for node in needs for other in needs[node]]
    matrix = coo_array(([1] * len(edges), tuple(zip(*edges, strict=True))), (len(index),) * 2)
    labels = connected_components(matrix, connection="strong")[1].tolist()
    members: dict[int, list[K]] = {}
    for node, label in zip(needs, labels, strict=True):
        members.setdefault(label, []).append(node)
    sorter = TopologicalSorter[int](dict.fromkeys(members, ()))
    for a, b in edges:
        if labels[a] != labels[b]:
            sorter.add(labels[a], labels[b])
    return [members[label] for label in sorter.static_order()]


def is_cyclic(knot: list[K], needs: Mapping[K, Collection[K]]) -> bool:
    return len(knot) > 1 or knot[0] in needs[knot[0]]
