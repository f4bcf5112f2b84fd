"""Universal generating functions, for terms that may share components.

Terms are combined two at a time, and like powers are collected after each step. A term that is
used more than once is conditioned on: it stays as a column of every factor that depends on it,
until its last use lets it be summed out.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np

from faultstream.multistate.chances import Chances
from faultstream.multistate.exact import diagram
from faultstream.multistate.exact.arranging import Stage
from faultstream.multistate.exact.convolution import Distribution, convolved
from faultstream.multistate.exact.factors import UNIT, Factor, Join, stacked
from faultstream.multistate.exact.meter import Spend
from faultstream.multistate.levels import (
    Floats,
    Levels,
    combine,
    grid,
    grid_cells,
    is_slow,
    joined,
)
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.spans import Spans
from faultstream.multistate.terms import Term, in_order

_FEW_ROWS = 2048
_MANY_ROWS = 1 << 19
"""A larger product is made in pieces, so that only what it collects to need fit in memory."""
_DRAWN = ("state", "row", "units", "diagram")


class Ugf:
    """The joint distribution of some terms from `in_steps`, as independent `factors`.

    It covers a `block` of the profile's periods. Blocks may share their `sums` of units.
    """

    def __init__(
        self,
        spans: Spans,
        roots: Sequence[Term],
        point: OperatingPoint,
        chances: Chances,
        spend: Spend,
        block: range,
        sums: dict[Term, Distribution],
    ) -> None:
        self.levels: dict[Term, Levels] = {}
        self._spans, self._point, self._chances, self._spend = spans, point, chances, spend
        self._block, self._sums = block, sums
        self._holders: defaultdict[Term, list[Factor]] = defaultdict(list)
        terms = in_order(roots, lambda term: not term.random and term.op != "step")
        for term in (*(part for each in terms for part in (*each.args, each)), *roots):
            if not term.random and term not in self.levels:
                self.levels[term] = self._constant(term)
        random = [term for term in terms if term.random]
        self._uses = Counter(arg for term in random for arg in set(term.args)) + Counter(roots)
        for term in _as_soon_as_ready(random):
            if term.op in _DRAWN:
                self.levels[term], weights = self._drawn(term)
                self._keep(Factor({term: np.arange(len(weights))}, weights))
            else:
                self._step(term)
        while spent := [
            term for term, held in self._holders.items() if held and not self._uses[term]
        ]:
            self._sum_out(min(spent, key=lambda t: sum(map(len, self._holders[t]))), limit=None)
        for root in roots:
            if not root.random and not self._holders[root]:
                self._keep(self._every_level(root))
            elif len(self._holders[root]) > 1:
                self._sum_out(root, limit=None)

    def factor(self, root: Term) -> Factor:
        """The factor with this root. Roots in different factors are independent."""
        return self._holders[root][0]

    def _constant(self, term: Term) -> Levels:
        if term.op == "step":
            return self._stepped(term.data, [self.levels[arg] for arg in term.args])
        return self._spans(term, self._point).listed

    def _drawn(self, term: Term) -> tuple[Levels, Floats]:
        if term.op == "row":
            periods = self._spans.system.profile
            share = 1 / periods.periods if periods else 1.0
            return Levels(np.array(self._block)), np.full(len(self._block), share)
        if term.op == "state":
            shares = self._chances[term.data]
            states = [index for index, share in enumerate(shares) if share]
            weights = np.array([float(shares[index]) for index in states])
            return Levels(np.array(states, dtype=np.int64)), weights
        if term.op == "diagram":
            stages, args = term.data
            parts = list(map(self._part, args))
            return diagram.walked(stages, parts, self._bound(stages[0]), self._spend)
        if term not in self._sums:
            parts = list(map(self._part, term.data))
            levels = Levels.of([level for each, _ in parts for level in each])
            self._sums[term] = convolved(levels, [shares for _, shares in parts], self._spend)
        return self._sums[term].levels, self._sums[term].probabilities

    def _part(self, term: Term) -> diagram.Part:
        """Of a `pick` or a number."""
        if not term.random:
            return [self._spans(term, self._point).low], [1.0]
        state, *performances = term.args
        pairs = zip(performances, map(float, self._chances[state.data]), strict=True)
        possible = [(self._spans(level, self._point).low, share) for level, share in pairs if share]
        return [level for level, _ in possible], [share for _, share in possible]

    def _step(self, term: Term) -> None:
        args = [arg for arg in dict.fromkeys(term.args) if arg.random]
        self._uses.subtract(args)
        own = list(dict.fromkeys(self._holders[arg][0] for arg in args if self._is_spent(arg)))
        self._drop(own)
        large = len(own) == 2 and len(own[0]) * len(own[1]) > _FEW_ROWS
        if large and term.op in ("min", "max"):
            factor = self._extreme(term, *own)
        elif large and term.op in ("+", "-") and self._are_many_and_alone(own):
            factor = self._convolved(term, own)
        else:
            missing = [arg for arg in args if not any(arg in each.columns for each in own)]
            *others, last = [*(own or [UNIT]), *map(self._every_level, missing)]
            factor = (
                self._of_product(term, reduce(self._product, others), last)
                if others
                else self._with_value(term, last)
            )
        factor = self._keep(factor)
        for column in factor.columns:
            if not self._uses[column] and (held := self._holders[column]):
                self._sum_out(column, limit=max(_FEW_ROWS, 2 * max(map(len, held))))

    def _are_many_and_alone(self, factors: Sequence[Factor]) -> bool:
        return len(factors[0]) * len(factors[1]) > _MANY_ROWS and all(
            len(factor.columns) == 1 for factor in factors
        )

    def _convolved(self, term: Term, factors: Sequence[Factor]) -> Factor:
        parts = [
            self.levels[arg].take(f.columns[arg]) for arg, f in zip(term.args, factors, strict=True)
        ]
        if term.op == "-":
            parts[1] = Levels(-parts[1].multiples, parts[1].unit)
        total = convolved(joined(*parts), [f.weights.tolist() for f in factors], self._spend)
        self.levels[term] = total.levels
        return Factor({term: np.arange(len(total.levels))}, total.probabilities)

    def _of_product(self, term: Term, left: Factor, right: Factor) -> Factor:
        join = Join(left, right)
        width = _width(term)
        count = min(join.rows * (1 + width // 8) // _MANY_ROWS + 1, max(len(left), len(right)))
        if count == 1:
            self._spend(join.rows, join.width, False)
            return self._with_value(term, join.product())
        self._spend.foresee(2 * join.rows)
        short, long = sorted((left, right), key=len)
        pieces: list[tuple[Factor, Levels]] = []
        size = -(-len(long) // count)
        for start in range(0, len(long), size):
            part = Join(long.rows(slice(start, start + size)), short)
            if not part.rows:
                continue
            self._spend(part.rows, part.width, False)
            piece = self._with_value(term, part.product())
            spent = [t for t in piece.columns if not self._uses[t] and not self._holders[t]]
            pieces.append((piece.collected(spent), self.levels[term]))
            if sum(len(piece) for piece, _ in pieces[1:]) > max(len(pieces[0][0]), 4 * _MANY_ROWS):
                pieces = [self._merged(term, pieces)]
            self._spend.hold(sum(len(piece) for piece, _ in pieces), len(piece.columns) + width)
        factor, self.levels[term] = self._merged(term, pieces)
        return factor

    def _merged(self, term: Term, pieces: Sequence[tuple[Factor, Levels]]) -> tuple[Factor, Levels]:
        """Each piece has levels of its own for the term."""
        factors, each = zip(*pieces, strict=True)
        self._spend(sum(map(len, factors)), len(factors[0].columns) + _width(term), each[0].slow)
        levels, codes = joined(*each).distinct()
        starts = np.cumsum([0, *map(len, each)])
        for factor, start in zip(factors, starts, strict=False):
            factor.columns[term] = codes[start + factor.columns[term]]
        return stacked(factors).collected(), levels

    def _with_value(self, term: Term, factor: Factor) -> Factor:
        levels = [self.levels[arg] for arg in term.args]
        codes = [factor.columns.get(arg, np.zeros(1, dtype=np.intp)) for arg in term.args]
        if term.op == "pick":
            values = joined(*levels[1:]).take(levels[0].multiples[codes[0]])
        elif term.op == "by period":
            values = self._spans.by_period(term.data, self._point).take(
                levels[0].multiples[codes[0]]
            )
        elif term.op == "range":
            table = term.data.ends(grid(levels), self._point)
            values = table.take(grid_cells(codes, [len(each) for each in levels]))
        elif term.op == "step":
            self._spend(len(factor), len(factor.columns) + _width(term), is_slow("+", levels))
            values = self._stepped(term.data, list(map(Levels.take, levels, codes)))
        else:
            self._spend(len(factor), len(factor.columns), is_slow(term.op, levels))
            values = combine(term.op, list(map(Levels.take, levels, codes)))
        self.levels[term], column = values.distinct()
        return Factor(factor.columns | {term: column}, factor.weights)

    def _stepped(self, stage: Stage, args: list[Levels]) -> Levels:
        return diagram.stepped(stage, args, self._bound(stage))

    def _bound(self, stage: Stage) -> Fraction | None:
        flow = stage.extreme.flow
        return self._spans(flow, self._point).high if flow else None

    def _extreme(self, term: Term, *factors: Factor) -> Factor:
        """A minimum or a maximum from cumulative sums, without forming every pair."""
        a, b = term.args
        levels, ranks = joined(self.levels[a], self.levels[b]).distinct()
        self.levels[term] = levels
        places = {a: ranks[: len(self.levels[a])], b: ranks[len(self.levels[a]) :]}
        halves = []
        for (winner, loser), (first, second) in (((a, b), factors), ((b, a), factors[::-1])):
            context, groups = second.grouped([loser])
            self._spend(len(context) * len(levels), 1, False)
            dense = np.zeros((len(context), len(levels) + 2))
            dense[groups, 1 + places[loser][second.columns[loser]]] = second.weights
            # A tie goes to the first argument.
            if term.op == "min":
                beaten = np.cumsum(dense[:, ::-1], axis=1)[:, ::-1][:, 1 + (winner is b) :]
            else:
                beaten = np.cumsum(dense, axis=1)[:, int(winner is a) :]
            join = Join(first, replace(context, weights=np.ones(len(context))))
            self._spend(join.rows, join.width, False)
            half = join.product(pairs := join.pairs())
            half.columns[term] = places[winner][half.columns.pop(winner)]
            halves.append(Factor(half.columns, half.weights * beaten[pairs[1], half.columns[term]]))
        both = stacked(halves).collected()
        possible = both.weights > 0
        return Factor({t: c[possible] for t, c in both.columns.items()}, both.weights[possible])

    def _sum_out(self, term: Term, limit: int | None) -> None:
        """Multiply the factors that have the term, unless that takes more rows than `limit`."""
        held = list(self._holders[term])
        product, *others = sorted(held, key=len, reverse=True)
        for other in others:
            join = Join(product, other)
            if limit is not None and join.rows > limit:
                return
            self._spend(join.rows, join.width, False)
            product = join.product()
        self._drop(held)
        self._keep(product)

    def _product(self, left: Factor, right: Factor) -> Factor:
        join = Join(left, right)
        self._spend(join.rows, join.width, False)
        return join.product()

    def _every_level(self, term: Term) -> Factor:
        count = len(self.levels[term])
        return Factor({term: np.arange(count)}, np.ones(count))

    def _is_spent(self, term: Term) -> bool:
        return not self._uses[term] and len(self._holders[term]) == 1

    def _drop(self, factors: Iterable[Factor]) -> None:
        for factor in factors:
            for term in factor.columns:
                self._holders[term].remove(factor)

    def _keep(self, factor: Factor) -> Factor:
        spent = [t for t in factor.columns if not self._uses[t] and not self._holders[t]]
        if spent:
            factor = factor.collected(spent)
        for term in spent:
            del self._holders[term], self.levels[term]
        for term in factor.columns:
            self._holders[term].append(factor)
        return factor


def _width(term: Term) -> int:
    return len(term.data.step.entries) if term.op == "step" else 1


def _as_soon_as_ready(terms: Sequence[Term]) -> Iterator[Term]:
    """Draws each state as late as it can, and works out all that it completes at once."""
    users: defaultdict[Term, list[Term]] = defaultdict(list)
    waiting = {}
    for term in terms:
        args = {arg for arg in term.args if arg.random}
        waiting[term] = len(args)
        for arg in args:
            users[arg].append(term)
    for state in (term for term in terms if term.op in _DRAWN):
        ready = [state]
        while ready:
            yield (term := ready.pop())
            for user in users[term]:
                waiting[user] -= 1
                if not waiting[user]:
                    ready.append(user)
