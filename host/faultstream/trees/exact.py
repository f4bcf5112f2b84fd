"""Answers questions about a static tree exactly."""

from collections.abc import Sequence

import numpy as np

from faultstream.budget import Budget
from faultstream.estimate import Estimate
from faultstream.model.tree import FaultTree
from faultstream.results import Importance, Question
from faultstream.trees.chances import names_asked, points
from faultstream.trees.diagram import Diagram
from faultstream.trees.importance import measures, ranked
from faultstream.trees.scenario import Answers, Scenario


class StaticSolver:
    """A `Solver` for the probabilities of the named gates."""

    def __init__(self, tree: FaultTree, names: Sequence[str], budget: Budget) -> None:
        self._tree = tree
        self._diagram = Diagram(tree, names, budget)

    def __call__(self, scenarios: Sequence[Scenario]) -> Answers:
        answers: Answers = [{} for _ in scenarios]
        cases = points(self._tree, self._diagram.events, scenarios)
        if cases:
            names = names_asked(scenarios)
            occurs, stays = np.stack([case.chances.T for case in cases], axis=2)
            true, _ = self._diagram.all_chances(names, occurs, stays)
            by_name = dict(zip(names, true.tolist(), strict=True))
            for column, case in enumerate(cases):
                for question in case.questions:
                    answers[case.scenario][question] = Estimate(by_name[question.name][column])
        return answers

    def importance(self, scenario: Scenario, question: Question) -> tuple[Importance, ...]:
        events = self._diagram.events
        (case,) = points(self._tree, events, [scenario._replace(questions=(question,))])
        columns = self._diagram.conditionals(question.name, *case.chances.T)
        relevant = {event.name for event in self._tree.events_below([question.name])}
        return ranked(
            Importance(event, **measures(occurs, stays, given, without, difference))
            for event, (occurs, stays), given, without, difference in zip(
                events, case.chances.tolist(), *(c.tolist() for c in columns), strict=True
            )
            if event in relevant
        )
