"""The numbers of one scenario: a law for each lifetime and a chance for each coin."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultstream.dynamic.structure import Structure
from faultstream.errors import InputError
from faultstream.model.base import Values
from faultstream.model.expression import Real
from faultstream.model.tree import Gate, Law

TAIL_HAZARD = 24.0
"""A lifetime passes this cumulative hazard less than once in 2**34 samples."""
_LARGEST_EXPONENT = 700.0


class Life(NamedTuple):
    """The cumulative hazard after a time t in service is (rate * t) ** shape."""

    rate: float
    shape: float
    dormancy: float

    def hazard(self, time: float) -> float:
        return _power(self.rate * time, self.shape) if self.rate else 0.0

    @property
    def remaining(self) -> float:
        """A bound on the mean remaining life in service, at any age that is ever seen."""
        if not self.rate:
            return math.inf
        typical = math.exp(min(math.lgamma(1 + 1 / self.shape), _LARGEST_EXPONENT))
        if self.shape >= 1:
            return typical / self.rate
        return max(typical, _power(TAIL_HAZARD, 1 / self.shape - 1) / self.shape) / self.rate


class Support(NamedTuple):
    """All that matters of the numbers to what can happen."""

    fail_active: frozenset[str]
    fail_dormant: frozenset[str]
    may_come_up: frozenset[str]
    may_stay_down: frozenset[str]

    def at_start(self) -> "Support":
        """Before any time has passed."""
        return self._replace(fail_active=frozenset(), fail_dormant=frozenset())


class Numbers(NamedTuple):
    lives: dict[str, Life]
    coins: dict[str, tuple[float, float]]
    """The probabilities that it comes up and that it does not, each to full precision."""

    @property
    def support(self) -> Support:
        return Support(
            frozenset(name for name, life in self.lives.items() if life.rate),
            frozenset(name for name, life in self.lives.items() if life.rate * life.dormancy),
            frozenset(name for name, (up, _) in self.coins.items() if up),
            frozenset(name for name, (_, down) in self.coins.items() if down),
        )


class NumberReader:
    """Evaluates the formulas of some nodes, once for each scenario."""

    def __init__(self, structure: Structure, nodes: Sequence[str]) -> None:
        self._structure, tree = structure, structure.tree
        self._timed, self._coins = structure.timed(nodes), structure.coins(nodes)
        formulas = [f for name in nodes if name in tree.events for f in tree.events[name].formulas]
        formulas += [gate.probability for gate in tree.constraints if gate.probability]
        self._reach = tree.reach({name for formula in formulas for name in formula.names})

    def read(self, values: Values) -> Numbers:
        tree, numbers = self._structure.tree, Numbers({}, {})
        known = tree.environment(self._reach, values, None)
        for name in self._timed:
            value, shape, dormancy = tree.events[name].numbers(known)
            rate = 1 / value if tree.events[name].law is Law.WEIBULL else value
            waits = self._structure.waits_in(name) is not None
            numbers.lives[name] = Life(rate, shape, dormancy if waits else 1.0)
        for name in self._coins:
            event = tree.events.get(name)
            chances = event.chances(known) if event else coin_chance(tree.gates[name], known)
            numbers.coins[name] = chances
        return numbers


def coin_chance(gate: Gate, known: Mapping[str, Real]) -> tuple[float, float]:
    """The probabilities that a PDEP acts and that it does not."""
    if gate.probability is None:
        raise InputError(f"the pdep {gate.name!r} has no probability", gate.at)
    chance = gate.probability.value(known)
    if not 0 <= chance <= 1:
        raise InputError(
            f"the probability of the pdep {gate.name!r} is {float(chance):.12g}, "
            "but must be in [0, 1]",
            gate.probability.at,
        )
    return float(chance), float(1 - chance)


def _power(base: float, exponent: float) -> float:
    if exponent == 1 or base in (0, math.inf):
        return base
    return math.exp(min(exponent * math.log(base), _LARGEST_EXPONENT))
