"""Rewrites a fuzzy term as a crisp one, which gives an end of its α-cut in each state.

The operating point says which end, so one circuit serves both. Where a term is monotone in its
fuzzy numbers, these become `end` leaves. Where one number pulls it both ways, the term becomes a
`range`: a table of true ranges over its crisp parts. `upper` holds when the upper end is wanted.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from faultstream.multistate.cuts.ranges import RangeEnd, Ranges, in_fractions
from faultstream.multistate.monotony import Monotony, agreed
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import CONDITIONS, Term, in_order

_MOST_CELLS = 4096
_FEW_CELLS = 256
_TIE_DIGITS = 10


@dataclass(frozen=True)
class _Facts:
    directions: dict[str, int]
    """By variable."""
    tangled: bool
    """Whether some variable cannot take all the arguments to their ends at once."""
    tangled_below: bool
    """Whether it or a term below it is tangled."""
    rough: bool
    """Whether it or a term below it is not monotone in an argument."""
    inputs: tuple[Term, ...] | None
    """The largest crisp terms below it, unless they have too many combinations."""


class Ends:
    def __init__(self, structure: Structure, *, keeps_ties: bool = False) -> None:
        self._forgives = keeps_ties and not in_fractions(structure.system)
        self.monotony = Monotony(structure)
        self._structure, self._terms = structure, structure.terms
        self._facts: dict[Term, _Facts] = {}
        self._ends: dict[Term, tuple[Term, Term]] = {}
        self._ranges: list[Ranges] = []
        self._expected: list[float | None] = []
        self._overstated = False

    def __call__(self, root: Term, *, opposite: bool = False) -> Term:
        if not root.fuzzy:
            return root
        self._learn(root)

        def is_done(term: Term) -> bool:
            if term.fuzzy and term not in self._ends and self._wants_table(term):
                self._ends[term] = self._table(term)
            return not term.fuzzy or term in self._ends

        for term in in_order([root], is_done):
            self._terms.at = term.at
            self._overstated |= self._facts[term].tangled
            self._ends[term] = self._end(term, False), self._end(term, True)
        return self._ends[root][opposite]

    @property
    def tight(self) -> bool:
        """Whether every end so far is reached, and does not just enclose the range."""
        return not self._overstated and all(ranges.tight for ranges in self._ranges)

    def is_tangled(self, term: Term) -> bool:
        self._learn(term)
        return term.fuzzy and self._facts[term].tangled

    def to_meet(self, supply: Term, need: Term, compared: Term) -> Term:
        """The need that an end has to meet: a shade less, if ranges in either were rounded.

        They are ends of the two arguments of `compared`.
        """
        parts = in_order([supply, need], lambda term: not term.fuzzy) if self._forgives else ()
        if not any(part.op == "range" for part in parts):
            return need
        sizes = [max(map(abs, self.monotony.bounds(side))) for side in compared.args]
        size = sizes[1] or sizes[0]
        slack = Fraction(10) ** (math.floor(math.log10(size or 1)) - _TIE_DIGITS)
        return self._terms.make("-", need, self._terms.number(slack))

    def expect(self, alphas: Iterable[float | None]) -> None:
        """These levels will be asked for next."""
        self._expected[:] = alphas

    def _learn(self, root: Term) -> None:
        for term in in_order([root], lambda term: not term.fuzzy or term in self._facts):
            if term.op == "variable":
                self._facts[term] = _Facts({term.data: 1}, False, False, False, ())
                continue
            slopes = zip(term.args, self.monotony.slopes(term), strict=True)
            fuzzy = [(self._facts[arg], slope) for arg, slope in slopes if arg.fuzzy]
            pulls = defaultdict(list)
            for facts, slope in fuzzy:
                for name, direction in facts.directions.items():
                    pulls[name].append(direction * slope)
            shared = [name for name, each in pulls.items() if len(each) > 1 and not agreed(each)]
            if term.op in ("if", "pick"):  # A state takes only one of the branches.
                selector = self._facts.get(term.args[0])
                shared = [name for name in shared if selector and name in selector.directions]
            self._facts[term] = _Facts(
                {name: agreed(each) for name, each in pulls.items()},
                bool(shared),
                bool(shared) or any(facts.tangled_below for facts, _ in fuzzy),
                any(facts.rough or not slope for facts, slope in fuzzy),
                self._inputs(term),
            )

    def _inputs(self, term: Term) -> tuple[Term, ...] | None:
        if term.op == "flow":
            return None
        found: dict[Term, None] = {}
        for arg in term.args:
            below = self._facts[arg].inputs if arg.fuzzy else (arg,)
            if below is None:
                return None
            found |= dict.fromkeys(below)
        return tuple(found) if self._cells(found) <= _MOST_CELLS else None

    def _cells(self, inputs: Iterable[Term]) -> float:
        return math.prod(float(self.monotony.count(term)) for term in inputs if term.random)

    def _wants_table(self, term: Term) -> bool:
        facts = self._facts[term]
        if facts.inputs is None:
            return False
        # A search can stall on a plateau above a tangled term, so that gets a table of its own.
        small = facts.rough and not facts.tangled_below and term.op not in CONDITIONS
        return facts.tangled or (small and self._cells(facts.inputs) <= _FEW_CELLS)

    def _table(self, term: Term) -> tuple[Term, Term]:
        terms, inputs = self._terms, self._facts[term].inputs or ()
        terms.at = term.at
        ranges = Ranges(self._structure.system, term, inputs, self.monotony, self._expected)
        self._ranges.append(ranges)
        args = [terms.amount(each) for each in inputs]
        ends = [terms.make("range", *args, data=RangeEnd(ranges, side)) for side in (False, True)]
        if term.op in CONDITIONS:
            ends = [terms.make(">=", end, terms.number(0.5)) for end in ends]
        return ends[0], ends[1]

    def _end(self, term: Term, opposite: bool) -> Term:
        """From the ends of its arguments. Both are tried of one whose effect is not known."""
        terms = self._terms
        if term.op == "variable":
            return terms.make("end", data=(term.data, opposite))
        choices: list[list[Term]] = []
        for arg, slope in zip(term.args, self.monotony.slopes(term), strict=True):
            ends = list(self._ends.get(arg, (arg,)))
            if arg.fuzzy and slope:
                ends = [ends[opposite != (slope < 0)]]
            elif arg.fuzzy and term.op == "**" and not choices:
                low, high = terms.make("min", *ends), terms.make("max", *ends)
                ends.append(terms.make("max", low, terms.make("min", high, terms.number(0))))
            choices.append(ends)
        if term.op == ">=":
            (supply,), (need,) = choices
            return terms.make(">=", supply, self.to_meet(supply, need, term))
        corners = [
            terms.make(term.op, *args, data=term.data) for args in itertools.product(*choices)
        ]
        if len(corners) == 1:
            return corners[0]
        extremes = [terms.make(op, *corners) for op in ("max", "min")]
        return terms.make("if", terms.make("upper"), *(extremes[::-1] if opposite else extremes))
