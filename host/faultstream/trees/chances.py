"""The probabilities of a static tree's events in one scenario at one time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from faultstream.model.expression import TIME, at_time
from faultstream.model.tree import FaultTree
from faultstream.results import Question
from faultstream.sampling.tally import Floats
from faultstream.trees.scenario import Scenario


class Point(NamedTuple):
    """One time of one scenario."""

    label: str
    scenario: int
    questions: list[Question]
    chances: Floats
    """[event, (occurs, does not)]. Both are kept, because 1 - p loses a tiny one."""


def points(tree: FaultTree, events: Sequence[str], scenarios: Sequence[Scenario]) -> list[Point]:
    laws = [tree.events[name] for name in events]
    reach = tree.reach_of(laws)
    found = []
    for index, scenario in enumerate(scenarios):
        by_time: dict[float | None, list[Question]] = {}
        for question in scenario.questions:
            by_time.setdefault(question.time, []).append(question)
        for time, questions in by_time.items():
            known = tree.environment(reach, scenario.values, time)
            chances = np.array([law.chances(known) for law in laws]).reshape(-1, 2)
            found.append(Point(scenario.label + at_time(time), index, questions, chances))
    return found


def names_asked(scenarios: Iterable[Scenario]) -> list[str]:
    return list(dict.fromkeys(q.name for scenario in scenarios for q in scenario.questions))


def check_numbers(tree: FaultTree) -> None:
    """Work out every event at the expected values and each time, to find the bad ones."""
    events = tree.events.values()
    reach = tree.reach_of(events)
    for time in (tree.times or [0.0]) if TIME in reach else [None]:
        known = tree.environment(reach, tree.expected, time)
        for event in events:
            event.numbers(known)
