"""A measure of a tree that can be had for many values of its inputs, exactly or by sampling."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from faultstream.core.budget import Budget
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate

if TYPE_CHECKING:
    from faultstream.sampling.experiment import Experiment
    from faultstream.sampling.pilot import Pilot

Floats = NDArray[np.float64]
Drawn = Mapping[str, Floats]
"""The value of each input in each trial. Without any, there is one trial at the expected values."""
Estimates = list[list[Estimate]]
"""[trial][question]."""

_FEW_TRIALS = 48


class Measure(Protocol):
    questions: list[Question]

    def solver(self, budget: Budget, tolerance: float) -> Callable[[Drawn], Floats]:
        """It gives [question, trial]. `tolerance` is the relative error allowed in an integral."""

    def lower(self, drawn: Drawn, pilot: Pilot) -> Experiment[Estimates]: ...


def trials_in(drawn: Drawn) -> int:
    return len(next(iter(drawn.values()), [0]))


def representatives(drawn: Drawn) -> Drawn:
    """The trials that a rule is fitted to: all of a few, or else some and the inputs' extremes."""
    trials = trials_in(drawn)
    if trials <= _FEW_TRIALS:
        return drawn
    extremes = [int(pick(values)) for values in drawn.values() for pick in (np.argmin, np.argmax)]
    chosen = sorted({*extremes[:_FEW_TRIALS], *range(_FEW_TRIALS // 4)})
    return {name: values[chosen] for name, values in drawn.items()}
