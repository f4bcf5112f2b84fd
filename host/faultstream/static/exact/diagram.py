"""Exact probabilities of static gates, from a binary decision diagram of each module."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from faultstream.core.budget import Budget
from faultstream.core.errors import TooLargeError
from faultstream.core.options import Options
from faultstream.model.tree import FaultTree
from faultstream.static.exact.parts import partition
from faultstream.static.exact.search import WHAT, Piece, Search
from faultstream.static.exact.table import Floats, TableBuilder
from faultstream.transforms.logic import logic_of
from faultstream.transforms.rewriting import reduced

if TYPE_CHECKING:
    from faultstream.static.exact.compiled import CompiledRows

_Evaluator = Callable[[Floats, Floats], Floats]

NONE_FIXED: Mapping[str, bool] = MappingProxyType({})
_CANCELLED = 1e-3
"""A sum that is below this share of its terms has lost too many digits."""
_LANE_OF_CASES, _MANY_CASES = 8, 256
_WORTH_COMPILING = 60_000_000
_WORK_PER_ROW = 3e-6
_FREE_EVALUATIONS = 4
_PROOF_WORK = 0.5


class Diagram:
    """The named gates of a static tree. Arrays of chances have a row for each of `events`.

    The events in `fixed` are folded in, so they must have those values in every case. A name that
    the budget does not cover is an error or, if `partial`, is listed in `unsolved`.
    """

    def __init__(
        self,
        tree: FaultTree,
        names: Sequence[str],
        budget: Budget,
        fixed: Mapping[str, bool] = NONE_FIXED,
        partial: bool = False,
    ) -> None:
        self.tree, self.budget = tree, budget
        self.events = [event.name for event in tree.events_below(names)]
        self.fixed = {event: fixed[event] for event in self.events if event in fixed}
        self.logic, roots = reduced(*logic_of(tree, names, self.events, self.fixed))
        self.roots = dict(zip(names, roots, strict=True))
        self.products, parts = partition(self.logic, roots)
        search = Search(parts, budget)
        self.pieces = {output: piece for piece in search.pieces for output in piece.outputs}
        self.rows = {node: 2 * node for node in range(self.logic.leaves + 1)}
        """Where each solved node of `logic` is in `table`."""
        self._failures = search.failures
        self._fill_table()
        self.unsolved = {
            name: _naming(name, self._failures[root >> 1])
            for name, root in self.roots.items()
            if root >> 1 not in self.rows
        }
        if self.unsolved and not partial:
            raise next(iter(self.unsolved.values()))
        self._evaluations = self._values_asked = 0
        self._compiled: dict[tuple[int, ...], CompiledRows] = {}
        self._places = {event: place for place, event in enumerate(self.events)}

    def chances(self, name: str, occurs: Floats, stays: Floats) -> tuple[Floats, Floats]:
        """The gate's p and 1 - p in each case, from the events', as [event, case]."""
        true, false = self.all_chances([name], occurs, stays)
        return true[0], false[0]

    def all_chances(
        self, names: Sequence[str], occurs: Floats, stays: Floats
    ) -> tuple[Floats, Floats]:
        """The same for several gates, as [gate, case]."""
        bits = [self._root(name) for name in names]
        both = self.values([*bits, *(bit ^ 1 for bit in bits)], occurs, stays)
        return both[: len(bits)], both[len(bits) :]

    def probabilities(self, names: Sequence[str], occurs: Floats, stays: Floats) -> Floats:
        """Only p, as [gate, case]. For many cases that is about half the work."""
        return self.values([self._root(name) for name in names], occurs, stays)

    def birnbaum(self, name: str, occurs: Floats, stays: Floats) -> Floats:
        """P(gate | event) - P(gate | not event), as [event, case]. It is 0 for a fixed event."""
        return self.slopes([(self._root(name), 1.0)], occurs, stays)

    def conditionals(
        self, name: str | Mapping[str, float], occurs: Floats, stays: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each event: P(gate | it occurs), P(gate | it does not), and their difference.

        It takes one case. With a weight for each of several names, they are of the weighted sum.
        """
        weights = {name: 1.0} if isinstance(name, str) else name
        given, without, difference = self.conditionals_of_sums([weights], occurs, stays)[0]
        return given, without, difference

    def conditionals_of_sums(
        self, sums: Sequence[Mapping[str, float]], occurs: Floats, stays: Floats
    ) -> Floats:
        """`conditionals` of several weighted sums, as [sum, 3, event]."""

        def within(diagram: Diagram, rows: list[int]) -> Floats:
            terms = ([(diagram._root(n), w) for n, w in weights.items()] for weights in sums)
            return np.array([diagram.conditionals_of(t, occurs[rows], stays[rows]) for t in terms])

        names = list(dict.fromkeys(name for weights in sums for name in weights))
        columns = within(self, list(range(len(self.events))))
        under = set(self.tree.below(names))
        places = [self._places[event] for event in self.fixed if event in under]
        waiting = [places] if places else []
        while waiting:
            # A fixed event is in no diagram, so they are built again with some such events free.
            freed = waiting.pop()
            other = self._freeing(freed, names)
            if other.unsolved and len(freed) > 1:
                waiting += [freed[start::4] for start in range(min(4, len(freed)))]
                continue
            rows = [self._places[event] for event in other.events]
            found = np.empty_like(columns)
            found[..., rows] = within(other, rows)
            columns[..., freed] = found[..., freed]
        return columns

    def values(self, bits: Sequence[int], occurs: Floats, stays: Floats) -> Floats:
        """The probabilities of solved literals of `logic`, as [literal, case]."""
        self._check_fixed(occurs, stays)
        rows, cases = [self._row(bit) for bit in bits], occurs.shape[1]
        work_out, batches = self._way(tuple(rows), cases)
        found = np.empty((len(rows), cases))
        for batch in batches:
            self._check_clock()
            found[:, batch] = work_out(occurs[:, batch], stays[:, batch])
        return np.minimum(found, 1)

    def slopes(self, terms: Sequence[tuple[int, float]], occurs: Floats, stays: Floats) -> Floats:
        """`birnbaum` of a weighted sum of literals."""
        self._check_fixed(occurs, stays)
        weights = [(self._row(bit), weight) for bit, weight in terms]
        found = np.empty(occurs.shape)
        for batch in self.table.batches(occurs.shape[1]):
            self._check_clock()
            value = self.table.values(occurs[:, batch], stays[:, batch])
            found[:, batch] = self.table.slopes(value, weights)
        return found

    def conditionals_of(
        self, terms: Sequence[tuple[int, float]], occurs: Floats, stays: Floats
    ) -> Floats:
        """`conditionals` of a weighted sum of literals, with nothing for the fixed events."""
        bits, weights = [bit for bit, _ in terms], np.array([weight for _, weight in terms])
        case = occurs[:, None], stays[:, None]
        total = weights @ self.values(bits, *case)[:, 0]
        difference = self.slopes(terms, *case)[:, 0]
        columns = np.array([total + stays * difference, total - occurs * difference, difference])
        sides, events = np.nonzero(columns[:2] < _CANCELLED * total)
        for start in range(0, len(events), _MANY_CASES):
            side, event = (each[start : start + _MANY_CASES] for each in (sides, events))
            forced = [np.repeat(chances, len(event), axis=1) for chances in case]
            for chances, certain in zip(forced, (1 - side, side), strict=True):
                chances[event, range(len(event))] = certain
            columns[side, event] = weights @ self.values(bits, *forced)
        return columns

    def _way(self, rows: tuple[int, ...], cases: int) -> tuple[_Evaluator, Iterator[slice]]:
        """How to work out these rows. All the ways give the same bits."""
        table, picked = self.table, list(rows)
        self._values_asked += table.rows * cases
        if rows and cases >= _LANE_OF_CASES and self._values_asked > _WORTH_COMPILING:
            if (compiled := self._compiled.get(rows)) is None:
                from faultstream.static.exact.compiled import CompiledRows

                compiled = CompiledRows(table.only(rows), rows)
                self._compiled = {rows: compiled}
            return compiled, compiled.batches(cases)
        if cases >= _MANY_CASES:
            table = table.only(rows)
        return lambda occurs, stays: table.values(occurs, stays)[picked], table.batches(cases)

    def _freeing(self, places: Sequence[int], names: Sequence[str]) -> "Diagram":
        self._check_clock()
        free = {self.events[place] for place in places}
        fixed = {event: value for event, value in self.fixed.items() if event not in free}
        work = (0.3 + _WORK_PER_ROW * self.table.rows) * (1 if len(free) > 1 else 20)
        return Diagram(self.tree, names, work_budget(self.budget, work), fixed, partial=True)

    def _fill_table(self) -> None:
        builder, rows = TableBuilder(self.logic.leaves), self.rows
        products = set(self.products)
        # A piece waits for its last output, by when all the modules that it uses have had a turn.
        turns = {max(piece.outputs): piece for piece in self.pieces.values()}
        for node in sorted([*products, *turns]):
            if node in products:
                args = self.logic.args[node]
                if blocked := [bit >> 1 for bit in args if bit >> 1 not in rows]:
                    self._failures[node] = self._failures[blocked[0]]
                else:
                    rows[node] = builder.product([rows[bit >> 1] ^ bit & 1 for bit in args])
                continue
            piece = turns[node]
            placed = dict(zip(piece.outputs, builder.diagram(piece.nodes, rows), strict=True))
            self._block(piece)
            rows |= {output: row for output, row in placed.items() if output not in self._failures}
        self.table = builder.finish()

    def _block(self, piece: Piece) -> None:
        """An output is not solved if it depends on a module that is not."""
        nodes = piece.nodes
        missing = {int(nodes.variable[level.start]) for level in nodes.levels()} - self.rows.keys()
        for output, root in zip(piece.outputs, nodes.roots, strict=True) if missing else ():
            if blocked := missing.intersection(np.unique(nodes.under(root).variable).tolist()):
                self._failures[output] = self._failures[min(blocked)]

    def _root(self, name: str) -> int:
        if name in self.unsolved:
            raise self.unsolved[name]
        return self.roots[name]

    def _row(self, bit: int) -> int:
        return self.rows[bit >> 1] ^ bit & 1

    def _check_fixed(self, occurs: Floats, stays: Floats) -> None:
        for event, value in self.fixed.items():
            if (stays if value else occurs)[self._places[event]].any():
                raise ValueError(f"{event!r} was fixed, but its probability varies")

    def _check_clock(self) -> None:
        """What was solved is not lost to a hard name beside it, or to its own last moment."""
        self._evaluations += 1
        if self._evaluations > _FREE_EVALUATIONS and not self.unsolved:
            self.budget.check(WHAT)


def work_budget(budget: Budget, work: float) -> Budget:
    """So much work of its own, under the same cap on memory."""
    options = Options(max_seconds=work, max_memory=budget.bytes / 1e9)
    return Budget(options, budget.at, by_work=True)


def proven_constant(tree: FaultTree, name: str, fixed: Mapping[str, bool]) -> bool | None:
    """The gate's value if a small diagram shows that the free events cannot change it."""
    budget = Budget(Options(max_seconds=_PROOF_WORK), tree.at, by_work=True)
    diagram = Diagram(tree, [name], budget, fixed, partial=True)
    row = None if diagram.unsolved else diagram._row(diagram.roots[name])
    return {0: False, 1: True, None: None}.get(row)


def _naming(name: str, error: TooLargeError) -> TooLargeError:
    return TooLargeError(f"{name!r} is {error.cause}", error.at, error.remedy)
