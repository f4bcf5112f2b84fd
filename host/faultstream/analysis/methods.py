"""The one place that chooses between the kinds of model. Each loads only when it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeGuard

from faultstream.analysis.job import Job
from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot


def checked(model: FaultTree | System) -> FaultTree | System:
    """After the checks that belong to its kind, with their warnings."""
    warnings: Sequence[str] = ()
    if isinstance(model, System):
        from faultstream.multistate import check as system_check

        warnings = system_check.check(model)
    elif model.is_dynamic:
        from faultstream.dynamic import check as dynamic_check

        warnings = dynamic_check.check(model)
    return model.warned(warnings)


def of_sequences(model: FaultTree | System, options: Options) -> TypeGuard[FaultTree]:
    """Whether the results are those of event trees."""
    if isinstance(model, System) or not (model.event_trees or options.sequences):
        return False
    from faultstream.analysis.sequences.plant import wants_sequences

    return wants_sequences(model, options)


def entries(model: FaultTree | System, job: Job) -> list[Entry]:
    if of_sequences(model, job.options):
        from faultstream.analysis.sequences import answer as sequences

        return sequences.entries(model, job)
    if isinstance(model, FaultTree):
        from faultstream.analysis.trees import answer

        return answer.entries(model, job)
    from faultstream.analysis.systems import answer as systems

    return systems.entries(_with_demand(model), job)


def lower(model: FaultTree | System, pilot: Pilot) -> Experiment[list[Entry]]:
    """The model's one circuit."""
    if of_sequences(model, pilot.options):
        from faultstream.analysis.sequences import answer as sequences

        return sequences.experiment(model, pilot)
    if isinstance(model, FaultTree):
        from faultstream.analysis.trees import sampled

        return sampled.experiment(model, pilot)
    from faultstream.multistate.lowering import experiment

    return experiment(_with_demand(model), pilot)


def _with_demand(system: System) -> System:
    if system.demand is None:
        raise InputError("the system has no demand", system.at, "Add `demand:`, or give --demand.")
    return system
