"""One trial of a system's uncertain inputs."""

from collections.abc import Mapping

from faultstream.model.system import System
from faultstream.multistate.chances import Chances
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import rational


def uncertain_levels(system: System) -> list[str]:
    """The uncertain inputs that move performances, conditions or the demand."""
    names = system.reach({name for formula in system.shaping for name in formula.names})
    return [name for name in names if name in system.deviates]


def trial_chances(
    structure: Structure, time: float | None, trial: Mapping[str, float], clipped: set[str]
) -> Chances:
    """It adds to `clipped` the components for which a drawn value was out of range."""
    values = {name: rational(float(value)) for name, value in trial.items()}
    return Chances(structure.system, structure.components, time, values, clipped)
