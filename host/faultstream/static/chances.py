"""The probabilities of a static tree's events in one scenario at one time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.model.expression import at_time
from faultstream.model.tree import FaultTree, Law
from faultstream.results.entry import Question
from faultstream.results.scenario import Scenario

Floats = NDArray[np.float64]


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


def chances_at(
    tree: FaultTree, events: Sequence[str], scenario: Scenario, time: float | None
) -> Floats:
    """As in a `Point`."""
    (point,) = points(
        tree, events, [scenario._replace(questions=(Question("", "probability", time),))]
    )
    return point.chances


def certain_events(tree: FaultTree) -> dict[str, bool]:
    """Those whose probability is written as 0 or 1, which no time, cut or trial changes."""
    certain = {}
    for name, event in tree.events.items():
        is_plain = event.law is Law.PROBABILITY and event.quantified and not event.value.names
        if is_plain and event.value.value({}) in (0, 1) and 0 in (chances := event.chances({})):
            certain[name] = bool(chances[0])
    return certain


def names_asked(scenarios: Iterable[Scenario]) -> list[str]:
    return list(dict.fromkeys(q.name for scenario in scenarios for q in scenario.questions))
