"""What acts on what in a tree of failure times. The circuit and the Markov chain both read this."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from faultstream.dynamic.graphs import closure
from faultstream.dynamic.standby import Standby
from faultstream.model.tree import CONSTRAINTS, Event, FaultTree, Gate, Kind, Law

STATIC = frozenset({Kind.AND, Kind.OR, Kind.ATLEAST})
PRIORITY = frozenset({Kind.PAND, Kind.POR})


class Cause(NamedTuple):
    """An event is forced to fail once the trigger has failed, if the coin came up."""

    trigger: str | None
    """None is the start of the mission."""
    coin: str | None
    """The PDEP, or the event itself if it has a fixed probability. None always comes up."""


class Ban(NamedTuple):
    """An event may not fail if that would break a MUTEX, or one step of a SEQ, over gates."""

    gate: Gate
    inputs: tuple[str, ...]


def needed(gate: Gate) -> int:
    """How many failed inputs fail a static gate."""
    return {Kind.AND: len(gate.inputs), Kind.OR: 1}.get(gate.kind, gate.k)


def _recovering(tree: FaultTree) -> set[str]:
    repaired = [name for name, event in tree.events.items() if event.is_restored]
    readers: dict[str, list[str]] = {}
    for gate in tree.gates.values() if repaired else ():
        if gate.kind in (Kind.FDEP, Kind.PDEP):
            readers.setdefault(gate.inputs[0], []).extend(gate.inputs[1:])
        for name in () if gate.kind in CONSTRAINTS else gate.inputs:
            readers.setdefault(name, []).append(gate.name)
    return set(closure(repaired, lambda name: readers.get(name, ())))


class Structure:
    def __init__(self, tree: FaultTree, pools: Mapping[str, Sequence[Event]] | None = None) -> None:
        self.tree, self.pools = tree, pools or {}
        """The events that stand for several of the model's, which fail as one."""
        self.simplified = pools is not None
        self.transients = {name for name, event in tree.events.items() if event.transient}
        self.recovering = _recovering(tree)
        """What a repair can bring back."""
        order = tree.below(name for name, g in tree.gates.items() if g.kind not in CONSTRAINTS)
        self.rank = {name: i for i, name in enumerate(dict.fromkeys([*tree.events, *order]))}
        """A gate comes after its inputs."""
        self.gates = {name: tree.gates[name] for name in order if name in tree.gates}
        """Without the constraints. No spare gate lists another's primary, which is never free."""
        self.standby = Standby(tree, self.gates, self.recovering)
        self.users: dict[str, list[tuple[str, int]]] = {}
        """The spare gates that list an input, with its place. The first wins a tie."""
        self.causes: dict[str, list[Cause]] = {
            name: [Cause(None, name)] for name, e in tree.events.items() if e.law is Law.PROBABILITY
        }
        self.after: dict[str, list[str]] = {}
        """What a SEQ makes an event wait for."""
        self.bans: dict[str, list[Ban]] = {}
        self._list_users()
        for gate in tree.constraints:
            self._add_constraint(gate)

    def _list_users(self) -> None:
        spares = [gate for gate in self.gates.values() if gate.kind is Kind.SPARE]
        primaries = {gate.inputs[0] for gate in spares}
        for gate in spares:
            inputs = (gate.inputs[0], *(name for name in gate.inputs if name not in primaries))
            self.gates[gate.name] = replace(gate, inputs=inputs)
            for place, name in enumerate(inputs):
                self.users.setdefault(name, []).append((gate.name, place))

    def _add_constraint(self, gate: Gate) -> None:
        if gate.kind is Kind.MUTEX:
            self._add_ban(Ban(gate, gate.inputs), gate.inputs)
        elif gate.kind is Kind.SEQ:
            for earlier, later in pairwise(gate.inputs):
                if later in self.tree.events:
                    self.after.setdefault(later, []).append(earlier)
                else:
                    self._add_ban(Ban(gate, (earlier, later)), [later])
        else:
            cause = Cause(gate.inputs[0], gate.name if gate.kind is Kind.PDEP else None)
            for name in gate.inputs[1:]:
                self.causes.setdefault(name, []).append(cause)

    def _add_ban(self, ban: Ban, over: Iterable[str]) -> None:
        for name in self.below(over):
            if name in self.tree.events:
                self.bans.setdefault(name, []).append(ban)

    def inputs(self, name: str) -> tuple[str, ...]:
        return self.gates[name].inputs if name in self.gates else ()

    def below(self, names: Iterable[str]) -> list[str]:
        """The names and all under them, each after its inputs."""
        return sorted(closure(names, self.inputs), key=self.rank.__getitem__)

    def members(self, event: str) -> Sequence[Event]:
        return self.pools.get(event) or [self.tree.events[event]]

    @staticmethod
    def is_or(gate: Gate) -> bool:
        return gate.kind in STATIC and needed(gate) == 1

    def fatal(self, name: str) -> dict[str, None]:
        """The name, and all that fails it at once through OR gates."""
        gates = self.gates
        return closure(
            [name], lambda n: gates[n].inputs if n in gates and self.is_or(gates[n]) else ()
        )

    def is_shared(self, name: str) -> bool:
        return len(self.users.get(name, ())) > 1

    def waits_in(self, name: str) -> str | None:
        """The module in which an event ages more slowly until that is activated."""
        event = self.tree.events.get(name)
        if event is None or event.law is Law.PROBABILITY or event.dormancy is None:
            return None
        return self.standby.homes.get(name)

    def modules_over(self, name: str) -> list[str]:
        """The module that an event waits in, and those whose activation that waits for."""
        homes, home = self.standby.homes, self.waits_in(name)

        def outer(root: str) -> list[str]:
            return [homes[gate] for gate, _ in self.users[root] if gate in homes]

        return list(closure([] if home is None else [home], outer))

    def triggers(self, name: str) -> list[str]:
        return [cause.trigger for cause in self.causes.get(name, ()) if cause.trigger is not None]

    def restrainers(self, name: str) -> list[str]:
        """What decides whether an event may fail."""
        banned = (other for ban in self.bans.get(name, ()) for other in ban.inputs)
        return [*self.after.get(name, ()), *banned]

    def influences(self, name: str) -> list[str]:
        """All that the failure time of a gate or an event directly depends on."""
        if name not in self.gates:
            starters = (gate for root in self.modules_over(name) for gate, _ in self.users[root])
            return [*self.triggers(name), *self.restrainers(name), *starters]
        gate = self.gates[name]
        spares = gate.inputs if gate.kind is Kind.SPARE else ()
        rivals = (user for spare in spares for user, _ in self.users[spare] if user != name)
        return [*gate.inputs, *rivals]

    def relevant(self, names: Iterable[str]) -> list[str]:
        """The names and all that has a bearing on them, each gate after its inputs."""
        return sorted(closure(names, self.influences), key=self.rank.__getitem__)

    def coins(self, names: Iterable[str]) -> list[str]:
        causes = (cause for name in names for cause in self.causes.get(name, ()))
        return list(dict.fromkeys(cause.coin for cause in causes if cause.coin is not None))

    def timed(self, names: Iterable[str]) -> list[str]:
        """Those of the names that are events with a lifetime."""
        events = self.tree.events
        return [n for n in names if n in events and events[n].law is not Law.PROBABILITY]

    def only_or_gate(self, name: str) -> str | None:
        """The OR gate, if any, that is all there is to an exponential event."""
        parents = set(self.standby.parents[name])
        bound = name in self._constrained or name in self.transients or self.influences(name)
        if bound or len(parents) != 1 or self.tree.events[name].law is not Law.EXPONENTIAL:
            return None
        return next((gate for gate in parents if self.gates[gate].kind is Kind.OR), None)

    @cached_property
    def turns(self) -> list[str]:
        """The events that can be forced, in the order in which they fail within one instant.

        Those under priority gates come first, left to right, so that such a gate fails if it can.
        """
        priority = [name for name, gate in self.gates.items() if gate.kind in PRIORITY]
        order = dict.fromkeys([*self.tree.below(reversed(priority)), *self.tree.events])
        return [name for name in order if name in self.causes]

    def leaks(self, root: str, names: Collection[str]) -> bool:
        """Whether what happens in a module after it has failed can show in one of the names."""
        inside, parents = set(self.below([root])), self.standby.parents
        return not inside.issuperset(self._members.get(root, ())) or any(
            name in names or name in self._constrained or not inside.issuperset(parents[name])
            for name in inside - {root}
        )

    def contests(self, names: Collection[str]) -> list[str]:
        """What makes the order of failures matter to the names, besides the priority gates."""
        relevant = self.relevant(names)
        modules = dict.fromkeys(root for name in relevant for root in self.modules_over(name))
        contested = [root for root in modules if self.leaks(root, names)]
        contested += [name for name in relevant if self.is_shared(name)]
        users = {gate for root in contested for gate, _ in self.users[root]}
        return [name for name in relevant if name in users or name in self.bans]

    @cached_property
    def _members(self) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        for name, root in self.standby.homes.items():
            members.setdefault(root, []).append(name)
        return members

    @cached_property
    def _constrained(self) -> set[str]:
        """What a constraint reads."""
        return {n for e in self.tree.events for n in (*self.triggers(e), *self.restrainers(e))}
