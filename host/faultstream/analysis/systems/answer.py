"""A system's entries under each command."""

from __future__ import annotations

from typing import TYPE_CHECKING

from faultstream.analysis.job import Job
from faultstream.core.budget import Budget
from faultstream.model.system import System
from faultstream.results.entry import Entry

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot


def entries(system: System, job: Job) -> list[Entry]:
    def solve(budget: Budget) -> list[Entry]:
        from faultstream.multistate.exact.solver import solve

        return solve(system, job.options, budget)

    def lower(pilot: Pilot) -> Experiment[list[Entry]]:
        from faultstream.multistate.lowering import experiment

        return experiment(system, pilot)

    if not job.options.uncertainty:
        return job.either(system.at, solve, lower)
    from faultstream.analysis.systems.uncertainty import SystemMeasure

    measure = SystemMeasure(system, job.options)
    found = job.either(system.at, solve, lower)
    return found if job.interrupted else measure.added(found, job)
