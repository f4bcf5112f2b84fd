"""What every kind of model has: a name, parameters and points in time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from faultstream.errors import InputError, Location, suggestion
from faultstream.model.expression import TIME, Formula, Number, Real, exact_decimal
from faultstream.model.graph import post_order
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
    times: tuple[float, ...] = ()
    """Ascending. Empty if the model has no time."""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"

    def with_values(self, values: Mapping[str, float]) -> Self:
        """A copy with new numbers for some parameters or, in a fault tree, events."""
        parameters, variables = dict(self.parameters), dict(self.variables)
        for name, value in values.items():
            if name not in parameters and name not in variables:
                remedy = suggestion(name, self._changeable())
                raise InputError(f"there is no parameter or event {name!r}", self.at, remedy)
            variables.pop(name, None)
            parameters[name] = self._constant(name, value)
        return replace(self, parameters=parameters, variables=variables)

    @cached_property
    def expected(self) -> Values:
        return {name: variable.expected for name, variable in self.variables.items()}

    def reach(self, names: Iterable[str]) -> list[str]:
        """The names and all that their parameters refer to, each after what it needs."""
        return post_order(
            sorted(names),
            lambda name: sorted(self.parameters[name].names) if name in self.parameters else (),
            lambda name: self.parameters[name].at,
        )

    def environment(
        self, reach: Iterable[str], values: Values, time: float | None
    ) -> dict[str, Real]:
        """The values of the variables, `t` and the parameters in `reach`, a result of `reach()`."""
        known = dict(values)
        if time is not None:
            known[TIME] = exact_decimal(time)
        for name in reach:
            if name in self.parameters:
                known[name] = self.parameters[name].value(known)
        return known

    def check_names(self, formulas: Iterable[Formula], also: Iterable[str] = ()) -> None:
        """Refuse a formula that names anything but a parameter, `t` or one of `also`."""
        known = {*self.parameters, *self.variables, TIME, *also}
        for formula in formulas:
            for name in sorted(formula.names - known):
                remedy = suggestion(name, known) or "Write a number, or add it to `parameters`."
                raise InputError(f"in an expression, {name!r} is not defined", formula.at, remedy)

    def _changeable(self) -> list[str]:
        return [*self.parameters, *self.variables]

    def _constant(self, name: str, value: float) -> Formula:
        if isinstance(value, str) or not math.isfinite(value):
            raise InputError(f"the value of {name!r} must be a finite number, not {value!r}")
        return Formula(Number(exact_decimal(float(value))), self.at)
