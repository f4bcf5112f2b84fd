"""Universal generating functions, for terms that may share components.

Terms are combined two at a time, and like powers are collected after each step. A term that is
used more than once is conditioned on: it stays as a column of every factor that depends on it,
until its last use lets it be summed out.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from faultstream.model.system import System
from faultstream.multistate.chances import Chances
from faultstream.multistate.factors import UNIT, Factor, Join, stacked
from faultstream.multistate.levels import Levels, combine, grid, grid_cells, is_slow, joined
from faultstream.multistate.scenario import LEAVES, Scenario, leaf_value
from faultstream.multistate.terms import Term, Terms, in_order, operate, rewritten

Spend = Callable[[int, int, bool], None]
"""Told of each step's rows and columns, and whether it needs fractions. It may raise."""

_FEW_ROWS = 2048


def chained(terms: Terms, roots: Sequence[Term]) -> list[Term]:
    """With long sums and the like taken one term at a time, which keeps one operand small."""

    def rule(term: Term, args: list[Term]) -> Term:
        if term.op in ("+", "min", "max", "harmonic"):
            return reduce(lambda a, b: terms.like(term, (a, b)), args)
        return terms.like(term, args)

    new = rewritten(roots, rule)
    return [new[root] for root in roots]


class Ugf:
    """The joint distribution of some `chained` terms, as independent `factors`."""

    def __init__(
        self,
        system: System,
        roots: Sequence[Term],
        scenario: Scenario,
        chances: Chances,
        spend: Spend,
    ) -> None:
        self.levels: dict[Term, Levels] = {}
        self._scenario, self._chances, self._spend = scenario, chances, spend
        self._holders: defaultdict[Term, list[Factor]] = defaultdict(list)
        terms = in_order(roots)
        for term in terms:
            if not term.random:
                self.levels[term] = self._constant(term, system)
        random = [term for term in terms if term.random]
        self._uses = Counter(arg for term in random for arg in set(term.args)) + Counter(roots)
        for term in _as_soon_as_ready(random):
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

    def _constant(self, term: Term, system: System) -> Levels:
        args = [self.levels[arg] for arg in term.args]
        if term.op == "range":
            levels: Levels = term.data.ends(args, self._scenario)
            return levels
        if term.op in LEAVES:
            return Levels.of([leaf_value(term, system, self._scenario)])
        return Levels.of([operate(term.op, *(arg[0] for arg in args))])

    def _step(self, term: Term) -> None:
        args = [arg for arg in dict.fromkeys(term.args) if arg.random]
        self._uses.subtract(args)
        if term.op == "state":
            shares = self._chances[term.data]
            states = [index for index, share in enumerate(shares) if share]
            self.levels[term] = Levels(np.array(states, dtype=np.int64))
            weights = np.array([float(shares[index]) for index in states])
            self._keep(Factor({term: np.arange(len(states))}, weights))
            return
        own = list(dict.fromkeys(self._holders[arg][0] for arg in args if self._is_spent(arg)))
        self._drop(own)
        if term.op in ("min", "max") and len(own) == 2 and len(own[0]) * len(own[1]) > _FEW_ROWS:
            factor = self._extreme(term, *own)
        else:
            factor = reduce(self._product, own) if own else UNIT
            for arg in args:
                if arg not in factor.columns:
                    factor = self._product(factor, self._every_level(arg))
            factor = self._with_value(term, factor)
        factor = self._keep(factor)
        for column in factor.columns:
            if not self._uses[column] and (held := self._holders[column]):
                self._sum_out(column, limit=max(_FEW_ROWS, 2 * max(map(len, held))))

    def _with_value(self, term: Term, factor: Factor) -> Factor:
        levels = [self.levels[arg] for arg in term.args]
        codes = [factor.columns.get(arg, np.zeros(1, dtype=np.intp)) for arg in term.args]
        if term.op == "pick":
            values = joined(*levels[1:]).take(levels[0].multiples[codes[0]])
        elif term.op == "range":
            table = term.data.ends(grid(levels), self._scenario)
            values = table.take(grid_cells(codes, [len(each) for each in levels]))
        else:
            self._spend(len(factor), len(factor.columns), is_slow(term.op, levels))
            values = combine(term.op, list(map(Levels.take, levels, codes)))
        self.levels[term], column = values.distinct()
        return Factor(factor.columns | {term: column}, factor.weights)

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
        both = stacked(*halves).collected()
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


def _as_soon_as_ready(terms: Sequence[Term]) -> Iterator[Term]:
    """Draws each state as late as it can, and works out all that it completes at once."""
    users: defaultdict[Term, list[Term]] = defaultdict(list)
    waiting = {}
    for term in terms:
        args = {arg for arg in term.args if arg.random}
        waiting[term] = len(args)
        for arg in args:
            users[arg].append(term)
    for state in (term for term in terms if term.op == "state"):
        ready = [state]
        while ready:
            yield (term := ready.pop())
            for user in users[term]:
                waiting[user] -= 1
                if not waiting[user]:
                    ready.append(user)
