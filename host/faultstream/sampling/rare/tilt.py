"""Importance sampling in the circuit.

Each state's odds are multiplied by 2**shift. A sample's weight is then a constant times
2**-(the sum of its states' shifts), so a histogram of that sum holds all that the host needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultstream.sampling.tally import Floats
from faultstream_hdl.builder import NetlistBuilder

MAX_SHIFT, WIDE_SHIFT = 255, 1023
"""The greatest shift of a state. The wide one reaches any probability that a float can hold."""
WEIGHT_CLASSES = 64

_HEAVIEST = 38
"""The first class weighs 2**38 times the probability that tuning guessed; the last, 2**-25."""
_LEVELS_AN_OCTAVE = 4
_NEVER = 1e-18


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

    def condensed(self) -> "Witnesses":
        """Parts that are about as hard to sample become one, as hard as the hardest of them."""
        levels = np.floor(_LEVELS_AN_OCTAVE * np.log2(np.maximum(self.visits, _NEVER)))
        firsts = np.unique(levels, return_index=True)[1]
        return Witnesses(np.add.reduceat(self.shares, firsts), self.visits[firsts])


@dataclass(frozen=True, eq=False)
class Tilt:
    """Made by a tuner. It has a row for each variable, with an entry for each state."""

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
    edges: Sequence[tuple[float, ...]] = ()
    """Where the states are bands of a continuous quantity, the edges between them."""
    windows: Sequence[float] = ()
    """For each of those, the edge below which it is drawn relative to another, or 0."""

    @property
    def first_sum(self) -> int:
        """The sum of shifts in the first weight class."""
        wanted = max(round(self.log2_scale - self.log2_guess) - _HEAVIEST, 0)
        # An outcome too rare for the shifts must still fit the circuit. It is then not trusted.
        return wanted if wanted <= MAX_SHIFT else min(wanted, sum(map(max, self.shifts)))

    def among(
        self,
        distributions: Sequence[Sequence[float]],
        rows: Sequence[int],
        edges: Sequence[Sequence[float]] = (),
    ) -> "Tilt":
        """As a tilt of more variables, of which its own are `rows`."""
        own_edges = dict(zip(rows, self.edges, strict=False))
        all_edges = [own_edges.get(row, tuple(each)) for row, each in enumerate(edges)]
        shifts = [(0,) * len(distribution) for distribution in distributions]
        probabilities = [tuple(distribution) for distribution in distributions]
        for own, row in enumerate(rows):
            shifts[row], probabilities[row] = self.shifts[own], self.probabilities[own]
        own_windows = dict(zip(rows, self.windows, strict=False))
        windows = [own_windows.get(row, 0.0) for row in range(len(edges))]
        return replace(
            self, shifts=shifts, probabilities=probabilities, edges=all_edges, windows=windows
        )


class TiltCircuit:
    """`bits` has n - 1 for each variable of n states: bit j says that it is in state 0 to j.

    With `rivals`, a sample counts only if none of so many other tilts favours it more.
    """

    def __init__(
        self,
        builder: NetlistBuilder,
        bits: Sequence[Sequence[int]],
        rivals: int = 0,
        most_shift: int = MAX_SHIFT,
    ) -> None:
        self._builder = builder
        flat = [bit for variable in bits for bit in variable]
        self._width = (most_shift * max(len(bits), 1)).bit_length() + 2 * bool(rivals)
        self._weights = [
            builder.name(builder.parameters(len(flat) + 1, self._width), f"tilt {tilt} shift")
            for tilt in range(rivals + 1)
        ]
        self._first_sum = builder.name(builder.parameters(1, self._width), "first weight class")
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
