"""Whether a condition holds in some state of positive probability."""

import math
from collections.abc import Sequence

import numpy as np

from faultstream.multistate.chances import Chances
from faultstream.multistate.levels import combine, grid
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.spans import Spans
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import CONDITIONS, Term, in_order
from faultstream.multistate.ugf import Spend, Ugf, chained

_MOST_COMBINATIONS = 1 << 16
_STEP_ROWS = 1000
_FRACTION_ROWS = 100


class OutOfWork(Exception):
    pass


class Work:
    """A cap on the work of generating functions. It counts rows, so it never depends on a clock."""

    def __init__(self, rows: float = 3e5) -> None:
        self.left = rows

    def __call__(self, rows: int, columns: int, slow: bool) -> None:
        self.left -= work_of(rows, slow)
        if self.left < 0:
            raise OutOfWork


def work_of(rows: int, slow: bool) -> int:
    return _STEP_ROWS + rows * (_FRACTION_ROWS if slow else 1)


class States:
    """The states that can occur under some chances."""

    def __init__(self, structure: Structure, chances: Chances) -> None:
        self._structure, self._chances = structure, chances
        self._spans = Spans(structure.system, chances)

    def outcomes(self, condition: Term, scenario: Scenario, spend: Spend) -> set[bool] | None:
        """The values that the condition takes. None if `spend` stopped the search."""
        span = self._spans(condition, scenario)
        if span.low == span.high:
            return {bool(span.low)}
        at_most = self._with_free_operands(condition, scenario)
        if len(at_most) == 1:
            return at_most
        try:
            (root,), ugf = self._solved([condition], scenario, spend)
        except OutOfWork:
            return None
        return set(map(bool, ugf.levels[root].multiples[ugf.factor(root).columns[root]]))

    def example(self, condition: Term, scenario: Scenario) -> str:
        """The end of a message: the named values in a state that meets the condition."""
        names = {term: name for name, term in self._structure.named.items() if term.random}
        parts = in_order([condition], lambda term: term in names and term is not condition)
        named = list(dict.fromkeys(a for term in parts for a in term.args if a in names))[:6]
        try:
            (root, *shown), ugf = self._solved([condition, *named], scenario, Work())
        except OutOfWork:
            return ""
        factor = ugf.factor(root)
        row = np.flatnonzero(ugf.levels[root].multiples[factor.columns[root]])[0]
        values = [
            f"{names[original]} = {float(ugf.levels[term][factor.columns[term][row]]):.10g}"
            for original, term in zip(named, shown, strict=True)
            if term in factor.columns
        ]
        return f" when {' and '.join(sorted(values))}" if values else ""

    def _solved(
        self, roots: Sequence[Term], scenario: Scenario, spend: Spend
    ) -> tuple[list[Term], Ugf]:
        pairs = chained(self._structure.terms, roots)
        return pairs, Ugf(self._structure.system, pairs, scenario, self._chances, spend)

    def _with_free_operands(self, condition: Term, scenario: Scenario) -> set[bool]:
        """Its values if all that it compares were independent. This settles most guards."""
        logic = in_order([condition], lambda term: term.op not in CONDITIONS or not term.random)
        inside = set(logic)
        free = {a: self._spans(a, scenario) for t in logic for a in t.args if a not in inside}
        if math.prod(float(span.count) for span in free.values()) > _MOST_COMBINATIONS:
            return {False, True}
        values = dict(zip(free, grid([span.listed for span in free.values()]), strict=True))
        for term in logic:
            values[term] = combine(term.op, [values[arg] for arg in term.args])
        return set(map(bool, np.unique(values[condition].multiples)))
