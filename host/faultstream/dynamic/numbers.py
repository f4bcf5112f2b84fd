"""The numbers of one scenario: a law for each lifetime and a chance for each coin."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from faultstream.core.errors import InputError
from faultstream.dynamic.lives import Life as Life
from faultstream.dynamic.structure import Structure
from faultstream.model.base import Values
from faultstream.model.expression import Real, apply_for
from faultstream.model.tree import Event, Gate, Law

ABSENT = "\0without "
"""An event never fails by itself in a scenario whose values have this before its name."""


class Support(NamedTuple):
    """All that matters of the numbers to what can happen."""

    fail_active: frozenset[str]
    fail_dormant: frozenset[str]
    may_come_up: frozenset[str]
    may_stay_down: frozenset[str]
    phases: frozenset[tuple[str, int]]
    """Of the Erlang lives."""

    def within(self, names: Collection[str]) -> "Support":
        sets = (frozenset(part.intersection(names)) for part in self[:-1])
        active, dormant, up, down = sets
        return Support(
            active, dormant, up, down, frozenset(p for p in self.phases if p[0] in names)
        )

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
            frozenset((n, int(x.shape)) for n, x in self.lives.items() if x.law is Law.ERLANG),
        )


class NumberReader:
    """Evaluates the formulas of some nodes, once for each scenario."""

    def __init__(self, structure: Structure, nodes: Sequence[str]) -> None:
        self._structure, tree = structure, structure.tree
        self._timed, self._coins = structure.timed(nodes), structure.coins(nodes)
        events = (e for name in nodes if name in tree.events for e in structure.members(name))
        formulas = [formula for event in events for formula in event.formulas]
        formulas += [gate.probability for gate in tree.constraints if gate.probability]
        self._reach = tree.reach({name for formula in formulas for name in formula.names})

    def read(self, values: Values) -> Numbers:
        tree, numbers = self._structure.tree, Numbers({}, {})
        known = tree.environment(self._reach, values, None)
        for name in self._timed:
            lives = [_life(event, known) for event in self._structure.members(name)]
            waits = self._structure.waits_in(name) is not None
            numbers.lives[name] = lives[0]._replace(
                rate=sum(life.rate for life in lives), dormancy=lives[0].dormancy if waits else 1.0
            )
        for name in self._coins:
            event = tree.events.get(name)
            chances = event.chances(known) if event else coin_chance(tree.gates[name], known)
            numbers.coins[name] = (0.0, 1.0) if ABSENT + name in values else chances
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
    return float(chance), float(apply_for(known)("-", Fraction(1), chance))


def _life(event: Event, known: Mapping[str, Real]) -> Life:
    value, shape, dormancy = event.numbers(known)
    rate = 1 / value if event.law in (Law.WEIBULL, Law.LOGNORMAL) else value
    mttr = event.upkeep(known).mttr if event.mttr else None
    absent = ABSENT + event.name in known
    return Life(0.0 if absent else rate, shape, dormancy, event.law, 1 / mttr if mttr else 0.0)
