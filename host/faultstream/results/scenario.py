"""The crisp problems that an analysis of a tree comes down to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from faultstream.model.base import Values
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate


class Scenario(NamedTuple):
    """A value for each fuzzy variable, and what is asked of the tree at those values.

    The first of a list of scenarios has the expected values and every question. Only its answers
    decide when sampling stops.
    """

    label: str
    values: Values
    questions: tuple[Question, ...]


Answers = list[dict[Question, Estimate]]
"""For each scenario, the answer to each of its questions."""

Solver = Callable[[Sequence[Scenario]], Answers]
