"""Groups of like components that can fail from one cause."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from faultstream.core.errors import InputError, Location
from faultstream.model.expression import Formula

MOST_EVENTS = 20_000
"""That a model's groups expand into."""
_LONGEST_NAME = 16


class FactorModel(StrEnum):
    BETA = "beta-factor"
    """One factor: the share of a member's failures that strike the whole group."""
    MGL = "mgl"
    """Multiple Greek letters, from β on: given that k - 1 or more fail, k or more do."""
    ALPHA = "alpha-factor"
    """From α₁ on: the share of the group's failures that strike k members."""
    PHI = "phi-factor"
    """From φ₁ on: the probability of one set of k members, over a member's total."""


@dataclass(frozen=True, slots=True)
class CommonCause:
    name: str
    members: tuple[str, ...]
    """Events with equal inputs, which give a member's total over all causes."""
    model: FactorModel
    factors: tuple[Formula, ...]
    at: Location
    label: str | None = None
    given: Mapping[str, Formula] = field(default_factory=dict)
    """Probabilities that were set for some of the events that it expands into."""

    @property
    def levels(self) -> list[int]:
        """The numbers of members that can fail together."""
        if self.model is FactorModel.BETA:
            return [1, len(self.members)]
        return list(range(1, len(self.factors) + 1 + (self.model is FactorModel.MGL)))

    def event_name(self, members: Sequence[str]) -> str:
        """Of the event in which just these fail."""
        return f"[{' '.join(members) if len(members) <= _LONGEST_NAME else f'all of {self.name}'}]"

    def has_event(self, name: str) -> bool:
        named = [member for member in self.members if f" {member} " in f" {name[1:-1]} "]
        return name == self.event_name(named or self.members) and (
            len(named or self.members) in self.levels
        )


def check_event_count(groups: Iterable[CommonCause]) -> None:
    count = 0
    for group in groups:
        for level in group.levels:
            count += math.comb(len(group.members), level)
            if count > MOST_EVENTS:
                cause = f"too many common-cause events: the limit is {MOST_EVENTS:,}"
                raise InputError(cause, group.at, "Give fewer levels, or use a beta factor.")
