"""Cuts a fault tree into sheets that fit a page. The browser lays each one out.

A gate is drawn once. Wherever else it is an input, it is a link to that drawing.
"""

from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import groupby

from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.report.formulas import written
from faultstream.report.tree_values import Values

_COLUMNS = 8
_LEVELS = 5
_STACK = 6
"""The most inputs above one another, as long as more columns fit."""
_MOST_CARDS = 12_000
_MOST_INPUTS = 400
_ORDERED = {Kind.MUX, Kind.PAND, Kind.POR, Kind.SPARE, Kind.FDEP, Kind.PDEP, Kind.SEQ}


@dataclass
class Card:
    name: str
    role: str = ""
    gate: Gate | None = None
    inputs: list["Card"] = field(default_factory=list)
    """Empty for an event, and for a gate that is drawn elsewhere."""

    def columns(self, height: int) -> list[list["Card"]]:
        """Each drawn gate has its own column. Other inputs share one, up to `height` of them."""
        cards = self.inputs
        if height > 1 and self.gate and self.gate.kind not in _ORDERED:
            cards = sorted(cards, key=lambda card: bool(card.inputs))
        columns = []
        for drawn, group in groupby(cards, lambda card: bool(card.inputs)):
            run, step = list(group), 1 if drawn else height
            columns += [run[start : start + step] for start in range(0, len(run), step)]
        return columns

    def width(self, height: int) -> int:
        return sum(column[0].width(height) for column in self.columns(height)) or 1

    @property
    def size(self) -> int:
        return 1 + sum(card.size for card in self.inputs)

    @property
    def left_out(self) -> int:
        return len(self.gate.inputs) - len(self.inputs) if self.gate else 0


@dataclass
class Sheet:
    number: int
    root: Card
    height: int


class TreeDiagram:
    def __init__(self, tree: FaultTree, values: Values) -> None:
        self.tree, self.values = tree, values
        self.sheets: list[Sheet] = []
        self.sheet_of: dict[str, int] = {}
        self.anchors = {name: f"g{index}" for index, name in enumerate(tree.gates)}
        starts = [*tree.tops, *(gate.name for gate in tree.constraints)]
        gates = [tree.gates[name] for name in tree.below(starts) if name in tree.gates]
        self.uses = Counter(name for gate in gates for name in gate.inputs)
        self.shares_events = any(self.uses[name] > 1 for name in tree.events)
        self._waiting, cards = deque(starts), 0
        while self._waiting and cards < _MOST_CARDS:
            if (name := self._waiting.popleft()) not in self.sheet_of:
                self.sheets.append(self._sheet(name))
                cards += self.sheets[-1].root.size
        self.undrawn = sum(bool(gate.inputs) and gate.name not in self.sheet_of for gate in gates)

    def label(self, card: Card) -> str | None:
        return (card.gate or self.tree.events[card.name]).label

    def value(self, card: Card) -> str:
        gate = card.gate
        if gate and gate.probability:
            return f"with probability {written(gate.probability)}"
        if gate and not gate.inputs:
            return "true" if gate.kind is Kind.AND else "false"
        return self.values.shown.get(card.name, "")

    def _sheet(self, name: str) -> Sheet:
        """Breadth first, each gate is opened if the sheet still fits with it."""
        root, number = Card(name, gate=self.tree.gates.get(name)), len(self.sheets) + 1
        open_ = deque([(root, 0)])
        while open_:
            card, level = open_.popleft()
            if not card.gate or not card.gate.inputs or card.name in self.sheet_of:
                continue
            card.inputs = self._inputs(card.gate) if level < _LEVELS else []
            if card.inputs and (card is root or root.width(_STACK) <= _COLUMNS):
                self.sheet_of[card.name] = number
                open_ += ((child, level + 1) for child in card.inputs)
            else:
                card.inputs = []
                self._waiting.append(card.name)
        heights = range(1, _MOST_INPUTS)
        return Sheet(number, root, next(h for h in heights if root.width(h) <= _COLUMNS))

    def _inputs(self, gate: Gate) -> list[Card]:
        return [
            Card(name, _role(gate.kind, place), self.tree.gates.get(name))
            for place, name in enumerate(gate.inputs[:_MOST_INPUTS])
        ]


def _role(kind: Kind, place: int) -> str:
    if kind is Kind.MUX:
        return ("select", "if true", "if false")[place]
    if kind is Kind.SPARE:
        return f"spare {place}" if place else "primary"
    if kind in (Kind.FDEP, Kind.PDEP):
        return "dependent" if place else "trigger"
    return f"input {place + 1}" if kind in _ORDERED else ""
