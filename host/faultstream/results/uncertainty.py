"""What uncertain inputs add to an entry."""

from __future__ import annotations

from dataclasses import dataclass, field

from faultstream.results.estimate import Interval
from faultstream.results.keys import ALWAYS


@dataclass(frozen=True)
class Histogram:
    edges: tuple[float, ...]
    shares: tuple[float, ...]
    logarithmic: bool
    """Whether the edges are evenly spaced in their logarithms."""


@dataclass(frozen=True)
class Sensitivity:
    """How much of an answer's spread one uncertain input causes on its own."""

    input: str
    share: float


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """The spread of the answer over trials of the uncertain inputs."""

    mean: float
    mean_interval: Interval
    """The mean's own 95% interval, from the finite number of trials and of samples."""
    sd: float
    """Without any sampling noise."""
    percentiles: dict[str, float]
    error_factor: float | None = field(metadata=ALWAYS)
    """The 95th percentile over the median."""
    trials: int
    sampling_sd: float | None = None
    """Where the model is sampled: the noise of one trial's answer."""
    histogram: Histogram
    inputs: tuple[Sensitivity, ...]
    """The largest share first."""
