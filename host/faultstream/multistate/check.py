"""Checks a multi-state system: its names, its probabilities, and that every state has a value."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from faultstream.core.errors import InputError, Location, located
from faultstream.model.assemble import unused, unused_parameters
from faultstream.model.base import Values
from faultstream.model.expression import TIME
from faultstream.model.system import System
from faultstream.model.system_parts import Component
from faultstream.multistate.ceilings import CUT_OFF, FAR_APART, capped, is_unlimited
from faultstream.multistate.chances import Chances, is_timed, names_behind
from faultstream.multistate.hazards import hazards_of, refuse_attainable
from faultstream.multistate.structure import Hazard, Structure, formulas_of, reach, structure_of

_MOST_CORNERED = 6


@dataclass(frozen=True)
class Checked:
    structure: Structure
    chances: dict[float | None, Chances]
    """At each time, with the fuzzy variables at their expected values."""
    hazards: list[Hazard]
    open_hazards: list[Hazard]
    """Those that a short search could not rule out. The method must look out for them."""
    warnings: tuple[str, ...]


def check(system: System) -> tuple[str, ...]:
    """The warnings. The system may still lack its demand and its times."""
    return _checked(system).warnings


def lacks_time(system: System) -> bool:
    return not system.times and bool(_timed_places(_checked(system).structure))


def ready(system: System, *, far_apart: float = FAR_APART, in_words: bool = False) -> Checked:
    """For a system that is about to be solved. Capacities that never bind are lowered."""
    checked = _checked(system)
    structure = checked.structure
    places = _timed_places(structure)
    if places and not system.times:
        remedy = "Add `time:`, or give --time."
        if TIME not in structure.used:
            remedy += " For the steady state, it is inf."
        raise InputError("the system depends on t, but has no time", places[0], remedy)
    unlimited = is_unlimited(structure, in_words=in_words)
    return replace(
        checked,
        structure=capped(structure, far_apart, at_demand=unlimited),
        warnings=(*checked.warnings, *([CUT_OFF] if unlimited else ())),
    )


def _timed_places(structure: Structure) -> list[Location]:
    system = structure.system
    cases = [case for component in structure.components for case in component.cases]
    places = [case.at for case in cases if case.transitions]
    if TIME in structure.used:
        formulas = [f for name in sorted(structure.used) for f in formulas_of(system, name)]
        places += [
            f.at for f in (*formulas, system.structure, system.demand) if f and TIME in f.names
        ]
    return places


@lru_cache(maxsize=4)
def _checked(system: System) -> Checked:
    """A model never changes, so `load` and the method that follows it share this."""
    _check_names(system)
    structure = structure_of(system)
    components = list(system.components.values())
    if math.inf in system.times and (timed := [t for t in structure.always if t.timed]):
        cause = "a performance or the demand depends on t, so there is no steady state"
        raise InputError(cause, timed[0].at, "Give a finite time.")
    timed_chances = any(is_timed(system, case) for c in components for case in c.cases)
    chances: dict[float | None, Chances] = {}
    warnings: dict[int, str] = {}
    for time in structure.times:
        if timed_chances or not chances:
            shares = Chances(system, components, time)
            warnings = shares.warnings | warnings
            for component in components if system.variables else ():
                for corner in _corners(system, component):
                    Chances(system, [component], time, corner)
        chances[time] = shares
    hazards = hazards_of(structure)
    open_hazards = refuse_attainable(structure, hazards, chances)
    notices = [*warnings.values(), *_unused(structure)]
    notices += [located(error.cause, error.at) for error in system.impossible_deviates().values()]
    if system.demand and is_unlimited(structure, in_words=False):
        notices.append(CUT_OFF)
    return Checked(structure, chances, hazards, open_hazards, tuple(notices))


def _check_names(system: System) -> None:
    parts = [
        *system.components,
        *system.definitions,
        *system.groups,
        *system.networks,
        *system.columns,
    ]
    kinds = dict.fromkeys([*system.parameters, *system.variables], "parameter") | {TIME: "time"}
    for name in parts:
        if name in kinds:
            at = next((formula.at for formula in formulas_of(system, name)), system.at)
            raise InputError(f"{name!r} is also the name of a {kinds[name]}", at, "Rename it.")
        kinds[name] = "component"
    formulas = [f for name in [*parts, *system.parameters] for f in formulas_of(system, name)]
    arguments = [formula for deviate in system.deviates.values() for formula in deviate.arguments]
    system.check_names(
        [*formulas, *arguments, system.structure, *filter(None, [system.demand])], parts
    )
    cases = [case for component in system.components.values() for case in component.cases]
    fixed = {
        "a probability": [state.probability for case in cases for state in case.states],
        "a rate": [each.rate for case in cases for each in case.transitions],
        "a parameter": [*system.parameters.values(), *arguments],
    }
    for what, each in fixed.items():
        for formula, name in ((f, n) for f in each for n in sorted(f.names.intersection(parts))):
            raise InputError(
                f"{what} cannot depend on {name!r}, which is not a parameter",
                formula.at,
                "Use `cases` for probabilities that depend on a component or a column, and "
                "`define` for a formula over these.",
            )
    for rate in (each.rate for case in cases for each in case.transitions):
        if TIME in system.reach(rate.names):
            raise InputError("the rate of a transition cannot depend on t", rate.at)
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
    networks = {n: network.at for n, network in system.networks.items() if n not in used}
    return [
        *unused("network", networks),
        *unused("component", components),
        *unused("definition", definitions),
        *unused_parameters(
            system, set(reach(system, [*used, *components, *definitions, *networks]))
        ),
    ]
