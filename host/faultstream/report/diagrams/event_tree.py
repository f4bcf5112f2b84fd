"""Event trees as staircases: a column for each functional event, and a row for each path."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise
from typing import NamedTuple

from faultstream.model.event_tree import FAILURE, SUCCESS
from faultstream.model.tree import FaultTree
from faultstream.report.answer import MEASURES
from faultstream.results.entry import Entry
from faultstream.results.exhibits import headline
from faultstream.results.findings import Findings
from faultstream.text.entries import cautions, unit_of
from faultstream.text.numbers import percent, with_error
from faultstream.text.sequences import Shares

ROW = 22
_LEAD = 14
_ROOM = 560
_WIDE, _NARROW, _NARROWEST = 120, 64, 17
"""Of a column. Below the second, its heading is turned upright and a state is a mark."""
_LETTER = 5.6
_LONGEST_STATE = 14
_MOST_ROWS = 10_000

Path = tuple[tuple[str, str], ...]


class Column(NamedTuple):
    name: str
    label: str | None
    width: int


class Mark(NamedTuple):
    x: int
    text: str
    state: str
    """`success`, `failure` or empty."""


@dataclass
class Row:
    entry: Entry
    lines: list[str] = field(default_factory=list)
    """Commands of an SVG path."""
    marks: list[Mark] = field(default_factory=list)
    value: str = ""
    share: str = ""
    weighty: bool = False


class Drawing(NamedTuple):
    initiator: str
    label: str | None
    file: str | None
    columns: list[Column]
    upright: bool
    rows: list[Row]
    left_out: int
    heading: str
    """Of the values."""

    @property
    def width(self) -> int:
        return _LEAD + sum(column.width for column in self.columns)


@dataclass
class _Node:
    column: int = -1
    state: str = ""
    children: dict[tuple[str, str], "_Node"] = field(default_factory=dict)
    ends: list[Entry] = field(default_factory=list)


def event_trees(result: Findings) -> list[Drawing]:
    """The initiators with the largest share of the main end state come first."""
    model, main = result.model, headline(result)
    groups: dict[tuple[str, str | None], list[Entry]] = {}
    for entry in result.results:
        if entry.paths and entry.time == main.time:
            groups.setdefault((entry.initiator or "", entry.file), []).append(entry)
    if not groups or not isinstance(model, FaultTree):
        return []
    weights = {
        e.name: e.value
        for e in result.results
        if e.kind == "initiator" and e.end_state == main.name
    }
    shares, room, drawings = Shares(result.results), _MOST_ROWS, []
    for key in sorted(groups, key=lambda key: (-weights.get(key[0], 0), key[0])):
        drawings.append(_drawing(*key, groups[key], model, max(room // 2, 50)))
        room -= len(drawings[-1].rows)
        _add_values(drawings[-1].rows, shares, main)
    return drawings


def _add_values(rows: Sequence[Row], shares: Shares, main: Entry) -> None:
    """A sequence that several paths reach has one value, which stands at the first."""
    paths, seen = Counter(row.entry.key for row in rows), set()
    for row in rows:
        entry = row.entry
        if entry.key in seen:
            row.value = "counted above"
            continue
        seen.add(entry.key)
        row.value = f"{with_error(entry.value, entry.interval, 4)} {cautions(entry)}".strip()
        row.value = row.value.replace("e-0", "e-")
        row.value += f" ({paths[entry.key]} paths)" * (paths[entry.key] > 1)
        row.share = percent(share := shares(entry))
        row.weighty = entry.end_state == main.name and (share or 0) >= 0.05


def _drawing(
    initiator: str, file: str | None, entries: Sequence[Entry], model: FaultTree, most: int
) -> Drawing:
    routes = [(path, entry) for entry in entries for path in entry.paths or ()]
    kept = routes[:most]
    names = _column_order([path for path, _ in kept])
    root = _Node()
    for path, entry in kept:
        node = root
        for event, state in path:
            column = names.index(event, node.column + 1)
            node = node.children.setdefault((event, state), _Node(column, state))
        node.ends.append(entry)

    even = min(max(_ROOM // max(len(names), 1), _NARROWEST), _WIDE)
    upright = even < _NARROW
    widths = dict.fromkeys(names, even)
    for event, state in {step for path, _ in kept for step in path}:
        if state not in (SUCCESS, FAILURE):
            widths[event] = max(widths[event], round(_LETTER * len(_word(state, upright))) + 10)
    labels = {
        name: label
        for tree in model.event_trees.trees.values()
        for name, label in tree.functional_events.items()
        if label
    }
    parts = (model.gates.get(name) or model.events.get(name) for name in names)
    labels = {part.name: part.label for part in parts if part and part.label} | labels
    columns = [Column(name, labels.get(name), widths[name]) for name in names]
    edges = list(accumulate((widths[name] for name in names), initial=_LEAD))
    rows = list(_rows(root, 0, edges, upright))
    label = next((i.label for i in model.event_trees.initiators if i.name == initiator), None)
    heading = f"{MEASURES[entries[0].measure]} {unit_of(entries[0], model.time_unit)}".strip()
    return Drawing(initiator, label, file, columns, upright, rows, len(routes) - len(kept), heading)


def _column_order(paths: Sequence[Path]) -> list[str]:
    """Every path's events lie in it from left to right. An event may stand in it twice."""
    orders = [*dict.fromkeys(tuple(event for event, _ in path) for path in paths)]
    sorter = TopologicalSorter[str]()
    for order in orders:
        for event in order:
            sorter.add(event)
        for earlier, later in pairwise(order):
            sorter.add(later, earlier)
    try:
        return list(sorter.static_order())
    except CycleError:
        columns: list[str] = []
    for order in sorted(orders, key=len, reverse=True):
        place = 0
        for event in order:
            if event not in columns[place:]:
                columns.insert(place, event)
            place = columns.index(event, place) + 1
    return columns


def _word(state: str, upright: bool) -> str:
    if state in (SUCCESS, FAILURE):
        return ("✓" if state == SUCCESS else "✕") if upright else state
    return state if len(state) <= _LONGEST_STATE else f"{state[: _LONGEST_STATE - 1]}…"


def _rows(node: _Node, start: int, edges: Sequence[int], upright: bool) -> Iterator[Row]:
    """The first row goes straight on from `start`. The others hang from a stem at the fork."""
    level = ROW - 6
    children = sorted(node.children.values(), key=lambda c: (c.state == FAILURE, -c.column))
    stem = min((edges[child.column] for child in children), default=edges[-1] - 6)
    parts: list[list[Row]] = []
    for entry in node.ends:
        parts.append([Row(entry, [f"M{stem if parts else start} {level}H{edges[-1]}"])])
    for child in children:
        parts.append(list(_rows(child, stem if parts else start, edges, upright)))
        kind = child.state if child.state in (SUCCESS, FAILURE) else ""
        parts[-1][0].marks.append(Mark(edges[child.column] + 4, _word(child.state, upright), kind))
    rows = [row for part in parts for row in part]
    last = len(rows) - len(parts[-1])
    for place, row in enumerate(rows[: last + 1] if last else ()):
        row.lines.append(f"M{stem} {0 if place else level}V{level if place == last else ROW}")
    yield from rows
