"""Which way each answer moves along each axis, and which answers can share their scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from faultstream.fuzzy.operators import Floats, Mask
from faultstream.fuzzy.space import Space
from faultstream.fuzzy.uses import Trend, Use
from faultstream.model.tree import FaultTree, Kind
from faultstream.results import Question
from faultstream.trees.structure import polarities

Trends = NDArray[np.int8]
"""A Trend for each axis, or 0 where it has no effect."""

_COHERENT = {Kind.AND, Kind.OR, Kind.ATLEAST}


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

    def combine(effect: Callable[[Use], Trend | None], mean_time: bool) -> Trends:
        found: dict[int, Trend] = {}
        for use, inner_trends in along:
            if outer := effect(use):
                for axis, inner in inner_trends.items():
                    trend = outer.after(inner).after(Trend.FALLS if mean_time else Trend.RISES)
                    found[axis] = trend.beside(found[axis]) if axis in found else trend
        trends = np.zeros(space.size, np.int8)
        trends[list(found)] = list(found.values())
        return trends

    @cache
    def of_all_gates(mean_time: bool) -> Trends | None:
        """In a coherent tree one set of trends serves every gate, if it leaves no search."""
        if any(gate.kind not in _COHERENT for gate in tree.gates.values()):
            return None
        signs = dict.fromkeys(tree.events, 1)
        trends = combine(partial(_static_effect, signs, mean_time), mean_time)
        return None if (trends > Trend.RISES).any() else trends

    @cache
    def trends_of(name: str, mean_time: bool) -> Trends:
        if (shared := of_all_gates(mean_time)) is not None:
            return shared
        if not tree.is_dynamic:
            return combine(partial(_static_effect, polarities(tree, name), mean_time), mean_time)
        from faultstream.dynamic.order import monotone_events

        return combine(partial(_dynamic_effect, tree, monotone_events(tree, name)), mean_time)

    groups: list[Group] = []
    for question in questions:
        trends = trends_of(question.name, question.measure == "mttf")
        time = question.time if space.timed else None
        if not any(group.time == time and group.admit(question, trends) for group in groups):
            groups.append(Group(trends, time, {question: False}))
    return groups


def _static_effect(signs: dict[str, int], mean_time: bool, use: Use) -> Trend | None:
    """On the chance of failure, which is linear in each event's probability at one time."""
    if use.owner not in signs or use.role == "dormancy":
        return None
    if signs[use.owner] and use.role != "shape":
        return Trend(-signs[use.owner] if use.role == "scale" else signs[use.owner])
    return Trend.TURNS if mean_time and use.role != "probability" else Trend.EITHER


def _dynamic_effect(tree: FaultTree, monotone: set[str], use: Use) -> Trend:
    if use.owner in monotone and use.role != "shape":
        return Trend.FALLS if use.role == "scale" else Trend.RISES
    one_coin = use.owner in tree.events or len(tree.gates[use.owner].inputs) == 2
    return Trend.EITHER if use.role == "probability" and one_coin else Trend.TURNS
