"""Stands for a cluster's outputs, which depend on one another, by gates over independent events.

The outputs are decided one after another. Wherever those so far leave the next one open, an event
decides it, with its probability given those so far.
"""

from collections.abc import Sequence

import numpy as np

from faultstream.core.errors import Location
from faultstream.dynamic.clusters import MARK
from faultstream.dynamic.machine import Bits
from faultstream.model.tree import Gate, Kind
from faultstream.sampling.tally import Floats


class Joint:
    """`patterns` is [output, pattern], in rising order."""

    def __init__(self, outputs: Sequence[str], patterns: Bits, at: Location) -> None:
        self.gates: dict[str, Gate] = {}
        self._forks: dict[str, tuple[slice, slice]] = {}

        def gate(name: str, kind: Kind, *inputs: str) -> str:
            self.gates[name] = Gate(name, kind, inputs, at)
            return name

        # Each branch is a run of patterns, and the gate that says that one of them shows.
        branches = [(0, patterns.shape[1], gate(f"{MARK}{outputs[0]}{MARK}", Kind.AND))]
        for output, row in zip(outputs, patterns, strict=True):
            working, failed = [], []
            for start, stop, reached in branches:
                middle = stop - int(row[start:stop].sum())
                if start < middle < stop:
                    event = f"{MARK}{output}{MARK}{start}"
                    self._forks[event] = slice(middle, stop), slice(start, middle)
                    lasts = gate(f"{event} not", Kind.NOT, event)
                    working.append((start, middle, gate(f"{event} no", Kind.AND, reached, lasts)))
                    failed.append((middle, stop, gate(f"{event} yes", Kind.AND, reached, event)))
                else:
                    (failed if middle == start else working).append((start, stop, reached))
            gate(output, Kind.OR, *(reached for _, _, reached in failed))
            branches = working + failed
        self.events = list(self._forks)

    def chances(self, shown: Floats) -> dict[str, Floats]:
        """Each event's [occurs or not, case], from the probabilities as [pattern, case]."""
        found = {}
        for event, sides in self._forks.items():
            masses = np.stack([shown[side].sum(axis=0) for side in sides])
            total = masses.sum(axis=0)
            found[event] = np.divide(masses, total, np.full_like(masses, 0.5), where=total > 0)
        return found
