"""What both arithmetics share: sources, conditions, and the numbers of every point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.multistate.circuit.scales import Scale
from faultstream.multistate.levels import Levels
from faultstream.multistate.measures.bins import MAX_LISTED
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.spans import Span, Spans
from faultstream.multistate.terms import CONDITIONS, Draw, Term, Terms, in_order
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.stream import Stream

_FEW_LEVELS = 24

Numbers = Callable[[OperatingPoint], Sequence[int]]


class Source(NamedTuple):
    number: int
    thresholds: range


class Boundary(NamedTuple):
    """A value passes it by being as large, or, if it is `strict`, by being larger."""

    value: Fraction
    strict: bool = False


class Circuit(ABC):
    """`roots` are the given terms as this arithmetic computes them.

    A random term is an index into its ascending levels or a fixed-point word, and may be both.
    With `apart`, every case of every copy has a source and thresholds of its own, as a tilt needs.
    """

    def __init__(
        self,
        terms: Terms,
        roots: Sequence[Term],
        spans: Spans,
        points: Sequence[OperatingPoint],
        *,
        apart: bool,
        simplify: bool,
    ) -> None:
        self.builder = NetlistBuilder()
        self.terms, self.spans, self.points = terms, spans, points
        self.memory: dict[OperatingPoint, dict[range, Sequence[int]]] = {p: {} for p in points}
        self.simplify, self._apart = simplify, apart
        self._most: dict[Term, float] = {}
        self._bits: dict[Term, int] = {}
        self._rows: dict[Term, int] = {}
        self._choices: dict[Hashable, range] = {}
        self.roots = self._paired(roots)
        self.order = in_order(self.roots, lambda term: not term.random)
        self.sources: dict[Term, Source] = {}
        shared: dict[Hashable, range] = {}
        for state in (term for term in self.order if term.op == "state"):
            draw: Draw = state.data
            key = state if apart else id(draw.case)
            if key not in shared:
                edges = self.builder.thresholds(len(draw.case.states) - 1)
                shared[key] = self.builder.name(edges, f"{draw.component.name} threshold")
            self.sources[state] = Source(len(self.sources) if apart else draw.source, shared[key])
        self._prepare()
        for term in self.order:
            if term.op in CONDITIONS:
                self._bits[term] = self._condition(term)
            else:
                self._lower(term)

    @abstractmethod
    def _paired(self, roots: Sequence[Term]) -> list[Term]:
        """Rewritten in the operators that this arithmetic has."""

    @abstractmethod
    def _prepare(self) -> None:
        """Called once `order` is known."""

    @abstractmethod
    def _lower(self, term: Term) -> None:
        """Called for each random term that is not a condition, after its arguments."""

    @abstractmethod
    def _compare(self, a: Term, b: Term) -> int:
        """The bit a >= b, where both are random."""

    @abstractmethod
    def index(self, term: Term) -> int:
        """Of a random term with finitely many `slots`."""

    @abstractmethod
    def word(self, term: Term) -> tuple[int, Scale]:
        """Of a random term."""

    @abstractmethod
    def notes(self, p: OperatingPoint) -> tuple[str, ...]:
        """About the arithmetic's own error."""

    def warnings(self, stream: Stream) -> tuple[str, ...]:
        return ()

    def passed(
        self, term: Term, count: int, boundaries: Callable[[OperatingPoint], Sequence[Boundary]]
    ) -> int:
        """How many of at most `count` ascending boundaries a random term passes."""

        def edges(p: OperatingPoint) -> list[int]:
            levels = self.spans(term, p).listed
            return [
                int(levels.count_below(Levels.of([value]), or_equal=strict)[0])
                for value, strict in boundaries(p)
            ]

        index = self.index(term)
        return self._bin(index, self.builder.width(index) + 1, count, edges)

    def row(self, term: Term) -> int:
        """The row of a profile's tables. Each is equally likely to within 2**-15 of itself."""
        if term not in self._rows:
            builder, rows = self.builder, term.data
            width = len(rows.periods).bit_length()
            digits = max(32, width + 15)
            draw = builder.uniform(len(self.sources) + 1 if self._apart else rows.source, digits)
            sizes, starts = rows.sizes.tolist(), rows.edges[:-1].tolist()
            size = self._of_band(term, self.load(len(sizes), width, lambda _: sizes))
            self._rows[term] = builder.multiply(draw, size, digits)
            if term.args:
                start = self._of_band(term, self.load(len(starts), width, lambda _: starts))
                self._rows[term] = builder.add(start, self._rows[term], width)
        return self._rows[term]

    def _of_band(self, row: Term, values: range) -> int:
        if not row.args:
            return self.builder.parameter(values)
        return self.builder.choice(*self.sources[row.args[0]], values)

    def bit(self, condition: Term) -> int:
        if condition not in self._bits:
            self._bits[condition] = self.constant(1, lambda p: int(self.spans(condition, p).low))
        return self._bits[condition]

    def slots(self, term: Term) -> float:
        """Room for its levels. Where it is cheap, for as many as any numbers could give."""
        if self.most_levels(term) <= (MAX_LISTED if term.varies else _FEW_LEVELS):
            return max(self._most[term], 1 + term.random)
        count = max(span.count for span in self.every_span(term))
        return count if count == math.inf else 2 ** max(math.ceil(math.log2(count)), 1)

    def most_levels(self, term: Term) -> float:
        """Whatever the numbers are."""
        for part in in_order([term], lambda part: part in self._most):
            self._most[part] = _most_levels(part, [self._most[arg] for arg in part.args])
        return self._most[term]

    def index_width(self, term: Term) -> int:
        return (int(self.slots(term)) - 1).bit_length()

    def every_span(self, term: Term) -> list[Span]:
        return [self.spans(term, p) for p in self.points[: None if term.varies else 1]]

    def load(self, count: int, width: int, numbers: Numbers) -> range:
        """New parameters. If a point has too few numbers, its last one repeats."""
        addresses = self.builder.parameters(count, width)
        for point in self.points:
            given = list(numbers(point))
            self.memory[point][addresses] = given + given[-1:] * (count - len(given))
        return addresses

    def constant(self, width: int, number: Callable[[OperatingPoint], int]) -> int:
        return self.builder.parameter(self.load(1, width, lambda p: [number(p)]))

    def lookup(
        self, term: Term, width: int, codes: Callable[[Levels, OperatingPoint], list[int]]
    ) -> int:
        """A word for each of a term's levels."""
        if not term.random:
            return self.constant(width, lambda p: codes(self.spans(term, p).listed, p)[0])
        table = self.load(
            int(self.slots(term)), width, lambda p: codes(self.spans(term, p).listed, p)
        )
        return self.builder.table(self.index(term), table)

    def choice(
        self,
        term: Term,
        coding: Hashable,
        width: int,
        codes: Callable[[Levels, OperatingPoint], list[int]],
    ) -> int:
        """A `state` or a `pick`, straight from its source. Copies of one `coding` share it."""
        state, *performances = term.args or (term,)
        count, key = len(state.data.case.states), (coding, id(state.data.case), *performances)

        def levels(p: OperatingPoint) -> list[int]:
            values = [self.spans(performance, p).low for performance in performances]
            return codes(Levels.of(values) if values else Levels(np.arange(count)), p)

        if key not in self._choices:
            name = f"{state.data.component.name} level"
            self._choices[key] = self.builder.name(self.load(count, width, levels), name)
        return self.builder.choice(*self.sources[state], self._choices[key])

    def ranks(self, term: Term) -> Callable[[Levels, OperatingPoint], list[int]]:
        """Codes levels as indices of this term."""

        def codes(levels: Levels, p: OperatingPoint) -> list[int]:
            own = self.spans(term, p).listed
            indices: list[int] = np.minimum(own.count_below(levels), len(own) - 1).tolist()
            return indices

        return codes

    def _bin(self, node: int, width: int, count: int, edges: Numbers) -> int:
        """The node never reaches the top of `width`, so that serves for the unused edges."""
        top = (1 << width) - 1
        addresses = self.load(count, width, lambda p: [*edges(p), top][:count])
        if count == 1:
            return self.builder.compare(node, self.builder.parameter(addresses))
        return self.builder.bin(node, addresses)

    def _condition(self, term: Term) -> int:
        if term.op == "not":
            return self.builder.not_(self.bit(term.args[0]))
        if term.op != ">=":
            gate = self.builder.and_ if term.op == "and" else self.builder.or_
            return gate(map(self.bit, term.args))
        a, b = term.args
        if a.random and b.random:
            return self._compare(a, b)
        if a.random:
            return self.passed(a, 1, lambda p: [Boundary(self.spans(b, p).low)])
        return self.builder.not_(
            self.passed(b, 1, lambda p: [Boundary(self.spans(a, p).low, True)])
        )


def balanced(terms: Terms, term: Term, args: list[Term]) -> Term:
    """A sum or the like as a tree of pairs, which keeps a pipeline short."""
    while len(args) > 1:
        pairs = [args[i : i + 2] for i in range(0, len(args), 2)]
        args = [terms.like(term, pair) if len(pair) == 2 else pair[0] for pair in pairs]
    return args[0]


def _most_levels(term: Term, args: Sequence[float]) -> float:
    if not term.random:
        return 1.0
    if term.op == "state":
        return float(len(term.data.case.states))
    if term.op in ("row", "flow"):
        return math.inf
    if term.op in ("if", "min", "max"):
        return sum(args[term.op == "if" :])
    return 2.0 if term.op in CONDITIONS else math.prod(args)
