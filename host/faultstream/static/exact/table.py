"""Probabilities through the diagrams of all the modules at once, for many cases.

Row 2n is node n, and row 2n + 1 its negation, so no step subtracts. Node 0 is false, and the
events follow it. Every other node is a choice between two rows by a third that is independent
of them: an event, or a module.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.static.exact.nodes import Nodes
from faultstream.transforms.logic import FALSE, TRUE

Floats = NDArray[np.float64]
_Rows = NDArray[np.integer]

_WIDE_LEVEL = 16
_VALUES_IN_CACHE, _VALUES_AT_ONCE = 1 << 18, 1 << 23
_FEWEST_CASES = 128


class _Step(NamedTuple):
    rows: slice | _Rows
    choice: int | _Rows
    high: _Rows
    low: _Rows

    @property
    def outputs(self) -> _Rows:
        rows = self.rows
        return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows


class TableBuilder:
    """Sorts the choices by depth, so that one NumPy call does all the small modules' together."""

    def __init__(self, events: int) -> None:
        self._events, self._nodes = events, events + 1
        self._depths: dict[int, int] = {}
        self._choices: dict[int, list[tuple[int, int, int, int]]] = {}
        self._levels: dict[int, list[_Step]] = {}

    def product(self, rows: Sequence[int]) -> int:
        """The AND of independent rows, in pairs."""
        while len(rows) > 1:
            pairs = zip(rows[::2], rows[1::2], strict=False)
            rows = [*(self._choose(a, b, FALSE) for a, b in pairs), *rows[len(rows) & ~1 :]]
        return rows[0]

    def diagram(self, nodes: Nodes, rows: Mapping[int, int]) -> list[int]:
        """The rows of its roots. A variable that is not in `rows` makes what is above it wrong."""
        levels = nodes.levels()
        if len(nodes.variable) <= _WIDE_LEVEL * (len(levels) + 1):
            moved = [FALSE]
            for variable, high, low in zip(*(c[1:].tolist() for c in nodes[:3]), strict=True):
                ends = (moved[high >> 1] ^ high & 1, moved[low >> 1] ^ low & 1)
                moved.append(self._choose(rows.get(variable, FALSE), *ends))
            return [moved[root >> 1] ^ root & 1 for root in nodes.roots]

        shift = 2 * (self._nodes - 1)
        self._nodes += len(nodes.variable) - 1
        highs, lows = (_both(edges + shift * (edges > TRUE)) for edges in (nodes.high, nodes.low))
        choices = [rows.get(int(nodes.variable[level.start]), FALSE) for level in levels]
        depth = 1 + max(self._depths.get(choice >> 1, 0) for choice in choices)
        for level, choice in zip(levels, choices, strict=True):
            own = slice(2 * level.start, 2 * level.stop)
            step = _Step(slice(own.start + shift, own.stop + shift), choice, highs[own], lows[own])
            self._levels.setdefault(depth, []).append(step)
        roots = [root + shift * (root > TRUE) for root in nodes.roots]
        self._depths |= {root >> 1: depth for root in roots if root > TRUE}
        return roots

    def finish(self) -> "Table":
        steps = []
        for depth in sorted({*self._choices, *self._levels}):
            if depth in self._choices:
                rows, choice, high, low = np.array(self._choices[depth]).T
                steps.append(_Step(_both(rows), choice.repeat(2), _both(high), _both(low)))
            steps += self._levels.get(depth, [])
        return Table(self._events, 2 * self._nodes, steps)

    def _choose(self, choice: int, high: int, low: int) -> int:
        if choice <= TRUE or high == low:
            return high if choice else low
        if high <= TRUE and low <= TRUE:
            return choice ^ low
        node, known = self._nodes, self._depths.get
        self._nodes += 1
        depth = 1 + max(known(choice >> 1, 0), known(high >> 1, 0), known(low >> 1, 0))
        self._depths[node] = depth
        self._choices.setdefault(depth, []).append((2 * node, choice, high, low))
        return 2 * node


