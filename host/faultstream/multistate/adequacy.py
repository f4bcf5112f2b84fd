"""The terms that every answer rests on: the performance, and whether it meets the demand."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from faultstream.multistate.cuts.ends import Ends
from faultstream.multistate.levels import Floats
from faultstream.multistate.measures.bins import round_edges
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.spans import Spans
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term
from faultstream.results.cuts import DistributionBox
from faultstream.results.entry import Question

Bounds = tuple[Floats, Floats, float | None]
"""The lower and the upper cumulative distribution, and their sampling error."""


class Adequacy(NamedTuple):
    """The demand is met if `supply` >= `need`. In a fuzzy system they are at opposite ends."""

    performance: Term
    supply: Term
    need: Term

    @classmethod
    def of(cls, structure: Structure, ends: Ends) -> "Adequacy":
        terms, performance = structure.terms, ends(structure.performance)
        margin = terms.make("-", structure.performance, structure.demand)
        if ends.is_tangled(margin):
            supply, need = ends(margin), terms.number(0)
        else:
            supply, need = performance, ends(structure.demand, opposite=True)
        return cls(performance, supply, ends.to_meet(supply, need, margin))


def question(time: float | None) -> Question:
    return Question("system", "availability", time)


def is_hybrid(structure: Structure) -> bool:
    return not structure.used.isdisjoint(structure.system.variables)


def box_marks(performance: Term, spans: Spans, time: float | None) -> Sequence[Fraction]:
    """The performances at which the p-boxes of the distribution are given."""
    low, high = (spans(performance, OperatingPoint(time, 0.0, upper)) for upper in (False, True))
    return round_edges(low.low, high.high)


def distribution_boxes(
    marks: Sequence[Fraction], by_alpha: Mapping[float, Bounds], average: Bounds
) -> tuple[DistributionBox, ...]:
    rows: list[tuple[float | Literal["average"], Bounds]] = [
        *by_alpha.items(),
        ("average", average),
    ]
    performances = tuple(map(float, marks))
    return tuple(
        DistributionBox(alpha, performances, _shares(low), _shares(high), error)
        for alpha, (low, high, error) in rows
    )


def _shares(sums: Floats) -> tuple[float, ...]:
    return tuple(np.minimum(sums, 1).tolist())
