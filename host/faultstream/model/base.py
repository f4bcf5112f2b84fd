"""What every kind of model has: a name, parameters and points in time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.core.graph import post_order
from faultstream.model.arithmetic import released
from faultstream.model.deviate import Deviate
from faultstream.model.expression import (
    TIME,
    Apply,
    Formula,
    InDoubles,
    Number,
    Real,
    apply,
    exact_decimal,
    exact_time,
)
from faultstream.model.mistakes import Mistakes
from faultstream.model.uncertain import FuzzyNumber

Values = Mapping[str, Real]
"""A crisp value for each of a model's `variables`."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Model:
    """A model from `faultstream.load`. It never changes; `with_values` makes a changed copy."""

    name: str
    at: Location
    files: tuple[str, ...] = ()
    """Every file that was read for it."""
    parameters: Mapping[str, Formula] = field(default_factory=dict)
    """The parameters that are numbers or expressions."""
    variables: Mapping[str, FuzzyNumber] = field(default_factory=dict)
    """The fuzzy parameters. A fuzzy number written in place is here too, under a made-up name."""
    deviates: Mapping[str, Deviate] = field(default_factory=dict)
    """The uncertain parameters, likewise. Each is among the `parameters` too, as its mean."""
    written: Mapping[str, str] = field(default_factory=dict)
    """The user's own text for each parameter."""
    times: tuple[float, ...] = ()
    """Ascending. Empty if the model has no time. Infinity is the steady state."""
    time_unit: str = "hour"
    """Of every time and rate, in the model and in its results."""
    warnings: tuple[str, ...] = ()
    in_doubles: bool = False
    """Evaluate formulas as release 0.1.0 did, for the sake of its checkpoints."""

    def __post_init__(self) -> None:
        if means := {n: d.mean for n, d in self.deviates.items() if n not in self.parameters}:
            object.__setattr__(self, "parameters", {**self.parameters, **means})

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"

    def with_values(self, values: Mapping[str, float]) -> Self:
        """A copy with new numbers for some parameters or, in a fault tree, events."""
        parameters, variables = dict(self.parameters), dict(self.variables)
        deviates, written = dict(self.deviates), dict(self.written)
        for name, value in values.items():
            if name not in parameters and name not in variables:
                remedy = suggestion(name, self._changeable())
                raise InputError(f"there is no parameter or event {name!r}", self.at, remedy)
            variables.pop(name, None)
            deviates.pop(name, None)
            parameters[name], written[name] = self._constant(name, value), f"{value:.12g}"
        return replace(
            self, parameters=parameters, variables=variables, deviates=deviates, written=written
        )

    @property
    def apply(self) -> Apply:
        return released.apply if self.in_doubles else apply

    def warned(self, warnings: Iterable[str]) -> Self:
        merged = tuple(dict.fromkeys([*self.warnings, *warnings]))
        return self if merged == self.warnings else replace(self, warnings=merged)

    @cached_property
    def expected(self) -> Values:
        return {name: variable.expected for name, variable in self.variables.items()}

    def reach(self, names: Iterable[str]) -> list[str]:
        """The names and all that their parameters refer to, each after what it needs."""
        return post_order(sorted(names), self._needs, lambda name: self.parameters[name].at)

    def environment(
        self, reach: Iterable[str], values: Values, time: float | None
    ) -> dict[str, Real]:
        """The values of the variables, `t` and the parameters in `reach`, a result of `reach()`.

        A deviate has its mean, unless `values` has a number for it.
        """
        known = InDoubles(values) if self.in_doubles else dict(values)
        if time is not None:
            known[TIME] = exact_time(time)
        for name in reach:
            if name in self.parameters and name not in values:
                known[name] = self.parameters[name].value(known)
        return known

    def impossible_deviates(self) -> dict[str, InputError]:
        """Those whose arguments describe no distribution. They still have a mean."""
        errors = {}
        for name, deviate in self.deviates.items():
            reach = self.reach(deviate.names)
            try:
                known = self.environment(reach, self.expected, self.times[-1] if self.times else 1)
                fault = deviate.fault(known)
            except InputError as error:
                fault = error.cause
            if fault:
                kind = deviate.distribution.partition("_")[0].replace("bins", "histogram")
                cause = f"the {kind} distribution of {name!r} is impossible: {fault}"
                errors[name] = InputError(cause, deviate.at, "Correct its parameters.")
        return errors

    def check_names(self, formulas: Iterable[Formula], also: Iterable[str] = ()) -> None:
        """Refuse a formula that names anything but a parameter, `t` or one of `also`."""
        known = {*self.parameters, *self.variables, TIME, *also}
        mistakes = Mistakes()
        for formula in formulas:
            for name in sorted(formula.names - known):
                remedy = suggestion(name, known) or "Write a number, or add it to `parameters`."
                cause = f"in an expression, {name!r} is not defined"
                mistakes.add(InputError(cause, formula.at, remedy))
        mistakes.raise_any()

    def _needs(self, name: str) -> list[str]:
        if name in self.deviates:
            return sorted(self.deviates[name].names)
        return sorted(self.parameters[name].names) if name in self.parameters else []

    def _changeable(self) -> list[str]:
        return [*self.parameters, *self.variables]

    def _constant(self, name: str, value: float) -> Formula:
        if isinstance(value, str) or not math.isfinite(value):
            raise InputError(f"the value of {name!r} must be a finite number, not {value!r}")
        return Formula(Number(exact_decimal(float(value))), self.at)


M = TypeVar("M", bound=Model)


def at_expected_values(model: M) -> M:
    """A crisp copy, with each fuzzy input at its expected value."""
    return model.with_values({name: float(value) for name, value in model.expected.items()})
