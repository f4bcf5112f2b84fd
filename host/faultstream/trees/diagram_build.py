"""Builds a binary decision diagram with OxiDD. Run as a module, it does so in a child process."""

import pickle
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from oxidd.bcdd import BCDDManager
from oxidd.util import DDMemoryError

from faultstream.model.tree import Gate, Kind
from faultstream.trees.gates import Operators, gate_output

OUT_OF_NODES = 3


class Job(NamedTuple):
    variables: Sequence[str]
    """From the top of the diagram down."""
    fixed: Mapping[str, bool]
    gates: Sequence[Gate]
    roots: Sequence[str]
    capacity: int
    """The most nodes."""
    output: Path
    """Where the diagram goes, as DDDMP text."""


def build(job: Job) -> bool:
    """False if the nodes ran out."""
    manager = BCDDManager(job.capacity, min(job.capacity // 4, 1 << 22), 1)
    manager.add_vars(len(job.variables))
    algebra = Operators(manager.false(), manager.true())
    uses = Counter([*job.roots, *(name for gate in job.gates for name in gate.inputs)])
    try:
        values: dict[str, Any] = {name: manager.var(i) for i, name in enumerate(job.variables)}
        values |= {name: algebra.true if on else algebra.false for name, on in job.fixed.items()}
        for gate in job.gates:
            inputs = [values[name] for name in gate.inputs]
            if gate.kind is not Kind.MUX:
                # From the bottom up, each step puts a few nodes on top of what is there.
                inputs.sort(key=lambda f: f.node_level() or 0, reverse=True)
            try:
                values[gate.name] = gate_output(algebra, gate, inputs)
            except DDMemoryError:
                manager.gc()
                values[gate.name] = gate_output(algebra, gate, inputs)
            for name in gate.inputs:
                uses[name] -= 1
                if not uses[name]:
                    del values[name]
    except DDMemoryError:
        return False
    manager.export_dddmp(job.output, [values[name] for name in job.roots], ascii=True)
    return True


if __name__ == "__main__":
    sys.exit(0 if build(pickle.load(sys.stdin.buffer)) else OUT_OF_NODES)
