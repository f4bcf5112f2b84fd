"""Cuts a fault tree into sheets that fit a page. The browser lays each one out.

A gate is drawn once. Wherever else it is an input, it is a link to that drawing.
"""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from faultstream.model.tree import FaultTree, Gate, Kind
from faultstream.report.diagrams.tree_values import Values
from faultstream.report.formulas import written
from faultstream.report.table import Link, alphabetical

_COLUMNS = 8
_LEVELS = 5
_STACK = 6
"""The most inputs above one another, as long as more columns fit."""
_MOST_CARDS = 40_000
_MOST_CARDS_BESIDE_EVENT_TREES = 4_000
_MOST_INPUTS = 96
"""On one sheet. A wider gate goes on on the next."""
_ORDERED = {Kind.MUX, Kind.PAND, Kind.POR, Kind.SPARE, Kind.FDEP, Kind.PDEP, Kind.SEQ}


@dataclass
class Card:
    name: str
    role: str = ""
    gate: Gate | None = None
    inputs: list["Card"] = field(default_factory=list)
    """Empty for an event, and for a gate that is drawn elsewhere."""
    first: int = 0
    """The place of its first input among the gate's."""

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
        return len(self.gate.inputs) - self.first - len(self.inputs) if self.gate else 0


@dataclass
class Sheet:
    number: int
    root: Card
    height: int
    used_on: list[int] = field(default_factory=list)
    """The other sheets on which its gate is an input."""


class TreeDiagram:
    def __init__(self, tree: FaultTree, values: Values, tops: Sequence[str]) -> None:
        self.tree, self.values = tree, values
        self.sheets: list[Sheet] = []
        self.sheet_of: dict[str, int] = {}
        self.anchors = {name: f"g{index}" for index, name in enumerate(tree.gates)}
        starts = [*tops, *(gate.name for gate in tree.constraints)]
        gates = [tree.gates[name] for name in tree.below(starts) if name in tree.gates]
        self.uses = Counter(name for gate in gates for name in gate.inputs)
        self.shares_events = any(self.uses[name] > 1 for name in tree.events)
        self._waiting, cards = deque(starts), 0
        room = _MOST_CARDS if list(tops) == list(tree.tops) else _MOST_CARDS_BESIDE_EVENT_TREES
        while self._waiting and cards < room:
            if (name := self._waiting.popleft()) in self.sheet_of:
                continue
            width = len(tree.gates[name].inputs) if name in tree.gates else 0
            for first in range(0, width or 1, _MOST_INPUTS):
                self.sheets.append(self._sheet(name, first))
                cards += self.sheets[-1].root.size
        self.places: dict[str, Link] = {}
        """The first sheet on which each gate or event stands, if there are several sheets."""
        for sheet in self.sheets if len(self.sheets) > 1 else ():
            self._index(sheet)
        self.undrawn = sum(bool(gate.inputs) and gate.name not in self.sheet_of for gate in gates)

    @property
    def index(self) -> list[tuple[str, int]]:
        """Each named gate with its sheet."""
        named = (name for name in self.sheet_of if self.tree.gates[name].named)
        return [(name, self.sheet_of[name]) for name in sorted(named, key=alphabetical)]

    def label(self, card: Card) -> str | None:
        return (card.gate or self.tree.events[card.name]).label

    def value(self, card: Card) -> str:
        gate = card.gate
        if gate and gate.probability:
            return f"with probability {written(gate.probability)}"
        if gate and not gate.inputs:
            return "true" if gate.kind is Kind.AND else "false"
        return self.values.shown.get(card.name, "")

    def _index(self, sheet: Sheet) -> None:
        cards = [sheet.root]
        for card in cards:
            cards += card.inputs
            self.places.setdefault(card.name, Link.to(f"s{sheet.number}", str(sheet.number)))
            home = self.sheets[self.sheet_of.get(card.name, sheet.number) - 1]
            elsewhere = home is not sheet and card is not sheet.root
            if elsewhere and home.root.name == card.name and sheet.number not in home.used_on:
                home.used_on.append(sheet.number)

    def _sheet(self, name: str, first: int) -> Sheet:
        """Breadth first, each gate is opened if the sheet still fits with it."""
        root, number = Card(name, "", self.tree.gates.get(name), first=first), len(self.sheets) + 1
        open_ = deque([(root, 0)])
        while open_:
            card, level = open_.popleft()
            if not card.gate or not card.gate.inputs or (level and card.name in self.sheet_of):
                continue
            card.inputs = self._inputs(card.gate, card.first) if level < _LEVELS else []
            if card.inputs and (card is root or root.width(_STACK) <= _COLUMNS):
                self.sheet_of.setdefault(card.name, number)
                open_ += ((child, level + 1) for child in card.inputs)
            else:
                card.inputs = []
                self._waiting.append(card.name)
        heights = range(1, _MOST_INPUTS)
        return Sheet(number, root, next(h for h in heights if root.width(h) <= _COLUMNS))

    def _inputs(self, gate: Gate, first: int) -> list[Card]:
        return [
            Card(name, _role(gate.kind, place), self.tree.gates.get(name))
            for place, name in enumerate(gate.inputs[first : first + _MOST_INPUTS], first)
        ]


def _role(kind: Kind, place: int) -> str:
    if kind is Kind.MUX:
        return ("select", "if true", "if false")[place]
    if kind is Kind.SPARE:
        return f"spare {place}" if place else "primary"
    if kind in (Kind.FDEP, Kind.PDEP):
        return "dependent" if place else "trigger"
    return f"input {place + 1}" if kind in _ORDERED else ""
