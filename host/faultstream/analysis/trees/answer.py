"""A tree's entries under each command: solved, sampled, or some of each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import filterfalse
from typing import TYPE_CHECKING

from faultstream.analysis.job import Job
from faultstream.analysis.trees.exact import ExactTree
from faultstream.analysis.trees.questions import names_of, needs_failure_times, questions, sums
from faultstream.core.budget import DEFAULT_SECONDS
from faultstream.core.errors import FaultstreamError, NoExactMethodError, TooLargeError
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry, Question

if TYPE_CHECKING:
    from faultstream.results.scenario import Scenario
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot
    from faultstream.static.lowering import Reading


def entries(tree: FaultTree, job: Job) -> list[Entry]:
    options = job.options
    asked = questions(tree, options)
    summed = sums(tree, asked)
    direct = list(filterfalse(set(summed).__contains__, asked))
    budget = job.budget(tree.at)
    if job.command == "solve" and not options.max_seconds and _follows_repairs(tree, asked):
        budget.seconds = budget.work_left = DEFAULT_SECONDS  # no circuit could take over
    exact = ExactTree(tree, direct, options, budget)
    found = _direct(tree, direct, exact, job) if direct else []
    if (summed or options.uncertainty) and not job.interrupted:
        from faultstream.analysis.measures.answer import with_measures

        summed = [question for question in summed if question.name not in job.unsolved]
        found = with_measures(tree, found, summed, job, exact.diagram)
    places = {question: place for place, question in enumerate(asked)}
    return sorted(found, key=lambda entry: places[entry.question])


def _follows_repairs(tree: FaultTree, asked: Sequence[Question]) -> bool:
    timed = any(needs_failure_times(tree, question) for question in asked)
    return timed and any(event.is_restored for event in tree.events.values())


def _direct(tree: FaultTree, asked: Sequence[Question], exact: ExactTree, job: Job) -> list[Entry]:
    if job.command == "exact" or (job.command, job.options.experts) == ("solve", "mean"):
        found = _solved(tree, asked, exact, job)
    else:
        from faultstream.analysis.trees.sampled import of_questions

        found = job.sample(lambda pilot: of_questions(tree, asked, pilot))
    return found if job.interrupted else exact.with_cut_sets(found)


def _solved(tree: FaultTree, asked: Sequence[Question], exact: ExactTree, job: Job) -> list[Entry]:
    obstacles, solved = exact.obstacles(), []
    easy = [question for question in asked if question not in obstacles]
    try:
        solved = exact.entries(easy) if easy else []
    except (TooLargeError, NoExactMethodError) as error:
        obstacles = dict.fromkeys(easy, error) | obstacles
    if not obstacles:
        return solved
    if job.command == "solve":
        return solved + _sampled(
            tree, {q: obstacles[q] for q in asked if q in obstacles}, exact, job
        )
    if not solved:
        raise next(iter(obstacles.values()))
    job.unsolved += names_of(obstacles)
    job.warnings += [f"{error.cause}. {error.remedy}" for error in obstacles.values()]
    return solved


def _sampled(
    tree: FaultTree, obstacles: dict[Question, FaultstreamError], exact: ExactTree, job: Job
) -> list[Entry]:
    """What has no exact answer, with each module that has one as a source."""
    from faultstream.analysis.trees import sampled

    bit_wide = [question for question in obstacles if not needs_failure_times(tree, question)]
    timed = [question for question in obstacles if needs_failure_times(tree, question)]
    as_written, found = job.options.simplify == "off", []
    if bit_wide and (as_written or exact.static.unsolved.keys() != set(names_of(bit_wide))):
        found += job.sample(lambda pilot: sampled.of_questions(tree, bit_wide, pilot))
    elif bit_wide:
        remainder = exact.static.remainder(job.options.importance)
        found += job.sample(lambda pilot: sampled.of_remainder(tree, bit_wide, pilot, remainder))
    if not timed or job.interrupted:
        return found
    from faultstream.dynamic.check import can_sample
    from faultstream.dynamic.exact.sources import with_sources

    for question in timed:
        if not can_sample(tree, question):
            remedy = "No circuit can answer it either, so raise --max-seconds or --max-memory."
            error = obstacles[question]
            raise (
                TooLargeError(error.cause, error.at, remedy)
                if isinstance(error, TooLargeError)
                else error
            )

    def lower(scenarios: Sequence[Scenario], pilot: Pilot) -> Experiment[Reading]:
        if as_written or pilot.options.importance or not tree.is_dynamic:
            return sampled.lower(tree, scenarios, pilot)
        smaller, own = with_sources(tree, scenarios, job.budget(tree.at))
        return sampled.lower(smaller, own, pilot)

    return found + job.sample(lambda pilot: sampled.planned(tree, timed, pilot, lower))
