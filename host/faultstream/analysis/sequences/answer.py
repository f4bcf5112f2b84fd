"""From event trees to the entries of a result. Each accident is solved or sampled on its own."""

import math
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from faultstream.analysis.job import Job
from faultstream.analysis.sequences import workers
from faultstream.analysis.sequences.kept import as_plain, fingerprint, from_plain
from faultstream.analysis.sequences.plant import Case, Figures, Plant, Time, labelled, plan
from faultstream.analysis.sequences.sums import (
    added,
    chances_at,
    merged_cut_sets,
    with_fussell_vesely,
)
from faultstream.core.errors import FaultstreamError, InputError
from faultstream.core.lists import first_quoted
from faultstream.core.options import Options
from faultstream.model.base import at_expected_values
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry
from faultstream_hdl.stream import SEED_BITS

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot

_SEED_STEP = 1 << 32
"""Between accidents, so that their errors are independent, also of a run with the next seed."""


def entries(tree: FaultTree, job: Job) -> list[Entry]:
    plant = plan(tree, job.options)
    job.warnings += plant.warnings
    found = _fuzzy(plant, job) if tree.variables else _crisp(plant, job)
    if job.options.uncertainty and not (job.interrupted or job.unsolved):
        from faultstream.analysis.sequences.trials import with_spreads

        try:
            return with_spreads(found, plant, job)
        except KeyboardInterrupt:
            if not job.interrupted:
                raise
    return found


def experiment(tree: FaultTree, pilot: "Pilot") -> "Experiment[list[Entry]]":
    """For hardware, which holds one circuit."""
    from faultstream.analysis.sequences import circuits, fuzzy

    plant = plan(tree, pilot.options)
    if tree.variables:
        return fuzzy.experiment(plant, pilot)
    if len(plant.cases) > 1:
        names = " or ".join(case.title for case in plant.cases[:2])
        cause = f"each initiator has a circuit of its own, and the model has {len(plant.cases)}"
        raise InputError(cause, tree.at, f"Name one with --top, such as {names}.")
    lowered = circuits.experiment(plant.cases[0], pilot, {})
    return lowered.then(lambda figures: _entries(plant, {0: figures}, pilot.options))


def _fuzzy(plant: Plant, job: Job) -> list[Entry]:
    from faultstream.analysis.sequences import fuzzy

    tree, found = plant.tree, fuzzy.entries(plant, job)
    if job.interrupted or not (job.options.importance or job.options.cut_sets is not None):
        return found
    at_expected = plan(at_expected_values(tree), job.options)
    details = {entry.key: entry for entry in _crisp(at_expected, job)}
    return [
        replace(e, importance=more.importance, cut_sets=more.cut_sets)
        if (more := details.get(e.key))
        else e
        for e in found
    ]


def _crisp(plant: Plant, job: Job) -> list[Entry]:
    figures: dict[int, Figures] = {place: {} for place in range(len(plant.cases))}
    obstacle = None if job.command == "run" else _solve(plant, job, figures)
    if job.command != "exact" and _lacking(plant, figures):
        _sample(plant, job, figures)
    found = _entries(plant, figures, job.options)
    if missing := [case.title for case in _lacking(plant, figures).values()]:
        if not found:
            raise KeyboardInterrupt if job.interrupted or not obstacle else obstacle
        job.unsolved += missing
        names = first_quoted(missing)
        reason = f": {obstacle.cause}. {obstacle.remedy}" if obstacle and not job.runs else ""
        job.warnings.append(f"sequences of {names} and their sums have no answer{reason}")
    return found


def _lacking(plant: Plant, figures: dict[int, Figures]) -> dict[int, Case]:
    cases = {place: case.lacking(figures[place]) for place, case in enumerate(plant.cases)}
    return {place: case for place, case in cases.items() if case.sums}


def _solve(plant: Plant, job: Job, figures: dict[int, Figures]) -> FaultstreamError | None:
    """Fills in the figures, and gives the first reason why some are missing."""
    kept = job.recall(fingerprint(plant, job.options)) if job.checkpoint else {}
    figures |= {int(place): from_plain(plain) for place, plain in kept.items()}
    waiting, obstacles, total = _lacking(plant, figures), {}, len(plant.cases)
    with closing(workers.solved(waiting, job.options, job.command == "solve")) as answers:
        for done, (place, (found, obstacle)) in enumerate(answers, total - len(waiting) + 1):
            figures[place] = found
            if obstacle:
                obstacles[place] = obstacle
            elif job.checkpoint:
                job.keep(str(place), as_plain(found))
            if total > 1:
                job.count_off(done, total, "event trees")
    return obstacles[min(obstacles)] if obstacles else None


def _sample(plant: Plant, job: Job, figures: dict[int, Figures]) -> None:
    from faultstream.analysis.sequences import circuits

    options = job.options
    waiting = _lacking(plant, figures)
    shares: dict[str, Any] = {
        "abs_error": options.abs_error and options.abs_error / math.sqrt(len(waiting)),
        "max_samples": options.max_samples and max(options.max_samples / len(waiting), 1),
    }
    # The likelier initiators come first, so that those which add little need fewer samples.
    for place in sorted(waiting, key=lambda place: -_greatest_weight(waiting[place])):
        case, elsewhere = waiting[place], _totals(figures)
        seed = (options.seed + place * _SEED_STEP) % (1 << SEED_BITS)
        lower = partial(circuits.experiment, case, elsewhere=elsewhere)
        try:
            figures[place] |= job.sample(lower, seed=seed, **shares)
        except KeyboardInterrupt:
            if not job.runs or not job.runs.samples:
                raise
            job.runs.endings.add("interrupted")
        if job.interrupted:
            return


def _greatest_weight(case: Case) -> float:
    return max(case.weight(term, case.times[-1]) for term in case.terms)


def _totals(figures: dict[int, Figures]) -> dict[tuple[str, Time], float]:
    totals: dict[tuple[str, Time], float] = defaultdict(float)
    for _, each in sorted(figures.items()):
        for (one, time), entry in each.items():
            totals[one.name, time] += entry.value if one.is_end_state else 0.0
    return totals


def _entries(plant: Plant, figures: dict[int, Figures], options: Options) -> list[Entry]:
    found, times = [], plant.cases[0].times
    chances = {time: chances_at(plant.tree, time) for time in times}
    for blank, parts in plant.rows:
        for time in times if all((one, times[0]) in figures[p] for p, one in parts) else ():
            each = [(1.0, figures[place][one, time]) for place, one in parts]
            entry = each[0][1]
            if len(each) > 1:
                entry = with_fussell_vesely(added(each, chances[time], independent=True), each)
                listed = [(1.0, part.cut_sets) for _, part in each if part.cut_sets]
                if options.cut_sets is not None and len(listed) == len(each):
                    merged = merged_cut_sets(listed, entry.value, options.cut_sets)
                    entry = replace(entry, cut_sets=merged)
            found.append(labelled(entry, blank))
    return found
