"""The probabilities of a component's states at a time, from the rates between them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from faultstream.multistate.levels import Floats

_TERMS = 20
_SPARE_DOUBLINGS = 64
_MOST_DOUBLINGS = 1100


def evolved(start: Sequence[float], rates: Iterable[tuple[int, int, float]], time: float) -> Floats:
    """`rates` are (from, to, rate). An infinite time gives the limit.

    Nothing is ever subtracted, so a state of probability 1e-30 keeps all its digits. A general
    matrix exponential is only good to 1e-16 of the largest.
    """
    size = len(start)
    flows = np.zeros((size, size))
    for source, target, rate in rates:
        flows[source, target] += rate
    leaving = flows.sum(axis=1)
    if not (time and leaving.any()):
        return np.array(start)
    pace = 2 * leaving.max()
    jump = (flows + np.diag(pace - leaving)) / pace
    if math.isinf(time):
        # The slowest change takes the least likely jump once for each state.
        slowest = -math.log2(flows[flows > 0].min() / pace) * size
        matrix, doublings = jump, min(math.ceil(slowest) + _SPARE_DOUBLINGS, _MOST_DOUBLINGS)
    else:
        doublings = max(math.ceil(math.log2(pace) + math.log2(time)), 0)
        matrix = term = np.eye(size)
        for count in range(1, size + _TERMS):
            term = term @ jump * (pace * math.ldexp(time, -doublings) / count)
            matrix = matrix + term
    for _ in range(doublings):
        matrix = _normalised(matrix @ matrix)
    return np.asarray(start @ _normalised(matrix))


def _normalised(matrix: Floats) -> Floats:
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
