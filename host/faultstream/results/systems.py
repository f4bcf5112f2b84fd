"""What a multi-state system adds to an entry."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from faultstream.results.estimate import Interval
from faultstream.results.keys import ALWAYS

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from faultstream.results.cuts import Cut
    from faultstream.results.uncertainty import Uncertainty


@dataclass(frozen=True)
class Quantity:
    value: float
    interval: Interval | None = field(default=None, metadata=ALWAYS)
    cuts: tuple[Cut, ...] | None = None
    uncertainty: Uncertainty | None = None


@dataclass(frozen=True)
class Level:
    """One level of a performance distribution, or one bin of levels."""

    performance: float
    probability: float
    interval: Interval | None = None
    bin: Interval | None = None
    """The least and the greatest performance that it takes in, if levels were binned."""


@dataclass(frozen=True, eq=False)
class Periods:
    """The risk in each row of a profile. The first two sum to `lole` and `eens`."""

    loss_probability: NDArray[np.float64]
    expected_shortfall: NDArray[np.float64]
    demand: NDArray[np.float64] | None = None
    """Where the row alone fixes it."""
    loss_interval: NDArray[np.float64] | None = None
    """As [period, end], if sampled."""
