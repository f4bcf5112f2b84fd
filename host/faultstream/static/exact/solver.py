"""Answers questions about a static tree exactly."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from faultstream.core.budget import Budget
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.importance import Importance
from faultstream.results.scenario import Answers, Scenario
from faultstream.static.chances import certain_events, chances_at, names_asked, points
from faultstream.static.exact.diagram import Diagram, work_budget
from faultstream.static.importance import exact_importances

if TYPE_CHECKING:
    from faultstream.static.exact.remainder import Remainder

_WORK_FOR_EASY_MODULES = 0.3


class StaticSolver:
    """A `Solver` for the probabilities of the named gates.

    If `partial`, the names that the budget does not cover are `unsolved`, and get no answer.
    """

    def __init__(
        self, tree: FaultTree, names: Sequence[str], budget: Budget, partial: bool = False
    ) -> None:
        self._tree = tree
        self.diagram = Diagram(tree, names, budget, certain_events(tree), partial)
        self.unsolved = self.diagram.unsolved

    def __call__(self, scenarios: Sequence[Scenario]) -> Answers:
        answers: Answers = [{} for _ in scenarios]
        names = [name for name in names_asked(scenarios) if name not in self.unsolved]
        if names:
            cases = points(self._tree, self.diagram.events, scenarios)
            occurs, stays = np.stack([case.chances.T for case in cases], axis=2)
            true = self.diagram.probabilities(names, occurs, stays)
            by_name: Mapping[str, list[float]] = dict(zip(names, true.tolist(), strict=True))
            for column, case in enumerate(cases):
                for question in (q for q in case.questions if q.name in by_name):
                    answers[case.scenario][question] = Estimate(by_name[question.name][column])
        return answers

    def importance(self, scenario: Scenario, question: Question) -> tuple[Importance, ...]:
        events = self.diagram.events
        occurs, stays = chances_at(self._tree, events, scenario, question.time).T
        columns = self.diagram.conditionals(question.name, occurs, stays)
        relevant = set(self._tree.below([question.name]))
        every = exact_importances(events, occurs, stays, *columns)
        return tuple(each for each in every if each.event in relevant)

    def remainder(self, importance: bool = False) -> "Remainder":
        """For sampling the unsolved names. To have an importance, no event may be folded in."""
        from faultstream.static.exact.remainder import Remainder

        diagram = self.diagram
        if importance and diagram.fixed:
            budget = work_budget(diagram.budget, _WORK_FOR_EASY_MODULES)
            diagram = Diagram(self._tree, list(self.unsolved), budget, partial=True)
        return Remainder(diagram, list(self.unsolved))
