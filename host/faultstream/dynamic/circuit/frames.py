"""Chooses the unit of time for each question, and bounds what rounding to it can do."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from faultstream.dynamic.circuit.equations import Instants
from faultstream.dynamic.circuit.mission import Part
from faultstream.dynamic.circuit.netlist import Frame, Size, tick_for
from faultstream.dynamic.numbers import Life, Numbers
from faultstream.dynamic.prospects import Prospects, remaining_times, time_to_rest
from faultstream.dynamic.structure import Structure
from faultstream.model.tree import Law
from faultstream.results.entry import Question
from faultstream.results.scenario import Scenario

_TAIL = 64
"""A node outlasts this many times its bound on the remaining time less than once in 2**33."""
_LONGEST = 1e290

Rounding = Callable[[Question, float], float]
"""From a question and a frame's tick to a bound on the relative error."""


class Mean(NamedTuple):
    """What is known of a mean time before sampling."""

    known: float | None
    """0 or infinity, if the model alone gives it."""
    remaining: float = 0.0
    """A bound on the mean time left, in any state from which the node must fail."""
    proved_finite: bool = True


class Case:
    """One scenario's numbers, and what follows from them."""

    def __init__(
        self,
        structure: Structure,
        instants: Instants,
        prospects: Prospects,
        scenario: Scenario,
        numbers: Numbers,
    ) -> None:
        self._structure, self._instants, self._prospects = structure, instants, prospects
        self.label, self.questions, self.numbers = scenario.label, scenario.questions, numbers
        self._support = numbers.support
        self._racing = [life for name, life in numbers.lives.items() if name in instants.ordered]
        self.steepest = max((life.steepness for life in numbers.lives.values()), default=1.0)
        self._all_rates = sum(life.rate for life in numbers.lives.values())
        self.means = {q.name: self._mean(q.name) for q in self.questions if q.time is None}

    @cached_property
    def _remaining(self) -> dict[str, float]:
        return remaining_times(self._structure, self._instants.nodes, self.numbers)

    def _mean(self, name: str) -> Mean:
        remaining, lasts = self._remaining[name], False
        if remaining == math.inf:
            found = self._prospects.can_end(name, False, self._support)
            if found:
                return Mean(math.inf)
            lasts = found is None
        if self.is_certain(name, 0.0, failed=True):
            return Mean(0.0)
        return Mean(None, min(remaining, time_to_rest(self.numbers), _LONGEST), not lasts)

    def is_certain(self, name: str, time: float, failed: bool) -> bool:
        """Whether the node is sure to have failed by then, or sure not to have."""
        if not failed and time and self._remaining[name] < math.inf:
            return False
        support = self._support if time and not failed else self._support.at_start()
        return self._prospects.can_end(name, not failed, support) is False

    def reach(self, question: Question) -> float:
        """The latest time that matters to the answer."""
        if question.time is None:
            return _TAIL * self.means[question.name].remaining
        return question.time

    def rounding(self, question: Question, tick: float) -> float:
        """A bound on the relative error that comes of counting time in these ticks."""
        step, reach = tick * self._instants.ticks, self.reach(question)
        if not reach:
            return math.inf if tick else 0.0
        if question.time is None:
            coarseness = step * max(_TAIL / reach, self._all_rates)
        else:
            coarseness = step / reach * max(self.steepest, 1)
        # Two events that fail within one step may be taken in the wrong order.
        ties = (
            life.hazard(step) / min(life.hazard(reach), 1) if _is_sudden(life) else step * life.rate
            for life in self._racing
            if life.hazard(reach)
        )
        return max(coarseness, sum(ties) * max(self.steepest, 1))

    def digit_rounding(self, time: float, tick: float, parts: Sequence[Part]) -> float:
        """The same for a probability, of the parts that count in digits.

        A tick is coarse enough here for the number of lives to matter: each may add one to a sum or
        tie with another, and the probability may grow as that power of the time.
        """
        if not time:
            return math.inf if tick and parts else 0.0

        def relative(part: Part) -> float:
            count, pace = len(part.lives), sum(self.numbers.lives[n].rate for n in part.lives)
            return tick * part.instants.ticks / 2 * count * (count / 2 / time + pace)

        return sum(map(relative, parts))

    @property
    def sampled(self) -> list[Question]:
        return [q for q in self.questions if q.time is not None or self.means[q.name].known is None]

    def frames(
        self, questions: Sequence[Question], size: Size, tolerance: float, rounding: Rounding
    ) -> list[tuple[Frame, list[Question]]]:
        """As few passes as keep the rounding within the tolerance, where any can."""
        passes: list[tuple[float, set[float], list[Question]]] = []
        for question in sorted(questions, key=self.reach, reverse=True):
            own_tick = tick_for(self.reach(question), size.width)
            # A mean that may be infinite needs to see the samples that never fail.
            timed = question.time is not None or not self.means[question.name].proved_finite
            times = {self.reach(question)} if timed else set()
            allowed = max(tolerance, 2 * rounding(question, own_tick))
            if not (
                passes
                and rounding(question, passes[-1][0]) <= allowed
                and len(passes[-1][1] | times) <= size.slots
            ):
                passes.append((own_tick, set(), []))
            passes[-1][1].update(times)
            passes[-1][2].append(question)
        return [(Frame(tick, tuple(sorted(times))), asked) for tick, times, asked in passes]


def _is_sudden(life: Life) -> bool:
    """Whether its density can be far above its rate."""
    return life.law is Law.LOGNORMAL or life.shape < 1
