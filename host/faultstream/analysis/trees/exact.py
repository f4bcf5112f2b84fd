"""Solves a tree's questions: by decision diagrams, and by chains where failure times matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from faultstream.analysis.trees.questions import (
    has_importance,
    merged,
    names_of,
    needs_failure_times,
    plan_of,
    questions,
    split,
)
from faultstream.core.budget import Budget
from faultstream.core.errors import FaultstreamError, NoExactMethodError, TooLargeError
from faultstream.core.options import Options
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry, Question
from faultstream.results.scenario import Answers, Scenario
from faultstream.static.exact.diagram import Diagram
from faultstream.static.exact.solver import StaticSolver

if TYPE_CHECKING:
    from faultstream.dynamic.exact.solver import DynamicSolver


class ExactTree:
    """A `Solver` for these questions, and for others about the same names and measures."""

    def __init__(
        self, tree: FaultTree, asked: Sequence[Question], options: Options, budget: Budget
    ) -> None:
        self._tree, self._options, self._budget = tree, options, budget
        self._bit_wide = [q for q in asked if not needs_failure_times(tree, q)]
        self._timed = [q for q in asked if needs_failure_times(tree, q)]

    @cached_property
    def static(self) -> StaticSolver:
        return StaticSolver(self._tree, names_of(self._bit_wide), self._budget, partial=True)

    @cached_property
    def dynamic(self) -> DynamicSolver:
        from faultstream.dynamic.exact.solver import DynamicSolver
        from faultstream.transforms.simplify import simplify

        tree, simpler = self._tree, self._options.simplify == "on"
        if simpler and not self._options.importance:
            tree = simplify(tree, names_of(self._timed), timed=True)
        return DynamicSolver(tree, self._budget, simpler)

    @property
    def diagram(self) -> Diagram | None:
        """If one was built."""
        return self.static.diagram if "static" in vars(self) else None

    def __call__(self, scenarios: Sequence[Scenario]) -> Answers:
        bit_wide, timed = split(self._tree, scenarios)
        for question in (q for scenario in bit_wide for q in scenario.questions):
            if question.name in self.static.unsolved:
                raise self.static.unsolved[question.name]
        parts = [self.static(bit_wide) if bit_wide else [], self.dynamic(timed) if timed else []]
        return merged([part for part in parts if part])

    def obstacles(self) -> dict[Question, FaultstreamError]:
        """Why some questions have no exact answer. Each name gets its share of the budget."""
        unsolved = self.static.unsolved if self._bit_wide else {}
        found: dict[Question, FaultstreamError] = {
            q: unsolved[q.name] for q in self._bit_wide if q.name in unsolved
        }
        waiting = names_of(self._timed)
        if len(waiting) + bool(self._bit_wide) < 2:
            return found  # nothing else is at stake
        for _ in range(2):  # what the easy names left over goes to the hard ones
            failed = [
                name
                for place, name in enumerate(waiting)
                if not self._tried(name, 1 / (len(waiting) - place + 0.5), found)
            ]
            waiting = failed if len(failed) < len(waiting) else []
        return found

    def entries(self, asked: Sequence[Question]) -> list[Entry]:
        tree, options = self._tree, self._options
        plan = plan_of(tree, asked, options, self, exact=True)
        entries = plan.entries(self(plan.scenarios))
        for place, entry in enumerate(entries):
            if has_importance(tree, entry.question, options):
                solver = self.dynamic if tree.is_dynamic else self.static
                importance = solver.importance(plan.scenarios[0], entry.question)
                entries[place] = replace(entry, importance=importance)
        return entries

    def with_cut_sets(self, entries: list[Entry]) -> list[Entry]:
        """If the options ask for them. The entries may be sampled ones."""
        if self._options.cut_sets is None:
            return entries
        from faultstream.analysis.trees.cut_sets import with_cut_sets

        return with_cut_sets(self._tree, entries, self._options, self._budget, self.diagram)

    def _tried(self, name: str, share: float, found: dict[Question, FaultstreamError]) -> bool:
        own = tuple(question for question in self._timed if question.name == name)
        try:
            with self._budget.share(share):
                self.dynamic([Scenario(name, self._tree.expected, own)])
        except (TooLargeError, NoExactMethodError) as error:
            named = type(error)(f"for {name!r}: {error.cause}", error.at, error.remedy)
            found |= dict.fromkeys(own, named)
            return False
        for question in own:
            found.pop(question, None)
        return True


def solve(tree: FaultTree, options: Options, budget: Budget) -> list[Entry]:
    """All the entries, or an error."""
    asked = questions(tree, options)
    exact = ExactTree(tree, asked, options, budget)
    return exact.with_cut_sets(exact.entries(asked))
