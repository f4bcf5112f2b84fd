"""The rules of a tree whose parts are repaired, as steps between states."""

import numpy as np

from faultstream.core.errors import InputError
from faultstream.dynamic.clusters import Cluster
from faultstream.dynamic.machine import CLOCKS, REPAIR, Bits, Moves, Row, at_least
from faultstream.dynamic.numbers import Support
from faultstream.dynamic.structure import PRIORITY, Structure, needed
from faultstream.model.tree import Gate, Kind, Law


class RepairMachine:
    """Like `Machine`. An event is down while it is broken, or while a trigger of it is down.

    If `final`, the first failure of the only output ends all.
    """

    def __init__(self, structure: Structure, cluster: Cluster, final: bool) -> None:
        self._structure, self._gates, self._final = structure, cluster.gates, final
        _require_rules(structure, cluster)
        self.timed, self.coins = structure.timed(cluster.events), structure.coins(cluster.events)
        self.layout: dict[Row, int] = {}

        def row(what: str, name: str, place: int = 0) -> int:
            return self.layout.setdefault((what, name, place), len(self.layout))

        self._down = {name: row("down", name) for name in (*cluster.events, *self._gates)}
        self._broken = {name: row("broken", name) for name in cluster.events}
        self._coin = {name: row("coin", name) for name in self.coins}
        self._places = {
            gate.name: [row("place", gate.name, place) for place in range(len(gate.inputs))]
            for gate in self._gates.values()
            if gate.kind is Kind.SPARE or gate.kind in PRIORITY
        }
        """For each input: a spare gate uses it, or its outage began too early for a priority."""
        self.rows = len(self.layout)
        self.outputs = [self._down[name] for name in cluster.outputs]
        self._forced = [name for name in structure.turns if name in self._broken]

    def start(self, coins: Bits) -> Bits:
        state = np.zeros((self.rows, coins.shape[1]), dtype=bool)
        state[list(self._coin.values())] = coins
        for gate in self._gates.values():
            if gate.kind is Kind.SPARE:
                state[self._places[gate.name][0]] = True
        return self._settled(state)

    def moves(self, state: Bits, support: Support) -> Moves:
        live = ~state[self.outputs[0]] if self._final else np.ones(state.shape[1], dtype=bool)
        sources, clocks, targets = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [state[:, :0]]
        for place, name in enumerate(self.timed):
            broken = state[self._broken[name]]
            dormant = ~self._in_use(state, self._structure.waits_in(name))
            ages = np.where(dormant, name in support.fail_dormant, name in support.fail_active)
            repaired = self._structure.tree.events[name].is_restored
            columns = np.flatnonzero(live & np.where(broken, repaired, ages))
            after = state.take(columns, axis=1)
            after[self._broken[name]] ^= True
            after[self._down[name]] = after[self._broken[name]] | self._is_forced(after, name)
            sources.append(columns)
            clocks.append(CLOCKS * place + np.where(broken, REPAIR, dormant)[columns])
            targets.append(after)
        return Moves(np.hstack(sources), np.hstack(clocks), self._settled(np.hstack(targets)))

    def _in_use(self, state: Bits, root: str | None) -> Bits:
        """Whether an active spare gate uses this module."""
        used = np.full(state.shape[1], root is None)
        for gate, place in () if root is None else self._structure.users[root]:
            outer = self._structure.standby.homes.get(gate)
            used |= state[self._places[gate][place]] & self._in_use(state, outer)
        return used

    def _is_forced(self, state: Bits, name: str) -> Bits:
        forced = np.zeros(state.shape[1], dtype=bool)
        for trigger, coin in self._structure.causes.get(name, ()):
            rows = [] if trigger is None else [self._down[trigger]]
            forced |= state[rows if coin is None else [*rows, self._coin[coin]]].all(0)
        return forced

    def _settled(self, state: Bits) -> Bits:
        """The dependents follow their triggers one at a time, round and round."""
        self._propagate(state)
        moving = True
        while moving:
            moving = False
            for name in self._forced:
                down = state[self._broken[name]] | self._is_forced(state, name)
                columns = np.flatnonzero(down != state[self._down[name]])
                if columns.size:
                    after, moving = state.take(columns, axis=1), True
                    after[self._down[name]] ^= True
                    self._propagate(after)
                    state[:, columns] = after
        if self._final:
            state |= state[self.outputs[0]].copy()
        return state

    def _propagate(self, state: Bits) -> None:
        for gate in self._gates.values():
            down = state[[self._down[name] for name in gate.inputs]]
            if gate.kind is Kind.SPARE:
                fails = self._claim(state, gate, down)
            elif gate.kind in PRIORITY:
                rows = self._places[gate.name][1:]
                leaders = down[:-1] if gate.kind is Kind.PAND else down[0]
                state[rows] = down[1:] & (state[rows] | ~leaders)
                fails = at_least(len(down), down) if gate.kind is Kind.PAND else down[0]
                fails = fails & ~at_least(1, state[rows])
            else:
                fails = at_least(needed(gate), down)
            state[self._down[gate.name]] = fails

    def _claim(self, state: Bits, gate: Gate, down: Bits) -> Bits:
        """A gate keeps its input while that works, and then takes the leftmost that is free."""
        rows = self._places[gate.name]
        state[rows] &= ~down
        seeking = ~state[rows].any(0)
        for name, row, its_down in zip(gate.inputs, rows, down, strict=True):
            users = [self._places[user][place] for user, place in self._structure.users[name]]
            takes = seeking & ~its_down & ~state[users].any(0)
            state[row] |= takes
            seeking &= ~takes
        return np.asarray(seeking)


def _require_rules(structure: Structure, cluster: Cluster) -> None:
    events = [structure.tree.events[name] for name in cluster.events]
    repaired = next(event.name for event in events if event.is_restored)
    for event in events:
        trouble = {
            "is transient": event.transient,
            "is under a seq or a mutex": bool(structure.restrainers(event.name)),
            "has no constant rate": event.law not in (Law.EXPONENTIAL, Law.PROBABILITY),
        }
        for what in (what for what, found in trouble.items() if found):
            raise InputError(
                f"{event.name!r} {what}, and cannot share a Markov chain with the repaired "
                f"{repaired!r}",
                event.at,
                "Where parts are repaired, use constant rates and no restrictions.",
            )
