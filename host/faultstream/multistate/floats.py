"""Evaluates terms on arrays of states in floating point, where a wrong tie does no harm."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from faultstream.multistate.levels import Floats, grid_cells
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.spans import Spans
from faultstream.multistate.terms import Term, in_order

_TIE = 1e-12
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "units": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "harmonic": lambda a, b: 1 / (1 / a + 1 / b),
    "if": np.where,
    ">=": lambda a, b: a >= b - _TIE * abs(b),
    "not": np.logical_not,
    "and": np.logical_and,
    "or": np.logical_or,
}


class Evaluator:
    def __init__(self, root: Term, spans: Spans, point: OperatingPoint) -> None:
        self._root, self._spans, self._point = root, spans, point
        self.order = in_order([root], lambda term: not term.random)
        args = {arg for term in self.order for arg in term.args} | {root}
        self._constants = {a: np.float64(spans(a, point).low) for a in args if not a.random}
        self._tables = {
            term: spans.by_period(term.data, point).floats()
            if term.op == "by period"
            else np.array([self._constants[arg] for arg in term.args[1:]])
            for term in self.order
            if term.op in ("pick", "by period")
        }

    def __call__(self, leaves: Mapping[Term, Any]) -> Any:
        """From the index of each `state`, and the period of any `row`."""
        values = {**self._constants, **leaves}
        with np.errstate(all="ignore"):
            for term in self.order:
                if term in self._tables:
                    values[term] = self._tables[term][values[term.args[0]]]
                elif term not in leaves:
                    values[term] = self._of(term, [values[arg] for arg in term.args])
        return values[self._root]

    def _of(self, term: Term, args: Sequence[Any]) -> Any:
        if term.op == "flow":
            return term.data.plan.on(args, np.float64(0), np.add, np.minimum)
        if term.op == "range":
            return self._from_table(term, args)
        operator = _OPERATORS[term.op]
        return operator(*args) if len(args) < 3 or term.op == "if" else reduce(operator, args)

    def _from_table(self, term: Term, args: Sequence[Any]) -> Floats:
        levels = [self._spans(arg, self._point).listed.floats() for arg in term.args]
        middles = [(each[1:] + each[:-1]) / 2 for each in levels]
        cells = grid_cells(list(map(np.searchsorted, middles, args)), list(map(len, levels)))
        span = self._spans(term, self._point)
        return np.take(span.listed.floats()[span.cells], cells)
