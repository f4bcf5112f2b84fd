"""Whether a condition holds in some state of positive probability."""

import math
from collections.abc import Sequence

import numpy as np

from faultstream.multistate.chances import Chances
from faultstream.multistate.exact.arranging import in_steps, with_extremes
from faultstream.multistate.exact.meter import OutOfWork, Spend, Work
from faultstream.multistate.exact.ugf import Ugf
from faultstream.multistate.levels import combine, grid
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.profile.folding import folded
from faultstream.multistate.spans import Spans
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import CONDITIONS, Term, in_order

_MOST_COMBINATIONS = 1 << 16


class States:
    """The states that can occur under some chances."""

    def __init__(self, structure: Structure, chances: Chances) -> None:
        self._structure, self._chances = structure, chances
        self._spans = Spans(structure.system, chances)

    def outcomes(self, condition: Term, point: OperatingPoint, spend: Spend) -> set[bool] | None:
        """The values that the condition takes. None if `spend` stopped the search."""
        span = self._spans(condition, point)
        if span.low == span.high:
            return {bool(span.low)}
        at_most = self._with_free_operands(condition, point)
        if len(at_most) == 1:
            return at_most
        try:
            (root,), ugf = self._solved([condition], point, spend)
        except OutOfWork:
            return None
        return set(map(bool, ugf.levels[root].multiples[ugf.factor(root).columns[root]]))

    def example(self, condition: Term, point: OperatingPoint) -> str:
        """The end of a message: the named values in a state that meets the condition."""
        names = {term: name for name, term in self._structure.named.items() if term.random}
        parts = in_order([condition], lambda term: term in names and term is not condition)
        named = list(dict.fromkeys(a for term in parts for a in term.args if a in names))[:6]
        try:
            (root, *shown), ugf = self._solved([condition, *named], point, Work())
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
        self, roots: Sequence[Term], point: OperatingPoint, spend: Spend
    ) -> tuple[list[Term], Ugf]:
        structure, terms = self._structure, self._structure.terms
        roots = folded(terms, roots, terms.make("row"), shared=False)
        pairs = in_steps(terms, with_extremes(terms, roots, of_sums=False), convolve=False)
        periods = range(structure.periods)
        return pairs, Ugf(structure.spans, pairs, point, self._chances, spend, periods, {})

    def _with_free_operands(self, condition: Term, point: OperatingPoint) -> set[bool]:
        """Its values if all that it compares were independent. This settles most guards."""
        logic = in_order([condition], lambda term: term.op not in CONDITIONS or not term.random)
        inside = set(logic)
        free = {a: self._spans(a, point) for t in logic for a in t.args if a not in inside}
        if math.prod(float(span.count) for span in free.values()) > _MOST_COMBINATIONS:
            return {False, True}
        values = dict(zip(free, grid([span.listed for span in free.values()]), strict=True))
        for term in logic:
            values[term] = combine(term.op, [values[arg] for arg in term.args])
        return set(map(bool, np.unique(values[condition].multiples)))
