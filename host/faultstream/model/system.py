"""Multi-state systems. `faultstream.multistate.check` checks them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from faultstream.model.base import Model
from faultstream.model.expression import Formula

if TYPE_CHECKING:
    from faultstream.model.system_parts import Column, Component, Network, Profile


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class System(Model):
    kind: Literal["flow", "task"]
    components: Mapping[str, Component]
    definitions: Mapping[str, Formula]
    structure: Formula
    demand: Formula | None
    """None until `--demand` gives one."""
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The names of each group's components."""
    networks: Mapping[str, Network] = field(default_factory=dict)
    profile: Profile | None = None

    @property
    def columns(self) -> Mapping[str, Column]:
        return self.profile.columns if self.profile else {}

    @property
    def formulas(self) -> list[Formula]:
        """All of them, in use or not."""
        cases = [case for component in self.components.values() for case in component.cases]
        return [*self.shaping, *self.parameters.values(), *(f for c in cases for f in c.chances)]

    @property
    def shaping(self) -> list[Formula]:
        """Those that give levels and conditions, and not probabilities or parameters."""
        cases = [case for component in self.components.values() for case in component.cases]
        formulas = [self.structure, self.demand, *self.definitions.values()]
        formulas += [case.when for case in cases]
        formulas += [state.performance for case in cases for state in case.states]
        formulas += [link.capacity for each in self.networks.values() for link in each.links]
        return [formula for formula in formulas if formula]
