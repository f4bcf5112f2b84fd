"""Fault trees, static and dynamic."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import cached_property
from typing import Self

from faultstream.errors import InputError, Location
from faultstream.model.base import Model
from faultstream.model.expression import TIME, Formula, Real, at_time
from faultstream.model.graph import post_order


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


class Law(StrEnum):
    PROBABILITY = auto()
    """The event's `value` is its probability. As a lifetime: of being failed from the start."""
    EXPONENTIAL = auto()
    """`value` is a constant rate."""
    WEIBULL = auto()
    """`value` is the scale η of 1 - exp(-(t / η) ** shape)."""


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    law: Law
    value: Formula
    at: Location
    shape: Formula | None = None
    dormancy: Formula | None = None
    """None is 1."""
    label: str | None = None

    @property
    def formulas(self) -> list[Formula]:
        return [f for f in (self.value, self.shape, self.dormancy) if f is not None]

    def numbers(self, known: Mapping[str, Real]) -> tuple[float, float, float]:
        """The checked (value, shape, dormancy). A shape or dormancy that is not given is 1."""
        what, most = {
            Law.PROBABILITY: ("probability", 1.0),
            Law.EXPONENTIAL: ("rate", math.inf),
            Law.WEIBULL: ("scale", math.inf),
        }[self.law]
        return (
            self._checked(what, self.value, known, most, positive=self.law is Law.WEIBULL),
            self._checked("shape", self.shape, known, math.inf, positive=True),
            self._checked("dormancy", self.dormancy, known, 1.0),
        )

    def chances(self, known: Mapping[str, Real]) -> tuple[float, float]:
        """The probabilities that it has and has not occurred by `t`, each to full precision."""
        value, shape, _ = self.numbers(known)
        if self.law is Law.PROBABILITY:
            return value, 1 - value if value < 0.99 else float(1 - self.value.value(known))
        time = float(known[TIME])
        if self.law is Law.EXPONENTIAL:
            hazard = value * time
        else:
            hazard = math.exp(min(shape * (math.log(time) - math.log(value)), 700)) if time else 0
        return -math.expm1(-hazard), math.exp(-hazard)

    def _checked(
        self,
        what: str,
        formula: Formula | None,
        known: Mapping[str, Real],
        most: float,
        positive: bool = False,
    ) -> float:
        if formula is None:
            return 1.0
        number = float(formula.value(known))
        if 0 <= number <= most and math.isfinite(number) and (number or not positive):
            return number
        allowed = "in [0, 1]" if most == 1 else "above 0" if positive else "0 or more"
        when = at_time(known.get(TIME)) if formula.names else ""
        raise InputError(
            f"the {what} of {self.name!r} is {number:.12g}{when}, but must be {allowed}", formula.at
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FaultTree(Model):
    """Made by `faultstream.model.assemble.assemble_tree`, which checks it."""

    events: Mapping[str, Event]
    """In the order of the file. An event's place here is the number of its source."""
    gates: Mapping[str, Gate]
    """In the order of the file, constraints included."""
    tops: tuple[str, ...]

    def with_values(self, values: Mapping[str, float]) -> Self:
        """An event's number is its probability, or its rate or Weibull scale if it has one."""
        events = dict(self.events)
        for name in values.keys() & events.keys():
            events[name] = replace(events[name], value=self._constant(name, values[name]))
        rest = {name: value for name, value in values.items() if name not in events}
        return Model.with_values(replace(self, events=events), rest)

    def _changeable(self) -> list[str]:
        return [*super()._changeable(), *self.events]

    @cached_property
    def constraints(self) -> tuple[Gate, ...]:
        return tuple(gate for gate in self.gates.values() if gate.kind in CONSTRAINTS)

    @cached_property
    def is_dynamic(self) -> bool:
        return any(gate.kind in DYNAMIC for gate in self.gates.values())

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
