"""What both arithmetics share: sources, conditions, and the numbers of every scenario."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.multistate.levels import Levels
from faultstream.multistate.scales import Scale
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.spans import Span, Spans
from faultstream.multistate.terms import CONDITIONS, Draw, Term, Terms, in_order
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.stream import Stream

MAX_LISTED = 256

_FEW_LEVELS = 24

Numbers = Callable[[Scenario], Sequence[int]]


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
        scenarios: Sequence[Scenario],
        *,
        apart: bool,
    ) -> None:
        self.builder = NetlistBuilder()
        self.terms, self.spans, self.scenarios = terms, spans, scenarios
        self.memory: dict[Scenario, dict[range, Sequence[int]]] = {s: {} for s in scenarios}
        self._most: dict[Term, float] = {}
        self._bits: dict[Term, int] = {}
        self._choices: dict[Hashable, range] = {}
        self.roots = self._paired(roots)
        self.order = in_order(self.roots, lambda term: not term.random)
        self.sources: dict[Term, Source] = {}
        shared: dict[Hashable, range] = {}
        for state in (term for term in self.order if term.op == "state"):
            draw: Draw = state.data
            key = state if apart else id(draw.case)
            if key not in shared:
                shared[key] = self.builder.thresholds(len(draw.case.states) - 1)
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
    def notes(self, s: Scenario) -> tuple[str, ...]:
        """About the arithmetic's own error."""

    def warnings(self, stream: Stream) -> tuple[str, ...]:
        return ()

    def passed(
        self, term: Term, count: int, boundaries: Callable[[Scenario], Sequence[Boundary]]
    ) -> int:
        """How many of at most `count` ascending boundaries a random term passes."""

        def edges(s: Scenario) -> list[int]:
            levels = self.spans(term, s).listed
            return [
                int(levels.count_below(Levels.of([value]), or_equal=strict)[0])
                for value, strict in boundaries(s)
            ]

        index = self.index(term)
        return self._bin(index, self.builder.width(index) + 1, count, edges)

    def bit(self, condition: Term) -> int:
        if condition not in self._bits:
            self._bits[condition] = self.constant(1, lambda s: int(self.spans(condition, s).low))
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
        return [self.spans(term, s) for s in self.scenarios[: None if term.varies else 1]]

    def load(self, count: int, width: int, numbers: Numbers) -> range:
        """New parameters. If a scenario has too few numbers, its last one repeats."""
        addresses = self.builder.parameters(count, width)
        for scenario in self.scenarios:
            given = list(numbers(scenario))
            self.memory[scenario][addresses] = given + given[-1:] * (count - len(given))
        return addresses

    def constant(self, width: int, number: Callable[[Scenario], int]) -> int:
        return self.builder.parameter(self.load(1, width, lambda s: [number(s)]))

    def lookup(self, term: Term, width: int, codes: Callable[[Levels, Scenario], list[int]]) -> int:
        """A word for each of a term's levels."""
        if not term.random:
            return self.constant(width, lambda s: codes(self.spans(term, s).listed, s)[0])
        table = self.load(
            int(self.slots(term)), width, lambda s: codes(self.spans(term, s).listed, s)
        )
        return self.builder.table(self.index(term), table)

    def choice(
        self,
        term: Term,
        coding: Hashable,
        width: int,
        codes: Callable[[Levels, Scenario], list[int]],
    ) -> int:
        """A `state` or a `pick`, straight from its source. Copies of one `coding` share it."""
        state, *performances = term.args or (term,)
        count, key = len(state.data.case.states), (coding, id(state.data.case), *performances)

        def levels(s: Scenario) -> list[int]:
            values = [self.spans(performance, s).low for performance in performances]
            return codes(Levels.of(values) if values else Levels(np.arange(count)), s)

        if key not in self._choices:
            self._choices[key] = self.load(count, width, levels)
        return self.builder.choice(*self.sources[state], self._choices[key])

    def ranks(self, term: Term) -> Callable[[Levels, Scenario], list[int]]:
        """Codes levels as indices of this term."""

        def codes(levels: Levels, s: Scenario) -> list[int]:
            own = self.spans(term, s).listed
            indices: list[int] = np.minimum(own.count_below(levels), len(own) - 1).tolist()
            return indices

        return codes

    def _bin(self, node: int, width: int, count: int, edges: Numbers) -> int:
        """The node never reaches the top of `width`, so that serves for the unused edges."""
        top = (1 << width) - 1
        addresses = self.load(count, width, lambda s: [*edges(s), top][:count])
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
            return self.passed(a, 1, lambda s: [Boundary(self.spans(b, s).low)])
        return self.builder.not_(
            self.passed(b, 1, lambda s: [Boundary(self.spans(a, s).low, True)])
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
    if term.op in ("if", "min", "max"):
        return sum(args[term.op == "if" :])
    return 2.0 if term.op in CONDITIONS else math.prod(args)
