"""Propagates uncertain inputs: each has one value in a trial, wherever it is used."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from faultstream.analysis.job import Job
from faultstream.analysis.measures.measure import Drawn, Estimates, Floats, Measure
from faultstream.analysis.measures.spread import Trials
from faultstream.analysis.measures.static import StaticMeasure
from faultstream.core.errors import InputError, NoExactMethodError, TooLargeError
from faultstream.model.base import Model
from faultstream.model.draws import draw
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.uncertainty import Uncertainty
from faultstream.sampling.tally import BATCHES, Tally

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot

Answer = Callable[[Drawn], tuple[Floats, Floats | None]]
"""It gives [row, trial], and their standard errors if they were sampled."""

_HYPERCUBES = 16
_MOST_DRAWS = 1 << 22
_MOST_ANSWERS = 100_000_000
_MOST_SAMPLED_TRIALS = 100_000
_SAMPLED_AT_ONCE = 256
_TOLERANCE = 1e-5
_LOOSEST = 10
"""A trial's error may be so many times the one asked of the point value."""


def of_tree(tree: FaultTree, measures: Sequence[Measure], job: Job) -> dict[Question, Uncertainty]:
    below = tree.events_below(tree.roots)
    formulas = [gate.probability for gate in tree.constraints if gate.probability]
    formulas += [formula for event in below for formula in event.formulas]
    reach = tree.reach({name for formula in formulas for name in formula.names})
    inputs = required_inputs(tree, [name for name in reach if name in tree.deviates])
    found: dict[Question, Uncertainty] = {}
    for measure in measures:
        answer, at_once = answerer(tree, measure, job)
        found |= zip(measure.questions, propagate(tree, inputs, answer, job, at_once), strict=True)
        if isinstance(measure, StaticMeasure):
            job.warnings += clipping(measure.curves.clipped)
    return found


def required_inputs(model: Model, inputs: list[str]) -> list[str]:
    if not inputs:
        raise InputError(
            "--uncertainty needs an uncertain input, and the answer depends on none",
            model.at,
            "Give one a distribution, as in {lognormal: {mean: 1e-3, error_factor: 3}}.",
        )
    return inputs


def clipping(events: Collection[str]) -> list[str]:
    """The warning, if some drawn inputs of these events were out of their range."""
    names = ", ".join(map(repr, sorted(events)[:5])) + " and others" * (len(events) > 5)
    return [f"some drawn values for {names} were out of range, and count as its end"] * bool(events)


def answerer(model: Model, measure: Measure, job: Job) -> tuple[Answer, int]:
    """Exact or sampled, as the command has it, with the most trials that it takes at once."""
    if job.command != "run":
        try:
            solve = measure.solver(job.budget(model.at), _TOLERANCE)
            return lambda drawn: (solve(drawn), None), _MOST_DRAWS
        except (TooLargeError, NoExactMethodError):
            if job.command == "exact":
                raise
    if (job.options.uncertainty or 0) > _MOST_SAMPLED_TRIALS:
        raise InputError(
            f"--uncertainty can be at most {_MOST_SAMPLED_TRIALS:,} where each trial is sampled",
            model.at,
            "Ask for fewer trials, or use `faultstream solve`, with more --max-seconds if need be.",
        )
    return _Sampled(measure, job), _SAMPLED_AT_ONCE


def propagate(
    model: Model, inputs: list[str], answer: Answer, job: Job, at_once: int = _MOST_DRAWS
) -> list[Uncertainty]:
    """For each row of the answer. `inputs` are the deviates that it depends on."""
    total, done = int(job.options.uncertainty or 0), 0
    trials = Trials(inputs, total)
    for uniforms in _hypercubes(len(inputs), total, at_once, job.options.seed):
        values, noises = answer(draw(model, inputs, uniforms))
        if len(values) * total > _MOST_ANSWERS:
            raise InputError(
                f"{total:,} trials of {len(values):,} answers are too many to keep",
                model.at,
                f"Ask for at most {_MOST_ANSWERS // len(values):,} trials, or for fewer answers.",
            )
        trials.add(uniforms, values, noises)
        job.count_off(done := done + uniforms.shape[1], total, "trials")
    return [trials.summary(row) for row in range(len(values))]


def _hypercubes(inputs: int, trials: int, at_once: int, seed: int) -> Iterator[Floats]:
    """[input, trial]. They are independent, so their spread gives the error of the mean.

    SciPy has the same design, but importing `scipy.stats` takes longer than 100,000 trials do.
    """
    size = max(min(at_once, _MOST_DRAWS // inputs), 1)
    count = min(max(_HYPERCUBES, math.ceil(trials / size)), trials)
    rng = np.random.default_rng(seed)
    for number in range(count):
        slices = (trials + number) // count
        points = (np.arange(slices) + rng.random((inputs, slices))) / slices
        yield np.clip(rng.permuted(points, axis=1), 2.0**-60, 1 - 2.0**-53)


class _Sampled:
    """Each trial is a setting of the circuit, with samples of its own."""

    def __init__(self, measure: Measure, job: Job) -> None:
        self._measure, self._job = measure, job
        self._seeds = np.random.default_rng([job.options.seed, 1])

    def __call__(self, drawn: Drawn) -> tuple[Floats, Floats]:
        def lower(pilot: Pilot) -> Experiment[tuple[Floats, Floats]]:
            lowered = self._measure.lower(drawn, pilot)
            watched = replace(lowered, watch=lambda tallies: _noise(lowered.read(tallies)))
            return watched.with_reader(partial(_with_errors, lowered))

        seed = int(self._seeds.integers(1 << 63))
        found = self._job.sample(lower, seed=seed, abs_error=None, importance=False)
        if self._job.interrupted:
            raise KeyboardInterrupt
        return found


def _with_errors(lowered: Experiment[Estimates], tallies: Sequence[Tally]) -> tuple[Floats, Floats]:
    """The errors come from comparing half of the batches with all. Intervals err on the wide side,
    so taking their variance out of the spread would leave it too narrow."""

    def values(of: Sequence[Tally]) -> Floats:
        return np.array([[estimate.value for estimate in trial] for trial in lowered.read(of)]).T

    whole, sizes = values(tallies), tallies[0].batch_samples
    if len(sizes) < 2 or not np.isfinite(whole).all():
        return whole, np.zeros_like(whole)
    kept = np.arange(BATCHES)[:, None] < len(sizes) // 2
    blocks = int(sizes[: len(sizes) // 2].sum()) // tallies[0].length
    half = values([replace(tally, blocks=blocks, halves=tally.halves * kept) for tally in tallies])
    return whole, abs(half - whole) * math.sqrt(blocks / (tallies[0].blocks - blocks))


def _noise(found: Estimates) -> list[Estimate]:
    """For each question, a stand-in that converges once the noise is small beside the spread."""
    return [_stand_in(trials) for trials in zip(*found, strict=True)]


def _stand_in(trials: Sequence[Estimate]) -> Estimate:
    open_ = [trial for trial in trials if not (trial.certain or trial.hopeless)]
    if not open_:
        return Estimate(trials[0].value, certain=True)
    values = np.array([trial.value for trial in open_])
    # Trials far below the others matter little, and may have no hit however long the run.
    floor = max(float(np.percentile(values, 5)), 1e-300)
    errors = [trial.half_width / max(trial.value, floor) for trial in open_]
    variation = float(values.std() / values.mean()) if values.any() else 1.0
    scale = min(max(30 * variation, 1), _LOOSEST)
    return Estimate(float(values.mean()), half_width=min(max(errors), 1e9), scale=scale)
