"""The rules of a dynamic tree as steps between states, taken for many states at once."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.dynamic.clusters import Cluster
from faultstream.dynamic.graphs import closure
from faultstream.dynamic.numbers import Support
from faultstream.dynamic.structure import Structure, needed
from faultstream.model.tree import Gate, Kind

Bits = NDArray[np.bool_]
Indices = NDArray[np.intp]
Row = tuple[str, str, int]
"""What a row of the state says, of which node, and at which of its places."""

ACTIVE, DORMANT, REPAIR = range(3)
CLOCKS = 3


class Moves(NamedTuple):
    """The ways in which a lifetime can end."""

    sources: Indices
    clocks: Indices
    """CLOCKS times the event's place in `Machine.timed`, plus ACTIVE, DORMANT or REPAIR."""
    targets: Bits


class Machine:
    """States are the columns of an array of bits. The first rows say which nodes have failed.

    A life with `phases` passes through them one by one. Any other counts as one step.
    """

    def __init__(
        self, structure: Structure, cluster: Cluster, phases: Mapping[str, int] | None = None
    ) -> None:
        self._structure, self._gates, events = structure, cluster.gates, cluster.events
        self.coins = structure.coins(events)
        self.timed = [name for name in events if name not in self.coins]
        self._spares = [gate for gate in self._gates.values() if gate.kind is Kind.SPARE]
        self._modules = {name: structure.modules_over(name) for name in events}
        roots = dict.fromkeys(root for roots in self._modules.values() for root in roots)
        shared = [name for name in (*events, *self._gates) if structure.is_shared(name)]
        self.layout: dict[Row, int] = {}

        def row(what: str, name: str, place: int = 0) -> int:
            return self.layout.setdefault((what, name, place), len(self.layout))

        self._failed = {name: row("failed", name) for name in (*events, *self._gates)}
        self._safe = {name: row("safe", name) for name in self._gates}
        self._using = {
            g.name: [row("using", g.name, place) for place in range(len(g.inputs))]
            for g in self._spares
        }
        self._taken = {name: row("taken", name) for name in shared}
        self._active = {root: row("active", root) for root in roots}
        self._coin = {name: row("coin", name) for name in self.coins}
        self._phases = {
            name: [row("phase", name, place) for place in range(number - 1)]
            for name, number in (phases or {}).items()
        }
        # A module that stands as one event has done with the sequences inside it.
        self._after = {
            name: [earlier for earlier in structure.after.get(name, ()) if earlier in self._failed]
            for name in events
        }
        self.rows = len(self.layout)
        self.outputs = [self._failed[name] for name in cluster.outputs]
        self._forced = [name for name in structure.turns if name in self._failed]
        self._parents: dict[str, list[str]] = {name: [] for name in self._failed}
        for gate in self._gates.values():
            for name in gate.inputs:
                self._parents[name].append(gate.name)
        self._above: dict[str, list[Gate]] = {}

    def start(self, coins: Bits) -> Bits:
        """The state at time 0 for each column of tosses."""
        state = np.zeros((self.rows, coins.shape[1]), dtype=bool)
        state[list(self._coin.values())] = coins
        state[[rows[0] for rows in self._using.values()]] = True
        self._propagate(state, list(self._gates.values()))
        return self._settled(state)

    def moves(self, state: Bits, support: Support) -> Moves:
        sources, clocks = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        targets = [state[:, :0]]
        for place, name in enumerate(self.timed):
            home = self._structure.waits_in(name)
            running = ~state[self._failed[name]] & (name in support.fail_active)
            if home is not None and name not in support.fail_dormant:
                running &= state[self._active[home]]
            if running.any():
                columns, after = self._step(state, name, running)
                if name in self._structure.transients:
                    counts = after[self.outputs[0]]
                    columns, after = columns[counts], after.compress(counts, axis=1)
                if rows := self._phases.get(name):
                    early = ~state[rows[-1], columns]
                    after[:, early] = state[:, columns[early]]
                    after[rows] = np.roll(state[rows][:, columns], 1, axis=0)
                    after[rows[0]] = True
                sources.append(columns)
                clocks.append(np.full(len(columns), CLOCKS * place))
                if home is not None:
                    clocks[-1] += ~state[self._active[home], columns]
                targets.append(after)
        return Moves(np.hstack(sources), np.hstack(clocks), self._settled(np.hstack(targets)))

    def _step(self, state: Bits, name: str, where: Bits) -> tuple[Indices, Bits]:
        """The columns in which the event may fail, and their states once it has."""
        structure, failed = self._structure, self._failed
        for earlier in self._after[name]:
            where = where & state[failed[earlier]]
        columns = np.flatnonzero(where)
        after = state.take(columns, axis=1)
        after[failed[name]] = True
        if name not in self._above:
            above = closure(self._parents[name], self._parents.__getitem__)
            self._above[name] = [self._gates[n] for n in sorted(above, key=failed.__getitem__)]
        self._propagate(after, self._above[name])
        for ban in structure.bans.get(name, ()):
            inputs = after[[failed[other] for other in ban.inputs]]
            allowed = inputs.sum(0) < 2 if ban.gate.kind is Kind.MUTEX else inputs[0] | ~inputs[1]
            columns, after = columns[allowed], after.compress(allowed, axis=1)
        return columns, after

    def _propagate(self, state: Bits, gates: list[Gate]) -> None:
        for gate in gates:
            failed, safe = state[self._failed[gate.name]], state[self._safe[gate.name]]
            if gate.kind is Kind.SPARE:
                failed |= self._claim(state, gate)
                continue
            down = state[[self._failed[name] for name in gate.inputs]]
            lasting = state[[self._safe[name] for name in gate.inputs if name in self._safe]]
            if gate.kind is Kind.PAND:
                fails, never = down.all(0), (down[1:] & ~down[:-1]).any(0) | lasting.any(0)
            elif gate.kind is Kind.POR:
                fails, never = down[0], down[1:].any(0)
            else:
                fails = at_least(needed(gate), down)
                never = at_least(len(down) - needed(gate) + 1, lasting)
            failed |= fails & ~safe
            safe |= never & ~failed
        self._activate(state)

    def _claim(self, state: Bits, gate: Gate) -> Bits:
        """Move a spare gate on to its next free input. Says where there was none."""
        seeking = np.zeros(state.shape[1], dtype=bool)
        for name, row in zip(gate.inputs, self._using[gate.name], strict=True):
            failed = state[self._failed[name]]
            takes = seeking & ~failed
            if name in self._taken:
                takes &= ~state[self._taken[name]]
                state[self._taken[name]] |= takes
            seeking = seeking & ~takes | state[row] & failed
            state[row] = state[row] & ~failed | takes
        return seeking

    def _activate(self, state: Bits) -> None:
        homes, active = self._structure.standby.homes, self._active
        spreading = True
        while spreading:
            spreading = False
            for root, row in active.items():
                for gate, place in self._structure.users[root]:
                    starts = state[self._using[gate][place]] & ~state[row]
                    if gate in homes:
                        starts &= state[active[homes[gate]]]
                    state[row] |= starts
                    spreading |= bool(starts.any())

    def _settled(self, state: Bits) -> Bits:
        """Give each forced event its turn, round and round, until none is due."""
        moving = True
        while moving:
            moving = False
            for name in self._forced:
                due = np.zeros(state.shape[1], dtype=bool)
                for trigger, coin in self._structure.causes[name]:
                    rows = [] if trigger is None else [self._failed[trigger]]
                    due |= state[rows if coin is None else [*rows, self._coin[coin]]].all(0)
                due &= ~state[self._failed[name]]
                if due.any():
                    columns, after = self._step(state, name, due)
                    state[:, columns] = after
                    moving |= bool(columns.size)
        self._forget(state)
        return state

    def _forget(self, state: Bits) -> None:
        """Count as failed all that no output can depend on any more, so that states merge."""
        failed, nodes = self._failed, len(self._failed)
        open_ = ~state[:nodes]
        open_[nodes - len(self._safe) :] &= ~state[list(self._safe.values())]
        read = np.zeros_like(open_)
        read[self.outputs] = True
        links = [(failed[a], failed[b], when) for a, b, when in self._links(state)]
        # From the last row to the first, one pass follows all links but those that lead back.
        links.sort(key=lambda link: -link[0])
        known, loops = -1, any(a <= b for a, b, _ in links)
        while known != (known := int(np.count_nonzero(read))):
            for reader, other, when in links:
                live = read[reader] & open_[reader]
                read[other] |= live if when is None else live & when
            if not loops:
                break
        state[:nodes] |= ~read
        for name, row in self._safe.items():
            state[row] &= read[failed[name]]
        for name, rows in self._using.items():
            state[rows] &= read[failed[name]]
        for name, row in self._taken.items():
            state[row] |= state[failed[name]]
        for name, rows in self._phases.items():
            state[rows] |= state[failed[name]]
        matters = np.zeros_like(state)
        for name, roots in self._modules.items():
            rows = [self._coin[coin] for coin in self._structure.coins([name])]
            for row in (*rows, *(self._active[root] for root in roots)):
                matters[row] |= ~state[failed[name]]
        for row in self._active.values():
            state[row] |= ~matters[row]
        for row in self._coin.values():
            state[row] &= matters[row]

    def _links(self, state: Bits) -> Iterator[tuple[str, str, Bits | None]]:
        """(a, b, where): as long as a is undecided, it depends on b."""
        structure = self._structure
        # Whether a spare gate is at each input or has yet to come to it.
        coming = {name: np.logical_or.accumulate(state[rows]) for name, rows in self._using.items()}
        for gate in self._gates.values():
            for place, name in enumerate(gate.inputs):
                if gate.kind is not Kind.SPARE:
                    yield gate.name, name, None
                elif name not in self._taken:
                    yield gate.name, name, coming[gate.name][place]
                else:
                    free = ~state[self._taken[name]] & ~state[self._failed[name]]
                    wanted = coming[gate.name][place] & free
                    yield gate.name, name, wanted | state[self._using[gate.name][place]]
                    for rival, its_place in structure.users[name]:
                        if rival != gate.name:
                            yield gate.name, rival, wanted & coming[rival][its_place]
        for name, roots in self._modules.items():
            for trigger, coin in structure.causes.get(name, ()):
                if trigger is not None:
                    yield name, trigger, None if coin is None else state[self._coin[coin]]
            restrainers = (other for other in structure.restrainers(name) if other in self._failed)
            yield from ((name, other, None) for other in restrainers)
            for root in roots:
                dormant = ~state[self._active[roots[0]]]
                yield from ((name, user, dormant) for user, _ in structure.users[root])


