"""A table of opinions as a spreadsheet saves it: a row for each event, a column for each expert."""

import csv
import io
from collections.abc import Callable, Container
from typing import NamedTuple

from faultstream.errors import InputError, Location
from faultstream.formats import limits
from faultstream.formats.literals import quoted
from faultstream.formats.native.document import Node
from faultstream.formats.source import Source

_DELIMITERS = ",;\t|"
_LABELS = ("label", "description")


class _Row(NamedTuple):
    at: Location
    cells: list[str]


def read_table(
    source: Source, events: Container[str], is_word: Callable[[str], bool]
) -> dict[str, Node]:
    """Each row as the mapping that would stand under `events`."""
    limits.check_nodes(sum(map(source.text.count, _DELIMITERS + "\n")), "cells", source.at)

    def recognised(rows: list[_Row]) -> int:
        return sum(cell in events or is_word(cell) for row in rows[:50] for cell in row.cells)

    rows = max((_split(source, delimiter) for delimiter in _DELIMITERS), key=recognised)
    header, body = _find_header(rows, events, is_word)
    if not body:
        raise InputError(
            "no row of the table starts with an event of the tree",
            source.at,
            "Give a row for each event: its name, then one opinion for each expert.",
        )
    label = next((i for i, cell in enumerate(header) if i and cell.lower() in _LABELS), None)
    table: dict[str, Node] = {}
    for at, cells in body:
        if cells == header:
            continue
        name = Node(cells[0], at).text("the name of the event")
        if name in table:
            raise InputError(
                f"{quoted(name)} is repeated: it is also on line {table[name].at.line}",
                at,
                "Remove one of the two rows.",
            )
        opinions = [Node(cell, at) for i, cell in enumerate(cells) if i and i != label]
        fields = {"opinions": Node(opinions, at)}
        if label and label < len(cells):
            fields["label"] = Node(cells[label], at)
        table[name] = Node(fields, at)
    return table


def _split(source: Source, delimiter: str) -> list[_Row]:
    """Without comments, empty rows, empty columns, or empty cells at the end of a row."""
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("# "):
                rows.append(_Row(Location(source.name, reader.line_num), cells))
    except csv.Error as error:
        at = Location(source.name, reader.line_num)
        raise InputError(f"not a valid table: {error}", at, "Check the quotes.") from None
    used = {i for _, cells in rows if len(cells) > 1 for i, cell in enumerate(cells) if cell}
    return [_Row(at, [c for i, c in enumerate(cells) if c or i in used]) for at, cells in rows]


def _find_header(
    rows: list[_Row], events: Container[str], is_word: Callable[[str], bool]
) -> tuple[list[str], list[_Row]]:
    """The header, if any, and the rows below it. Rows above it are a title."""
    header: list[str] = []
    for index, (_, cells) in enumerate(rows):
        if len(cells) < 2:
            continue
        if cells[0] in events or (len(cells) == len(header) and is_word(cells[-1])):
            return header, rows[index:]
        header = cells
    return header, []
