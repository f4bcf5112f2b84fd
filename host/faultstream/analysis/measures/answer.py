"""Adds to a tree's entries the measures that are sums of cases, and the spread of each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from faultstream.analysis.job import Job
from faultstream.analysis.measures.measure import Drawn, Estimates, Measure
from faultstream.analysis.measures.static import StaticMeasure
from faultstream.analysis.measures.timed import TimedMeasure
from faultstream.analysis.trees.questions import names_of, needs_failure_times, plan_of
from faultstream.core.budget import Budget
from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry, Question
from faultstream.results.estimate import Estimate
from faultstream.results.scenario import Answers, Scenario
from faultstream.static.exact.diagram import Diagram

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot
    from faultstream.static.lowering import Reading

_TOLERANCE = 1e-8
_SIL_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)
"""Of IEC 61508 in low demand: a level needs a mean probability below its limit."""


def with_measures(
    tree: FaultTree,
    entries: Sequence[Entry],
    summed: Sequence[Question],
    job: Job,
    built: Diagram | None,
) -> list[Entry]:
    found = list(entries)
    _refuse_conflicts(tree, summed, job.options)
    try:
        for measure in measures_of(tree, summed, job.options, built):
            found += map(_with_sil, _entries(tree, measure, job))
        if job.options.uncertainty and not job.interrupted:
            from faultstream.analysis.measures.uncertainty import of_tree

            measures = measures_of(tree, [entry.question for entry in found], job.options, built)
            spreads = of_tree(tree, list(measures), job)
            found = [replace(entry, uncertainty=spreads.get(entry.question)) for entry in found]
    except KeyboardInterrupt:
        if not job.interrupted:
            raise
    return found


def measures_of(
    tree: FaultTree, asked: Sequence[Question], options: Options, built: Diagram | None = None
) -> Iterator[Measure]:
    for kind in dict.fromkeys(question.measure for question in asked):
        own = [question for question in asked if question.measure == kind]
        times = sorted({question.time for question in own}, key=lambda time: time or 0)
        if needs_failure_times(tree, own[0]):
            yield TimedMeasure(tree, names_of(own), kind, times, replace(options, importance=False))
        else:
            yield StaticMeasure(tree, names_of(own), kind, times, built)


def _entries(tree: FaultTree, measure: Measure, job: Job) -> list[Entry]:
    asked, options = measure.questions, replace(job.options, importance=False)

    def drawn(scenarios: Sequence[Scenario]) -> Drawn:
        return {n: np.array([float(s.values[n]) for s in scenarios]) for n in tree.variables}

    def answers(estimates: Estimates) -> Answers:
        return [dict(zip(asked, each, strict=True)) for each in estimates]

    def solve(budget: Budget) -> list[Entry]:
        values = measure.solver(budget, _TOLERANCE)

        def solver(scenarios: Sequence[Scenario]) -> Answers:
            rows = values(drawn(scenarios)).T.tolist() if scenarios else []
            return answers([list(map(Estimate, row)) for row in rows])

        plan = plan_of(tree, asked, options, solver, exact=True)
        return plan.entries(solver(plan.scenarios))

    def sample(pilot: Pilot) -> Experiment[list[Entry]]:
        from faultstream.analysis.trees.sampled import planned
        from faultstream.static.lowering import Reading

        def lower(scenarios: Sequence[Scenario], pilot: Pilot) -> Experiment[Reading]:
            lowered = measure.lower(drawn(scenarios), pilot)
            return lowered.then(lambda estimates: Reading(answers(estimates), {}))

        return planned(
            tree, asked, replace(pilot, options=replace(pilot.options, importance=False)), lower
        )

    return job.either(tree.at, solve, sample)


def _with_sil(entry: Entry) -> Entry:
    if entry.measure != "pfd_avg":
        return entry
    level, worst = _level(entry.value), _level((entry.interval or (0, entry.value))[1])
    notes = list(entry.notes or ())
    if worst < level:
        notes.append(f"the interval reaches into SIL {worst}, so SIL {level} is not shown for sure")
    if entry.cuts and (widest := _level(entry.cuts[0].upper)) < level:
        notes.append(f"within the fuzzy inputs' range it may be only SIL {widest}")
    return replace(entry, sil=level, notes=tuple(notes) or None)


def _level(mean: float) -> int:
    return sum(mean < limit for limit in _SIL_LIMITS)


def _refuse_conflicts(tree: FaultTree, summed: Sequence[Question], options: Options) -> None:
    if options.experts == "stochastic":
        cause = "--experts stochastic gives only the top event's probability at a finite time"
        raise InputError(cause, tree.at, "Leave it out.")
    if any(question.measure == "probability" for question in summed) and (
        options.importance or options.cut_sets is not None
    ):
        cause = (
            "the steady state of tested events is a mean over time, without importance or cut sets"
        )
        raise InputError(cause, tree.at, "Give a finite time.")
