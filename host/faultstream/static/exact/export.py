"""Takes a finished diagram out of OxiDD, whose only bulk exit is a DDDMP file."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from faultstream.static.exact.nodes import Ints, Nodes


def exported(manager: Any, functions: Sequence[Any], variables: Sequence[int]) -> Nodes:
    """`variables` has the number to give each of the manager's. They must be in their order."""
    zero_suppressed = hasattr(manager, "base")
    terminals = [manager.empty(), manager.base()] if zero_suppressed else [manager.true()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, [*terminals, *functions], ascii=True)
        header = _header(path)
        table = np.zeros((0, 3), dtype=np.int32)
        if header[".nnodes"][0] > len(terminals):
            skipped = len(header) + 1 + len(terminals)
            table = np.loadtxt(
                path, np.int32, comments=".", skiprows=skipped, usecols=(1, 2, 3), ndmin=2
            )

    def literals(edges: Ints) -> Ints:
        """DDDMP numbers from 1, terminals first, and negates with a minus sign."""
        true = header[".rootids"][len(terminals) - 1]
        inner = np.maximum(2 * (abs(edges) - len(terminals)), 0)
        return np.where(inner > 0, inner | (edges < 0), edges == true).astype(np.int32)

    support = np.array([variables[number] for number in header[".ids"]], dtype=np.int32)
    columns = (support[table[:, 0]], literals(table[:, 1]), literals(table[:, 2]))
    variable, high, low = (np.insert(column, 0, 0) for column in columns)
    roots = literals(np.array(header[".rootids"][len(terminals) :], dtype=np.int32))
    return Nodes(variable, high, low, roots.tolist())


def _header(path: Path) -> dict[str, list[int]]:
    header = {}
    with path.open() as file:
        for key, *words in map(str.split, file):
            if key == ".nodes":
                break
            header[key] = [int(word) for word in words if word.lstrip("-").isdigit()]
    return header
