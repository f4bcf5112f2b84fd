"""The counts of one set of parameters, kept apart by batch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultstream_sim.engine import Counts

BATCHES = 64
"""Block b belongs to batch b mod 64, however a run is split, paused or extended."""

Floats = NDArray[np.float64]
Columns = int | Sequence[int]


def batch_spans(start: int, stop: int) -> list[range]:
    """Each batch's blocks from `start` up to `stop`."""
    return [range(start + (j - start) % BATCHES, stop, BATCHES) for j in range(BATCHES)]


@dataclass(frozen=True, eq=False)
class Tally:
    """The counts of blocks 0 to `blocks` - 1. A column is one count of the netlist."""

    length: int
    blocks: int
    halves: Counts
    """[low or high, batch, column]. The 32-bit halves are summed apart, so nothing wraps."""
    copies: int = 1
    """How many correlated copies a block is made of. Counts can come in clumps of so many."""
    as_released: bool = False
    """Whether its intervals are those of release 0.1.0, so that a run stops where that one did."""

    @classmethod
    def empty(cls, length: int, columns: int, copies: int = 1) -> "Tally":
        return cls(length, 0, np.zeros((2, BATCHES, columns), dtype=np.uint64), copies)

    def plus(self, blocks: int, rows: Counts) -> "Tally":
        """With the next `blocks` blocks, whose `rows` are those of `batch_spans`."""
        halves = self.halves + np.stack([rows & 0xFFFFFFFF, rows >> 32])
        return replace(self, blocks=self.blocks + blocks, halves=halves)

    def part(self, start: int, stop: int) -> "Tally":
        return replace(self, halves=self.halves[:, :, start:stop])

    @property
    def samples(self) -> int:
        return self.blocks * self.length

    @property
    def batch_samples(self) -> Floats:
        """The samples in each batch that has any."""
        batches = np.arange(min(self.blocks, BATCHES))
        blocks = (self.blocks - batches + BATCHES - 1) // BATCHES
        return np.asarray(blocks * self.length, dtype=np.float64)

    def totals(self, columns: Columns) -> tuple[int, ...]:
        low, high = self.halves[:, :, np.atleast_1d(columns).astype(np.intp)].sum(axis=1).tolist()
        return tuple(a + (b << 32) for a, b in zip(low, high, strict=True))

    def batch_sums(self, columns: Columns, weights: ArrayLike = 1.0) -> Floats:
        """The weighted sum of the columns in each batch that has samples."""
        low, high = self.halves[:, : self.blocks, np.atleast_1d(columns).astype(np.intp)]
        sums: Floats = ((low + high * 2.0**32) * np.asarray(weights)).sum(axis=1)
        return sums
