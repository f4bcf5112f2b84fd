"""Changes a system so that `Chances.holding` can keep one unit at one level.

The added states have no probability, so the system's own answers stay as they are.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from faultstream.core.errors import Location
from faultstream.model.expression import Expression, Formula, Name, Number, call
from faultstream.model.system import System
from faultstream.model.system_parts import Case, Component, State


def singled(system: System, names: Sequence[str]) -> tuple[System, dict[str, str]]:
    """With one copy of each of these as a component of its own, and the names that these have."""
    components, groups, singles = {}, dict(system.groups), {}
    for name, component in system.components.items():
        if name in names and (copies := component.copies or 1) > 1:
            groups[name] = one, rest = f"{name} (one copy)", f"{name} (other copies)"
            own_cases = tuple(replace(case) for case in component.cases)
            components[one] = replace(component, name=one, cases=own_cases, copies=None)
            components[rest] = replace(component, name=rest, copies=copies - 1)
            singles[name] = one
        else:
            components[name] = component
    changed = replace(system, components=components, groups=groups)
    return changed, {name: singles.get(name, name) for name in names}


def with_components(system: System, *components: Component) -> System:
    return replace(system, components={**system.components, **{c.name: c for c in components}})


def switch(name: str, levels: Sequence[Fraction], at: Location) -> Component:
    """A component that stays at its first level unless it is held at another."""
    states = tuple(state(Number(x), int(not place), at) for place, x in enumerate(levels))
    return Component(name, (Case(None, states, at),), at)


def overridden(component: Component, by: Component, levels: Sequence[Expression]) -> Component:
    """At the n-th of these levels while the switch is at n, counting from 1."""
    at = component.at
    cases = (
        Case(Formula(call("==", Name(by.name), n), at), (state(level, 1, at),), at)
        for n, level in enumerate(levels, 1)
    )
    return replace(component, cases=(*cases, *component.cases))


def state(level: Expression, probability: int, at: Location) -> State:
    return State(Formula(level, at), Formula(Number(Fraction(probability)), at))
