"""What every back end offers."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.uint64]


class Engine(Protocol):
    """One netlist, ready to run. Equal arguments give equal counts on every engine."""

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        """A row of `netlist.counts` counts for each span of blocks.

        A span may be empty or have a step. Raises ValueError where `Netlist.check_parameters` or
        `Netlist.check_span` does.
        """
        ...

    def close(self) -> None:
        """Release threads, processes and ports."""
        ...
