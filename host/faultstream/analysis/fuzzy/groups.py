"""Which way each answer moves along each axis, and which answers can share their scenarios."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from faultstream.analysis.fuzzy.space import Space
from faultstream.analysis.fuzzy.uses import Trend, Use
from faultstream.fuzzy.operators import Floats, Mask
from faultstream.model.tree import FaultTree, Kind
from faultstream.results.entry import Measure, Question
from faultstream.static.polarity import polarities

Trends = NDArray[np.int8]
"""A Trend for each axis, or 0 where it has no effect."""

_COHERENT = {Kind.AND, Kind.OR, Kind.ATLEAST}
_OF_ROLES = {
    **dict.fromkeys(("probability", "rate", "mttr", "dormancy"), Trend.RISES),
    **dict.fromkeys(("scale", "median"), Trend.FALLS),
    **dict.fromkeys(("shape", "sigma"), Trend.EITHER),
}
"""On an event's probability at one time. A test's timing moves it like a saw's teeth."""


@dataclass(eq=False)
class Group:
    """Questions that have the same axes to search, and agree on the rest up to a mirror image."""

    trends: Trends
    time: float | None
    """Where the boxes depend on it."""
    mirrored: dict[Question, bool] = field(default_factory=dict)

    @property
    def free(self) -> NDArray[np.intp]:
        """The axes to search."""
        return np.flatnonzero(self.trends > Trend.RISES)

    @property
    def at_ends(self) -> Mask:
        at_ends: Mask = self.trends[self.free] == Trend.EITHER
        return at_ends

    def shares(self, high: bool) -> Floats:
        """The corner at which the monotone axes make an answer that is not mirrored high or low."""
        return np.where(self.trends == (Trend.RISES if high else Trend.FALLS), 1.0, 0.0)

    def admit(self, question: Question, trends: Trends) -> bool:
        if ((trends != self.trends) & (np.maximum(trends, self.trends) > Trend.RISES)).any():
            return False
        for mirrored in (False, True):
            own = np.where(abs(trends) == 1, -trends, trends) if mirrored else trends
            if (own * self.trends >= 0).all():
                self.trends = np.where(own, own, self.trends)
                self.mirrored[question] = mirrored
                return True
        return False


def group_questions(tree: FaultTree, space: Space, questions: Sequence[Question]) -> list[Group]:
    along = [(use, space.trends(use)) for use in space.uses]

    def combine(effect: Callable[[Use], Trend | None], measure: Measure) -> Trends:
        found: dict[int, Trend] = {}
        for use, inner_trends in along:
            if outer := effect(use):
                for axis, inner in inner_trends.items():
                    trend = outer.after(inner).after(
                        Trend.FALLS if measure == "mttf" else Trend.RISES
                    )
                    found[axis] = trend.beside(found[axis]) if axis in found else trend
        trends = np.zeros(space.size, np.int8)
        trends[list(found)] = list(found.values())
        return trends

    @cache
    def of_all_gates(measure: Measure) -> Trends | None:
        """In a coherent tree one set of trends serves every gate, if it leaves no search."""
        if any(gate.kind not in _COHERENT for gate in tree.gates.values()) or tree.is_dynamic:
            return None
        signs = dict.fromkeys(tree.events, 1)
        trends = combine(partial(_static_effect, tree, signs, measure), measure)
        return None if (trends > Trend.RISES).any() else trends

    @cache
    def trends_of(name: str, measure: Measure) -> Trends:
        if (shared := of_all_gates(measure)) is not None:
            return shared
        if not tree.is_dynamic:
            return combine(partial(_static_effect, tree, polarities(tree, name), measure), measure)
        from faultstream.dynamic.order import monotone_events

        effect = partial(_dynamic_effect, tree, monotone_events(tree, name), measure)
        return combine(effect, measure)

    groups: list[Group] = []
    tested = any(event.test_interval for event in tree.events.values())
    for question in questions:
        # The steady state of tested events is a mean over time too.
        is_mean = tested and (question.measure, question.time) == ("probability", math.inf)
        trends = trends_of(question.name, "pfd_avg" if is_mean else question.measure)
        time = question.time if space.timed else None
        if not any(group.time == time and group.admit(question, trends) for group in groups):
            groups.append(Group(trends, time, {question: False}))
    return groups


def _on_event(tree: FaultTree, measure: Measure, use: Use) -> Trend:
    event = tree.events[use.owner]
    # A unit that is under repair misses the tests, and one that is down cannot fail.
    if measure == "frequency" or (event.mttr and event.test_interval and use.role == "mttr"):
        return Trend.TURNS
    return _OF_ROLES.get(use.role, Trend.TURNS)


def _static_effect(
    tree: FaultTree, signs: dict[str, int], measure: Measure, use: Use
) -> Trend | None:
    """On the chance of failure, which is linear in each event's probability at one time."""
    if use.owner not in signs or use.role == "dormancy":
        return None
    own = _on_event(tree, measure, use)
    if own is Trend.TURNS or (signs[use.owner] and own is not Trend.EITHER):
        return own if own is Trend.TURNS else Trend(own * signs[use.owner])
    at_one_time = measure == "probability" or use.role == "probability"
    return Trend.EITHER if at_one_time else Trend.TURNS


def _dynamic_effect(tree: FaultTree, monotone: set[str], measure: Measure, use: Use) -> Trend:
    if use.owner in monotone and (own := _on_event(tree, measure, use)) is not Trend.EITHER:
        return own
    one_coin = use.owner in tree.events or len(tree.gates[use.owner].inputs) == 2
    return Trend.EITHER if use.role == "probability" and one_coin else Trend.TURNS
