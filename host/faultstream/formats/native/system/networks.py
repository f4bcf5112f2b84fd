"""The flow networks of a multi-state system."""

from collections import Counter

from faultstream.core.errors import InputError, located, suggestion
from faultstream.formats.native.document import Node
from faultstream.formats.native.quantities import Scope
from faultstream.formats.native.system.components import is_unlimited
from faultstream.model.system_parts import Link, Network

_KINDS = {"links": False, "arcs": True}
_MOST_WARNINGS = 5


def read_network(name: str, node: Node, scope: Scope) -> Network:
    what = f"the network {name!r}"
    fields = node.fields(what, ("source", "sink", *_KINDS), ("source", "sink"))
    links = tuple(
        _link(item, _KINDS[key], name, scope)
        for key in fields
        if key in _KINDS
        for item in fields[key].items(f"{key!r} of {what}")
    )
    if not links:
        raise InputError(f"{what} has no links", node.at, "Give it `links`, `arcs` or both.")
    source, sink = (fields[key].text(f"the {key} of {what}") for key in ("source", "sink"))
    if source == sink:
        raise InputError(f"{what} has {sink!r} as its source and as its sink", fields["sink"].at)
    network = Network(name, source, sink, links, node.at)
    nodes = Counter(end for link in links for end in (link.start, link.stop))
    for key, end in (("source", source), ("sink", sink)):
        if end not in nodes:
            cause = f"no link of {what} reaches its {key} {end!r}"
            raise InputError(cause, fields[key].at, suggestion(end, nodes) or "Add a link to it.")
    if not network.carrying:
        raise InputError(
            f"no link of {what} reaches its sink {sink!r} from its source {source!r}",
            fields["sink"].at,
            "Check the nodes' names, and that each arc runs from its first node to its second.",
        )
    _warn_of_idle_links(network, nodes, scope)
    return network


def _link(node: Node, one_way: bool, network: str, scope: Scope) -> Link:
    what = f"{'an arc' if one_way else 'a link'} of {network!r}"
    if not isinstance(node.value, list) or len(node.value) != 3:
        raise InputError(
            f"{what} is not a triple",
            node.at,
            "Write [node, node, capacity], and put an expression with commas in quotes.",
        )
    start, stop = (end.text(f"a node in {what}") for end in node.value[:2])
    if start == stop:
        raise InputError(f"{what} leads from {start!r} to itself", node.at, "Correct or remove it.")
    given, role = node.value[2], f"capacity from {start} to {stop}"
    capacity = None if is_unlimited(given) else scope.quantity(given, role, network, system=True)
    return Link(start, stop, capacity, one_way, node.at)


def _warn_of_idle_links(network: Network, nodes: Counter[str], scope: Scope) -> None:
    """A misspelt node shows as a dead end."""
    carrying, terminals = set(network.carrying), (network.source, network.sink)
    idle = [
        link
        for link in network.links
        if link not in carrying
        or any(nodes[end] == 1 and end not in terminals for end in (link.start, link.stop))
    ]
    for link in idle[:_MOST_WARNINGS]:
        cause = f"nothing can flow to the sink by way of {link.start!r} and {link.stop!r}"
        scope.warnings.append(located(cause, link.at))
