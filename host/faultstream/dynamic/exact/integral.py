"""The mean of a failure time, as the area under its survival curve."""

import math
from collections.abc import Callable

import numpy as np

from faultstream.core.budget import Budget
from faultstream.sampling.tally import Floats

_STEP = 0.5
_CUT_OFF = 1e-11
_AGREEMENT = 1e-8
_MOST_LOG = 690.0


def area(survival: Callable[[Floats], Floats], first: float, tail: float, budget: Budget) -> float:
    """`first` is a time to start from. The area after t is at most `tail` times survival(t).

    Over the logarithm of time the curve is a smooth bump. On such a bump the trapezoid rule doubles
    its digits whenever the step is halved. SciPy's rules take 0.3 s to import, which is longer than
    most trees take to solve, and they try late times, which a chain pays for by the step.
    """

    def heights(logs: Floats) -> Floats:
        budget.check("the integral of the survival curve")
        return survival(np.exp(logs))

    logs = min(math.log(first), _MOST_LOG) + _STEP * np.arange(-52, 4)
    values = heights(logs)
    while True:
        total = _STEP * float(values @ np.exp(logs))
        if values[-1] * max(tail, math.exp(logs[-1])) > _CUT_OFF * total and logs[-1] < _MOST_LOG:
            more = logs[-1] + _STEP * np.arange(1, 4)
            logs, values = np.append(logs, more), np.append(values, heights(more))
        elif math.exp(logs[0]) * values[0] >= _CUT_OFF * total and logs[0] > -_MOST_LOG:
            more = logs[0] + _STEP * np.arange(-16, 0)
            logs, values = np.append(more, logs), np.append(heights(more), values)
        else:
            break
    step = _STEP
    while True:
        coarse, step = total, step / 2
        between = logs[:-1] + step
        total = coarse / 2 + step * float(heights(between) @ np.exp(between))
        if abs(total - coarse) <= _AGREEMENT * total:
            return total
        logs = np.sort(np.append(logs, between))
