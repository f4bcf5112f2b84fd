"""One number as a method delivers it, before it becomes part of a result."""

import math
from dataclasses import dataclass, replace

Interval = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Estimate:
    value: float
    interval: Interval | None = None
    """The 95% confidence interval. None if the value is exact."""
    counts: tuple[int, ...] | None = None
    """The integers that the value was worked out from."""
    half_width: float = 0.0
    """The larger distance to an end of the interval, free of the rounding of 1 - x."""
    scale: float = 0.0
    """What a relative error is relative to: min(p, 1 - p), or a mean's size."""
    effective_samples: float | None = None
    """Under importance sampling only."""
    certain: bool = False
    """The model alone gives the value, as at t = 0, so it does not hold up stopping."""
    trusted: bool = True
    """False if a check says that sampling may have missed something. The interval is then wide."""
    hopeless: bool = False
    """More samples would not help, so it does not hold up the others. It never converges."""
    notes: tuple[str, ...] = ()

    @classmethod
    def around(cls, value: float, interval: Interval, *, probability: bool) -> "Estimate":
        half_width = max(value - interval[0], interval[1] - value)
        scale = min(value, 1 - value) if probability else abs(value)
        return cls(value, interval, half_width=half_width, scale=scale)

    @classmethod
    def infinite(cls, counts: tuple[int, ...]) -> "Estimate":
        """A sampled mean that is known to be infinite."""
        return cls(math.inf, (math.inf, math.inf), counts, certain=True)

    def complement(self) -> "Estimate":
        """Of 1 - value."""
        interval = self.interval and (1 - self.interval[1], 1 - self.interval[0])
        return replace(self, value=1 - self.value, interval=interval)

    def noting(self, *notes: str) -> "Estimate":
        return replace(self, notes=(*self.notes, *notes))
