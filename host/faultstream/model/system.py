"""Multi-state systems. `faultstream.multistate.check` checks them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from faultstream.errors import Location
from faultstream.model.base import Model
from faultstream.model.expression import Formula


@dataclass(frozen=True, slots=True)
class State:
    performance: Formula
    probability: Formula


@dataclass(frozen=True, slots=True)
class Case:
    when: Formula | None
    """None always holds."""
    states: tuple[State, ...]
    at: Location


@dataclass(frozen=True, slots=True)
class Component:
    name: str
    cases: tuple[Case, ...]
    """The first that holds applies. An independent component has one, without `when`."""
    at: Location
    copies: int | None = None
    """None for a single component. Any number, even 1, makes a group."""
    label: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class System(Model):
    kind: Literal["flow", "task"]
    components: Mapping[str, Component]
    definitions: Mapping[str, Formula]
    structure: Formula
    demand: Formula | None
    """None until `--demand` gives one."""
