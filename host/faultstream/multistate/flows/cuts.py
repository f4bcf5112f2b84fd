"""A network's greatest flow is its least cut.

The links are taken in an order that keeps few nodes *open*, that is, with links both behind and
ahead. The plan's vector holds the least cut so far for each way of putting them on the two sides.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from faultstream.core.errors import InputError
from faultstream.model.system_parts import Link, Network
from faultstream.multistate.flows.plan import FRESH, Plan, Step, Way, step_of

MAX_OPEN = 10

_SOURCE, _SINK = 0, 1
_MOST_STARTS = 8
_MOST_WAYS = 200_000


class _Edge(NamedTuple):
    start: int
    stop: int
    one_way: bool


@dataclass(frozen=True, eq=False)
class Cuts:
    """Of a network, with the nodes that no cut can part taken as one."""

    network: Network
    links: tuple[Link, ...]
    """Those that some cut crosses. A plan's arguments are their capacities."""
    edges: tuple[_Edge, ...]
    nodes: tuple[int, ...]
    """In the order in which they open."""
    width: int
    """The most nodes that are open at once."""

    @cached_property
    def plan(self) -> Plan:
        return self._planned((), None)

    def planned(self, late: Collection[int], last: int | None) -> Plan:
        """The `late` links wait until a node of theirs can close, and `last` until the end."""
        return self._planned(late, last) if late else self.plan

    def _planned(self, late: Collection[int], last: int | None) -> Plan:
        order = [i for i in _link_order(self.edges, self.nodes, late) if i != last]
        order += [] if last is None else [last]
        ahead = Counter(node for edge in self.edges for node in edge[:2])
        # A key is the set of the open nodes that are on the source's side, as bits.
        steps, keys, seen, ways = list[Step](), [1 << _SOURCE], {_SOURCE, _SINK}, 0
        for i in order:
            start, stop, one_way = self.edges[i]
            sides = [0]
            for node in {start, stop} - seen:
                sides += [side | 1 << node for side in sides]
            seen |= {start, stop}
            ahead.subtract((start, stop))
            closed = sum(1 << node for node in (start, stop) if node > _SINK and not ahead[node])
            candidates = []
            for old, key in enumerate(keys):
                for side in sides:
                    here, there = ((key | side) >> node & 1 for node in (start, stop))
                    crosses = here > there if one_way else here != there
                    way = Way(old if steps else FRESH, crosses)
                    candidates.append(((key | side) & ~closed, way))
            step, keys = step_of(i, candidates)
            steps.append(step)
            if (ways := ways + len(candidates)) > _MOST_WAYS:
                raise _too_wide(self.network, f"needs over {_MOST_WAYS:,} partial cuts in all")
        return Plan(tuple(steps))


def cuts_of(network: Network) -> Cuts | None:
    """None if unlimited links alone lead from the source to the sink."""
    links = network.carrying
    unlimited = [link for link in links if link.capacity is None]
    supplied = network.reached(network.source, unlimited)
    if network.sink in supplied:
        return None
    numbers = dict.fromkeys(supplied, _SOURCE)
    numbers |= dict.fromkeys(network.reached(network.sink, unlimited, backwards=True), _SINK)
    joining = [link for link in unlimited if not link.one_way]
    joined = {node for link in joining for node in (link.start, link.stop)}
    for node in (node for link in links for node in (link.start, link.stop)):
        if node not in numbers:
            group = network.reached(node, joining) if node in joined else {node}
            numbers |= dict.fromkeys(group, len(numbers))
    edges = [_Edge(numbers[link.start], numbers[link.stop], link.one_way) for link in links]
    kept = [i for i, edge in enumerate(edges) if edge.start != edge.stop]
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for start, stop, _ in (edges[i] for i in kept):
        for own, other in ((start, stop), (stop, start)):
            if own > _SINK:
                neighbours[own] |= {other} - {_SOURCE, _SINK}
    rated = [(_widths(order, neighbours), order) for order in _node_orders(neighbours)]
    widths, order = min(rated, key=lambda pair: sum(1 << min(width, 40) for width in pair[0]))
    if (width := max(widths, default=0)) > MAX_OPEN:
        raise _too_wide(network, f"keeps {width} nodes open at once, and the limit is {MAX_OPEN}")
    return Cuts(
        network, tuple(links[i] for i in kept), tuple(edges[i] for i in kept), tuple(order), width
    )


def _too_wide(network: Network, why: str) -> InputError:
    return InputError(
        f"the network {network.name!r} is too wide: the best order found for its links {why}",
        network.at,
        "Merge nodes whose links never bind, or give those links the capacity .inf.",
    )


def _link_order(edges: Sequence[_Edge], nodes: Sequence[int], late: Collection[int]) -> list[int]:
    """A link comes when the later of its nodes opens. One that lets a node close comes first."""
    places = {_SOURCE: -1, _SINK: -1} | {node: place for place, node in enumerate(nodes)}
    spans = [sorted((places[start], places[stop])) for start, stop, _ in edges]
    closes: dict[int, int] = {}
    for first, second in spans:
        for place in (first, second):
            closes[place] = max(closes.get(place, -1), second)

    def rank(i: int) -> tuple[int, int, int]:
        first, second = spans[i]
        if i in late:
            return (closes[second] if first < 0 <= second else second), 3, second
        return second, 2 if first < 0 else int(closes[first] > second), first

    return sorted(range(len(edges)), key=rank)


def _node_orders(neighbours: Mapping[int, set[int]]) -> Iterator[list[int]]:
    """As written, and greedily from a few of the nodes with the fewest neighbours."""
    written = sorted(neighbours)
    yield written
    ends = sorted(written, key=lambda node: len(neighbours[node]))
    for start in ends[:_MOST_STARTS]:
        for age in (1, -1):
            if order := _greedy(neighbours, [start, *ends], age):
                yield order


def _greedy(neighbours: Mapping[int, set[int]], starts: list[int], age: int) -> list[int] | None:
    """Each node leaves the fewest open. Ties go to the oldest neighbour, or to the newest."""
    ahead = {node: set(others) for node, others in neighbours.items()}
    places: dict[int, int] = {}
    open_: set[int] = set()

    def cost(node: int) -> tuple[int, int, int, int]:
        behind = neighbours[node] & open_
        opened = bool(ahead[node]) - sum(len(ahead[other]) == 1 for other in behind)
        return opened, min(age * places[other] for other in behind), len(ahead[node]), node

    for start in starts:
        node = None if start in places else start
        while node is not None:
            places[node] = len(places)
            for other in neighbours[node]:
                ahead[other].discard(node)
            open_ = {each for each in (*open_, node) if ahead[each]}
            if len(open_) > MAX_OPEN:
                return None
            node = min({n for each in open_ for n in ahead[each]}, key=cost, default=None)
    return list(places)


def _widths(order: Sequence[int], neighbours: Mapping[int, set[int]]) -> list[int]:
    """How many nodes are open after each."""
    places = {node: place for place, node in enumerate(order)}
    closing = Counter(max(places[n] for n in (node, *neighbours[node])) for node in order)
    widths, width = [], 0
    for place in range(len(order)):
        widths.append(width := width + 1 - closing[place])
    return widths
