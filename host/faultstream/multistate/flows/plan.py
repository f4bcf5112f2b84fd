"""A plan keeps a short vector of partial sums, and each step takes one more argument into it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

T = TypeVar("T")

FRESH = -1
"""In place of an entry of the old vector: a sum that starts here."""


class Way(NamedTuple):
    """One candidate for an entry of the new vector."""

    old: int
    adds: bool


@dataclass(frozen=True, eq=False)
class Step:
    argument: int
    entries: tuple[tuple[Way, ...], ...]
    """Each is the least of its ways."""

    def on(
        self,
        vector: Sequence[T],
        amount: T,
        zero: T,
        add: Callable[[T, T], T],
        least: Callable[[T, T], T],
    ) -> list[T]:
        def value(way: Way) -> T:
            if way.old == FRESH or vector[way.old] is zero:
                return amount if way.adds else zero
            return add(vector[way.old], amount) if way.adds else vector[way.old]

        found = []
        for first, *others in self.entries:
            found.append(value(first))
            for way in others:
                found[-1] = least(found[-1], value(way))
        return found


@dataclass(frozen=True, eq=False)
class Plan:
    """The last step leaves one entry, which is the answer."""

    steps: tuple[Step, ...]

    def on(
        self, amounts: Sequence[T], zero: T, add: Callable[[T, T], T], least: Callable[[T, T], T]
    ) -> T:
        vector: list[T] = []
        for step in self.steps:
            vector = step.on(vector, amounts[step.argument], zero, add, least)
        return vector[0]


def step_of(argument: int, ways: Iterable[tuple[T, Way]]) -> tuple[Step, list[T]]:
    """Ways with the same key have the same future, so they share an entry. Returns the keys too."""
    entries: dict[T, dict[Way, None]] = {}
    for key, way in ways:
        entries.setdefault(key, {})[way] = None
    return Step(argument, tuple(map(tuple, entries.values()))), list(entries)


def plan_of_sums(sums: Iterable[frozenset[int]], order: Sequence[int]) -> Plan:
    """For the least of these sums of arguments, none of them empty."""
    places = {argument: place for place, argument in enumerate(order)}
    starting: dict[int, list[frozenset[int]]] = {argument: [] for argument in order}
    for each in sums:
        starting[min(each, key=places.__getitem__)].append(each)
    steps, keys = [], list[frozenset[int]]()
    for argument in order:
        open_ = [*enumerate(keys), *((FRESH, each) for each in starting[argument])]
        ways = ((rest - {argument}, Way(old, argument in rest)) for old, rest in open_)
        step, keys = step_of(argument, ways)
        steps.append(step)
    return Plan(tuple(steps))
