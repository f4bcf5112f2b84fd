"""Exact probabilities of static gates, from a binary decision diagram."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from faultstream.budget import Budget
from faultstream.errors import FaultstreamError
from faultstream.model.graph import post_order
from faultstream.model.tree import FaultTree
from faultstream.sampling.tally import Floats
from faultstream.trees import diagram_build
from faultstream.trees.diagram_build import Job
from faultstream.trees.gates import gates_below

_WHAT = "the decision diagram"
_SMALL_NODES = 1 << 17
_BYTES_PER_NODE = 64
_BYTES_PER_KEPT_NODE = 200
_VALUES_AT_ONCE = 1 << 22
_TRUE, _FALSE = 0, 1


class Diagram:
    """Row 2n is the diagram's node n, and row 2n + 1 its negation. So no step subtracts."""

    def __init__(self, tree: FaultTree, names: Sequence[str], budget: Budget) -> None:
        self._budget = budget
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "diagram")
            self.events = _build(tree, names, budget, output)
            self._load(output, names)

    def chances(self, name: str, occurs: Floats, stays: Floats) -> tuple[Floats, Floats]:
        """The gate's p and 1 - p in each case, from the events', as [event, case]."""
        true, false = self.all_chances([name], occurs, stays)
        return true[0], false[0]

    def all_chances(
        self, names: Sequence[str], occurs: Floats, stays: Floats
    ) -> tuple[Floats, Floats]:
        """The same for several gates, as [gate, case]."""
        roots = np.array([self._roots[name] for name in names])
        step = max(1, _VALUES_AT_ONCE // len(self._high))
        true, false = np.empty((2, len(names), occurs.shape[1]))
        for start in range(0, occurs.shape[1], step):
            cases = slice(start, start + step)
            values = self._upward(occurs[:, cases], stays[:, cases])
            true[:, cases], false[:, cases] = values[roots], values[roots ^ 1]
        return np.minimum(true, 1), np.minimum(false, 1)

    def conditionals(self, name: str, occurs: Floats, stays: Floats) -> tuple[Floats, ...]:
        """For each event: P(gate | it occurs), P(gate | it does not), and their difference."""
        value = self._upward(occurs[:, None], stays[:, None])[:, 0]
        root, count = self._roots[name], len(self.events)
        reach = np.zeros(len(value))
        reach[root] = 1
        given, without, difference = np.zeros((3, count))
        passing = np.zeros(count)
        passing[: self._level[root]] = value[root]
        for level, rows in reversed(self._layers):
            high, low, here = self._high[rows], self._low[rows], reach[rows]
            given[level], without[level] = (here * value[high]).sum(), (here * value[low]).sum()
            # Of two nearly certain values, the negations hold the difference more precisely.
            gaps = np.where(
                value[high] < 0.5, value[high] - value[low], value[low ^ 1] - value[high ^ 1]
            )
            difference[level] = (here * gaps).sum()
            for child, flow in ((high, here * occurs[level]), (low, here * stays[level])):
                np.add.at(reach, child, flow)
                # An edge passes over the levels between its ends, whatever their events do.
                landing = np.bincount(self._level[child], flow * value[child], count + 1)
                passing[level + 1 :] += np.cumsum(landing[: level + 1 : -1])[::-1]
        return given + passing, without + passing, difference

    def _upward(self, occurs: Floats, stays: Floats) -> Floats:
        self._budget.check(_WHAT)
        value = np.empty((len(self._high), occurs.shape[1]))
        value[_TRUE], value[_FALSE] = 1, 0
        for level, rows in self._layers:
            high, low = value[self._high[rows]], value[self._low[rows]]
            value[rows] = occurs[level] * high + stays[level] * low
        return value

    def _load(self, path: Path, names: Sequence[str]) -> None:
        header = _header(path)
        self._budget.check(_WHAT, header[".nnodes"][0] * _BYTES_PER_KEPT_NODE)
        nodes = np.zeros((0, 3), dtype=np.int32)
        if header[".nnodes"][0] > 1:
            # The first node is the terminal. The others come by level, from the bottom up.
            nodes = np.loadtxt(
                path, np.int32, comments=".", skiprows=len(header) + 2, usecols=(1, 2, 3), ndmin=2
            )
        levels = np.array(header[".ids"], dtype=np.int32)[nodes[:, 0]]
        self._level = np.repeat(np.append(len(self.events), levels), 2)
        self._high, self._low = (
            np.append([_TRUE, _FALSE], np.stack([_row(edges), _row(-edges)], axis=1))
            for edges in (nodes[:, 1], nodes[:, 2])
        )
        starts = [*(np.flatnonzero(np.diff(self._level)) + 1), len(self._level)]
        self._layers = [(int(self._level[a]), slice(a, b)) for a, b in pairwise(starts)]
        self._roots = dict(zip(names, _row(np.array(header[".rootids"])).tolist(), strict=True))


def proven_constant(tree: FaultTree, name: str, fixed: Mapping[str, bool]) -> bool | None:
    """The gate's value if a small diagram shows that the free events cannot change it."""
    free = [event for event in next(_orders(tree, [name])) if event not in fixed]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "diagram")
        job = Job(free, fixed, gates_below(tree, [name]), [name], _SMALL_NODES * 8, output)
        root = _header(output)[".rootids"][0] if diagram_build.build(job) else 0
    return {1: True, -1: False}.get(root)


def _row(edges: np.ndarray) -> np.ndarray:
    """DDDMP numbers nodes from 1, and negates one with a minus sign."""
    rows: np.ndarray = 2 * (abs(edges) - 1) + (edges < 0)
    return rows


def _header(path: Path) -> dict[str, list[int]]:
    header = {}
    with path.open() as file:
        for key, *words in map(str.split, file):
            if key == ".nodes":
                break
            header[key] = [int(word) for word in words if word.lstrip("-").isdigit()]
    return header


def _orders(tree: FaultTree, names: Sequence[str]) -> Iterator[list[str]]:
    """Orders of the events to try. No one order suits every tree."""
    yield [event.name for event in tree.events_below(names)]

    def events_first(name: str) -> list[str]:
        inputs = tree.gates[name].inputs if name in tree.gates else ()
        return sorted(inputs, key=tree.gates.__contains__)

    yield [name for name in post_order(names, events_first) if name in tree.events]


def _build(tree: FaultTree, names: Sequence[str], budget: Budget, output: Path) -> list[str]:
    gates, most = gates_below(tree, names), budget.bytes // _BYTES_PER_NODE
    orders = list(_orders(tree, names))
    for order in reversed(orders):
        if diagram_build.build(Job(order, {}, gates, names, min(most, _SMALL_NODES), output)):
            return order
    for order in orders if most > _SMALL_NODES else ():
        if _build_apart(Job(order, {}, gates, names, most, output), budget):
            return order
    raise budget.out_of_memory(_WHAT)


def _build_apart(job: Job, budget: Budget) -> bool:
    """One step of a large build can take minutes, and only a process can be stopped within it."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", diagram_build.__name__],
            input=pickle.dumps(job),
            capture_output=True,
            timeout=max(budget.seconds_left, 0),
        )
    except subprocess.TimeoutExpired:
        raise budget.out_of_time(_WHAT) from None
    if child.returncode not in (0, diagram_build.OUT_OF_NODES):
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise FaultstreamError(f"{_WHAT} failed with status {child.returncode}: {last_words}")
    return child.returncode == 0
