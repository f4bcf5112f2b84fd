"""A system's exact answers in many trials of its uncertain inputs."""

from collections.abc import Mapping
from copy import copy

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.options import Options
from faultstream.model.system import System
from faultstream.multistate.check import ready
from faultstream.multistate.exact.meter import Meter
from faultstream.multistate.exact.solution import crisp_solver
from faultstream.multistate.levels import Floats
from faultstream.multistate.measures.credit import ExactCredit, with_absent_state
from faultstream.multistate.measures.trials import trial_chances, uncertain_levels
from faultstream.multistate.operating_point import OperatingPoint

_DIGITS = 7
"""Of a drawn performance, so that sums of them still fit in whole numbers."""


class ExactTrials:
    """A limit on work holds for each trial: sampling them all would take far longer still."""

    def __init__(self, system: System, options: Options, budget: Budget, clipped: set[str]) -> None:
        self._system, self._unit = system, None
        if options.elcc:
            self._system, self._unit = with_absent_state(system, options.elcc)
        self._budget, self._clipped = budget, clipped
        self._of_levels = uncertain_levels(system)
        self._structure = ready(self._system).structure
        self._solver = crisp_solver(self._structure)
        self._rows({})

    def __call__(self, drawn: Mapping[str, Floats]) -> Floats:
        """As [row, trial]. At each time: the availability, and any `lole`, `eens` and `elcc`."""
        trials = (dict(zip(drawn, row, strict=True)) for row in zip(*drawn.values(), strict=True))
        return np.array(list(map(self._rows, trials))).T

    def _rows(self, trial: Mapping[str, float]) -> list[float]:
        structure, solver, meter = self._structure, self._solver, Meter(copy(self._budget))
        if levels := {n: float(f"{trial[n]:.{_DIGITS}g}") for n in self._of_levels if n in trial}:
            structure = ready(self._system.with_values(levels)).structure
            solver = crisp_solver(structure)
        rows = []
        for time in structure.times:
            chances = trial_chances(structure, time, trial, self._clipped)
            solution = solver(OperatingPoint(time), chances, meter)
            rows.append(solution.availability)
            if periods := structure.periods:
                rows += solution.unavailability * periods, solution.shortfall * periods
            if self._unit:
                rows.append(ExactCredit(structure, self._unit, meter)(time, chances))
        return rows
