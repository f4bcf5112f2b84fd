"""A unit's capacity credit, the effective load-carrying capability.

It is the greatest extra constant demand at which the risk is no worse than without the unit.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.fuzzy.cuts import nested
from faultstream.model.expression import Number
from faultstream.model.system import System
from faultstream.multistate.chances import Chances
from faultstream.multistate.check import ready
from faultstream.multistate.exact.margins import Margins
from faultstream.multistate.exact.meter import Spend
from faultstream.multistate.exact.solution import crisp_solver
from faultstream.multistate.levels import common_step
from faultstream.multistate.measures.holding import singled, state, with_components
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure, reach
from faultstream.results.cuts import Cut

NO_ROOM = (
    "the performance never exceeds the demand, as when a network's flow ends in the loads, so no "
    "extra demand can be met: for a capacity credit, let the network carry more than the loads"
)

_SAME_RISK = 1 + 1e-11
_FINEST = 1 << 50


def require_unit(system: System, name: str) -> None:
    at = Location(system.at.file)
    if not system.profile:
        raise InputError("--elcc needs a system with a `profile`", at)
    if name not in system.components:
        members = system.groups.get(name)
        remedy = f"Name one of its members, such as {members[0]!r}." if members else None
        cause = f"--elcc: {name!r} is {'a group, ' * bool(members)}not a component"
        raise InputError(cause, at, remedy or suggestion(name, system.components))


def with_absent_state(system: System, name: str) -> tuple[System, str]:
    """With one copy of the component apart, under the name returned. Its last state is absence."""
    system, singles = singled(system, [name])
    unit = system.components[singles[name]]
    absent = state(Number(Fraction()), 0, unit.at)
    cases = tuple(replace(case, states=(*case.states, absent)) for case in unit.cases)
    return with_components(system, replace(unit, cases=cases)), unit.name


def extra_range(structure: Structure, time: float | None) -> tuple[Fraction, Fraction]:
    """Up to the first extra demand there is no risk. Beyond the second it is certain."""
    supply, need = (
        structure.spans(term, OperatingPoint(time))
        for term in (structure.performance, structure.demand)
    )
    return supply.low - need.high, supply.high - need.low


class ExactCredit:
    """For a system from `with_absent_state`."""

    def __init__(self, structure: Structure, unit: str, spend: Spend) -> None:
        self._structure, self._unit, self._spend = structure, unit, spend
        self._solver = crisp_solver(structure)

    def risk_without(self, time: float | None, chances: Chances) -> float:
        absent = chances.holding(self._structure.system.components[self._unit], -1)
        return self._solver(OperatingPoint(time), absent, self._spend).unavailability

    def margins(self, time: float | None, chances: Chances) -> list[Margins]:
        return self._solver.margins(OperatingPoint(time), chances, self._spend)

    def has_no_room(self, time: float | None, chances: Chances) -> bool:
        """Whether the least extra demand is sure to be missed."""
        least, most = extra_range(self._structure, time)
        extra = Fraction(f"{float(most - least) / _FINEST * 1e6:.1g}")
        return (
            sum(each.unmet(extra, self._spend) for each in self.margins(time, chances)) * _SAME_RISK
            > 1
        )

    def __call__(self, time: float | None, chances: Chances) -> float:
        allowed, margins = (
            self.risk_without(time, chances) * _SAME_RISK,
            self.margins(time, chances),
        )
        if allowed >= 1:
            return math.inf
        # The risk only changes at multiples of this step, so the search ends on the very number.
        least, most = extra_range(self._structure, time)
        step = common_step(each.step for each in margins)
        step = max(step or Fraction(), (most - least) / _FINEST) or Fraction(1)
        holds, fails = math.floor(least / step), math.floor(most / step) + 1
        while fails - holds > 1:
            middle = (holds + fails) // 2
            risk = sum(each.unmet(middle * step, self._spend) for each in margins)
            holds, fails = (middle, fails) if risk <= allowed else (holds, middle)
        return float(holds * step)


def credit_cuts(
    system: System, unit: str, time: float | None, alphas: Sequence[float], spend: Spend
) -> tuple[Cut, ...]:
    """Each fuzzy number goes to the end at which, alone, it lowers or raises the credit.

    The credit is a difference of two curves, so it need not be monotone in any of them.
    """
    used = ready(system).structure.used
    names = [name for name in reach(system, used) if name in system.variables]
    known: dict[tuple[float, ...], float] = {}

    def credit(values: Sequence[Fraction]) -> float:
        if (key := tuple(map(float, values))) not in known:
            checked = ready(system.with_values(dict(zip(names, key, strict=True))))
            known[key] = ExactCredit(checked.structure, unit, spend)(time, checked.chances[time])
        return known[key]

    variables = [system.variables[name] for name in names]
    centre, rises = [variable.expected for variable in variables], []
    for place, variable in enumerate(variables):
        low, high = (credit([*centre[:place], x, *centre[place + 1 :]]) for x in variable.cut(0.0))
        rises.append(high >= low)

    def cut(alpha: float) -> Cut:
        ends = [
            credit([v.cut(alpha)[up == upper] for v, up in zip(variables, rises, strict=True)])
            for upper in (False, True)
        ]
        return Cut(alpha, min(ends), max(ends), bound="may fall short")

    return tuple(nested(map(cut, alphas)))
