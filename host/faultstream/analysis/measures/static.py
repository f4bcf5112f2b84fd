"""A measure of a static tree, as weighted sums of its probability or frequency over cases."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from faultstream.analysis.measures.integrands import Cases, Frequency, Integrand, Probability
from faultstream.analysis.measures.measure import (
    Drawn,
    Estimates,
    Floats,
    representatives,
    trials_in,
)
from faultstream.analysis.measures.quadrature import (
    Rule,
    at_times,
    averages,
    joined,
    sampled_tolerance,
)
from faultstream.core.budget import Budget
from faultstream.core.errors import InputError, TooLargeError
from faultstream.core.options import Options
from faultstream.model.curves import Curves
from faultstream.model.event import Event, Law
from faultstream.model.expression import Formula, Name
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Measure, Question
from faultstream.results.scenario import Answers, Scenario
from faultstream.static.exact.diagram import Diagram

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot

_NUMBERS_AT_ONCE = 1 << 21
_SHAPE_WORK = 0.3


class StaticMeasure:
    """`times` are ascending, or the one None of a tree that has no time.

    `built` is a diagram that is used if it is of these names.
    """

    def __init__(
        self,
        tree: FaultTree,
        names: Sequence[str],
        measure: Measure,
        times: Sequence[float | None],
        built: Diagram | None = None,
    ) -> None:
        self.questions = [Question(name, measure, time) for name in names for time in times]
        self._averaged = measure == "pfd_avg"
        self._times = [time or 0.0 for time in times]
        events = tree.events_below(names)
        self.curves = curves = Curves(tree, [event.name for event in events])
        self._period = curves.period if math.inf in times else None
        self._problem = (Frequency if measure == "frequency" else Probability)(
            tree, names, curves, built
        )
        if self._period and isinstance(self._problem, Frequency):
            _refuse_jumps(tree, self._problem.restorable)

    def solver(self, budget: Budget, tolerance: float) -> Callable[[Drawn], Floats]:
        integrand = self._problem.exact(budget)
        budget.work_left = math.inf  # the diagram is what may not be affordable
        expected = self._rules(integrand, tolerance, {})

        def part(rule: Rule, settled: bool, drawn: Drawn) -> Floats:
            values = self._evaluated(integrand, _cases(rule.times, drawn, settled))
            return values.reshape(len(values), -1, len(rule.times)) @ rule.weights.T

        def solve(drawn: Drawn) -> Floats:
            rules = self._rules(integrand, tolerance, drawn) if drawn else expected
            step = max(_NUMBERS_AT_ONCE // sum(len(rule.times) for rule, _ in rules), 1)
            found = []
            for start in range(0, trials_in(drawn), step):
                some = {name: values[start : start + step] for name, values in drawn.items()}
                found.append(np.concatenate([part(*rule, some) for rule in rules], axis=2))
            return np.concatenate(found, axis=1).swapaxes(1, 2).reshape(len(self.questions), -1)

        return solve

    def lower(self, drawn: Drawn, pilot: Pilot) -> Experiment[Estimates]:
        from faultstream.analysis.measures.summing import check_settings, summed, weighted_sum
        from faultstream.analysis.trees import sampled

        problem, trials = self._problem, trials_in(drawn)
        tolerance = sampled_tolerance(pilot.options)
        rules = self._rules(self._shape, tolerance, drawn)
        weights = joined([rule for rule, _ in rules]).weights
        check_settings(trials * weights.shape[1], problem.tree)
        blocks = [problem.chances(_cases(rule.times, drawn, settled)) for rule, settled in rules]
        down, up, factor = (
            np.concatenate([b.reshape(*b.shape[:-1], trials, -1) for b in same], axis=-1)
            for same in zip(*blocks, strict=True)
        )
        # Twice, as the rule may be fitted to the rough curve. A single time needs no rule.
        margin = 2 * tolerance * (self._averaged or bool(self._period))
        asked = tuple(Question(name, "probability", None) for name in problem.names)
        # The first scenario decides whether to tilt, and the last time is the most typical.
        scenarios = [
            Scenario(f"case {i}.{j}", _values(problem.events, down[:, i, j], up[:, i, j]), asked)
            for i, j in np.ndindex(factor.shape)
        ][::-1]

        def estimates(answers: Answers) -> Estimates:
            size, ordered = weights.shape[1], answers[::-1]
            return [
                [
                    weighted_sum(
                        [each[q] for each in ordered[i * size : (i + 1) * size]],
                        row,
                        row * margin,
                        independent=True,
                    )
                    for q in asked
                    for row in weights * factor[i]
                ]
                for i in range(trials)
            ]

        def terms(pilot: Pilot) -> Experiment[Estimates]:
            lowered = sampled.lower(_by_name(problem), scenarios, pilot)
            return lowered.then(lambda reading: estimates(reading.answers))

        return summed(terms, pilot, independent=True)

    def _shape(self, cases: Cases) -> Floats:
        """Curves that call for as fine a rule as the true ones do."""
        if self._cheap_integrand:
            return self._cheap_integrand(cases)
        return np.vstack([self._problem.rough(cases), *self.curves.at(*cases)])

    @cached_property
    def _cheap_integrand(self) -> Integrand | None:
        within = max(filter(math.isfinite, self._times), default=0.0) or self._period
        budget = Budget(Options(max_seconds=_SHAPE_WORK), self._problem.tree.at, by_work=True)
        try:
            integrand = self._problem.exact(budget)
            budget.work_left = math.inf
            integrand(Cases(np.array([within]), {}))  # a top that it lacks shows only now
        except TooLargeError:
            return None
        return integrand

    def _rules(
        self, integrand: Integrand, tolerance: float, drawn: Drawn
    ) -> list[tuple[Rule, bool]]:
        """Each with whether it is of the settled state. Together they have a row for each time."""
        curves = self.curves

        def means(ends: Sequence[float], settled: bool) -> tuple[Rule, bool]:
            trials = representatives(drawn)

            def curve(times: Floats) -> Floats:
                cases = _cases(times, trials, settled)
                return self._evaluated(integrand, cases).reshape(-1, len(times))

            breaks = curves.breaks(ends[-1], settled=settled)
            return averages(curve, ends, breaks, curves.shortest_scale, tolerance), settled

        def points(times: Sequence[float]) -> tuple[Rule, bool]:
            return at_times(times), False

        finite = [time for time in self._times if time < math.inf]
        spans = [time for time in finite if time and self._averaged]
        instants = finite[: len(finite) - len(spans)]
        rules = [points(instants)] if instants else []
        rules += [means(spans, settled=False)] if spans else []
        if math.inf in self._times:
            rules.append(means([self._period], True) if self._period else points([math.inf]))
        return rules

    def _evaluated(self, integrand: Integrand, cases: Cases) -> Floats:
        step = max(_NUMBERS_AT_ONCE // max(len(self._problem.events), 1), 1)
        parts = []
        for start in range(0, len(cases.times), step):
            some = slice(start, start + step)
            drawn = {name: values[some] for name, values in cases.drawn.items()}
            parts.append(integrand(Cases(cases.times[some], drawn, cases.settled)))
        return np.hstack(parts)


def _cases(times: Floats, drawn: Drawn, settled: bool) -> Cases:
    """Every time of every trial."""
    repeated = {name: np.repeat(values, len(times)) for name, values in drawn.items()}
    return Cases(np.tile(times, trials_in(drawn)), repeated, settled)


def _by_name(problem: Probability) -> FaultTree:
    """The tree whose events take their probabilities from a scenario's values of their names."""
    tree = problem.tree
    events = {
        name: Event(name, Law.PROBABILITY, Formula(Name(_key(name)), event.at), event.at)
        for name, event in tree.events.items()
    }
    return replace(tree, events=events, variables={}, times=())


def _key(event: str) -> str:
    return f"\0{event}"


def _values(events: Sequence[str], down: Floats, up: Floats) -> dict[str, Fraction]:
    return {
        _key(event): Fraction(p) if p <= q else 1 - Fraction(q)
        for event, p, q in zip(events, down.tolist(), up.tolist(), strict=True)
    }


def _refuse_jumps(tree: FaultTree, restorable: Sequence[str]) -> None:
    for event in map(tree.events.__getitem__, restorable):
        if Curves(tree, [event.name]).period:
            raise InputError(
                f"a proof test that restores {event.name!r} can make the top event occur, so its "
                "long-run frequency is not the mean of an intensity",
                event.at,
                "Ask for the frequency at finite times.",
            )
