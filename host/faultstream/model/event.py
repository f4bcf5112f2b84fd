"""Basic events: their inputs, and their probabilities at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from fractions import Fraction
from typing import NamedTuple

from faultstream.core.errors import InputError, Location
from faultstream.model.expression import (
    TIME,
    Expression,
    Formula,
    Name,
    Number,
    Real,
    apply_for,
    at_time,
    call,
)

MOST_PHASES = 10_000


class Law(StrEnum):
    PROBABILITY = auto()
    """The event's `value` is its probability. As a lifetime: of being failed from the start."""
    EXPONENTIAL = auto()
    """`value` is a constant rate."""
    WEIBULL = auto()
    """`value` is the scale η of 1 - exp(-(t / η) ** shape)."""
    ERLANG = auto()
    """`shape` phases follow one another, each at the rate `value`."""
    LOGNORMAL = auto()
    """`value` is the median life, and `shape` the standard deviation of its logarithm."""


ROLES = {
    Law.PROBABILITY: ("probability", "shape"),
    Law.EXPONENTIAL: ("rate", "shape"),
    Law.WEIBULL: ("scale", "shape"),
    Law.ERLANG: ("rate", "phases"),
    Law.LOGNORMAL: ("median", "sigma"),
}
"""What `value` and `shape` are called."""
SHARES = frozenset({"probability", "dormancy"})
POSITIVE = frozenset({"scale", "shape", "median", "sigma", "mttr", "test_interval"})
_ONE = Fraction(1)


def broken_rule(role: str, number: float) -> str | None:
    """What an input of this role must be, if the number is not that."""
    if role in SHARES:
        return None if 0 <= number <= 1 else "in [0, 1]"
    if role == "phases":
        whole = 1 <= number <= MOST_PHASES and number == int(number)
        return None if whole else f"a whole number from 1 to {MOST_PHASES:,}"
    if role in POSITIVE:
        return None if 0 < number < math.inf else "above 0"
    return None if 0 <= number < math.inf else "0 or more"


class Upkeep(NamedTuple):
    mttr: float | None
    test_interval: float | None
    first_test: float | None
    """There is one whenever there is an interval."""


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
    mttr: Formula | None = None
    """The mean of an exponential time to repair. It starts when the failure is seen."""
    test_interval: Formula | None = None
    """A failure stays hidden until a proof test. Without an interval it is seen at once."""
    first_test: Formula | None = None
    """None is one interval."""
    transient: bool = False
    """Its failure counts only if it fails the top at that moment, and otherwise vanishes."""
    quantified: bool = True
    """False while it has no numbers. `value` then means nothing."""
    written: Mapping[str, str] = field(default_factory=dict, compare=False)
    """The user's own text for each role, as in {"rate": "50 FIT"}."""

    @classmethod
    def without_numbers(cls, name: str, at: Location, label: str | None = None) -> "Event":
        nothing = Formula(Number(Fraction(0)), at)
        return cls(name, Law.PROBABILITY, nothing, at, label=label, quantified=False)

    @property
    def inputs(self) -> dict[str, Formula]:
        """Each formula under its role."""
        roles = (*ROLES[self.law], "dormancy", "mttr", "test_interval", "first_test")
        return {role: f for role, f in zip(roles, self._slots(), strict=True) if f is not None}

    @property
    def formulas(self) -> list[Formula]:
        return [formula for formula in self._slots() if formula is not None]

    @property
    def is_restored(self) -> bool:
        return self.mttr is not None or self.test_interval is not None

    def check(self, known: Mapping[str, Real]) -> None:
        """Refuse an input that is out of its range."""
        for role, formula in self.inputs.items():
            self._checked(role, formula, known)

    def numbers(self, known: Mapping[str, Real]) -> tuple[float, float, float]:
        """The checked (value, shape, dormancy). A shape or dormancy that is not given is 1."""
        self.require_numbers()
        value, shape = ROLES[self.law]
        return (
            self._checked(value, self.value, known),
            self._checked(shape, self.shape, known) if self.shape else 1.0,
            self._checked("dormancy", self.dormancy, known) if self.dormancy else 1.0,
        )

    def upkeep(self, known: Mapping[str, Real]) -> Upkeep:
        formulas = (self.mttr, self.test_interval, self.first_test or self.test_interval)
        given = zip(Upkeep._fields, formulas, strict=True)
        return Upkeep(*(self._checked(role, f, known) if f else None for role, f in given))

    def chances(self, known: Mapping[str, Real]) -> tuple[float, float]:
        """The probabilities that it is down and up at `t`, each to full precision.

        A tested event has no limit as `t` grows. At infinity it has its mean over a period.
        """
        if self.law is Law.PROBABILITY:
            self.require_numbers()
            if self.dormancy:
                self._checked("dormancy", self.dormancy, known)
            chance = self.value.value(known)
            self._within("probability", self.value, chance, known)
            return _with_complement(chance, known)
        value, shape, _ = self.numbers(known)
        if self.is_restored or self.law in (Law.ERLANG, Law.LOGNORMAL):
            self.upkeep(known)
            return _with_complement(self.as_probability().value(known), known)
        time = float(known[TIME])
        if self.law is Law.EXPONENTIAL:
            hazard = value * time if value else 0.0
        else:
            hazard = math.exp(min(shape * (math.log(time) - math.log(value)), 700)) if time else 0
        return -math.expm1(-hazard), math.exp(-hazard)

    def as_probability(self) -> Formula:
        """The probability that it is down, as an expression in `t`."""
        if self.law is Law.PROBABILITY:
            return self.value
        return Formula(self._built_in(self.value.expression, Name(TIME)), self.value.at)

    def require_numbers(self) -> None:
        if not self.quantified:
            raise InputError(
                f"the event {self.name!r} has no probability or rate yet", self.at, "Give it one."
            )

    def _built_in(self, value: Expression, time: Name) -> Expression:
        if self.shape and self.law is Law.WEIBULL:
            return call("Weibull", value, self.shape.expression, 0, time)
        if self.shape:
            function = "Erlang" if self.law is Law.ERLANG else "lognormal"
            return call(function, value, self.shape.expression, time)
        repair = [call("/", 1, self.mttr.expression)] if self.mttr else []
        if self.test_interval:
            period, first = self.test_interval, self.first_test or self.test_interval
            return call("periodic-test", value, *repair, period.expression, first.expression, time)
        return call("GLM", 0, value, *repair, time) if repair else call("exponential", value, time)

    def _slots(self) -> tuple[Formula | None, ...]:
        return self.value, self.shape, self.dormancy, self.mttr, self.test_interval, self.first_test

    def _checked(self, role: str, formula: Formula, known: Mapping[str, Real]) -> float:
        return self._within(role, formula, formula.value(known), known)

    def _within(self, role: str, formula: Formula, value: Real, known: Mapping[str, Real]) -> float:
        number = float(value)
        if (rule := broken_rule(role, number)) is None:
            return number
        if role in SHARES and apply_for(known)("==", value, _ONE):  # 1, but for a rounding
            return 1.0
        when = at_time(known.get(TIME)) if formula.names else ""
        raise InputError(
            f"the {role} of {self.name!r} is {number:.12g}{when}, but must be {rule}", formula.at
        )


def _with_complement(chance: Real, known: Mapping[str, Real]) -> tuple[float, float]:
    down = min(float(chance), 1.0)
    return down, 1 - down if down < 0.99 else max(float(apply_for(known)("-", _ONE, chance)), 0.0)
