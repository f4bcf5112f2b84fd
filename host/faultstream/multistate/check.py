"""Checks a multi-state system: its names, its probabilities, and that every state has a value."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from faultstream.errors import InputError
from faultstream.model.assemble import unused, unused_parameters
from faultstream.model.base import Values
from faultstream.model.expression import TIME
from faultstream.model.system import Component, System
from faultstream.multistate.chances import Chances, names_behind
from faultstream.multistate.hazards import hazards_of, refuse_attainable
from faultstream.multistate.structure import Hazard, Structure, formulas_of, reach, structure_of

_MOST_CORNERED = 6


@dataclass(frozen=True)
class Checked:
    structure: Structure
    chances: dict[float | None, Chances]
    """At each time, with the fuzzy variables at their expected values."""
    open_hazards: list[Hazard]
    """Those that a short search could not rule out. The method must look out for them."""
    warnings: tuple[str, ...]


def check(system: System) -> tuple[str, ...]:
    """The warnings. The system may still lack its demand and its times."""
    return _checked(system).warnings


def ready(system: System) -> Checked:
    """For a system that is about to be solved."""
    checked = _checked(system)
    if TIME in checked.structure.used and not system.times:
        formulas = [f for name in sorted(checked.structure.used) for f in formulas_of(system, name)]
        places = (
            f.at for f in (*formulas, system.structure, system.demand) if f and TIME in f.names
        )
        raise InputError(
            "the system depends on t, but has no time", next(places), "Add `time:`, or give --time."
        )
    return checked


def _checked(system: System) -> Checked:
    _check_names(system)
    structure = structure_of(system)
    components = list(system.components.values())
    timed = any(TIME in names_behind(system, case) for c in components for case in c.cases)
    chances: dict[float | None, Chances] = {}
    warnings: dict[int, str] = {}
    for time in structure.times:
        if timed or not chances:
            shares = Chances(system, components, time)
            warnings = shares.warnings | warnings
            for component in components if system.variables else ():
                for corner in _corners(system, component):
                    Chances(system, [component], time, corner)
        chances[time] = shares
    open_hazards = refuse_attainable(structure, hazards_of(structure), chances)
    return Checked(structure, chances, open_hazards, (*warnings.values(), *_unused(structure)))


def _check_names(system: System) -> None:
    parts = [*system.components, *system.definitions]
    kinds = dict.fromkeys([*system.parameters, *system.variables], "parameter") | {TIME: "time"}
    for name in parts:
        if name in kinds:
            at = formulas_of(system, name)[0].at
            raise InputError(f"{name!r} is also the name of a {kinds[name]}", at, "Rename it.")
        kinds[name] = "component"
    formulas = [f for name in [*parts, *system.parameters] for f in formulas_of(system, name)]
    system.check_names([*formulas, system.structure, *filter(None, [system.demand])], parts)
    cases = [case for component in system.components.values() for case in component.cases]
    fixed = {
        "a probability": [state.probability for case in cases for state in case.states],
        "a parameter": list(system.parameters.values()),
    }
    for what, each in fixed.items():
        for formula, name in ((f, n) for f in each for n in sorted(f.names.intersection(parts))):
            raise InputError(
                f"{what} cannot depend on {name!r}, which is not a parameter",
                formula.at,
                "Use `cases` for probabilities that depend on a component, and `define` for a "
                "formula over components.",
            )
    reach(system, [*parts, *system.parameters])


def _corners(system: System, component: Component) -> Iterable[Values]:
    """Of the widest cuts of the variables in its probabilities; of many, each one's two ends."""
    behind = {name for case in component.cases for name in names_behind(system, case)}
    ends = [
        [(name, end) for end in system.variables[name].cut(0.0)]
        for name in sorted(behind.intersection(system.variables))
    ]
    if len(ends) > _MOST_CORNERED:
        return [dict([end]) for pair in ends for end in pair]
    return map(dict, itertools.product(*ends)) if ends else ()


def _unused(structure: Structure) -> list[str]:
    system, used = structure.system, structure.used
    components = {n: c.at for n, c in system.components.items() if n not in used}
    definitions = {n: f.at for n, f in system.definitions.items() if n not in used}
    return [
        *unused("component", components),
        *unused("definition", definitions),
        *unused_parameters(system, set(reach(system, [*used, *components, *definitions]))),
    ]
