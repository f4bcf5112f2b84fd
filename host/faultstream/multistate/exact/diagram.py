"""The levels of a decision diagram for the least of sums. A node is a vector of partial sums."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultstream.multistate.exact.arranging import Stage
from faultstream.multistate.exact.meter import Spend, row_cost
from faultstream.multistate.levels import Floats, Levels, aligned, is_slow

Part = tuple[Sequence[Fraction], Sequence[float]]
"""The levels of an independent argument, and their probabilities."""

_FORESIGHT = 64


def stepped(stage: Stage, args: Sequence[Levels], bound: Fraction | None) -> Levels:
    """From the nodes before, if there are any, and the argument's value beside each."""
    arrays, unit = aligned(*args, *([] if bound is None else [Levels.of([bound])]))
    *before, amounts = arrays[: len(args)]
    vector = list(before[0].T) if before else []
    limit = None if bound is None else arrays[-1]
    return Levels(_next(stage, vector, amounts, limit, (max(map(len, args)),)), unit)


def walked(
    stages: Sequence[Stage], parts: Sequence[Part], bound: Fraction | None, spend: Spend
) -> tuple[Levels, Floats]:
    """The nodes after the first stages, and their probabilities, where no argument is shared."""
    numbers = Levels.of([*(x for levels, _ in parts for x in levels), bound or Fraction()])
    if numbers.largest * len(parts) >= 1 << 61:
        numbers = Levels(np.array(numbers.fractions(), dtype=object))
    limit, slow = None if bound is None else numbers.multiples[-1:], is_slow("+", [numbers])
    nodes, weights, start = Levels(np.zeros((1, 0), dtype=np.int64)), np.ones(1), 0
    for done, (stage, (_, shares)) in enumerate(zip(stages, parts, strict=True)):
        amounts = numbers.multiples[start : (start := start + len(shares)), None]
        shape = len(shares), len(nodes)
        # A diagram stays about as wide until its last few levels.
        ahead = sum(row_cost(len(each.step.entries)) for each in stages[done : done + _FORESIGHT])
        spend.foresee(shape[0] * shape[1] * ahead / 2)
        spend(shape[0] * shape[1], len(stage.step.entries), slow)
        found = _next(stage, list(nodes.multiples.T), amounts, limit, shape)
        nodes, codes = Levels(found, numbers.unit).distinct()
        weights = np.bincount(codes, np.outer(shares, weights).ravel()).astype(np.float64)
    return nodes, weights


def _next(
    stage: Stage,
    vector: list[NDArray[Any]],
    amounts: NDArray[Any],
    limit: NDArray[Any] | None,
    shape: tuple[int, ...],
) -> NDArray[Any]:
    """As [node, entry], or after the last stage as [node]. Entries stop at the `limit`."""
    choose = np.maximum if stage.extreme.greatest else np.minimum
    entries = stage.step.on(vector, amounts, 0 * amounts, np.add, choose)
    found = np.empty((len(entries), *shape), dtype=amounts.dtype)
    for place, entry in enumerate(entries):
        found[place] = entry
    if limit is not None:
        np.minimum(found, limit, out=found)
    found = found.reshape(len(entries), -1)
    return found[0] if stage.is_last else found.T
