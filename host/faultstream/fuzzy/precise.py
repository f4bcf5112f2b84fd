"""The range of an expression that cancels, such as 1 - (1 - exp(-x)) / x for a small x.

Neither its values nor its slopes can be trusted in doubles. So it is searched point by point, in
the arithmetic that gives every formula its value.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from faultstream.core.graph import post_order
from faultstream.fuzzy.operators import Floats, Mask
from faultstream.fuzzy.search import Indices, extremes
from faultstream.model.expression import Expression, Real, evaluate, exact_decimal, names_in


class Precise:
    def __init__(
        self, expression: Expression, definitions: Mapping[str, Expression], inputs: Sequence[str]
    ) -> None:
        order = post_order(
            sorted(names_in(expression)),
            lambda name: () if name in inputs else sorted(names_in(definitions[name])),
        )

        @cache
        def at(point: tuple[float, ...]) -> float:
            known: dict[str, Real] = dict(zip(inputs, map(exact_decimal, point), strict=True))
            for name in order:
                if name not in known:
                    known[name] = evaluate(definitions[name], known)
            return float(evaluate(expression, known))

        self._at = at

    def at(self, points: Floats) -> Floats:
        """The values at points[input, point]."""
        return np.array([self._at(tuple(point)) for point in points.T.tolist()])

    def search(self, lower: Floats, upper: Floats, at_ends: Mask) -> tuple[Floats, Mask]:
        """The best points [side, input, box], and the boxes in which both are corners."""
        free = np.flatnonzero((lower < upper).any(axis=1))

        def whole(some: Floats, boxes: Indices) -> Floats:
            points = lower[:, boxes]
            points[free] = some.T
            return points

        found = extremes(
            lambda some, boxes: self.at(whole(some, boxes)),
            lower[free].T,
            upper[free].T,
            at_ends=at_ends[free],
        )
        every = np.arange(lower.shape[1])
        points = np.stack([whole(best, every) for best in (found.lower_at, found.upper_at)])
        return points, ((points == lower) | (points == upper)).all(axis=(0, 1))
