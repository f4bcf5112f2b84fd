"""Turns a graph of literals back into the gates of a fault tree."""

from collections.abc import Mapping

from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.transforms.logic import TRUE, Logic, Op


class GateWriter:
    """Each gate is written in the sense that is false at rest, so a coherent tree gets no NOT."""

    def __init__(self, tree: FaultTree, logic: Logic, leaves: Mapping[int, str]) -> None:
        """`leaves` names the literals at which writing stops. Each must be false at rest."""
        self._tree, self._logic = tree, logic
        self._rest = logic.at_rest()
        self._names = dict(leaves)
        self._gates: dict[str, Gate] = {}
        self._parts = 0

    def gates(self, wanted: Mapping[str, int]) -> dict[str, Gate]:
        """The user's gates with these functions, and unnamed gates under them."""
        first = {}
        for name, bit in wanted.items():
            if bit > TRUE and bit not in self._names:
                self._names[bit], first[name] = name, bit
        for name, bit in wanted.items():
            own = self._tree.gates[name]
            waiting = [(name, bit, name in first)]
            while waiting:
                part, bit, is_first = waiting.pop()
                kind, k, bits = self._shape(bit) if is_first else self._alias(bit)
                inputs: dict[str, None] = {}
                for child in bits:
                    if self._names.get(child) in inputs or child not in self._names:
                        # Equal gates that were merged still count once each in a vote.
                        made = self._fresh(name)
                        waiting.append((made, child, self._names.setdefault(child, made) == made))
                        inputs[made] = None
                    else:
                        inputs[self._names[child]] = None
                label, named = (own.label, own.named) if part == name else (None, False)
                self._gates[part] = Gate(part, kind, tuple(inputs), own.at, k, None, label, named)
        return self._gates

    def _alias(self, bit: int) -> tuple[Kind, int, list[int]]:
        return Kind.AND if bit == TRUE else Kind.OR, 0, [bit] if bit > TRUE else []

    def _shape(self, bit: int) -> tuple[Kind, int, list[int]]:
        node, negated = bit >> 1, bit & 1
        if negated != self._rest[node]:
            return Kind.NOT, 0, [bit ^ 1]
        op, args = self._logic.ops[node], self._logic.args[node]
        bits = [arg ^ negated for arg in args]
        if op is Op.AND:
            return Kind.OR if negated else Kind.AND, 0, bits
        if op is Op.ATLEAST:
            k = self._logic.ks[node]
            return Kind.ATLEAST, len(bits) + 1 - k if negated else k, bits
        if op is Op.MUX:
            return Kind.MUX, 0, [args[0], *bits[1:]]
        return Kind.XOR, 0, [arg & ~1 | self._rest[arg >> 1] for arg in args]

    def _fresh(self, owner: str) -> str:
        while True:
            self._parts += 1
            name = f"{owner} (part {self._parts})"
            if name not in self._tree.gates and name not in self._tree.events:
                return name
