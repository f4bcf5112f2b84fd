"""Importance sampling in the circuit.

Each state's odds are multiplied by 2**shift. A sample's weight is then a constant times
2**-(the sum of its states' shifts), so a histogram of that sum holds all that the host needs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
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
_UNSEEN_MARGIN = 3
"""Tuning sees least of the ways that are hardest to sample, so it puts their share too low."""
_UNTRUSTED = "importance sampling cannot be trusted here: {}. The interval is only a bound"


class Witnesses(NamedTuple):
    """Parts of the outcome that tuning knows of, the hardest to sample first."""

    shares: Floats
    visits: Floats
    """The chance that a sample falls in this part or one before it."""

    @classmethod
    def of(cls, shares: Floats, log_relative_weights: Floats) -> "Witnesses":
        order = np.argsort(-log_relative_weights, kind="stable")
        visits = shares[order] * np.exp(np.minimum(-log_relative_weights[order], 600))
        return cls(shares[order], np.cumsum(visits))

    def unseen_share(self, samples: int) -> float:
        """The expected share of the outcome that is heavier than any of so many samples."""
        return float((self.shares * np.exp(-self.visits * samples)).sum())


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


Runs = Sequence[tuple[Tilt, Tally]]
"""The rival tilts of one outcome, each with its counts."""


def outcome_estimate(runs: Runs, columns: Sequence[int], ceiling: float = 1.0) -> Estimate:
    """Of the outcome that was tuned for. `ceiling` is a bound to give if it is in doubt."""
    estimate, (tilt, tally) = weighted_estimate(runs, columns, ceiling), runs[0]
    if not estimate.trusted:
        return estimate
    assert estimate.interval
    guess, (low, high) = 2.0**tilt.log2_guess, estimate.interval
    unseen = guess * max(part.unseen_share(tally.samples) for part in tilt.witnesses)
    if unseen > 0.2 * estimate.value:
        return _doubted(estimate, "known ways to fail are unlikely to have been sampled", ceiling)
    if high + unseen < guess * max(0.1, 0.8 * tilt.least_share):
        return _doubted(estimate, "the estimate is far below what tuning found", ceiling)
    widened = Estimate.around(
        estimate.value, (low, min(high + _UNSEEN_MARGIN * unseen, 1)), probability=True
    )
    return replace(widened, counts=estimate.counts, effective_samples=estimate.effective_samples)


def weighted_estimate(runs: Runs, columns: Sequence[int], ceiling: float = 1.0) -> Estimate:
    """The probability of any outcome, without the checks that need the one tuned for."""
    tally = runs[0][1]
    scales = np.array([tilt.log2_scale - tilt.first_sum for tilt, _ in runs])
    weights = 2.0 ** (scales[:, None] - scales.max() - np.arange(WEIGHT_CLASSES))
    counts = [each.totals(columns) for _, each in runs]
    hits = np.array(counts, dtype=float)
    first, second = float((hits * weights).sum()), float((hits * weights**2).sum())
    effective = first**2 / second if second else 0.0
    sums = [each.batch_sums(columns, row) for (_, each), row in zip(runs, weights, strict=True)]
    half = half_width(tally, np.sum(sums, axis=0))
    if tally.blocks < FEW_BATCHES:
        independent = Z * math.sqrt(second) / tally.samples
        half = independent if tally.blocks < 4 else max(half, independent)
    # A skewed sum lies below its mean more often than above: allow for a few more hits.
    skew = FLOOR_COUNTS * (second / first if first else 0) / tally.samples
    unit = 2.0 ** min(float(scales.max()), 1000)
    value = min(first / tally.samples * unit, 1.0)
    low, high = value - max(half, skew) * unit, value + (half + skew) * unit
    estimate = Estimate.around(value, (max(low, 0), min(high, 1)), probability=True)
    estimate = replace(estimate, counts=tuple(chain(*counts)), effective_samples=effective)
    if effective < MIN_EFFECTIVE_SAMPLES:
        return _doubted(estimate, f"it rests on {effective:.0f} effective samples", ceiling)
    if any(row[0] and tilt.first_sum for row, (tilt, _) in zip(counts, runs, strict=True)):
        return _doubted(estimate, "a sample was heavier than the circuit can weigh", ceiling)
    if (hits * weights)[:, -1].sum() > 1e-4 * first:
        return _doubted(estimate, "the samples were lighter than the circuit can weigh", ceiling)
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
    """`bits` has n - 1 for each variable of n states: bit j says that it is in state 0 to j.

    With `rivals`, a sample counts only if none of so many other tilts favours it more.
    """

    def __init__(
        self, builder: NetlistBuilder, bits: Sequence[Sequence[int]], rivals: int = 0
    ) -> None:
        self._builder = builder
        flat = [bit for variable in bits for bit in variable]
        self._width = (MAX_SHIFT * max(len(bits), 1)).bit_length() + 2 * bool(rivals)
        self._weights = [builder.parameters(len(flat) + 1, self._width) for _ in range(rivals + 1)]
        self._first_sum = builder.parameters(1, self._width)
        own, *others = (builder.dot(flat, weights) for weights in self._weights)
        self._weight_class = builder.subtract(own, builder.parameter(self._first_sum))
        self._wins = builder.and_([builder.compare(own, other) for other in others])

    def count(self, when: int) -> range:
        """The columns of a histogram of the weight classes of the samples with this bit."""
        counted = self._builder.and_([when, self._wins])
        return self._builder.count_histogram(self._weight_class, WEIGHT_CLASSES, counted)

    def memory(self, tilt: Tilt | None, among: Sequence[Tilt] = ()) -> dict[range, list[int]]:
        """`among` is all the rival tilts, this one included. Without a tilt the words stay 0."""
        if tilt is None:
            return {}
        # Sums are compared less their tilt's scale, so the greatest gives the least weight.
        level = max(round(other.log2_scale) for other in (tilt, *among))
        offset = level - round(tilt.log2_scale)
        memory = {
            self._first_sum: [tilt.first_sum + offset],
            self._weights[0]: self._words(tilt, offset),
        }
        rivals = [other for other in among if other is not tilt]
        for place, other in enumerate(rivals):
            wins_ties = place < among.index(tilt)
            memory[self._weights[place + 1]] = self._words(
                other, level - round(other.log2_scale) + wins_ties
            )
        return memory

    def _words(self, tilt: Tilt, offset: int) -> list[int]:
        steps = [a - b for shifts in tilt.shifts for a, b in pairwise(shifts)]
        words = [offset + sum(shifts[-1] for shifts in tilt.shifts), *steps]
        return [word % (1 << self._width) for word in words]
