"""A flow network in layers, by each node's distance from the source."""

import math
from collections import Counter, defaultdict
from statistics import fmean
from typing import NamedTuple

from faultstream.model.system import System
from faultstream.model.system_parts import Link, Network
from faultstream.report.formulas import written

_MOST_LINKS = 150
_MARGIN = 46
_RISE, _RUN, _WIDTH = 96, 230, 960
_SWEEPS = 4
_LETTER = 8
_RADIUS = 17


class Node(NamedTuple):
    name: str
    x: float
    y: float
    half_width: float
    is_end: bool


class Edge(NamedTuple):
    path: str
    x: float
    y: float
    text: str
    one_way: bool


class Drawing(NamedTuple):
    name: str
    width: float
    height: float
    nodes: list[Node]
    edges: list[Edge]
    """None are drawn if they are too many."""


def networks(system: System) -> list[Drawing]:
    return [_drawing(network) for network in system.networks.values()]


def capacity(link: Link) -> str:
    return "∞" if link.capacity is None else written(link.capacity)


def _drawing(network: Network) -> Drawing:
    if len(network.links) > _MOST_LINKS:
        return Drawing(network.name, 0, 0, [], [])
    layers = _layers(network)
    run = min(max(_WIDTH / (len(layers) - 1), 88), _RUN)
    height = _RISE * (max(map(len, layers)) - 1) + 2 * _MARGIN
    nodes = {
        name: Node(
            _brief(name, 12),
            _MARGIN + run * column,
            height / 2 + _RISE * (row - (len(layer) - 1) / 2),
            max(_RADIUS, 3.4 * len(_brief(name, 12)) + 6),
            name in (network.source, network.sink),
        )
        for column, layer in enumerate(layers)
        for row, name in enumerate(layer)
    }
    repeats, edges = Counter[frozenset[str]](), []
    for link in network.links:
        pair = frozenset((link.start, link.stop))
        if len(pair) == 2:
            edges.append(_edge(link, nodes, run, repeats[pair]))
            repeats[pair] += 1
    return Drawing(
        network.name, run * (len(layers) - 1) + 2 * _MARGIN, height, [*nodes.values()], edges
    )


def _layers(network: Network) -> list[list[str]]:
    """The sink has the last to itself. A node lies level with its neighbours, as far as it can."""
    neighbours = defaultdict(list)
    for link in network.links:
        neighbours[link.start].append(link.stop)
        neighbours[link.stop].append(link.start)
    layers, seen = [[network.source]], {network.source, network.sink}
    while new := [*dict.fromkeys(n for m in layers[-1] for n in neighbours[m] if n not in seen)]:
        layers.append(new)
        seen.update(new)
    layers += filter(None, [[name for name in neighbours if name not in seen], [network.sink]])
    for _ in range(_SWEEPS):
        places = {n: row - len(layer) / 2 for layer in layers for row, n in enumerate(layer)}
        for layer in layers:
            layer.sort(key=lambda n: fmean(places[m] for m in (n, *neighbours[n])))
    return layers


def _edge(link: Link, nodes: dict[str, Node], run: float, repeat: int) -> Edge:
    """It bows round the nodes that it would cross, and away from its twins."""
    a, b = nodes[link.start], nodes[link.stop]
    dx, dy = b.x - a.x, b.y - a.y
    length = math.hypot(dx, dy)
    bow = 52.0 * ((repeat + 1) // 2) * (-1) ** repeat
    if abs(dx) > 1.5 * run or (not dx and abs(dy) > 1.5 * _RISE):
        bow += 80 if dx else 0.5 * run
    side = 1 if (a.x, a.y) < (b.x, b.y) else -1
    bend = (a.x + b.x) / 2 + side * bow * dy / length, (a.y + b.y) / 2 - side * bow * dx / length
    (x0, y0), (x1, y1) = _rim(a, bend), _rim(b, bend)
    path = f"M{x0:.0f} {y0:.0f}Q{bend[0]:.0f} {bend[1]:.0f} {x1:.0f} {y1:.0f}"
    middle = (x0 + 2 * bend[0] + x1) / 4, (y0 + 2 * bend[1] + y1) / 4
    return Edge(path, *middle, _brief(capacity(link), int(run / _LETTER)), link.one_way)


def _rim(node: Node, towards: tuple[float, float]) -> tuple[float, float]:
    dx, dy = towards[0] - node.x, towards[1] - node.y
    scale = math.hypot(dx / node.half_width, dy / _RADIUS) or 1
    return node.x + dx / scale, node.y + dy / scale


def _brief(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
