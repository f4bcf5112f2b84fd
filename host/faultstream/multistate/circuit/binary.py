"""Binary arithmetic: sums and extremes on fixed-point words, and tables for all else."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from faultstream.core.errors import InputError
from faultstream.multistate.circuit import blocks, wide
from faultstream.multistate.circuit.netlist import Boundary, Circuit, balanced
from faultstream.multistate.circuit.scales import LINEAR, WIDE, Scale, scales_of
from faultstream.multistate.levels import Levels, grid_cells, grid_codes
from faultstream.multistate.measures.bins import MAX_LISTED
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.spans import MAX_LEVELS
from faultstream.multistate.terms import Term, in_order, rewritten

_MOST_CELLS = 4096
_COARSEST = 1e-5
"""The most rounding error to accept, as a share of a term's size."""
_DRAWN = ("state", "pick", "row", "by period")


class BinaryCircuit(Circuit):
    def index(self, term: Term) -> int:
        if term not in self._indices:
            if term.op in _DRAWN or term in self._cells:
                coding = (term.args[1:], "index")
                index = self._leaf(term, coding, self.index_width(term), self.ranks(term))
            else:
                index = self.passed(
                    term, int(self.slots(term)) - 1, lambda p: self._middles(term, p)
                )
            self._indices[term] = index
        return self._indices[term]

    def word(self, term: Term) -> tuple[int, Scale]:
        self._rely_on(term)
        return self._word(term, self._scales[term]), self._scales[term]

    def passed(
        self, term: Term, count: int, boundaries: Callable[[OperatingPoint], Sequence[Boundary]]
    ) -> int:
        if term in self._cells:
            return super().passed(term, count, boundaries)
        word, scale = self.word(term)

        def edges(p: OperatingPoint) -> list[int]:
            # A value within the rounding error of a boundary ties with it.
            step, slack = scale.step[p], Fraction(self._error(term, scale, p))
            return [
                scale.word((value + slack) // step + 1 if strict else -((slack - value) // step), p)
                for value, strict in boundaries(p)
            ]

        return self._bin(word, scale.width, count, edges)

    def notes(self, p: OperatingPoint) -> tuple[str, ...]:
        note = (
            f"the circuit rounds performances, by at most {self._rounding[p]:.2g}; values closer "
            "than that count as equal"
        )
        return (note,) if self._rounding[p] else ()

    def _paired(self, roots: Sequence[Term]) -> list[Term]:
        new = rewritten(roots, self._rewrite)
        return [new[root] for root in roots]

    def _rewrite(self, term: Term, args: list[Term]) -> Term:
        terms = self.terms
        if term.op == "+" and self.simplify and (units := blocks.units_among(self, args)):
            terms.at, taken = term.at, set(units)
            args = [terms.make("units", *units), *(arg for arg in args if arg not in taken)]
        if term.op in ("+", "min", "max"):
            return balanced(terms, term, args)
        new = balanced(terms, term, args) if term.op == "harmonic" else terms.like(term, args)
        if term.op not in ("harmonic", "/", "**") or not term.random:
            return new
        if all(map(self._is_table, in_order([new], lambda part: part in args))):
            return new
        zero, one, (a, *_, b) = terms.number(0), terms.number(1), args
        if term.op == "harmonic":
            total = self._rewrite_new("+", [terms.make("/", one, arg) for arg in args])
            stopped = terms.make(">=", zero, self._rewrite_new("min", args))
            return terms.make("if", stopped, zero, terms.make("/", one, total))
        if term.op == "/":
            return new if b.random else terms.make("*", a, terms.make("/", one, b))
        if not (a.random and b.random):
            return new
        if any(span.low < 0 for span in self.every_span(a)):
            raise InputError(
                "a circuit cannot raise a negative number to a random power of so many levels",
                term.at,
                "Use `faultstream exact`, or choose among fixed powers with `if`.",
            )
        power = terms.make("exp", terms.make("*", b, terms.make("log", a)))
        return terms.make("if", terms.below(zero, a), power, terms.amount(terms.equal(b, zero)))

    def _rewrite_new(self, op: str, args: list[Term]) -> Term:
        return balanced(self.terms, self.terms.make(op, *args), args)

    def _is_table(self, term: Term) -> bool:
        slots = [self.slots(arg) for arg in term.args if arg.random]
        if term.op == "range":
            return True
        if term.op == "*" and not term.varies:
            return math.prod(slots) <= MAX_LISTED
        curve = len(slots) == 1 and term.op not in ("*", "/")
        return math.prod(slots) <= (MAX_LEVELS if curve else _MOST_CELLS)

    def _prepare(self) -> None:
        self._scales = scales_of(self.order, self.spans, self.points)
        self._words: dict[tuple[Term, Scale], int] = {}
        self._indices: dict[Term, int] = {}
        self._cells: dict[Term, int] = {}
        self._errors: dict[Term, dict[OperatingPoint, float]] = {}
        self._biases: dict[Scale, int] = {}
        self._rounding = dict.fromkeys(self.points, 0.0)

    def _lower(self, term: Term) -> None:
        scale = self._scales[term]
        if term.op == "units":
            self._words[term, scale], self._errors[term] = blocks.sum_of_units(self, term, scale)
        elif term.op in LINEAR:
            operands = term.args[term.op == "if" :]
            gather = sum if term.op in ("+", "-", "flow") else max
            self._errors[term] = {
                p: gather(self._error(arg, scale, p) for arg in operands) for p in self.points
            }
            self._words[term, scale] = self._linear(term, *(self._word(a, scale) for a in operands))
        elif term.op in _DRAWN:
            return
        elif self._is_table(term):
            self._cells[term] = self.builder.concat([self.index(a) for a in term.args if a.random])
        else:
            operands_ = [self._operand(arg) for arg in term.args]
            self._words[term, scale], self._errors[term] = wide.lower(self, term, operands_, scale)

    def _linear(self, term: Term, *words: int) -> int:
        builder, scale = self.builder, self._scales[term]
        if term.op == "flow":
            return blocks.flow(self, term, words, scale)
        a, b = words
        if term.op == "if":
            return builder.select(self.bit(term.args[0]), a, b)
        if term.op in ("min", "max"):
            return builder.min(a, b) if term.op == "min" else builder.max(a, b)
        if not scale.signed:
            return builder.add(a, b, scale.width) if term.op == "+" else builder.subtract(a, b)
        if scale not in self._biases:
            self._biases[scale] = self.constant(scale.width, scale.bias.__getitem__)
        added, taken = (b, self._biases[scale]) if term.op == "+" else (self._biases[scale], b)
        return builder.subtract(builder.add(a, added, scale.width), taken)

    def _compare(self, a: Term, b: Term) -> int:
        (left, scale), (right, _) = self.word(a), self.word(b)

        def slack(p: OperatingPoint) -> int:
            error = self._error(a, scale, p) + self._error(b, scale, p)
            return math.ceil(Fraction(error) / scale.step[p])

        if scale.width == WIDE or any(map(slack, self.points)):
            left = self.builder.add(left, self.constant(scale.width, slack), scale.width)
        return self.builder.compare(left, right)

    def _word(self, term: Term, scale: Scale) -> int:
        if (term, scale) not in self._words:
            self._words[term, scale] = self._leaf(term, scale, scale.width, scale.codes)
        return self._words[term, scale]

    def _leaf(
        self,
        term: Term,
        coding: object,
        width: int,
        codes: Callable[[Levels, OperatingPoint], list[int]],
    ) -> int:
        """A constant, a draw or a table can put out any coding of its levels."""
        if not term.random:
            return self.lookup(term, width, codes)
        if term.op == "by period":
            return self._by_period(term, width, codes)
        if term.op in _DRAWN:
            return self.choice(term, coding, width, codes)
        # The first argument's index is in the lowest bits of the address.
        random = [arg for arg in reversed(term.args) if arg.random]
        sizes = [int(self.slots(random[0])), *(1 << self.index_width(arg) for arg in random[1:])]

        def entries(p: OperatingPoint) -> list[int]:
            span, counts = self.spans(term, p), [len(self.spans(a, p).listed) for a in random[::-1]]
            table = np.zeros(math.prod(sizes), dtype=np.int64)
            addresses = grid_cells(grid_codes(counts)[::-1], sizes)
            table[addresses] = np.array(codes(span.listed, p))[span.cells]
            return list(table.tolist())

        return self.builder.table(self._cells[term], self.load(math.prod(sizes), width, entries))

    def _by_period(
        self, term: Term, width: int, codes: Callable[[Levels, OperatingPoint], list[int]]
    ) -> int:
        (row,) = term.args

        def entries(p: OperatingPoint) -> list[int]:
            span = self.spans(term, p)
            return list(np.array(codes(span.listed, p))[span.cells][row.data.periods].tolist())

        return self.builder.table(self.row(row), self.load(len(row.data.periods), width, entries))

    def _operand(self, term: Term) -> wide.Operand:
        scale = self._scales.get(term) or Scale([term], self.spans, self.points)
        errors = {p: self._error(term, scale, p) for p in self.points}
        return wide.Operand(term, self._word(term, scale), scale, errors)

    def _error(self, term: Term, scale: Scale, p: OperatingPoint) -> float:
        return self._errors[term][p] if term in self._errors else scale.rounding[p]

    def _rely_on(self, term: Term) -> None:
        for p in self.points:
            error, size = self._error(term, self._scales[term], p), self.spans(term, p).size
            if size and error > _COARSEST * size:
                raise InputError(
                    f"the circuit's {WIDE}-bit words cannot hold this formula closely enough: "
                    f"a value up to {float(size):.3g} may be off by {error:.3g}",
                    term.at,
                    "Bring its largest and smallest numbers closer, or use `faultstream exact`.",
                )
            self._rounding[p] = max(self._rounding[p], error)

    def _middles(self, term: Term, p: OperatingPoint) -> list[Boundary]:
        levels = self.spans(term, p).listed.fractions()
        slack = Fraction(self._error(term, self._scales[term], p))
        return [Boundary((a + b) / 2 + slack) for a, b in pairwise(levels)]
