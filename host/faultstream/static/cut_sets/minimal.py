"""The minimal solutions of one diagram, after Rauzy, and the unions that Fussell-Vesely needs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from oxidd.bcdd import BCDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from faultstream.core.budget import Budget
from faultstream.static.exact.export import exported
from faultstream.static.exact.nodes import Nodes
from faultstream.static.exact.search import BYTES_PER_NODE, SECONDS_PER_KEPT_NODE, SECONDS_PER_NODE

WHAT = "the diagram of the cut sets"
_SECONDS_PER_CALLS = 3e-6
"""To the library, for one node."""
_SECONDS_PER_ROOM = 1e-8
_ROOM_PER_NODE, _LEAST_ROOM = 24, 1 << 12


def hull(nodes: Nodes, budget: Budget) -> Nodes:
    """The function that is true where the failed events include a solution of this one."""

    def attempt(manager: Any, order: list[int]) -> Nodes:
        of = [manager.false(), manager.true()]
        for number, edges in _levels(nodes, order, manager, budget):
            variable = manager.var(number)
            for high, low in edges:
                for side in (0, 1):
                    if_clear = of[low ^ side]
                    of.append(variable.ite(of[high ^ side] | if_clear, if_clear))
        return exported(manager, [of[nodes.roots[0]]], order)

    return _with_room(BCDDManager, nodes, budget, attempt)


def minimal_solutions(nodes: Nodes, budget: Budget) -> Nodes:
    """Of a monotone function, as a zero-suppressed diagram."""
    # Of a node and its negation one is false at rest, and only that one can be monotone.
    rest = nodes.at_rest()

    def attempt(manager: Any, order: list[int]) -> Nodes:
        of = [manager.empty(), manager.base()]
        for number, edges in _levels(nodes, order, manager, budget):
            node = manager.singleton(number).make_node
            for high, low in edges:
                side = rest[len(of) >> 1]
                without = of[low ^ side]
                of += [node(without.imp_strict(of[high ^ side]), without)] * 2
        return exported(manager, [of[nodes.roots[0]]], order)

    return _with_room(ZBDDManager, nodes, budget, attempt)


def unions_with(sets: Nodes, budget: Budget) -> Iterator[tuple[int, Nodes]]:
    """For each variable, the function that the rest of some set with it has failed."""
    levels = sets.levels()
    at_first = min(budget.work_left, budget.seconds_left)
    for place, level in enumerate(levels):
        # It gives up as soon as it is plain that it cannot finish.
        left = min(budget.work_left, budget.seconds_left)
        each = max(_SECONDS_PER_CALLS * len(sets.variable), (at_first - left) / (2 * place + 4))
        if each * (len(levels) - place) > left:
            raise budget.out_of_time(WHAT)

        def attempt(manager: Any, order: list[int], place: int = place) -> Nodes:
            any_set = [manager.false(), manager.true()]
            with_it = [manager.false()] * (2 * levels[place].start)
            for height, (number, edges) in enumerate(_levels(sets, order, manager, budget)):
                variable = manager.var(number)
                if height == place:
                    with_it += [any_set[high] for high, _ in edges for _ in (0, 1)]
                    continue
                of = any_set if height < place else with_it
                for high, low in edges:
                    of += [variable.ite(of[high] | of[low], of[low])] * 2
            return exported(manager, [with_it[sets.roots[0]]], order)

        yield int(sets.variable[level.start]), _with_room(BCDDManager, sets, budget, attempt)


def _with_room(
    kind: Callable[[int, int, int], Any],
    nodes: Nodes,
    budget: Budget,
    attempt: Callable[[Any, list[int]], Nodes],
) -> Nodes:
    """Tries in a larger manager each time that the nodes run out."""
    order = [int(nodes.variable[level.start]) for level in reversed(nodes.levels())]
    most = budget.bytes // BYTES_PER_NODE
    room = max(_ROOM_PER_NODE * len(nodes.variable), _LEAST_ROOM)
    while True:
        room = min(room, most)
        budget.spend(WHAT, _SECONDS_PER_ROOM * room)
        manager = kind(room + 4 * len(order) + 64, max(room // 2, _LEAST_ROOM), 1)
        manager.add_vars(len(order))
        try:
            built = attempt(manager, order)
        except DDMemoryError:
            if room == most:
                raise budget.out_of_memory(WHAT) from None
            room *= 8
        else:
            budget.spend(WHAT, SECONDS_PER_KEPT_NODE * len(built.variable))
            return built


def _levels(
    nodes: Nodes, order: Sequence[int], manager: Any, budget: Budget
) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """From the bottom up, the number of each level and the high and low edges of its nodes."""
    made, stride = 0, 1 + len(order) // 1000
    for number, level in zip(reversed(range(len(order))), nodes.levels(), strict=True):
        before, made = made, made if number % stride else manager.num_inner_nodes()
        calls = _SECONDS_PER_CALLS * (level.stop - level.start)
        budget.spend(WHAT, calls + SECONDS_PER_NODE * max(made - before, 0))
        yield number, list(zip(nodes.high[level].tolist(), nodes.low[level].tolist(), strict=True))
