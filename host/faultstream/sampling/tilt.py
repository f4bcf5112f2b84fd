"""Importance sampling in the circuit.

Each state's odds are multiplied by 2**shift. A sample's weight is then a constant times
2**-(the sum of its states' shifts), so a histogram of that sum holds all that the host needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultstream.estimate import Estimate
from faultstream.sampling.intervals import FEW_BATCHES, FLOOR_COUNTS, Z, half_width
from faultstream.sampling.tally import Floats, Tally
from faultstream_hdl.builder import NetlistBuilder

MAX_SHIFT = 255
WEIGHT_CLASSES = 64
MIN_EFFECTIVE_SAMPLES = 100

_HEAVIEST = 38
"""The first class weighs 2**38 times the probability that tuning guessed; the last, 2**-25."""
_SURE_VISITS = 3.0
_UNTRUSTED = "importance sampling cannot be trusted here: {}. The interval is only a bound"


class Witnesses(NamedTuple):
    """Parts of the outcome that tuning knows of, the hardest to sample first."""

    shares: Floats
    """The share of the outcome in this part and all before it."""
    visits: Floats
    """The chance that a sample falls in this part or one before it."""

    @classmethod
    def of(cls, shares: Floats, log_relative_weights: Floats) -> "Witnesses":
        order = np.argsort(-log_relative_weights, kind="stable")
        visits = shares[order] * np.exp(np.minimum(-log_relative_weights[order], 700))
        return cls(np.cumsum(shares[order]), np.cumsum(visits))

    def unseen_share(self, samples: int) -> float:
        """The share of the outcome that so many samples may well have missed altogether."""
        missed = int(np.searchsorted(self.visits, _SURE_VISITS / samples))
        return float(self.shares[missed - 1]) if missed else 0.0


@dataclass(frozen=True, eq=False)
class Tilt:
    """Made by `Tuner`."""

    shifts: Sequence[tuple[int, ...]]
    probabilities: Sequence[tuple[float, ...]]
    """To load in place of the model's."""
    log2_scale: float
    """Of the weight of a sample whose shifts add up to 0."""
    log2_guess: float
    """Of tuning's rough estimate of the outcome's probability."""
    least_share: float
    """The share of that guess which one known way is sure to supply."""
    witnesses: Sequence[Witnesses]

    @property
    def first_sum(self) -> int:
        """The sum of shifts in the first weight class."""
        return max(round(self.log2_scale - self.log2_guess) - _HEAVIEST, 0)

    def among(self, distributions: Sequence[Sequence[float]], rows: Sequence[int]) -> "Tilt":
        """As a tilt of more variables, of which its own are `rows`."""
        shifts = [(0,) * len(distribution) for distribution in distributions]
        probabilities = [tuple(distribution) for distribution in distributions]
        for own, row in enumerate(rows):
            shifts[row], probabilities[row] = self.shifts[own], self.probabilities[own]
        return replace(self, shifts=shifts, probabilities=probabilities)

    def estimate(self, tally: Tally, columns: Sequence[int], ceiling: float = 1.0) -> Estimate:
        """The outcome's probability. `ceiling` is a bound to give if the estimate is in doubt."""
        estimate = self.side_estimate(tally, columns, ceiling)
        if not estimate.trusted:
            return estimate
        assert estimate.interval
        guess, (low, high) = 2.0**self.log2_guess, estimate.interval
        unseen = guess * max(part.unseen_share(tally.samples) for part in self.witnesses)
        if unseen > estimate.value:
            return _doubted(
                estimate, "known ways to fail are unlikely to have been sampled", ceiling
            )
        if high + unseen < guess * max(0.1, 0.8 * self.least_share):
            return _doubted(estimate, "the estimate is far below what tuning found", ceiling)
        widened = Estimate.around(estimate.value, (low, min(high + unseen, 1)), probability=True)
        return replace(
            widened, counts=estimate.counts, effective_samples=estimate.effective_samples
        )

    def side_estimate(self, tally: Tally, columns: Sequence[int], ceiling: float = 1.0) -> Estimate:
        """The probability of any outcome, without the checks that need the one tuned for."""
        counts = tally.totals(columns)
        weights = 0.5 ** np.arange(WEIGHT_CLASSES)
        hits = np.array(counts, dtype=float)
        first, second = float((hits * weights).sum()), float((hits * weights**2).sum())
        effective = first**2 / second if second else 0.0
        half = half_width(tally, tally.batch_sums(columns, weights))
        if tally.blocks < FEW_BATCHES:
            independent = Z * math.sqrt(second) / tally.samples
            half = independent if tally.blocks < 4 else max(half, independent)
        # A skewed sum lies above its estimate more often than below: allow for a few more hits.
        skew = FLOOR_COUNTS * (second / first if first else 0) / tally.samples
        unit = 2.0 ** min(self.log2_scale - self.first_sum, 1000)
        value = min(first / tally.samples * unit, 1.0)
        low, high = value - max(half, skew) * unit, value + (half + skew) * unit
        estimate = Estimate.around(value, (max(low, 0), min(high, 1)), probability=True)
        estimate = replace(estimate, counts=counts, effective_samples=effective)
        if effective < MIN_EFFECTIVE_SAMPLES:
            return _doubted(estimate, f"it rests on {effective:.0f} effective samples", ceiling)
        if counts[0] and self.first_sum:
            return _doubted(estimate, "a sample was heavier than the circuit can weigh", ceiling)
        if hits[-1] * weights[-1] > 1e-4 * first:
            return _doubted(
                estimate, "the samples were lighter than the circuit can weigh", ceiling
            )
        return estimate


def _doubted(estimate: Estimate, reason: str, ceiling: float) -> Estimate:
    high = ceiling if estimate.value < ceiling else 1.0
    return replace(
        estimate,
        interval=(0.0, high),
        half_width=max(high - estimate.value, estimate.value),
        trusted=False,
    ).noting(_UNTRUSTED.format(reason))


class TiltCircuit:
    """`bits` has n - 1 for each variable of n states: bit j says that it is in state 0 to j."""

    def __init__(self, builder: NetlistBuilder, bits: Sequence[Sequence[int]]) -> None:
        self._builder = builder
        flat = [bit for variable in bits for bit in variable]
        self._width = (MAX_SHIFT * max(len(bits), 1)).bit_length()
        self._weights = builder.parameters(len(flat) + 1, self._width)
        self._first_sum = builder.parameters(1, self._width)
        total = builder.dot(flat, self._weights)
        self._weight_class = builder.subtract(total, builder.parameter(self._first_sum))

    def count(self, when: int) -> range:
        """The columns of a histogram of the weight classes of the samples with this bit."""
        return self._builder.count_histogram(self._weight_class, WEIGHT_CLASSES, when)

    def memory(self, tilt: Tilt | None) -> dict[range, list[int]]:
        """Without a tilt these words stay 0, and every sample falls in the first class."""
        if tilt is None:
            return {}
        steps = [a - b for shifts in tilt.shifts for a, b in pairwise(shifts)]
        weights = [sum(shifts[-1] for shifts in tilt.shifts), *steps]
        return {
            self._weights: [weight % (1 << self._width) for weight in weights],
            self._first_sum: [tilt.first_sum],
        }
