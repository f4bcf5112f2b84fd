"""What a multi-state system is made of: components, networks and a profile."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from faultstream.core.errors import Location
from faultstream.model.expression import Formula

UNLIMITED = Fraction(10) ** 100
"""The number that stands for a capacity of `.inf`."""


@dataclass(frozen=True, slots=True)
class State:
    performance: Formula
    probability: Formula


@dataclass(frozen=True, slots=True)
class Transition:
    start: int
    stop: int
    """Both are places among the case's states."""
    rate: Formula


@dataclass(frozen=True, slots=True)
class Case:
    when: Formula | None
    """None always holds."""
    states: tuple[State, ...]
    at: Location
    transitions: tuple[Transition, ...] = ()
    """If there are any, the states' probabilities hold at t = 0."""

    @property
    def chances(self) -> list[Formula]:
        """All that its probabilities follow from."""
        return [*(s.probability for s in self.states), *(t.rate for t in self.transitions)]


@dataclass(frozen=True, slots=True)
class Component:
    name: str
    cases: tuple[Case, ...]
    """The first that holds applies. An independent component has one, without `when`."""
    at: Location
    copies: int | None = None
    """None for a single component. Any number, even 1, makes a group."""
    label: str | None = None


@dataclass(frozen=True, slots=True)
class Link:
    start: str
    stop: str
    capacity: Formula | None
    """None is unlimited."""
    one_way: bool
    at: Location


@dataclass(frozen=True, eq=False)
class Network:
    """Its name stands for the greatest flow from the source to the sink."""

    name: str
    source: str
    sink: str
    links: tuple[Link, ...]
    at: Location

    @cached_property
    def carrying(self) -> tuple[Link, ...]:
        """The links that the source reaches, and that reach the sink."""
        fed = self.reached(self.source, self.links)
        drained = self.reached(self.sink, self.links, backwards=True)
        return tuple(link for link in self.links if link.start in fed and link.stop in drained)

    @staticmethod
    def reached(node: str, links: Iterable[Link], *, backwards: bool = False) -> set[str]:
        """The nodes that these links lead to from the node, or from which they lead to it."""
        following = defaultdict(list)
        for link in links:
            start, stop = (link.stop, link.start) if backwards else (link.start, link.stop)
            following[start].append(stop)
            if not link.one_way:
                following[stop].append(start)
        found, open_ = {node}, [node]
        while open_:
            new = set(following[open_.pop()]) - found
            found |= new
            open_ += new
        return found


@dataclass(frozen=True, eq=False)
class Column:
    """A number for each period, as whole multiples of a unit so that decimals stay exact."""

    multiples: NDArray[np.int64]
    unit: Fraction
    at: Location

    def floats(self) -> NDArray[np.float64]:
        return self.multiples * float(self.unit.numerator) / float(self.unit.denominator)


@dataclass(frozen=True, eq=False)
class Profile:
    """A table with a row for each period, one unit of time long."""

    periods: int
    columns: Mapping[str, Column]
    labels: tuple[str, ...] | None
    """The column that names the rows, as it was written."""
    dates: tuple[datetime, ...] | None
    """The labels, if they are dates."""
    at: Location
