"""Guesses states in which a gate has a given value, by working back from it to the events.

It follows each use of an event with that use's own sign, so it finds ways that raising the odds
in any one direction would lose. It takes a gate's inputs to be independent, and
the last demand on a shared one wins: the guesses must be checked.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.tally import Floats

Step = tuple[int, np.ufunc, Sequence[int]]
"""A row of a table of values, and the operation and the earlier rows that give it."""

_Values = NDArray[np.int8]
_FREE = -1


def backtrace(
    steps: Sequence[Step],
    leaves: Floats,
    output: int,
    value: bool,
    count: int,
    rng: np.random.Generator,
) -> tuple[NDArray[np.bool_], float]:
    """The rows before the steps, as [row, state], and a rough probability of the value.

    `leaves` has P(0) and P(1) of those rows.
    """
    chances = list(leaves)
    for _, operation, inputs in steps:
        chances.append(_result(operation, [chances[i] for i in inputs]))
    wanted = np.full((len(chances), count), _FREE, dtype=np.int8)
    wanted[output] = value
    for row, operation, inputs in reversed(steps):
        states = np.flatnonzero(wanted[row] != _FREE)
        demands = _demands(operation, [chances[i] for i in inputs], wanted[row, states], rng)
        for index, demand in zip(inputs, demands, strict=True):
            wanted[index, states[demand != _FREE]] = demand[demand != _FREE]
    wanted = wanted[: len(leaves)]
    guesses = np.where(wanted == _FREE, rng.random(wanted.shape) < leaves[:, 1:], wanted == 1)
    return guesses, float(chances[output][int(value)])


def _result(operation: np.ufunc, inputs: Sequence[Floats]) -> Floats:
    table = operation.outer([0, 1], [0, 1]).ravel()
    return reduce(lambda a, b: np.bincount(table, np.outer(a, b).ravel(), 2).astype(float), inputs)


def _demands(
    operation: np.ufunc, inputs: Sequence[Floats], results: _Values, rng: np.random.Generator
) -> Iterator[_Values]:
    """What each input must be for these results."""
    if operation is np.bitwise_xor:
        for place, own in enumerate(inputs):
            rest = _result(operation, [np.array([1.0, 0.0]), *inputs[place + 1 :]])
            zero, one = own[0] * rest[results], own[1] * rest[1 - results]
            demand = (rng.random(len(results)) * (zero + one) < one).astype(np.int8)
            results = results ^ demand
            yield demand
        return
    # One input is enough to decide an AND or an OR. The others are left to their other uses.
    deciding = int(operation is np.bitwise_or)
    edges = np.cumsum([own[deciding] for own in inputs])
    chosen = np.searchsorted(edges, rng.random(len(results)) * edges[-1])
    for place in range(len(inputs)):
        yield np.where((results == deciding) & (chosen != place), _FREE, results).astype(np.int8)
