"""Rules that make a graph of gates smaller and keep the functions of its roots.

Each pass writes a new graph in time linear in the old one's size.
"""

import gc
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from faultstream.transforms.logic import FALSE, TRUE, Logic, Op, Rooted
from faultstream.transforms.modules import with_more_modules

_MOST_ROUNDS = 4
"""A fifth round takes under 1% off any Aralia tree, and costs as much as the first."""
_WORTH_ANOTHER_ROUND = 0.98
_WIDEST_LOOK = 64
"""A shared gate is looked into at each of its uses, so only a narrow one is."""


@contextmanager
def collector_paused() -> Iterator[None]:
    """A graph is many small tuples and no cycles. Searching them for cycles is not linear."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@collector_paused()
def reduced(logic: Logic, roots: Sequence[int]) -> Rooted:
    """After all the rules, with as many modules as they can make."""
    graph = absorbed(logic, roots)
    size = _size(*graph)
    for _ in range(_MOST_ROUNDS):
        graph = absorbed(*factored(*graph))
        before, size = size, _size(*graph)
        if size >= before * _WORTH_ANOTHER_ROUND:
            break
    return with_more_modules(*grouped(*graph))


def _size(logic: Logic, roots: Sequence[int]) -> int:
    return sum(logic.uses(roots))


def _start(logic: Logic) -> tuple[Logic, list[int]]:
    """An empty graph with the same leaves, and room for each old node's literal in it."""
    return Logic(logic.leaves), list(range(0, 2 * len(logic), 2))


def absorbed(logic: Logic, roots: Sequence[int]) -> Rooted:
    """Flattens, and takes an AND's arguments to be true in the gates that only it uses."""
    uses = logic.uses(roots)
    new, moved = _start(logic)
    ops, args, leaves = logic.ops, logic.args, logic.leaves
    holds: set[int] = set()

    def is_private(bit: int) -> bool:
        return uses[bit >> 1] == 1 and bit >> 1 > leaves

    def in_context(bit: int) -> int:
        bit = moved[bit >> 1] ^ bit & 1
        return TRUE if bit in holds else FALSE if bit ^ 1 in holds else bit

    def inside(bit: int) -> tuple[int, ...]:
        inner = new.args[bit >> 1]
        return inner if new.ops[bit >> 1] is Op.AND and len(inner) <= _WIDEST_LOOK else ()

    def rewrite(node: int) -> Iterator[int]:
        """Sets `moved[node]`, and yields each gate that must be rewritten before it goes on."""
        if ops[node] is not Op.AND:
            yield from (bit >> 1 for bit in args[node] if is_private(bit))
            moved[node] = logic.output(new, node, [in_context(bit) for bit in args[node]])
            return

        bits: list[int] = []
        private, waiting = [], list(reversed(args[node]))
        while waiting:
            bit = waiting.pop()
            if not is_private(bit):
                bits.append(in_context(bit))
            elif not bit & 1 and ops[bit >> 1] is Op.AND:
                waiting += reversed(args[bit >> 1])
            else:
                private.append((len(bits), bit))
                bits.append(TRUE)
        implied = {inner for bit in bits if not bit & 1 for inner in inside(bit)}
        assumed = implied.union(bits) - holds - {TRUE}
        if any(bit ^ 1 in assumed or bit ^ 1 in holds for bit in assumed) or FALSE in assumed:
            moved[node] = FALSE
            return
        holds.update(assumed)
        for place, bit in enumerate(bits):
            if bit in implied or (bit & 1 and any(i ^ 1 in holds for i in inside(bit))):
                bits[place] = TRUE
        for place, bit in private:
            yield bit >> 1
            bits[place] = moved[bit >> 1] ^ bit & 1
        holds.difference_update(assumed)
        moved[node] = new.and_(bits)

    tops = {root >> 1 for root in roots}
    for node in logic.gates(uses):
        if uses[node] > 1 or node in tops:
            # A stack of generators, because trees are deeper than Python's recursion.
            stack = [rewrite(node)]
            while stack:
                if (child := next(stack[-1], None)) is None:
                    stack.pop()
                else:
                    stack.append(rewrite(child))
    return new, [moved[root >> 1] ^ root & 1 for root in roots]


