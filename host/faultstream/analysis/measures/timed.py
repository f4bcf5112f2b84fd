"""A measure that needs failure times: any of a dynamic tree, or a mean time to failure."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from faultstream.analysis.measures.measure import (
    Drawn,
    Estimates,
    Floats,
    representatives,
    trials_in,
)
from faultstream.analysis.measures.quadrature import (
    Curve,
    Rule,
    at_times,
    averages,
    checked_averages,
    joined,
    sampled_tolerance,
)
from faultstream.analysis.trees.exact import ExactTree
from faultstream.core.budget import Budget
from faultstream.core.options import Options
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Measure, Question
from faultstream.results.scenario import Answers, Scenario, Solver

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot

_FIRST_PANEL = 0.02
"""Of the mission. Whatever happens sooner is found by halving."""
_SHAPE_SAMPLES = 1 << 16


class TimedMeasure:
    def __init__(
        self,
        tree: FaultTree,
        names: Sequence[str],
        measure: Measure,
        times: Sequence[float | None],
        options: Options,
    ) -> None:
        self.questions = [Question(name, measure, time) for name in names for time in times]
        self._tree, self._names, self._options = tree, names, options
        self._averaged = measure == "pfd_avg"
        self._measure: Measure = "probability" if self._averaged else measure
        self._times = [time or 0.0 for time in times]
        self._spans = [time for time in self._times if 0 < time < math.inf and self._averaged]

    def solver(self, budget: Budget, tolerance: float) -> Callable[[Drawn], Floats]:
        exact = ExactTree(self._tree, self._asked(self._names, np.zeros(1)), self._options, budget)

        def fitted(drawn: Drawn) -> Rule:
            if not (spans := self._spans):
                return self._with_points(None)
            curve, first = self._curve(exact, representatives(drawn)), _FIRST_PANEL * spans[-1]
            return self._with_points(averages(curve, spans, np.array([]), first, tolerance))

        expected = fitted({})
        exact(self._scenarios(expected.times, {}))
        budget.work_left = math.inf  # one trial shows whether it is affordable

        def solve(drawn: Drawn) -> Floats:
            rule = fitted(drawn) if drawn else expected
            values = self._values(exact, rule.times, drawn)
            sums = values @ rule.weights.T if self._averaged else values
            return sums.reshape(len(sums), -1).T

        return solve

    def lower(self, drawn: Drawn, pilot: Pilot) -> Experiment[Estimates]:
        from faultstream.analysis.measures.summing import check_settings, summed, weighted_sum
        from faultstream.analysis.trees import sampled

        def lowered(scenarios: Sequence[Scenario], pilot: Pilot) -> Experiment[Answers]:
            return sampled.lower(self._tree, scenarios, pilot).then(lambda r: r.answers)

        def shape(scenarios: Sequence[Scenario]) -> Answers:
            scout = sampled.scout(pilot, rare="off")
            return scout.run(lowered(scenarios, scout), _SHAPE_SAMPLES)

        rule = coarse = self._with_points(None)
        if spans := self._spans:
            # A sampled curve is a staircase, so it cannot be followed as closely as a smooth one.
            tolerance = max(sampled_tolerance(pilot.options), 1e-3)
            pair = checked_averages(
                self._curve(shape, {}), spans, _FIRST_PANEL * spans[-1], tolerance
            )
            rule, coarse = map(self._with_points, pair)
        check_settings(trials_in(drawn), self._tree)

        def estimates(answers: Answers) -> Estimates:
            return [
                [
                    weighted_sum(
                        [each[q] for q in self._asked([name], rule.times)],
                        row,
                        row - check,
                        independent=False,
                    )
                    for name in self._names
                    for row, check in zip(rule.weights, coarse.weights, strict=True)
                ]
                for each in answers
            ]

        def terms(pilot: Pilot) -> Experiment[Estimates]:
            return lowered(self._scenarios(rule.times, drawn), pilot).then(estimates)

        return summed(terms, pilot, independent=bool(drawn))

    def _curve(self, solver: Solver, drawn: Drawn) -> Curve:
        return lambda times: self._values(solver, times, drawn).reshape(-1, len(times))

    def _with_points(self, means: Rule | None) -> Rule:
        """With a row for each time that needs no mean, in its place."""
        if means is None:
            return at_times(self._times)
        start, end = ([t for t in self._times if t == extreme] for extreme in (0, math.inf))
        return joined([at_times(start), means, at_times(end)])

    def _asked(self, names: Sequence[str], times: Floats) -> list[Question]:
        measure = self._measure
        when = [None] if measure == "mttf" else times.tolist()
        return [Question(name, measure, time) for name in names for time in when]

    def _scenarios(self, times: Floats, drawn: Drawn) -> list[Scenario]:
        asked = tuple(self._asked(self._names, np.unique(times)))
        return [
            Scenario(
                f"trial {trial + 1}",
                {**self._tree.expected, **{name: float(x[trial]) for name, x in drawn.items()}},
                asked,
            )
            for trial in range(trials_in(drawn))
        ]

    def _values(self, solver: Solver, times: Floats, drawn: Drawn) -> Floats:
        """[trial, name, time]."""
        asked = self._asked(self._names, times)
        values = [[each[q].value for q in asked] for each in solver(self._scenarios(times, drawn))]
        table: Floats = np.reshape(values, (len(values), len(self._names), -1))
        return table
