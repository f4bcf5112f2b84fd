"""Spends a budget on the parts' diagrams: the cheap attempts at every part before any dear one."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from faultstream.core.budget import Budget
from faultstream.core.errors import TooLargeError
from faultstream.static.exact import small
from faultstream.static.exact.nodes import Nodes
from faultstream.static.exact.orders import orders
from faultstream.static.exact.parts import Part

if TYPE_CHECKING:
    from faultstream.static.exact.build import Outcome

WHAT = "the decision diagram"
BYTES_PER_NODE = 140
SECONDS_PER_NODE = 0.3e-6
SECONDS_PER_KEPT_NODE = 0.6e-6
_SMALL_STEPS = 30_000
_SMALL_EDGES = 600
_RACE, _MEDIUM, _LARGE = 80_000, 750_000, 7_000_000
"""Limits on the nodes of an attempt."""
_NEARLY_DONE, _HOPEFUL = 0.85, 0.5
"""Shares of the gates that an attempt finished."""
_SHARE = 0.8
"""Of what is left of the budget, the most for one attempt. The rest is for the other parts."""
_SPARE = 12 * _RACE
"""Nodes beyond the budget, to pick out easy outputs when a hard one has used it up."""
_SIFTED_IN_A_SECOND = 180
"""Variables. The time grows with their square."""


class Piece(NamedTuple):
    """A diagram whose variables are nodes of the whole graph."""

    outputs: list[int]
    nodes: Nodes


@dataclass
class _Entrant:
    """An order, and how its latest attempt went."""

    order: list[int]
    limit: int = 0
    done: float = 0.0
    made: int = 0


class Search:
    def __init__(self, parts: Sequence[Part], budget: Budget) -> None:
        self.pieces: list[Piece] = []
        self.failures: dict[int, TooLargeError] = {}
        """For each output that has no diagram."""
        self._budget = budget
        self._kept = self._jobs = 0
        self._spare = _SPARE
        self._queue: list[tuple[int, int, int, Iterator[int]]] = []
        for part in parts:
            self._add(part)
        while self._queue:
            _, size, number, job = heapq.heappop(self._queue)
            if (stage := next(job, None)) is not None:
                heapq.heappush(self._queue, (stage, size, number, job))

    def _add(self, part: Part) -> None:
        self._jobs += 1
        heapq.heappush(self._queue, (0, len(part.logic), self._jobs, self._job(part)))

    def _job(self, part: Part) -> Iterator[int]:
        """Yields the stage of its next attempt, so that other parts may go first."""
        entrants: list[_Entrant] = []
        for order in orders(part):
            if not entrants and self._solved_small(part, order):
                return
            if all(order != other.order for other in entrants):
                entrants.append(_Entrant(order))
                if self._solved(part, entrants[-1], _RACE, is_owed=len(entrants) == 1):
                    return
                if self._is_spent():
                    break
        # A short race can mislead, and the first rule is the best on average.
        favourite, *rest = entrants
        entrants = _ranked([favourite, *_ranked(rest)[:2]])
        yield 1
        for entrant in entrants:
            if self._solved(part, entrant, _MEDIUM):
                return
            if entrant.done >= _NEARLY_DONE:
                break
        entrants = _ranked(entrants)
        leader = entrants[0]
        if leader.done >= _HOPEFUL:
            is_close = favourite.done >= leader.done * (0.9 if favourite.limit > _RACE else 0.3)
            finalists = [favourite, leader] if is_close else [leader]
            for entrant in finalists[: 2 if leader.done >= _NEARLY_DONE else 1]:
                yield 2
                if self._solved(part, entrant, _LARGE):
                    return
        yield 2
        if len(part.outputs) > 1:
            self._split(part, leader.order)
            return
        yield 3
        if sifted := self._sifted(part, leader.order):
            entrants.append(_Entrant(sifted))
            if self._solved(part, entrants[-1], _LARGE):
                return
        for entrant in _ranked(entrants):
            yield 4
            is_worthwhile = entrant.done >= _HOPEFUL or not self._budget.by_work
            if is_worthwhile and self._solved(part, entrant, self._room()):
                return
        self.failures |= dict.fromkeys(part.outputs, self._error())

    def _solved(self, part: Part, entrant: _Entrant, limit: int, is_owed: bool = False) -> bool:
        limit = self._allowed(limit, is_owed)
        if limit <= entrant.limit:
            return False
        outcome = self._attempt(part, entrant.order, limit)
        entrant.limit = limit
        if outcome:
            entrant.done, entrant.made = outcome.gates / len(part.gates), outcome.made
        return bool(outcome and outcome.nodes)

    def _split(self, part: Part, order: list[int]) -> None:
        """Keeps the outputs before the hard gate. Those above it and the rest get other orders."""
        outcome = self._attempt(part, order, self._allowed(_MEDIUM, is_owed=True), salvage=True)
        left = [output for output in part.outputs if not outcome or output not in outcome.outputs]
        if not outcome or not left:
            self.failures |= dict.fromkeys(left, self._error())
            return
        above = {part.gates[outcome.gates]}
        for node in part.gates:
            if any(bit >> 1 in above for bit in part.logic.args[node]):
                above.add(node)
        hard = [output for output in left if part.outputs[output] in above]
        groups = [[output for output in left if part.outputs[output] not in above]]
        if self._is_spent():
            self.failures |= dict.fromkeys(hard, self._error())
        else:
            groups += [hard[: len(hard) // 2], hard[len(hard) // 2 :]]
        for group in filter(None, groups):
            self._add(part.only(group))

    def _solved_small(self, part: Part, order: list[int]) -> bool:
        if part.logic.leaves > small.MOST_VARIABLES or part.edges > _SMALL_EDGES:
            return False
        nodes = small.build_small(part, order, min(_SMALL_STEPS, self._room()))
        if nodes:
            self._keep(part, list(part.outputs), nodes)
        return nodes is not None

    def _attempt(
        self, part: Part, order: list[int], limit: int, salvage: bool = False
    ) -> "Outcome | None":
        from faultstream.static.exact.build import Attempt, build, build_apart

        if limit <= 0:
            return None
        budget = self._budget
        recycle = limit > _MEDIUM and limit >= self._room() and not budget.by_work
        attempt = Attempt(part, order, limit, salvage, recycle)
        if budget.by_work or limit <= _MEDIUM:
            outcome = build(attempt)
        elif apart := build_apart(attempt, budget.seconds_left * (_SHARE if self._queue else 1)):
            outcome = apart
        else:
            return None
        is_whole = len(outcome.outputs) == len(part.outputs)
        self._spend(SECONDS_PER_NODE * (outcome.made if is_whole else limit))
        if outcome.nodes:
            self._keep(part, outcome.outputs, outcome.nodes)
        return outcome

    def _allowed(self, limit: int, is_owed: bool) -> int:
        limit = min(limit, self._affordable())
        if is_owed and limit < (spare := min(_RACE, self._spare, self._room())):
            limit, self._spare = spare, self._spare - spare
        return limit

    def _is_spent(self) -> bool:
        return self._affordable() < max(min(_RACE, self._room()), 1)

    def _sifted(self, part: Part, order: list[int]) -> list[int] | None:
        from faultstream.static.exact.sifting import sifted_order

        budget = self._budget
        if self._is_spent() or (part.logic.leaves / _SIFTED_IN_A_SECOND) ** 2 > budget.seconds:
            return None
        work_kept, seconds_kept = (
            min(left, budget.seconds) * (1 - _SHARE)
            for left in (budget.work_left, budget.seconds_left)
        )

        def spend(work: float) -> bool:
            self._spend(work)
            return budget.work_left > work_kept and budget.seconds_left > 2 * seconds_kept

        return sifted_order(part, order, min(self._room(), 3 * _MEDIUM), spend)

    def _keep(self, part: Part, outputs: list[int], nodes: Nodes) -> None:
        self._kept += len(nodes.variable)
        self._spend(SECONDS_PER_KEPT_NODE * len(nodes.variable))
        self.pieces.append(Piece(outputs, nodes.renamed(part.variables)))

    def _spend(self, work: float) -> None:
        self._budget.work_left = max(self._budget.work_left - work, 0)

    def _room(self) -> int:
        return min(self._budget.bytes // BYTES_PER_NODE - self._kept, 1 << 29)

    def _affordable(self) -> int:
        """The most nodes for one attempt."""
        if self._budget.seconds_left <= 0:
            return 0
        return int(min(self._room(), _SHARE * self._budget.work_left / SECONDS_PER_NODE))

    def _error(self) -> TooLargeError:
        budget = self._budget
        if self._affordable() < self._room() or budget.seconds_left < 0.25 * budget.seconds:
            return budget.out_of_time(WHAT)
        return budget.out_of_memory(WHAT)


def _ranked(entrants: Sequence[_Entrant]) -> list[_Entrant]:
    """The best first. All orders build the gates in the same sequence."""
    return sorted(entrants, key=lambda entrant: (-entrant.done, entrant.made))