def factored(logic: Logic, roots: Sequence[int]) -> Rooted:
    """Pulls out common arguments: (a + b)(a + c) becomes a + bc, and likewise under a vote."""
    uses = logic.uses(roots)
    new, moved = _start(logic)
    for node in logic.gates(uses):
        bits = [moved[bit >> 1] ^ bit & 1 for bit in logic.args[node]]
        if logic.ops[node] is Op.AND:
            private = [uses[bit >> 1] == 1 for bit in logic.args[node]]
            moved[node] = _factored_and(new, bits, private)
        elif logic.ops[node] is Op.ATLEAST:
            moved[node] = _factored_vote(new, logic.ks[node], bits)
        else:
            moved[node] = logic.output(new, node, bits)
    return new, [moved[root >> 1] ^ root & 1 for root in roots]


def _factored_and(logic: Logic, bits: list[int], private: Sequence[bool]) -> int:
    ors = {
        place: logic.args[bit >> 1]
        for place, bit in enumerate(bits)
        if bit & 1 and logic.ops[bit >> 1] is Op.AND and private[place]
    }
    if len(ors) < 2:
        return logic.and_(bits)
    counts = Counter(chain(*ors.values()))
    sharing: dict[int, list[int]] = {}
    for place, inner in ors.items():
        sharing.setdefault(max(inner, key=lambda bit: (counts[bit], -bit)), []).append(place)
    for places in sharing.values():
        if len(places) > 1:
            common, rests = _common([ors[place] for place in places])
            for place in places:
                bits[place] = TRUE
            bits[places[0]] = logic.and_([*common, logic.or_(map(logic.and_, rests))]) ^ 1
    return logic.and_(bits)


def _factored_vote(logic: Logic, k: int, bits: list[int]) -> int:
    negated = bits[0] & 1
    if all(bit & 1 == negated and logic.ops[bit >> 1] is Op.AND for bit in bits):
        inner = [logic.args[bit >> 1] for bit in bits]
        common, rests = _common(inner) if max(map(len, inner)) <= _WIDEST_LOOK else ([], [])
        if common:
            vote = logic.atleast(k, [logic.and_(rest) ^ negated for rest in rests])
            return logic.and_([*common, vote ^ negated]) ^ negated
    return logic.atleast(k, bits)


def _common(lists: Sequence[Sequence[int]]) -> tuple[list[int], list[list[int]]]:
    """What all the lists hold, and the rest of each."""
    common = set(lists[0]).intersection(*lists[1:])
    rests = [[bit for bit in each if bit not in common] for each in lists]
    return [bit for bit in lists[0] if bit in common], rests


def grouped(logic: Logic, roots: Sequence[int]) -> Rooted:
    """Makes one gate of the arguments that always occur together, in two ANDs or more."""
    uses = logic.uses(roots)
    gates = logic.gates(uses)
    parents: dict[int, list[int]] = {}
    for node in gates:
        if logic.ops[node] is Op.AND:
            for bit in logic.args[node]:
                parents.setdefault(bit, []).append(node)
    together: dict[tuple[int, ...], list[int]] = {}
    for bit, nodes in parents.items():
        if len(nodes) > 1:
            together.setdefault(tuple(nodes), []).append(bit)
    groups = {bit: group for group in together.values() if len(group) > 1 for bit in group}

    new, moved = _start(logic)
    made: dict[int, int] = {}
    for node in gates:
        bits = []
        for bit in logic.args[node]:
            if logic.ops[node] is Op.AND and bit in groups:
                if bit not in made:
                    group = new.and_([moved[b >> 1] ^ b & 1 for b in groups[bit]])
                    made.update(dict.fromkeys(groups[bit], group))
                bits.append(made[bit])
            else:
                bits.append(moved[bit >> 1] ^ bit & 1)
        moved[node] = logic.output(new, node, bits)
    return new, [moved[root >> 1] ^ root & 1 for root in roots]
