"""Finds the independent modules inside a cluster that are better solved apart."""

from collections.abc import Collection
from typing import NamedTuple

from faultstream.dynamic.clusters import Cluster
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.structure import STATIC, Structure
from faultstream.model.tree import Kind, Law

_LARGE = 8
"""A module of so many lives is solved apart if that leaves at most `_FEW` in the cluster."""
_FEW = 8
_SMALL_CLUSTER = 14


class Relay(NamedTuple):
    """Lives that take over from one another: a spare gate's, or those of a sequence."""

    first: str
    spares: list[str]
    cold: bool
    """Whether the spares do not age at all while they wait, whatever their dormancy."""


def worn_late(structure: Structure, events: Collection[str], numbers: Numbers) -> list[str]:
    """The Weibull and lognormal lives whose age is not simply the time, which no chain can hold."""

    def is_late(name: str) -> bool:
        bans = structure.bans.get(name, ())
        banned = structure.below(node for ban in bans for node in ban.inputs)
        for_good = all(ban.gate.kind is Kind.MUTEX for ban in bans) and all(
            structure.gates[node].kind in STATIC for node in banned if node in structure.gates
        )
        return numbers.lives[name].dormancy != 1 or name in structure.after or not for_good

    return [name for name in events if is_worn(numbers, name) and is_late(name)]


def is_worn(numbers: Numbers, name: str) -> bool:
    life = numbers.lives.get(name)
    if life is None or life.law in (Law.EXPONENTIAL, Law.ERLANG):
        return False
    return life.law is Law.LOGNORMAL or life.shape != 1


def relay(structure: Structure, name: str, inside: Collection[str]) -> Relay | None:
    """`inside` is all that bears on the node."""
    events, gate = structure.tree.events, structure.gates.get(name)

    def is_plain(node: str) -> bool:
        return node in events and node not in structure.causes and node not in structure.bans

    if gate and gate.kind is Kind.SPARE:
        first, *spares = gate.inputs
        own = set(structure.relevant([first]))
        private = all(is_plain(n) and n not in structure.after and n not in own for n in spares)
        if private and name not in own and len(own) + len(spares) + 1 == len(inside):
            return Relay(first, spares, cold=False) if spares else None
        return None
    row = [node for node in inside if node != name or not gate]
    if not all(is_plain(node) and structure.waits_in(node) is None for node in row):
        return None
    order = [node for node in row if node not in structure.after]
    while len(order) < len(row):
        following = [node for node in row if structure.after.get(node) == order[-1:]]
        if len(following) != 1:
            return None
        order += following
    if (
        gate
        and gate.kind is Kind.PAND
        and list(gate.inputs) != [n for n in order if n in gate.inputs]
    ):
        return None
    if gate and (gate.kind not in (Kind.AND, Kind.PAND) or order[-1] not in gate.inputs):
        return None
    single = sum(node not in structure.after for node in row) == 1
    return Relay(order[0], order[1:], cold=True) if single and order[1:] else None


def apart(
    structure: Structure, cluster: Cluster, numbers: Numbers
) -> tuple[Cluster, dict[str, list[str]]]:
    """The cluster with some modules as events, and all that bears on each of those."""
    late, nodes = set(worn_late(structure, cluster.events, numbers)), [*cluster.events]
    if not late and len(nodes) <= _SMALL_CLUSTER:
        return cluster, {}
    nodes += cluster.gates
    readers: dict[str, set[str]] = {node: set() for node in nodes}
    for node in nodes:
        gate = cluster.gates.get(node)
        for other in (
            structure.influences(node) if node in structure.rank else gate.inputs if gate else ()
        ):
            readers[other].add(node)
    modules: dict[str, list[str]] = {}
    taken: set[str] = set()
    for node in reversed(nodes):
        if node in taken or node not in structure.rank:
            continue
        inside = structure.relevant([node])
        members, lives = set(inside), structure.timed(inside)
        hidden = all(readers[n] <= members and n not in cluster.outputs for n in members - {node})
        needs = not late.isdisjoint(members) or (not late and len(lives) >= _LARGE)
        plain = not structure.coins(inside) and structure.transients.isdisjoint(members)
        if not (hidden and needs and plain and len(inside) > 1 and taken.isdisjoint(members)):
            continue
        proper = len(inside) < len([n for n in nodes if n in structure.rank])
        if (proper and node in cluster.gates) or (late and relay(structure, node, inside)):
            modules[node] = inside
            taken |= members
    events = [*(name for name in cluster.events if name not in taken), *modules]
    if not late and len(events) > _FEW:
        return cluster, {}
    gates = {name: gate for name, gate in cluster.gates.items() if name not in taken}
    return Cluster(events, gates, cluster.outputs), modules
