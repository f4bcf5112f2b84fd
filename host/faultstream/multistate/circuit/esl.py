"""The arithmetic of Song et al.: extended stochastic logic, and filters for dependent components.

Between operators a term travels as the index of its level, which is what ESL2M puts out.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import count, pairwise

from faultstream.core.errors import InputError
from faultstream.multistate.circuit.netlist import Circuit, balanced
from faultstream.multistate.circuit.scales import Scale
from faultstream.multistate.levels import Levels, joined
from faultstream.multistate.measures.bins import MAX_LISTED
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.terms import Term, rewritten
from faultstream_hdl.netlist import (
    ESL_FRACTION_BITS,
    ESL_OPERAND_BITS,
    ESL_RATIO_BITS,
    ESL_SOURCES,
    Op,
)
from faultstream_hdl.stream import Stream

_OPS = {
    "+": Op.ESL_ADD,
    "*": Op.ESL_MULTIPLY,
    "/": Op.ESL_DIVIDE,
    "min": Op.ESL_MIN,
    "harmonic": Op.ESL_HARMONIC,
}
_MISSING = {
    "row": "profile",
    "flow": "network",
    "-": "subtraction",
    "**": "power",
    "range": "true range of a fuzzy formula",
}
_FULL = 1 << ESL_OPERAND_BITS
_LARGEST_RATIO = 1 << (ESL_RATIO_BITS - ESL_FRACTION_BITS - 1)
_REMEDY = "Use --arithmetic binary."


class EslCircuit(Circuit):
    def index(self, term: Term) -> int:
        if term not in self._indices:
            self._indices[term] = self._as_index(term, term)
        return self._indices[term]

    def word(self, term: Term) -> tuple[int, Scale]:
        scale = Scale([term], self.spans, self.points)
        return self.lookup(term, scale.width, scale.codes), scale

    def notes(self, p: OperatingPoint) -> tuple[str, ...]:
        return (
            "the intervals cover sampling only, and leave out the ESL arithmetic's own error, "
            "which only a larger --inner-length lowers",
        )

    def warnings(self, stream: Stream) -> tuple[str, ...]:
        # An operator's ratio has a standard deviation of up to 1 / sqrt(inner length).
        if self._closest >= 2 / math.sqrt(stream.inner_length):
            return ()
        return (
            "at this --inner-length ESL often takes one level for the next, so expect an error "
            "beyond the interval",
        )

    def _paired(self, roots: Sequence[Term]) -> list[Term]:
        def rule(term: Term, args: list[Term]) -> Term:
            many = term.op in ("+", "min", "harmonic")
            return balanced(self.terms, term, args) if many else self.terms.like(term, args)

        new = rewritten(roots, rule)
        return [new[root] for root in roots]

    def _prepare(self) -> None:
        self._indices: dict[Term, int] = {}
        self._closest = math.inf
        self._summed = {arg for term in self.order if term.op == "+" for arg in term.args}
        # The later cases of a component are branches of the first one's filter.
        uses = [(term, place, arg) for term in self.order for place, arg in enumerate(term.args)]
        self._wanted = {*self.roots, *(a for t, place, a in uses if (t.op, place) != ("if", 2))}
        first = max((source.number for source in self.sources.values()), default=0) + 1
        self._inner_sources = count(first, ESL_SOURCES)

    def _lower(self, term: Term) -> None:
        if term.op not in (*_OPS, "if", "state", "pick"):
            what = _MISSING.get(term.op, term.op)
            raise InputError(f"ESL has no {what}", term.at, _REMEDY)
        if self.slots(term) > MAX_LISTED:
            cause = (
                f"ESL cannot tell more than {MAX_LISTED} levels apart, and this formula has more"
            )
            raise InputError(cause, term.at, _REMEDY)
        if term.op in _OPS:
            self._indices[term] = self._operator(term)
        elif term.op == "if" and term in self._wanted:
            self._indices[term] = self._filter(term)

    def _compare(self, a: Term, b: Term) -> int:
        def ranks(levels: Levels, p: OperatingPoint) -> list[int]:
            both, _ = joined(*(self.spans(term, p).listed for term in (a, b))).distinct()
            return list(both.count_below(levels).tolist())

        width = int(self.slots(a) + self.slots(b)).bit_length()
        return self.builder.compare(self.lookup(a, width, ranks), self.lookup(b, width, ranks))

    def _as_index(self, term: Term, whole: Term) -> int:
        """The term's level, as an index into the levels of `whole`."""
        width, ranks = self.index_width(whole), self.ranks(whole)
        if term.op in ("state", "pick"):
            coding = (width, *self.every_span(whole))
            return self.choice(term, coding, width, ranks)
        return self.lookup(term, width, ranks)

    def _filter(self, term: Term) -> int:
        builder, branches = self.builder, []
        rest, untaken = term, builder.true
        while rest.op == "if" and rest.random and rest not in self._indices:
            condition, then, rest = rest.args
            valid = builder.and_([untaken, self.bit(condition)])
            branches.append((valid, self._as_index(then, term)))
            untaken = builder.and_([untaken, builder.not_(self.bit(condition))])
        branches.append((untaken, self._as_index(rest, term)))
        return builder.filter(Op.MVSO if term in self._summed else Op.MVUO, branches)

    def _operator(self, term: Term) -> int:
        builder, (a, b) = self.builder, term.args
        if any(span.low < 0 for arg in term.args for span in self.every_span(arg)):
            raise InputError("ESL has no negative numbers", term.at, _REMEDY)
        codings = {p: self._coding(term, p) for p in self.points}

        def numerator(arg: Term, place: int) -> int:
            def codes(levels: Levels, p: OperatingPoint) -> list[int]:
                return [round(level / codings[p][place] * _FULL) for level in levels.fractions()]

            return self.lookup(arg, ESL_OPERAND_BITS + 1, codes)

        denominator = one = builder.concat([builder.false] * ESL_OPERAND_BITS + [builder.true])
        edge_width = ESL_FRACTION_BITS + 2
        if term.op == "/":
            denominator = self.constant(ESL_OPERAND_BITS + 1, lambda p: int(codings[p][2] * _FULL))
            edge_width = ESL_RATIO_BITS

        def edges(p: OperatingPoint) -> list[int]:
            ratios = [x / codings[p][3] for x in self.spans(term, p).listed.fractions()]
            self._closest = min([self._closest, *(float(y - x) for x, y in pairwise(ratios))])
            middles = [
                math.ceil((x + y) / 2 * (1 << ESL_FRACTION_BITS)) for x, y in pairwise(ratios)
            ]
            top = (1 << edge_width) - 1
            return [min(edge, top) for edge in (*middles, top)][: slots - 1]

        slots = int(self.slots(term))
        return builder.esl(
            _OPS[term.op],
            [numerator(a, 0), one, numerator(b, 1), denominator],
            next(self._inner_sources),
            self.load(slots - 1, edge_width, edges),
            self.load(
                slots, self.index_width(term), lambda p: range(len(self.spans(term, p).listed))
            ),
        )

    def _coding(
        self, term: Term, p: OperatingPoint
    ) -> tuple[Fraction, Fraction, Fraction, Fraction]:
        """What a full stream stands for in each numerator, the last denominator, and the unit of
        the result's ratio."""
        a, b = (self.spans(arg, p) for arg in term.args)
        first, second, one = a.high or Fraction(1), b.high or Fraction(1), Fraction(1)
        if term.op == "*":
            return first, second, one, first * second
        if term.op == "/":
            share = max(int(min(_LARGEST_RATIO * b.gap / second, one) * _FULL), 1)
            return first, second, Fraction(share, _FULL), first / second * _FULL / share
        return max(first, second), max(first, second), one, max(first, second)
