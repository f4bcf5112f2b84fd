"""When the failure of one event would, at that very moment, leave a gate failed.

A restriction needs this to hold the event back, and a transient event to know if it counts.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from faultstream.core.errors import InputError
from faultstream.dynamic.check import title
from faultstream.dynamic.circuit.words import Words
from faultstream.dynamic.structure import STATIC, Structure, needed
from faultstream.model.tree import Gate, Kind


class Window(NamedTuple):
    """From `start` up to `end`, and also from the node's own failure on."""

    start: int
    end: int


class Course(Protocol):
    """The times at which things do happen."""

    def fails(self, name: str) -> int: ...

    def asks(self, gate: str, place: int) -> int: ...

    @property
    def wins(self) -> Callable[[str, int], int]:
        """The bit that says whether a spare gate gets the input at a place."""


class Windows:
    """Of one event, for the names and all between. `why` ends the error where there is none."""

    def __init__(
        self,
        words: Words,
        structure: Structure,
        course: Course,
        event: str,
        names: Sequence[str],
        why: str,
    ) -> None:
        self._words, self._structure, self._course = words, structure, course
        self._event, self._why = event, why
        self._found = {event: Window(words.zero, words.never)}
        for gate in map(structure.gates.get, structure.below(names)):
            if gate and not self._found.keys().isdisjoint(gate.inputs):
                self._found[gate.name] = self._gate(gate)

    def of(self, name: str) -> Window:
        return self._found.get(name) or Window(self._course.fails(name), self._words.never)

    def at_least(self, k: int, gate: Gate, names: Sequence[str]) -> Window:
        starts = [self.of(name).start for name in names]
        return Window(self._words.kth_earliest(k, starts), self._end(gate, names))

    def out_of_turn(self, gate: Gate, earlier: str, later: str) -> Window:
        """The later one would be failed, and the earlier one not."""
        words, first, second = self._words, self.of(earlier), self.of(later)
        self._require(first.end == words.never, gate)
        return Window(second.start, words.earliest([first.start, second.end]))

    def _gate(self, gate: Gate) -> Window:
        if gate.kind in STATIC:
            return self.at_least(needed(gate), gate, gate.inputs)
        if gate.kind is Kind.SPARE:
            return self._spare(gate)
        words, fails = self._words, self._course.fails
        reached = [name in self._found for name in gate.inputs]
        if not reached[0 if gate.kind is Kind.POR else -1]:
            return Window(fails(gate.name), words.never)
        if gate.kind is Kind.POR:
            start, end = self.of(gate.inputs[0])
            return Window(start, words.earliest([end, *map(fails, gate.inputs[1:])]))
        start = words.latest(self.of(name).start for name in gate.inputs)
        end = self._end(gate, gate.inputs)
        spoilt = words.earliest(
            words.only_if(words.before(later, earlier), later)
            for earlier, later in pairwise(map(fails, gate.inputs))
        )
        if sum(reached) > 1:
            return Window(start, words.earliest([end, spoilt]))
        return Window(words.only_if(words.not_before(spoilt, start), start), end)

    def _spare(self, gate: Gate) -> Window:
        """The gate must be using the input, and no later one may be left."""
        words, course, users = self._words, self._course, self._structure.users
        (place, *others) = (i for i, name in enumerate(gate.inputs) if name in self._found)
        used, later = gate.inputs[place], gate.inputs[place + 1 :]
        # The same failure must not send a rival for a spare too.
        theirs = (self._structure.inputs(user) for name in later for user, _ in users[name])
        rest = self._structure.below(n for inputs in theirs for n in inputs if n != used)
        self._require(not others and self._event not in rest, gate)

        def gone(spare: str) -> int:
            rivals = (course.asks(*user) for user in users[spare] if user[0] != gate.name)
            return words.earliest([course.fails(spare), *rivals])

        asks = course.asks(gate.name, place) if place else words.zero
        start = words.latest([asks, self.of(used).start, *map(gone, later)])
        holds = [course.wins(gate.name, place)] if place else []
        in_use = words.builder.and_([*holds, words.before(start, course.fails(used))])
        return Window(words.choose(in_use, start, course.fails(gate.name)), self.of(used).end)

    def _end(self, gate: Gate, names: Sequence[str]) -> int:
        ends = [self._found[name].end for name in dict.fromkeys(names) if name in self._found]
        self._require(len(ends) < 2 or set(ends) == {self._words.never}, gate)
        return ends[0] if ends else self._words.never

    def _require(self, holds: bool, gate: Gate) -> None:
        if not holds:
            raise InputError(
                f"{self._event!r} reaches {title(gate)} by several ways through dynamic gates, "
                f"and a circuit cannot tell when it would {self._why}",
                gate.at,
                "Use `faultstream solve`, which follows it in a Markov chain.",
            )
