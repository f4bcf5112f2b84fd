"""--uncertainty for a system: the spread of its availability, and of its totals over a profile."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from faultstream.analysis.job import Job
from faultstream.analysis.measures import uncertainty
from faultstream.analysis.measures.measure import Drawn, Estimates, Floats
from faultstream.core.budget import Budget
from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.model.system import System
from faultstream.multistate.adequacy import question
from faultstream.multistate.check import ready
from faultstream.multistate.exact.trials import ExactTrials
from faultstream.multistate.measures.trials import trial_chances, uncertain_levels
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate

if TYPE_CHECKING:
    from faultstream.multistate.circuit.sweep import Reading
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot

_NO_CREDIT = "the capacity credit has no spread, because that needs the exact method"


class SystemMeasure:
    """Its rows are, at each time, the availability and then any `lole`, `eens` and `elcc`."""

    def __init__(self, system: System, options: Options) -> None:
        self._system, self._options = system, options
        structure = ready(system).structure
        self.questions = [question(time) for time in structure.times]
        used = [name for name in system.deviates if name in structure.used]
        self._inputs = uncertainty.required_inputs(system, used)
        self._clipped: set[str] = set()

    def added(self, entries: Sequence[Entry], job: Job) -> list[Entry]:
        answer, at_once = uncertainty.answerer(self._system, self, job)
        spreads = uncertainty.propagate(self._system, self._inputs, answer, job, at_once)
        job.warnings += uncertainty.clipping(self._clipped)
        rows, found = len(spreads) // len(entries), []
        for place, entry in enumerate(entries):
            own, *totals = spreads[place * rows : (place + 1) * rows]
            lole, eens, elcc = (
                total and replace(total, uncertainty=totals[i] if i < len(totals) else None)
                for i, total in enumerate((entry.lole, entry.eens, entry.elcc))
            )
            notes = (*(entry.notes or ()), *([_NO_CREDIT] if elcc and not elcc.uncertainty else ()))
            totalled = replace(entry, lole=lole, eens=eens, elcc=elcc)
            found.append(replace(totalled, uncertainty=own, notes=notes or None))
        return found

    def solver(self, budget: Budget, tolerance: float) -> Callable[[Drawn], Floats]:
        return ExactTrials(self._system, self._options, budget, self._clipped)

    def lower(self, drawn: Drawn, pilot: Pilot) -> Experiment[Estimates]:
        from faultstream.multistate.circuit.probes import Prober
        from faultstream.multistate.circuit.sweep import Probe

        if names := uncertain_levels(self._system):
            raise InputError(
                f"sampled trials can vary probabilities and rates, but not {names[0]!r}",
                self._system.deviates[names[0]].at,
                "Use `faultstream solve` or `exact`, with more --max-seconds if need be.",
            )
        checked = ready(self._system, in_words=True)
        structure, times = checked.structure, len(self.questions)
        probes = [
            Probe(OperatingPoint(time), trial_chances(structure, time, trial, self._clipped))
            for trial in (
                dict(zip(drawn, row, strict=True)) for row in zip(*drawn.values(), strict=True)
            )
            for time in structure.times
        ]

        def estimates(readings: list[Reading]) -> Estimates:
            trials = (readings[start : start + times] for start in range(0, len(readings), times))
            return [
                [e for each in trial for e in _rows(each, structure.periods)] for trial in trials
            ]

        lowered = Prober(checked, pilot).experiment(probes, len(probes), pilot)
        return replace(lowered.then(estimates), independent=True)


def _rows(reading: Reading, periods: int) -> list[Estimate]:
    if not periods:
        return [reading.availability]
    totals = []
    for each in (reading.unavailability, reading.expected_shortfall):
        low, high = each.interval or (0.0, math.inf)
        interval = low * periods, high * periods
        totals.append(Estimate.around(each.value * periods, interval, probability=False))
    return [reading.availability, *totals]
