"""Orders of a part's variables to try, from the top of the diagram down.

No rule suits every tree: on the public ones each of these is at some time ten times the best.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from faultstream.static.exact.parts import Part

_MOST_STEPS = 20_000_000
"""Of variables times edges, for the rules that follow which variables each gate has."""
_MOST_WEIGHINGS = 300_000
_PULLS = 30


def orders(part: Part) -> Iterator[list[int]]:
    """Each is worked out only when it is asked for."""
    leaves, steps = part.logic.leaves, part.logic.leaves * part.edges
    uses = Counter(bit >> 1 for args in part.logic.args for bit in args)

    def events_first() -> list[int]:
        return _depth_first(part, lambda node: (node > leaves, 0))

    if steps > _MOST_STEPS:
        yield events_first()
        yield _depth_first(part, lambda node: (-uses[node], 0))
        yield list(range(1, leaves + 1))
        return
    support = [1 << node for node in range(leaves + 1)]
    for node in part.gates:
        support.append(0)
        for bit in part.logic.args[node]:
            support[node] |= support[bit >> 1]
    size = [mask.bit_count() for mask in support]
    yield _greedy(part, support, lambda node, new: (new - size[node], new, -uses[node]))
    yield _greedy(part, support, lambda node, new: (new / size[node], -size[node], -uses[node]))
    yield _depth_first(part, lambda node: (-uses[node], -size[node]))
    yield _greedy(part, support, lambda node, new: (new, -size[node], -uses[node]))
    yield _pulled_together(part, _depth_first(part, lambda node: (-size[node], 0)))
    yield list(range(1, leaves + 1))
    yield _heaviest_first(part, support) if steps <= _MOST_WEIGHINGS else events_first()


def _depth_first(part: Part, rank: Callable[[int], tuple[int, int]]) -> list[int]:
    seen: dict[int, None] = {}
    stack = sorted(part.outputs.values(), key=rank)[::-1]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen[node] = None
            stack += sorted((bit >> 1 for bit in part.logic.args[node]), key=rank)[::-1]
    return [node for node in seen if node <= part.logic.leaves]


def _greedy(
    part: Part, support: list[int], rank: Callable[[int, int], tuple[float, int, int]]
) -> list[int]:
    """Depth first, with each next argument ranked by how many of its variables have no place."""
    order, unplaced = [], -1
    stack = [list(part.outputs.values())]
    while stack:
        waiting = stack[-1] = [node for node in stack[-1] if support[node] & unplaced]
        if not waiting:
            stack.pop()
            continue
        node = min(waiting, key=lambda node: rank(node, (support[node] & unplaced).bit_count()))
        if node > part.logic.leaves:
            stack.append([bit >> 1 for bit in part.logic.args[node]])
        else:
            order.append(node)
            unplaced ^= support[node]
    return order


def _pulled_together(part: Part, start: list[int]) -> list[int]:
    """FORCE, of Aloul, Markov and Sakallah: each node moves to the centre of its gates."""
    logic = part.logic
    place = np.zeros(len(logic))
    place[start] = range(len(start))
    members = [[node, *(bit >> 1 for bit in logic.args[node])] for node in part.gates]
    for node, *inputs in members:
        place[node] = place[inputs].mean()
    widths = [len(each) for each in members]
    nodes, gates = np.concatenate(members), np.repeat(range(len(members)), widths)
    pulls = np.maximum(np.bincount(nodes), 1)
    for _ in range(_PULLS):
        centres = np.bincount(gates, place[nodes]) / widths
        ranking = np.argsort(np.bincount(nodes, centres[gates]) / pulls, kind="stable")
        place[ranking] = np.arange(len(place))
    return [node for node in ranking.tolist() if 0 < node <= logic.leaves]


def _heaviest_first(part: Part, support: list[int]) -> list[int]:
    """Minato's: a weight flows down, split evenly, and the variable that gets most is taken out."""
    leaves = part.logic.leaves
    live = {node: [bit >> 1 for bit in part.logic.args[node]] for node in reversed(part.gates)}
    order, unplaced = [], -1
    for _ in range(leaves):
        weights = [0.0] * len(part.logic)
        for node in part.outputs.values():
            weights[node] = 1.0
        for node, inputs in live.items():
            share = weights[node] / len(inputs)
            for child in inputs:
                weights[child] += share
        heaviest = max(
            (v for v in range(1, leaves + 1) if unplaced >> v & 1), key=weights.__getitem__
        )
        order.append(heaviest)
        unplaced ^= 1 << heaviest
        for node in [node for node in live if support[node] >> heaviest & 1]:
            live[node] = [child for child in live[node] if support[child] & unplaced]
            if not live[node]:
                del live[node]
    return order
