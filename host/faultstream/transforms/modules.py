"""Independent modules, by the visiting dates of Dutuit and Rauzy, in linear time."""

from collections.abc import Sequence
from typing import NamedTuple

from faultstream.transforms.logic import Logic, Op, Rooted


class _Dates(NamedTuple):
    """Of one depth-first walk, for each node."""

    entered: list[int]
    left: list[int]
    earliest: list[int]
    """The first visit to it or to anything under it."""
    latest: list[int]

    def is_private(self, node: int, parent: int) -> bool:
        """Whether it and all under it are reached only through this one use by the parent."""
        span = self.earliest[node], self.latest[node]
        return self.entered[parent] < span[0] and span == (self.entered[node], self.left[node])


def modules(logic: Logic, roots: Sequence[int]) -> set[int]:
    """The gates under which nothing is used by a gate elsewhere."""
    entered, left, earliest, latest = _dates(logic, roots)
    return {
        node
        for node in logic.gates(entered)
        if all(
            entered[node] < earliest[bit >> 1] and latest[bit >> 1] < left[node]
            for bit in logic.args[node]
        )
    }


def with_more_modules(logic: Logic, roots: Sequence[int]) -> Rooted:
    """Gives a gate of their own to arguments of an AND that share nothing with the others."""
    dates = _dates(logic, roots)
    new, moved = Logic(logic.leaves), list(range(0, 2 * len(logic), 2))
    for node in logic.gates(dates.entered):
        bits = {bit: moved[bit >> 1] ^ bit & 1 for bit in logic.args[node]}
        if logic.ops[node] is Op.AND and len(bits) > 2:
            groups = _independent(logic.args[node], dates, node)
            alone = [new.and_([bits[bit] for bit in group]) for group in groups]
            if groups:
                taken = [bit for group in groups for bit in group]
                first = min(taken, key=lambda bit: dates.entered[bit >> 1])
                bits[first] = new.and_(alone)
                for bit in taken:
                    if bit != first:
                        del bits[bit]
            moved[node] = new.and_(bits.values())
        else:
            moved[node] = logic.output(new, node, [bits[bit] for bit in logic.args[node]])
    return new, [moved[root >> 1] ^ root & 1 for root in roots]


def _independent(args: Sequence[int], dates: _Dates, node: int) -> list[list[int]]:
    """Arguments that share anything have dates that overlap."""
    alone = []
    runs: list[list[int]] = []
    ends: list[int] = []
    for bit in sorted(args, key=lambda bit: dates.earliest[bit >> 1]):
        if dates.is_private(bit >> 1, node):
            alone.append([bit])
            continue
        if not ends or dates.earliest[bit >> 1] > ends[-1]:
            runs.append([])
            ends.append(0)
        runs[-1].append(bit)
        ends[-1] = max(ends[-1], dates.latest[bit >> 1])
    return alone + [
        run
        for run, end in zip(runs, ends, strict=True)
        if dates.entered[node] < dates.earliest[run[0] >> 1] and end < dates.left[node]
    ]


def _dates(logic: Logic, roots: Sequence[int]) -> _Dates:
    entered, left, latest = ([0] * len(logic) for _ in range(3))
    date = 0
    # From the top down, so that to ask for an inner gate too does not count as a use of it.
    for root in sorted({root >> 1 for root in roots}, reverse=True):
        stack = [] if entered[root] else [root]
        while stack:
            node = stack.pop()
            date += 1
            if node < 0:
                left[~node] = latest[~node] = date
                continue
            latest[node] = date
            if not entered[node]:
                entered[node] = left[node] = date
                if args := logic.args[node]:
                    stack.append(~node)
                    stack += [bit >> 1 for bit in reversed(args)]
    earliest = entered.copy()
    for node in logic.gates(entered):
        earliest[node] = min([entered[node], *[earliest[bit >> 1] for bit in logic.args[node]]])
        latest[node] = max([latest[node], *[latest[bit >> 1] for bit in logic.args[node]]])
    return _Dates(entered, left, earliest, latest)
