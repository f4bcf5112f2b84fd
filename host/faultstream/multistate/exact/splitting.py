"""Keeps one large independent part of the performance, the *bulk*, out of every product.

Where the performance is min(cap, bulk + offset), the bulk's cumulative distribution answers each
question with one look-up for each state of the rest. So one table of capacity serves a whole year.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from faultstream.multistate.exact.arranging import Sharing, chain, summed
from faultstream.multistate.flows.plan import FRESH, Step
from faultstream.multistate.levels import Levels, combine
from faultstream.multistate.terms import Term, Terms

ZERO = Levels(np.zeros(1, dtype=np.int64))

_DEEPEST = 16


class Layer(NamedTuple):
    """One operator between the bulk and the performance, and its other operand."""

    op: Literal["+", "min", "step"]
    side: Term
    step: Step | None = None


@dataclass(frozen=True)
class Split:
    bulk: Term
    layers: tuple[Layer, ...] = ()
    """From the bulk outwards."""

    def renamed(self, new: Mapping[Term, Term]) -> "Split":
        layers = tuple(
            layer._replace(side=new.get(layer.side, layer.side)) for layer in self.layers
        )
        return Split(new[self.bulk], layers)

    def around(self, values: Callable[[Term], Levels]) -> tuple[Levels | None, Levels]:
        """The cap, if there is one, and the offset."""
        cap: Levels | None = None
        offset = ZERO
        for op, term, step in self.layers:
            side = values(term)
            if step:
                cap, offset = _least(side, step, False), _least(side, step, True) or ZERO
            elif op == "+":
                cap, offset = cap and combine("+", [cap, side]), combine("+", [offset, side])
            else:
                cap = combine("min", [cap, side]) if cap else side
        return cap, offset


def split_of(terms: Terms, term: Term, sharing: Sharing, depth: int = 0) -> Split | None:
    if sharing.uses[term] != 1 or depth > _DEEPEST:
        return None
    terms.at = term.at
    if term.op == "extreme":
        return _of_extreme(terms, term, sharing)
    if term in sharing.modules:
        return Split(term) if sharing.has_many_levels(term) else None
    if term.op == "min":
        for arg in sorted(term.args, key=sharing.levels, reverse=True):
            if inner := split_of(terms, arg, sharing, depth + 1):
                side = terms.fold("min", [other for other in term.args if other is not arg])
                return replace(inner, layers=(*inner.layers, Layer("min", side)))
    if term.op not in ("+", "-"):
        return None
    addends = list(sharing.addends(term))
    own = [addend for addend in addends if sharing.is_private(addend[0])]
    inner = Split(summed(terms, own)) if sharing.has_many_levels(*(a for a, _ in own)) else None
    for part, negated in addends:
        if not (inner or negated) and (inner := split_of(terms, part, sharing, depth + 1)):
            own = [(part, negated)]
    if not inner:
        return None
    # The terms that the period alone decides are added apart, so that they need no product.
    rest = [addend for addend in addends if addend not in own]
    timely = [addend for addend in rest if addend[0].op == "by period" or not addend[0].random]
    sides = [each for each in (timely, [a for a in rest if a not in timely]) if each]
    layers = (Layer("+", summed(terms, each)) for each in sides)
    return replace(inner, layers=(*inner.layers, *layers))


def _of_extreme(terms: Terms, term: Term, sharing: Sharing) -> Split | None:
    late = [i for i, arg in enumerate(term.args) if sharing.has_many_levels(arg)]
    own = [i for i in late if sharing.is_private(term.args[i])]
    if not own or term.data.greatest or len(term.args) < 2:
        return None
    last = max(own, key=lambda i: (sharing.levels(term.args[i]), i))
    *steps, final = term.data.planned(late, last).steps
    if not any(way.adds for way in final.entries[0]):
        return None
    vectors = chain(terms, term, term.args, steps, whole=False)
    return Split(term.args[last], (Layer("step", vectors, final),))


def _least(vectors: Levels, step: Step, adds: bool) -> Levels | None:
    """Of the entries to which the last step adds its argument, or of the others."""
    columns = [
        0 * vectors.multiples[:, 0] if way.old == FRESH else vectors.multiples[:, way.old]
        for way in step.entries[0]
        if way.adds == adds
    ]
    return Levels(reduce(np.minimum, columns), vectors.unit) if columns else None
