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


def connected_parts(nodes: Iterable[K], links: Iterable[tuple[K, K]]) -> dict[K, K]:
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


def strong_components(needs: Mapping[K, Collection[K]]) -> list[list[K]]:
    """The strongly connected components, each after those that it needs."""
    try:
        return [[node] for node in TopologicalSorter(needs).static_order()]
    except CycleError:
        pass
    labels = _component_labels(needs)
    members: dict[int, list[K]] = {}
    for node in needs:
        members.setdefault(labels[node], []).append(node)
    sorter = TopologicalSorter[int](dict.fromkeys(members, ()))
    for node, others in needs.items():
        for other in others:
            if labels[node] != labels[other]:
                sorter.add(labels[node], labels[other])
    return [members[label] for label in sorter.static_order()]


def _component_labels(needs: Mapping[K, Collection[K]]) -> dict[K, int]:
    """Kosaraju's two walks. SciPy's take longer to import than most trees take to solve."""
    readers: dict[K, list[K]] = {node: [] for node in needs}
    finished, seen = list[K](), set[K]()
    for start in (node for node in needs if node not in seen):
        seen.add(start)
        path = [(start, iter(needs[start]))]
        while path:
            node, others = path[-1]
            for other in others:
                readers[other].append(node)
                if other not in seen:
                    seen.add(other)
                    path.append((other, iter(needs[other])))
                    break
            else:
                finished.append(path.pop()[0])
    labels: dict[K, int] = {}
    for node in (node for node in reversed(finished) if node not in labels):
        found = closure([node], lambda n: (other for other in readers[n] if other not in labels))
        labels.update(dict.fromkeys(found, len(labels)))
    return labels


def is_cyclic(component: list[K], needs: Mapping[K, Collection[K]]) -> bool:
    return len(component) > 1 or component[0] in needs[component[0]]
