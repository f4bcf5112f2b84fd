"""The cuts of a tree's fuzzy variables as boxes, with one axis for each thing that can vary."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from faultstream.analysis.fuzzy.uses import Trend, Use, decimal_within, definitions_of, fuzzy_uses
from faultstream.fuzzy.operators import Floats, Mask
from faultstream.fuzzy.ranges import true_range
from faultstream.fuzzy.search import between
from faultstream.model.base import Values
from faultstream.model.expression import TIME, Expression, Name, Real
from faultstream.model.tree import FaultTree
from faultstream.model.uncertain import Measured

Level = float | Literal["inner"]
"""An α, or the box of the samples' inner confidence intervals."""

Point = bytes
"""A value for each variable, packed so that equal points are one scenario."""


class Box(NamedTuple):
    """By variable: its values at the two ends of its axis."""

    start: Floats
    stop: Floats
    tight: Mask


class Space:
    """An axis is a variable, and has its number.

    The exception is a formula that is not monotone and shares no variable with another. Its
    variables move together, from where it is least to where it is greatest. A formula of t
    has no such points `throughout` a mission.
    """

    def __init__(self, tree: FaultTree, times: Sequence[float], throughout: bool) -> None:
        self._tree = tree
        self.uses = fuzzy_uses(tree, times, throughout)
        readers: defaultdict[str, set[Expression]] = defaultdict(set)
        for use in self.uses:
            for name in use.variables:
                readers[name].add(use.formula.expression)
        self._places = {name: place for place, name in enumerate(readers)}
        self._in_formulas = [name for name in readers if readers[name] != {Name(name)}]
        self._joint = {
            use.formula.expression: use
            for use in self.uses
            if max(use.trends.values(), default=0) > Trend.RISES
            and not (throughout and use.timed)
            and all(len(readers[name]) == 1 for name in use.variables)
        }
        self.size = len(readers)
        self.timed = any(use.timed for use in self._joint.values())
        """Whether the boxes depend on the time."""
        self.axis_of = np.arange(self.size)
        for use in self._joint.values():
            self.axis_of[[self._places[n] for n in use.variables]] = self._places[use.variables[0]]
        self.variables = [tree.variables[name] for name in readers]
        self._corners = np.array([v.corners for v in self.variables], float).reshape(-1, 4).T
        self._curved = [place for place, v in enumerate(self.variables) if not v.is_straight]
        self._boxes: dict[tuple[Level, float | None], Box] = {}

    def trends(self, use: Use) -> Mapping[int, Trend]:
        """Of the use's number along each axis that moves it."""
        if use.formula.expression in self._joint:
            return {self._places[use.variables[0]]: Trend.RISES}
        return {self._places[name]: trend for name, trend in use.trends.items()}

    def boxes(self, levels: Sequence[Level], time: float | None) -> list[Box]:
        if new := [level for level in levels if (level, time) not in self._boxes]:
            lower, upper = np.stack([self._cut(level) for level in new], axis=2)
            tight = np.ones(lower.shape, bool)
            for expression, use in self._joint.items():
                places = {name: self._places[name] for name in use.variables}
                box = {name: (lower[place], upper[place]) for name, place in places.items()}
                found = true_range(
                    expression,
                    definitions_of(self._tree, use.formula),
                    {**box, TIME: (time or 0.0, time or 0.0)},
                    precise=not self._tree.in_doubles,
                )
                for name, place in places.items():
                    lower[place], upper[place] = found.lower_at[name], found.upper_at[name]
                    tight[place] = found.tight
            for row, level in enumerate(new):
                self._boxes[level, time] = Box(lower[:, row], upper[:, row], tight[:, row])
        return [self._boxes[level, time] for level in levels]

    def point(self, box: Box, shares: Floats) -> Point:
        """At this share of the way along each axis."""
        return between(box.start, box.stop, shares[self.axis_of]).tobytes()

    def pinned(self, point: Point, name: str) -> Point:
        """With one variable at its expected value."""
        values = np.frombuffer(point).copy()
        values[self._places[name]] = self._tree.expected[name]
        return values.tobytes()

    def values(self, point: Point) -> Values:
        values: dict[str, Real] = dict(self._tree.expected)
        values.update(zip(self._places, np.frombuffer(point).tolist(), strict=True))
        for name in self._in_formulas:
            values[name] = decimal_within(self._tree.variables[name], float(values[name]))
        return values

    def _cut(self, level: Level) -> Floats:
        a, b, c, d = self._corners
        if level != "inner":
            ends = np.array([between(a, b, level), between(d, c, level)])
            for place in self._curved:
                ends[:, place] = self.variables[place].cut(level)
            return ends
        inner = [v.inner if isinstance(v, Measured) else v.cut(0.0) for v in self.variables]
        return np.array(inner, float).T
