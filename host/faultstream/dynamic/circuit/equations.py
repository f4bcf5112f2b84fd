"""The failure time of each gate and event, in terms of the lifetimes and of one another."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from faultstream.core.errors import InputError
from faultstream.dynamic.check import title
from faultstream.dynamic.circuit.feedback import solve
from faultstream.dynamic.circuit.lifetimes import Draws, Lifetime
from faultstream.dynamic.circuit.windows import Windows
from faultstream.dynamic.circuit.words import Words
from faultstream.dynamic.structure import PRIORITY, Ban, Structure, needed
from faultstream.model.tree import Gate, Kind

MAX_NODES = 1_000_000


class _Key(NamedTuple):
    """When `name` fails, asks for its input at `place`, is first claimed or is activated.

    A MUTEX "closes" when one of its inputs fails. A name "ends" when it fails or, if that is
    sooner, when a transient event fails it.
    """

    what: Literal["fails", "asks", "claimed", "activated", "closes", "ends"]
    name: str
    place: int = 0


_Get = Callable[[_Key], int]
_Pause = tuple[int, int]


class Instants:
    """Orders the failures of one instant, where order matters, in the lowest bits of a time.

    A lifetime ends at turn 0. Each forced event has a turn of its own, and fails at the first such
    turn after its cause. The turns come round every 2**bits ticks.
    """

    def __init__(self, structure: Structure, names: Sequence[str]) -> None:
        self.nodes = structure.relevant(names)
        gates = [gate for gate in map(structure.gates.get, self.nodes) if gate]
        priority = [gate.name for gate in gates if gate.kind in PRIORITY]
        self.ordered = set(structure.relevant([*priority, *structure.contests(names)]))
        """What has a bearing on some question of order."""
        forced = [name for name in structure.turns if name in self.ordered]
        self.turns = {name: turn for turn, name in enumerate(forced, start=1)}
        self.bits = len(forced).bit_length()
        causes = (n for e in forced for n in (*structure.triggers(e), *structure.restrainers(e)))
        relays = len(self.turns.keys() & set(structure.below(causes)))
        self.ticks = (2 + relays) << self.bits
        """The longest that one instant can last."""


def failure_times(
    words: Words, structure: Structure, names: Sequence[str], instants: Instants, draws: Draws
) -> dict[str, int]:
    equations = _Equations(words, structure, names, instants, draws)
    keys = [_Key("ends" if structure.transients else "fails", name) for name in names]
    times = solve(words, keys, equations.define)
    return {key.name: times[key] for key in keys}


class _Course(NamedTuple):
    get: _Get
    wins: Callable[[str, int], int]

    def fails(self, name: str) -> int:
        return self.get(_Key("fails", name))

    def asks(self, gate: str, place: int) -> int:
        return self.get(_Key("asks", gate, place))


class _Equations:
    def __init__(
        self,
        words: Words,
        structure: Structure,
        names: Sequence[str],
        instants: Instants,
        draws: Draws,
    ) -> None:
        self._words, self._builder, self._structure = words, words.builder, structure
        self._names, self._instants, self._draws = set(names), instants, draws

    def define(self, key: _Key, get: _Get) -> int:
        words, structure, name = self._words, self._structure, key.name
        if len(self._builder) > MAX_NODES:
            raise InputError(
                f"the circuit of failure times passed {MAX_NODES} nodes at {name!r}",
                structure.tree.at,
                "Simplify the sequences, exclusions and dependencies that act on one another.",
            )
        match key.what:
            case "asks":
                return self._moves_on(name, key.place - 1, get)
            case "claimed":
                return words.earliest(get(_Key("asks", *user)) for user in structure.users[name])
            case "activated":
                return self._activated(name, get)
            case "closes":
                return words.earliest(_fail(structure.tree.gates[name].inputs, get))
            case "ends":
                transients = (n for n in structure.below([name]) if n in structure.transients)
                strikes = [self._strike(event, name, get) for event in transients]
                return words.earliest([get(_Key("fails", name)), *strikes])
        gate = structure.gates.get(name)
        if gate is None:
            return self._event(name, get)
        if gate.kind is Kind.SPARE:
            return self._moves_on(name, len(gate.inputs) - 1, get)
        return self._gate(gate, _fail(gate.inputs, get))

    def _gate(self, gate: Gate, times: Sequence[int]) -> int:
        words, b = self._words, self._builder
        if gate.kind is Kind.PAND:
            return words.only_if(
                b.and_(words.not_before(y, x) for x, y in pairwise(times)), times[-1]
            )
        if gate.kind is Kind.POR:
            return words.only_if(words.not_before(words.earliest(times[1:]), times[0]), times[0])
        return words.kth_earliest(needed(gate), times)

    # Spares

    def _moves_on(self, gate: str, place: int, get: _Get) -> int:
        """When a spare gate is done with an input: that has failed, or another gate has it."""
        spare = self._structure.inputs(gate)[place]
        fails = get(_Key("fails", spare))
        if not place:
            return fails
        asks = get(_Key("asks", gate, place))
        used_up = self._words.latest([asks, fails])
        return self._words.choose(self._wins(gate, place, get), used_up, asks)

    def _wins(self, gate: str, place: int, get: _Get) -> int:
        words, b, spare = self._words, self._builder, self._structure.inputs(gate)[place]
        users = self._structure.users[spare]
        if len(users) == 1:
            return b.true
        asks = get(_Key("asks", gate, place))
        ahead = words.earliest(get(_Key("asks", *u)) for u in users[: users.index((gate, place))])
        return b.and_(
            [words.not_before(get(_Key("claimed", spare)), asks), words.before(asks, ahead)]
        )

    def _activated(self, root: str, get: _Get) -> int:
        words, structure = self._words, self._structure
        homes, users = structure.standby.homes, structure.users[root]
        if any(gate in homes for gate, _ in users):
            starts = []
            for gate, place in users:
                asks = get(_Key("asks", gate, place)) if place else words.zero
                awake = get(_Key("activated", homes[gate])) if gate in homes else words.zero
                starts.append(
                    words.only_if(self._wins(gate, place, get), words.latest([asks, awake]))
                )
            time = words.earliest(starts)
        else:
            time = get(_Key("claimed", root))
        # A module that has failed is not activated. Mostly nothing can tell, which saves a round.
        if structure.leaks(root, self._names):
            return words.only_if(words.before(time, get(_Key("fails", root))), time)
        return time

    # Events

    def _event(self, name: str, get: _Get) -> int:
        words, structure = self._words, self._structure
        if name in structure.transients:
            return words.never
        if structure.simplified and (rivals := self._race(name)):
            lives = [self._draws.lifetimes[other].active for other in rivals]
            place = rivals.index(name)
            first = words.before(lives[place], words.earliest(lives[:place]))
            no_later = words.not_before(words.earliest(lives[place + 1 :]), lives[place])
            sides = [first] * bool(place) + [no_later] * bool(lives[place + 1 :])
            return self._at_turn(name, words.only_if(self._builder.and_(sides), lives[place]), 0)
        opens, pauses = self._held(name, get)
        times = []
        if name in self._draws.lifetimes:
            activated = self._starts_service(name, get)
            worn = self._wears_out(self._draws.lifetimes[name], activated, opens, pauses)
            times.append(self._at_turn(name, worn, 0))
        if name in structure.causes:
            times.append(self._forced(name, opens, pauses, get))
        return words.earliest(times)

    def _race(self, name: str) -> Sequence[str]:
        """The inputs of the event's MUTEX, if they are just lives of which the shortest ends."""
        structure, bans = self._structure, self._structure.bans.get(name, [])
        rivals = bans[0].inputs if bans and bans[0].gate.kind is Kind.MUTEX else ()
        is_free = (
            other in self._draws.lifetimes
            and other not in structure.transients
            and structure.influences(other) == list(rivals)
            for other in rivals
        )
        return rivals if all(is_free) else ()

    def _strike(self, event: str, top: str, get: _Get) -> int:
        """A transient event has no memory, so its life may as well start once it would count."""
        words = self._words
        start, end = self._windows(event, [top], f"fail {top!r}", get).of(top)
        opens, pauses = self._held(event, get)
        life, activated = self._draws.lifetimes[event], self._starts_service(event, get)
        time = self._wears_out(life, activated, words.latest([opens, start]), pauses)
        return time if end == words.never else words.only_if(words.before(time, end), time)

    def _held(self, name: str, get: _Get) -> tuple[int, list[_Pause]]:
        """From when on an event may fail, and the spans in which it may not."""
        opens = self._words.latest(_fail(self._structure.after.get(name, ()), get))
        bans = self._structure.bans.get(name, ())
        return opens, self._in_order([self._pause(name, ban, get) for ban in bans])

    def _starts_service(self, name: str, get: _Get) -> int:
        home = self._structure.waits_in(name)
        return self._words.zero if home is None else get(_Key("activated", home))

    def _windows(self, event: str, names: Sequence[str], why: str, get: _Get) -> Windows:
        course = _Course(get, lambda gate, place: self._wins(gate, place, get))
        return Windows(self._words, self._structure, course, event, names, why)

    def _wears_out(self, life: Lifetime, activated: int, opens: int, pauses: list[_Pause]) -> int:
        """An event does not age before it `opens`, nor during a pause."""
        words = self._words
        pauses = [(words.latest([start, opens]), end) for start, end in pauses]
        time = life.active
        if life.dormant is not None:
            waited = words.minus(activated, opens)
            for start, end in pauses:
                waited = words.minus(waited, words.minus(words.earliest([activated, end]), start))
            if life.saved is None:
                early = words.before(life.dormant, waited)
                time = words.choose(early, life.dormant, words.plus(time, waited))
            else:
                delayed = words.plus(time, words.share_of(waited, life.saved))
                time = words.earliest([life.dormant, delayed])
        if pauses:
            time = words.latest([time, words.constant(1, words.width)])
        time = words.plus(opens, time)
        for start, end in pauses:
            resumed = words.plus(time, words.minus(end, start))
            time = self._words.choose(words.before(start, time), resumed, time)
        return time

    def _forced(self, name: str, opens: int, pauses: list[_Pause], get: _Get) -> int:
        words, b = self._words, self._builder
        due = words.earliest(
            words.only_if(
                b.true if coin is None else self._draws.coins[coin],
                words.zero if trigger is None else get(_Key("fails", trigger)),
            )
            for trigger, coin in self._structure.causes[name]
        )
        turn = self._instants.turns.get(name, 0)
        time = self._at_turn(name, words.latest([due, opens]), turn)
        for start, end in pauses:
            held = b.and_([words.before(start, time), words.before(time, end)])
            time = words.choose(held, self._at_turn(name, end, turn), time)
        return time

    def _at_turn(self, name: str, time: int, turn: int) -> int:
        """The first tick after `time` that is this turn."""
        words, bits = self._words, self._instants.bits
        if not bits or name not in self._instants.ordered:
            return time
        later = words.plus(time, words.constant((1 << bits) - turn, words.width))
        return words.with_turn(later, turn, bits)

    def _pause(self, name: str, ban: Ban, get: _Get) -> _Pause:
        """The span in which the event's failure would break the ban."""
        words, structure = self._words, self._structure
        if all(other in structure.tree.events for other in ban.inputs):
            return get(_Key("closes", ban.gate.name)), words.never
        windows = self._windows(name, ban.inputs, f"break {title(ban.gate)}", get)
        if ban.gate.kind is Kind.MUTEX:
            return windows.at_least(2, ban.gate, ban.inputs)
        return windows.out_of_turn(ban.gate, *ban.inputs)

    def _in_order(self, pauses: list[_Pause]) -> list[_Pause]:
        """The same spans, sorted and with their overlaps trimmed."""
        words = self._words
        for done in range(1, len(pauses)):
            for i in reversed(range(done)):
                (start, end), (next_start, next_end) = pauses[i : i + 2]
                swap = words.before(next_start, start)
                pauses[i] = words.earliest([start, next_start]), words.choose(swap, next_end, end)
                pauses[i + 1] = words.latest([start, next_start]), words.choose(swap, end, next_end)
        covered, trimmed = words.zero, []
        for start, end in pauses:
            trimmed.append((words.latest([start, covered]), end))
            covered = words.latest([covered, end])
        return trimmed


def _fail(names: Sequence[str], get: _Get) -> list[int]:
    return [get(_Key("fails", name)) for name in names]