class Table:
    """`occurs` and `stays` are the events' p and 1 - p, as [event, case]."""

    def __init__(self, events: int, rows: int, steps: list[_Step]) -> None:
        self.events, self.rows, self._steps = events, rows, steps

    def batches(self, cases: int) -> Iterator[slice]:
        step = max(_VALUES_IN_CACHE // self.rows, _FEWEST_CASES)
        step = max(min(step, _VALUES_AT_ONCE // self.rows), 1)
        return (slice(start, start + step) for start in range(0, cases, step))

    def only(self, rows: Sequence[int]) -> "Table":
        """Without the steps that these rows do not need. It has no `slopes`."""
        needed = np.zeros(self.rows, dtype=np.bool_)
        needed[list(rows)] = True
        kept = []
        for step in reversed(self._steps):
            if (wanted := needed[step.rows].copy()).any():
                choice = step.choice if isinstance(step.choice, int) else step.choice[wanted]
                kept.append(
                    _Step(step.outputs[wanted], choice, step.high[wanted], step.low[wanted])
                )
                for inputs in (choice, choice ^ 1, kept[-1].high, kept[-1].low):
                    needed[inputs] = True
        return Table(self.events, self.rows, kept[::-1])

    def listed(self) -> Iterator[_Rows]:
        """Each choice in turn, as (its row, if set, if clear, high, low)."""
        for step in self._steps:
            columns = (step.outputs, step.choice, step.choice ^ 1, step.high, step.low)
            yield np.stack(np.broadcast_arrays(*columns), axis=1, dtype=np.int32)

    def values(self, occurs: Floats, stays: Floats) -> Floats:
        """As [row, case]."""
        value = np.empty((self.rows, occurs.shape[1]))
        value[FALSE], value[TRUE] = 0, 1
        value[2 : 2 * self.events + 2 : 2], value[3 : 2 * self.events + 2 : 2] = occurs, stays
        for rows, choice, high, low in self._steps:
            if_set, if_clear = value.take(high, axis=0), value.take(low, axis=0)
            if_set *= value[choice]
            if_clear *= value[choice ^ 1]
            if_set += if_clear
            value[rows] = if_set
        return value

    def slopes(self, value: Floats, weights: Sequence[tuple[int, float]]) -> Floats:
        """What each event adds to a weighted sum of rows by occurring, as [event, case]."""
        cases = value.shape[1]
        slope = np.zeros((self.rows // 2, cases))

        def add(rows: _Rows, amounts: Floats) -> None:
            places = (rows >> 1).astype(np.intp)[:, None] * cases + np.arange(cases)
            signed = amounts * (1.0 - 2 * (rows & 1))[:, None]
            np.add.at(slope.ravel(), places.ravel(), signed.ravel())

        for row, weight in weights:
            slope[row >> 1] += -weight if row & 1 else weight
        for rows, choice, highs, lows in reversed(self._steps):
            high, low = highs[::2], lows[::2]
            if isinstance(rows, slice):
                here = slope[rows.start // 2 : rows.stop // 2]
            else:
                here = slope[rows[::2] >> 1]
            if_set = value[high]
            # Of two nearly certain values, the negations hold the difference more precisely.
            gap = np.where(if_set < 0.5, if_set - value[low], value[low ^ 1] - value[high ^ 1])
            gap *= here
            if isinstance(choice, int):
                add(np.array([choice]), gap.sum(axis=0, keepdims=True))
            else:
                choice = choice[::2]
                add(choice, gap)
            add(high, here * value[choice])
            add(low, here * value[choice ^ 1])
        return slope[1 : self.events + 1]


def _both(rows: _Rows) -> _Rows:
    """Each row, followed by its negation."""
    return np.stack([rows, rows ^ 1], axis=1).ravel()
