"""Lowers a capacity that never binds, such as `.inf` or 1e30, to one that the others can meet.

A term's *ceiling* is the value from which on it makes no difference how large the term is.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from faultstream.model.system_parts import UNLIMITED
from faultstream.multistate.monotony import Monotony
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, in_order

BEYOND_WORDS = 2.0**58
"""No circuit holds two numbers that are this many times apart."""
FAR_APART = 2.0**10

CUT_OFF = (
    "the performance is unlimited in some states, so its distribution and its mean count all that "
    "is above the demand as the demand"
)

_LARGE = 10**6


def is_unlimited(structure: Structure, *, in_words: bool) -> bool:
    """Whether the performance itself may be infinite, or too large for a circuit's words."""
    if structure.terms.largest < _LARGE:
        return False
    performance, demand = (
        structure.spans(term, OperatingPoint(structure.times[-1], 0.0))
        for term in (structure.performance, structure.demand)
    )
    if performance.high >= UNLIMITED / 10**20 and structure.terms.largest == UNLIMITED:
        return True
    fits = performance.step is not None and performance.high < performance.step * 2**58
    return in_words and not fits and performance.high > 10**12 * (demand.size or 1)


def capped(structure: Structure, ratio: float, *, at_demand: bool) -> Structure:
    """With the same values, and no number that is `ratio` times its ceiling or more."""
    terms, performance = structure.terms, structure.performance
    if terms.largest < _LARGE:
        return structure
    if at_demand:
        performance = terms.make("min", performance, structure.demand)
    roots, monotony = (performance, structure.demand), Monotony(structure)
    order = in_order(roots, lambda term: not term.random or term.periodic)
    ceilings, of_args = dict.fromkeys(roots, math.inf), {}
    for term in reversed(order):
        of_args[term] = _of_arguments(term, ceilings[term], structure, monotony)
        for arg, ceiling in zip(term.args, of_args[term], strict=True):
            ceilings[arg] = max(ceilings.get(arg, -math.inf), ceiling)
    new: dict[Term, Term] = {}

    def lowered(arg: Term, ceiling: float) -> Term:
        ceiling = ceiling if ceiling > 0 else 1.0
        if arg.random or monotony.bounds(arg)[0] < ratio * ceiling:
            return new.get(arg, arg)
        return terms.number(Fraction(10) ** math.ceil(math.log10(ceiling) + 1e-9))

    for term in order:
        new[term] = terms.like(term, list(map(lowered, term.args, of_args[term])))
    performance, demand = (new.get(root, root) for root in roots)
    return replace(structure, performance=performance, demand=demand)


def _of_arguments(
    term: Term, ceiling: float, structure: Structure, monotony: Monotony
) -> Sequence[float]:
    count, bounds = len(term.args), list(map(monotony.bounds, term.args))
    match term.op:
        case "min" | "flow":
            return [min(ceiling, monotony.bounds(term)[1])] * count
        case "max":
            return [ceiling] * count
        case "if" | "pick":
            return [math.inf, *[ceiling] * (count - 1)]
        case "+":
            return [ceiling - sum(min(low, 0) for low, _ in bounds)] * count
        case "-":
            return ceiling + max(bounds[1][1], 0), math.inf
        case ">=":
            return bounds[1][1], 2 * abs(bounds[0][1])
        case "*" if min(low for low, _ in bounds) >= 0 and not term.varies:
            gaps = [float(structure.spans(arg, OperatingPoint()).gap) for arg in term.args]
            return [max(ceiling / min(gap, 1), 1) if gap else math.inf for gap in reversed(gaps)]
    return [math.inf] * count
