"""How a circuit draws the period: a row of its tables, each as likely as the next.

Most of a year's risk lies in a few hours. So a circuit that is to be tilted sorts its rows by
stress and first draws a *band* of them, which is a state like any other.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from faultstream.model.expression import Number
from faultstream.model.system_parts import Case, Component
from faultstream.multistate.floats import Evaluator
from faultstream.multistate.levels import Codes
from faultstream.multistate.measures.holding import state
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.profile.folding import folded
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Draw, Term

_GROWTH = 3
_DAMAGE = np.array([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8])[:, None]
"""The share of the components that are out of their first state, in each trial of stress."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The `data` of a circuit's `row` term. If it has an argument, that is the band."""

    periods: Codes
    """The period in each row."""
    edges: Codes
    """Where each band starts, and where the last one ends."""
    source: int

    @property
    def sizes(self) -> Codes:
        return np.diff(self.edges)

    def drawn(self, bands: Codes, rng: np.random.Generator) -> Codes:
        return self.periods[rng.integers(self.edges[bands], self.edges[bands + 1])]


def row_term(structure: Structure, *, banded: bool) -> Term:
    terms, count, at = structure.terms, structure.periods, structure.system.at
    source = sum(component.copies or 1 for component in structure.system.components.values())
    if not banded:
        return terms.make("row", data=Rows(np.arange(count), np.array([0, count]), source))
    edges = [0, *(_GROWTH**n for n in range(count.bit_length()) if _GROWTH**n < count), count]
    shares = tuple(Fraction(stop - start, count) for start, stop in pairwise(edges))
    case = Case(None, (state(Number(Fraction()), 0, at),) * len(shares), at)
    band = terms.state(Draw(Component("band", (case,), at), case, source + 1, shares))
    return terms.make("row", band, data=Rows(_by_stress(structure), np.array(edges), source))


def _by_stress(structure: Structure) -> Codes:
    """The periods, by their margins in some damaged states. A poor order costs only variance."""
    terms, rng = structure.terms, np.random.default_rng(0)
    margin, row = terms.make("-", structure.performance, structure.demand), terms.make("row")
    (root,) = folded(terms, [margin], row, shared=True)
    evaluator = Evaluator(root, structure.spans, OperatingPoint(structure.times[0]))
    leaves = {row: np.arange(structure.periods)}
    for term in (term for term in evaluator.order if term.op == "state"):
        states = rng.integers(len(term.data.case.states), size=_DAMAGE.shape)
        leaves[term] = np.where(rng.random(_DAMAGE.shape) < 2 * _DAMAGE, states, 0)
    margins = np.broadcast_to(evaluator(leaves), (len(_DAMAGE), structure.periods))
    return np.argsort(np.nan_to_num(margins).mean(axis=0), kind="stable")
