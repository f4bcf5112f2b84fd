"""The numbers on a multi-state system's diagram."""

from collections.abc import Mapping

from faultstream.core.errors import FaultstreamError
from faultstream.model.expression import Formula, Real
from faultstream.model.system import System
from faultstream.results.exhibits import StateValue


def fixed_demand(system: System, time: float | None) -> float | None:
    """The demand, unless it is random or fuzzy, or differs from period to period."""
    if system.demand is None:
        return None
    try:
        known = system.environment(system.reach(system.demand.names), {}, time)
        return float(system.demand.value(known))
    except KeyError:
        return None


def state_values(system: System, known: Mapping[str, Real]) -> dict[str, list[list[StateValue]]]:
    def value(formula: Formula) -> float | None:
        try:
            return float(formula.value(known))
        except (KeyError, FaultstreamError):
            return None

    return {
        name: [
            [(value(state.performance), value(state.probability)) for state in case.states]
            for case in component.cases
        ]
        for name, component in system.components.items()
    }