def at_least(k: int, rows: Bits) -> Bits:
    if k in (1, len(rows)):
        return np.asarray(rows.any(0) if k == 1 else rows.all(0))
    return np.asarray(rows.sum(0) >= k)


def keys(state: Bits) -> list[bytes]:
    """Each column as bytes."""
    size = -(-len(state) // 8)
    packed = np.zeros((size, state.shape[1]), dtype=np.uint8)
    for bit in range(8):
        rows = state[bit::8].view(np.uint8)
        packed[: len(rows)] |= rows * np.uint8(128 >> bit)
    found: list[bytes] = np.ascontiguousarray(packed.T).view(f"V{size}").ravel().tolist()
    return found


def states(found: list[bytes], rows: int) -> Bits:
    """Undoes `keys`."""
    packed = np.frombuffer(b"".join(found), dtype=np.uint8).reshape(len(found), -(-rows // 8))
    return np.ascontiguousarray(np.unpackbits(packed, axis=1, count=rows).T).view(bool)


def tosses(coins: list[str], support: Support, ways: Indices) -> Bits:
    """A column for each way: bit i of its number is the i-th coin that can fall either way."""
    columns, digits = np.zeros((len(coins), len(ways)), dtype=bool), count()
    for row, name in enumerate(coins):
        if name in support.may_come_up:
            columns[row] = ways >> next(digits) % 62 & 1 if name in support.may_stay_down else True
    return columns


def open_coins(coins: list[str], support: Support) -> list[str]:
    return [name for name in coins if name in support.may_come_up and name in support.may_stay_down]
