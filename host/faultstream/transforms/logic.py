"""Static gates as a graph of numbers, in which equal gates are one node.

A literal is twice a node's number, plus one if it is negated. An OR is a negated AND of
negations, so each rule about them is written once.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum

from faultstream.model.tree import FaultTree
from faultstream.transforms.algebra import Algebra, B, gate_output

FALSE, TRUE = 0, 1


class Op(IntEnum):
    LEAF = 0
    AND = 1
    XOR = 2
    ATLEAST = 3
    MUX = 4


class Logic:
    """Node 0 is false, nodes 1 to `leaves` are the inputs, and each gate follows its arguments.

    It is an `Algebra` of literals that folds constants and repeats as it goes.
    """

    def __init__(self, leaves: int) -> None:
        self.leaves = leaves
        self.ops = [Op.LEAF] * (leaves + 1)
        self.args: list[tuple[int, ...]] = [()] * (leaves + 1)
        self.ks: dict[int, int] = {}
        self._known: dict[tuple[int, ...], int] = {}

    def __len__(self) -> int:
        return len(self.ops)

    def not_(self, bit: int) -> int:
        return bit ^ 1

    def and_(self, bits: Iterable[int]) -> int:
        unique = dict.fromkeys(bits)
        unique.pop(TRUE, None)
        if FALSE in unique:
            return FALSE
        if len(unique) < 2:
            return next(iter(unique), TRUE)
        for bit in unique:
            if bit ^ 1 in unique:
                return FALSE
        return self._node(Op.AND, tuple(unique))

    def or_(self, bits: Iterable[int]) -> int:
        return self.and_([bit ^ 1 for bit in bits]) ^ 1

    def xor(self, bits: Iterable[int]) -> int:
        odd: dict[int, None] = {}
        negated = 0
        for bit in bits:
            negated ^= bit & 1
            if bit & ~1 in odd:
                del odd[bit & ~1]
            elif bit > TRUE:
                odd[bit & ~1] = None
        return negated ^ (self._node(Op.XOR, tuple(odd)) if len(odd) > 1 else next(iter(odd), 0))

    def atleast(self, k: int, bits: Sequence[int]) -> int:
        k -= bits.count(TRUE)
        free = [bit for bit in bits if bit > TRUE]
        if not 0 < k <= len(free):
            return int(k <= 0)
        if k == 1:
            return self.or_(free)
        return self.and_(free) if k == len(free) else self._node(Op.ATLEAST, tuple(free), k)

    def select(self, condition: int, if_set: int, if_clear: int) -> int:
        if condition <= TRUE or if_set == if_clear:
            return if_set if condition else if_clear
        if if_set <= TRUE or if_clear <= TRUE:
            return self.or_([self.and_([condition, if_set]), self.and_([condition ^ 1, if_clear])])
        return self._node(Op.MUX, (condition, if_set, if_clear))

    def output(self, algebra: Algebra[B], node: int, bits: Sequence[B]) -> B:
        """What the node makes of these values of its arguments."""
        op = self.ops[node]
        if op is Op.AND:
            return algebra.and_(bits)
        if op is Op.ATLEAST:
            return algebra.atleast(self.ks[node], bits)
        return algebra.xor(bits) if op is Op.XOR else algebra.select(*bits)

    def at_rest(self) -> list[int]:
        """Each node's value while no input is true."""
        values, constants = [FALSE] * len(self), Logic(0)
        for node in range(self.leaves + 1, len(self)):
            bits = [values[bit >> 1] ^ bit & 1 for bit in self.args[node]]
            values[node] = self.output(constants, node, bits)
        return values

    def uses(self, roots: Iterable[int]) -> list[int]:
        """How often each node is a root, or an argument of a gate that the roots need."""
        uses = [0] * len(self)
        for root in roots:
            uses[root >> 1] += 1
        for node in range(len(self) - 1, self.leaves, -1):
            if uses[node]:
                for bit in self.args[node]:
                    uses[bit >> 1] += 1
        return uses

    def gates(self, uses: Sequence[int]) -> list[int]:
        """The gates in use, each after its arguments."""
        return [node for node in range(self.leaves + 1, len(self)) if uses[node]]

    def leaves_under(self, node: int) -> list[int]:
        seen, waiting = {node}, [node]
        while waiting:
            new = {bit >> 1 for bit in self.args[waiting.pop()]} - seen
            seen |= new
            waiting += new
        return sorted(each for each in seen if each <= self.leaves)

    def _node(self, op: Op, args: tuple[int, ...], k: int = 0) -> int:
        key = (op, k, *(args if op is Op.MUX else sorted(args)))
        node = self._known.setdefault(key, len(self.ops))
        if node == len(self.ops):
            self.ops.append(op)
            self.args.append(args)
            if k:
                self.ks[node] = k
        return 2 * node


Rooted = tuple[Logic, list[int]]
"""A graph, and the literals that are wanted of it."""


def logic_of(
    tree: FaultTree, names: Sequence[str], leaves: Sequence[str], fixed: Mapping[str, bool]
) -> Rooted:
    """The graph of the named gates, down to `leaves`. Those that are `fixed` become constants."""
    logic = Logic(len(leaves))
    bits = {name: int(fixed.get(name, 2 * node)) for node, name in enumerate(leaves, start=1)}
    for name in tree.below(names):
        if name not in bits:
            gate = tree.gates[name]
            bits[name] = gate_output(logic, gate, [bits[child] for child in gate.inputs])
    return logic, [bits[name] for name in names]
