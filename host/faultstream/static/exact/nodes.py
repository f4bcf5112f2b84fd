"""A finished diagram as arrays."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]


class Nodes(NamedTuple):
    """Node 0 is the terminal, and the others come level by level from the bottom up.

    An edge is a literal: twice a node, plus one if negated. So 0 is false and 1 is true. In a
    zero-suppressed diagram they are the family of no sets and that of the empty set.
    """

    variable: Ints
    high: Ints
    low: Ints
    roots: list[int]

    def levels(self) -> list[slice]:
        starts = np.flatnonzero(np.diff(self.variable[1:], prepend=-1)) + 1
        return [slice(a, b) for a, b in pairwise([*starts.tolist(), len(self.variable)])]

    def at_rest(self) -> list[int]:
        """Each node's value while no variable is true."""
        values = np.zeros(len(self.variable), dtype=np.int32)
        for level in self.levels():
            values[level] = values[self.low[level] >> 1] ^ self.low[level] & 1
        return list(values.tolist())

    def renamed(self, variables: Sequence[int]) -> "Nodes":
        return self._replace(variable=np.array(variables, dtype=np.int32)[self.variable])

    def under(self, root: int) -> "Nodes":
        """Without the nodes that this edge does not lead to."""
        kept = np.zeros(len(self.variable), dtype=np.bool_)
        kept[[0, root >> 1]] = True
        for level in reversed(self.levels()):
            for edges in (self.high, self.low):
                kept[edges[level][kept[level]] >> 1] = True
        moved = 2 * (np.cumsum(kept, dtype=np.int32) - 1)
        high, low = (moved[edges[kept] >> 1] | edges[kept] & 1 for edges in (self.high, self.low))
        return Nodes(self.variable[kept], high, low, [int(moved[root >> 1]) | root & 1])
