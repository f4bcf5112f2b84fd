"""Fault trees, static and dynamic."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from functools import cached_property
from typing import Self

from faultstream.core.errors import Location
from faultstream.core.graph import post_order
from faultstream.model.base import Model
from faultstream.model.common_cause import CommonCause
from faultstream.model.event import ROLES
from faultstream.model.event import Event as Event
from faultstream.model.event import Law as Law
from faultstream.model.event_tree import EventTrees
from faultstream.model.expression import TIME, Formula


class Kind(StrEnum):
    AND = auto()
    """Of no inputs, true: a house event that is on."""
    OR = auto()
    """Of no inputs, false: a house event that is off."""
    NOT = auto()
    NAND = auto()
    NOR = auto()
    XOR = auto()
    ATLEAST = auto()
    MUX = auto()
    """(select, if true, if false)."""
    PAND = auto()
    POR = auto()
    SPARE = auto()
    """(primary, spares…)."""
    FDEP = auto()
    """(trigger, dependents…)."""
    PDEP = auto()
    SEQ = auto()
    MUTEX = auto()


CONSTRAINTS = frozenset({Kind.FDEP, Kind.PDEP, Kind.SEQ, Kind.MUTEX})
"""These act on their inputs and have no output, so they are no gate's input and never a top."""
DYNAMIC = CONSTRAINTS | {Kind.PAND, Kind.POR, Kind.SPARE}


@dataclass(frozen=True, slots=True)
class Gate:
    name: str
    kind: Kind
    inputs: tuple[str, ...]
    at: Location
    k: int = 0
    """Of ATLEAST."""
    probability: Formula | None = None
    """Of PDEP."""
    label: str | None = None
    named: bool = True
    """False for a nested gate, whose name the reader made up."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FaultTree(Model):
    """Made by `faultstream.model.assemble.assemble_tree`, which checks it."""

    events: Mapping[str, Event]
    """In the order of the file. An event's place here is the number of its source."""
    gates: Mapping[str, Gate]
    """In the order of the file, constraints included."""
    tops: tuple[str, ...]
    """Empty if only its event trees give results."""
    common_causes: tuple[CommonCause, ...] = ()
    """Those that are not yet expanded into events."""
    event_trees: EventTrees = field(default_factory=EventTrees)

    def with_values(self, values: Mapping[str, float]) -> Self:
        """An event's number is its probability, or its rate or Weibull scale if it has one."""
        events = dict(self.events)
        for name in values.keys() & events.keys():
            event, value = events[name], self._constant(name, values[name])
            written = {**event.written, ROLES[event.law][0]: f"{values[name]:.12g}"}
            events[name] = replace(event, value=value, quantified=True, written=written)
        rest = {name: value for name, value in values.items() if name not in events}
        groups = []
        for group in self.common_causes:
            given = {n: self._constant(n, rest.pop(n)) for n in list(rest) if group.has_event(n)}
            groups.append(replace(group, given={**group.given, **given}))
        return Model.with_values(replace(self, events=events, common_causes=tuple(groups)), rest)

    def _changeable(self) -> list[str]:
        return [*super()._changeable(), *self.events]

    @cached_property
    def constraints(self) -> tuple[Gate, ...]:
        return tuple(gate for gate in self.gates.values() if gate.kind in CONSTRAINTS)

    @property
    def roots(self) -> list[str]:
        """The gates and events on which a result can depend directly."""
        return [*self.tops, *self.event_trees.used, *(gate.name for gate in self.constraints)]

    @cached_property
    def is_dynamic(self) -> bool:
        transient = any(event.transient for event in self.events.values())
        return transient or any(gate.kind in DYNAMIC for gate in self.gates.values())

    @cached_property
    def unquantified(self) -> tuple[str, ...]:
        """The events that have no numbers yet."""
        return tuple(name for name, event in self.events.items() if not event.quantified)

    @cached_property
    def sources(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.events)}

    def below(self, names: Iterable[str]) -> list[str]:
        """The named gates and events and all under them, depth first, each after its inputs."""
        return post_order(
            names,
            lambda name: self.gates[name].inputs if name in self.gates else (),
            lambda name: self.gates[name].at,
        )

    def events_below(self, names: Iterable[str]) -> list[Event]:
        return [self.events[name] for name in self.below(names) if name in self.events]

    def reach_of(self, events: Iterable[Event]) -> list[str]:
        """The parameters, variables and `t` that the events' formulas need."""
        return self.reach({name for e in events for f in e.formulas for name in f.names})

    def needs_time(self, events: Iterable[Event]) -> bool:
        events = list(events)
        return any(e.law is not Law.PROBABILITY for e in events) or TIME in self.reach_of(events)
