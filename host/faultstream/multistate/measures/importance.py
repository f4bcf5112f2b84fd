"""Importance of components. Not meeting the demand is the top event.

A unit counts as working at its best level and as failed at its worst.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from faultstream.model.expression import Formula, Name, call
from faultstream.model.system import System
from faultstream.multistate.adequacy import Adequacy
from faultstream.multistate.chances import Chances
from faultstream.multistate.exact.meter import Spend
from faultstream.multistate.exact.solution import Solver
from faultstream.multistate.measures.holding import overridden, singled, switch, with_components
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure, reach
from faultstream.results.estimate import Estimate, Interval
from faultstream.results.importance import Importance

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Unit:
    """One copy of a component."""

    name: str
    single: str
    """The component that is this copy alone."""
    states: int
    held: str
    """The component to hold: the unit itself, or a switch if its levels depend on others."""
    failed: str | None = None
    """With a switch, the definition that is 1 while the unit is at its worst."""

    def extremes(self, structure: Structure, chances: Chances, time: float | None) -> list[Chances]:
        """With the unit at its best, and at its worst."""
        places = [1, 2]
        if not self.failed:
            levels = self._levels(structure, time)
            places = [levels.index(max(levels)), levels.index(min(levels))]
        return [chances.holding(structure.system.components[self.held], p) for p in places]

    def chance_of_worst(
        self, structure: Structure, chances: Chances, time: float | None, spend: Spend
    ) -> float:
        if self.failed:
            failed = structure.terms.amount(structure.named[self.failed])
            solver = Solver(structure, Adequacy(failed, failed, structure.terms.number(1)))
            return solver(OperatingPoint(time), chances, spend).availability
        levels = self._levels(structure, time)
        shares = chances[structure.units[self.held].args[0].data]
        return float(sum(p for x, p in zip(levels, shares, strict=False) if x == min(levels)))

    def _levels(self, structure: Structure, time: float | None) -> list[Fraction]:
        performances = structure.units[self.held].args[1 : 1 + self.states]
        return [structure.spans(term, OperatingPoint(time)).low for term in performances]


def with_units(structure: Structure) -> tuple[System, list[Unit]]:
    """The system with a unit to hold for each component in use."""
    system, singles = singled(structure.system, [c.name for c in structure.components])
    random = {*system.components, *system.columns}
    units = []
    for name, single in singles.items():
        component = system.components[single]
        levels = [state.performance for case in component.cases for state in case.states]
        behind = reach(system, {name for level in levels for name in level.names})
        if len(component.cases) == 1 and random.isdisjoint(behind):
            units.append(Unit(name, single, len(levels), single))
            continue
        best, worst = (call(op, *(level.expression for level in levels)) for op in ("max", "min"))
        lever = switch(f"{name} (held)", [*map(Fraction, range(3))], component.at)
        system = with_components(system, lever, overridden(component, lever, [best, worst]))
        failed = Formula(call("<=", call("sum", Name(single)), worst), component.at)
        system = replace(system, definitions={**system.definitions, f"{name} (failed)": failed})
        units.append(Unit(name, single, len(levels), lever.name, f"{name} (failed)"))
    return system, units


def importance(
    name: str, chance: float, risks: Sequence[Estimate], gap: Estimate | None = None
) -> Importance:
    """From the chance of its worst level, and the unavailabilities as is, at its best and worst.

    `gap` is the last less the one before, where it is known more closely than they are.
    """
    usual, best, worst = risks
    gap = gap or difference(worst, best)
    measures = {
        "birnbaum": (gap.value, gap.interval),
        "criticality": _ratio(gap, usual, chance),
        "diagnostic": _ratio(worst, usual, chance),
        "raw": _ratio(worst, usual),
        "rrw": _ratio(usual, best) if usual.value else (None, None),
    }
    if not usual.value:
        measures |= dict.fromkeys(("criticality", "diagnostic", "raw"), (None, None))
    birnbaum, criticality, diagnostic, raw, rrw = (value for value, _ in measures.values())
    intervals = {key: interval for key, (_, interval) in measures.items() if interval}
    return Importance(name, birnbaum, criticality, diagnostic, raw, rrw, intervals or None)


def difference(a: Estimate, b: Estimate) -> Estimate:
    """Its interval takes the two as independent. They share their samples, so it errs wide."""
    value = a.value - b.value
    if not (a.interval or b.interval):
        return Estimate(value if abs(value) > _ROUNDING * a.value else 0.0)
    (a_low, a_high), (b_low, b_high) = (each.interval or (each.value,) * 2 for each in (a, b))
    down = math.hypot(a.value - a_low, b_high - b.value)
    up = math.hypot(a_high - a.value, b.value - b_low)
    return Estimate(value, (value - down, value + up))


def _ratio(a: Estimate, b: Estimate, factor: float = 1.0) -> tuple[float | None, Interval | None]:
    def divided(x: float, y: float) -> float:
        return factor * x / y if y > 0 else math.copysign(math.inf, x) if x * factor else 0.0

    if not (a.interval and b.interval):
        return divided(a.value, b.value), None
    corners = [divided(x, y) for x in a.interval for y in b.interval]
    return divided(a.value, b.value), (min(corners), max(corners))
