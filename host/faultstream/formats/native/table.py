"""A table of opinions as a spreadsheet saves it: a row for each event, a column for each expert."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Container
from typing import NamedTuple

from faultstream.errors import InputError, Location, located
from faultstream.formats import limits
from faultstream.formats.literals import quoted
from faultstream.formats.native.document import Node
from faultstream.formats.source import Source

_DELIMITERS = ",;\t|"
_LABELS = ("label", "description")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_ROWS_TO_JUDGE_BY = 50


class _Row(NamedTuple):
    at: Location
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_table(
    source: Source, events: Container[str], is_word: Callable[[str], bool], warnings: list[str]
) -> dict[str, Node]:
    """Each row as the mapping that would stand under `events`."""
    limits.check_nodes(sum(map(source.text.count, _DELIMITERS + "\n")), "cells", source.at)

    def recognised(delimiter: str) -> int:
        rows = _split(source, delimiter, _ROWS_TO_JUDGE_BY)
        return sum(cell in events or is_word(cell) for row in rows for cell in row.cells)

    rows = _split(source, max(_DELIMITERS, key=recognised), limits.NODES)
    places = Counter(i for row in rows for i, cell in enumerate(row.cells) if cell in events)
    names = places.most_common(1)[0][0] if places else 0
    header, body = _find_header(rows, lambda row: row.cell(names) in events, is_word)
    if not body:
        raise InputError(
            "no row of the table names an event of the tree",
            source.at,
            "Give a row for each event: its name, then one opinion for each expert."
            + " Save the table as UTF-8." * bool(source.warnings),
        )
    headings = {i: cell.lower() for i, cell in enumerate(header.cells) if i != names}
    label = next((i for i, heading in headings.items() if heading in _LABELS), None)
    remarks = [i for i, heading in headings.items() if heading in _REMARKS]
    warnings += [located(f"the column {header.cells[i]!r} is not read", header.at) for i in remarks]
    others = {names, label, *remarks}
    width = max(len(row.cells) for row in body)
    experts = [i for i in range(max(width, len(header.cells))) if i not in others]
    limits.check_nodes(len(body) * len(experts), "cells", source.at)
    if (numbered := _by_number(experts, header)) != experts:
        experts = numbered
        warnings.append(located("the weights go by the experts' numbers, not columns", header.at))

    table: dict[str, Node] = {}
    for row in (row for row in body if row.cells != header.cells):
        name = Node(row.cell(names), row.at).text("the name of the event")
        _check_name(name, row.at, table, unsure=bool(source.warnings) and name not in events)
        for column in (column for column in experts if not row.cell(column)):
            expert = quoted(header.cell(column)) if header.cell(column) else f"column {column + 1}"
            raise InputError(
                f"the row of {quoted(name)} has no opinion for {expert}",
                row.at,
                "Give one opinion for each expert, and remove rows and columns that hold none.",
            )
        fields = {"opinions": Node([Node(row.cell(i), row.at) for i in experts], row.at)}
        if label is not None:
            fields["label"] = Node(row.cell(label), row.at)
        table[name] = Node(fields, row.at)
    return table


def _by_number(columns: list[int], header: _Row) -> list[int]:
    """Experts who are numbered from 1 stay in that order when their columns are moved."""
    by_number = {"".join(re.findall("[0-9]+", header.cell(c))).lstrip("0"): c for c in columns}
    numbers = [str(place + 1) for place in range(len(columns))]
    return [by_number[n] for n in numbers] if by_number.keys() == set(numbers) else columns


def _check_name(name: str, at: Location, table: dict[str, Node], unsure: bool) -> None:
    if name in table:
        cause = f"{quoted(name)} is repeated: it is also on line {table[name].at.line}"
        raise InputError(cause, at, "Remove one of the two rows.")
    if unsure and not name.isascii():
        cause = f"the table is not UTF-8, and as Windows-1252 its {quoted(name)} is not an event"
        raise InputError(cause, at, "Save the table as UTF-8.")


def _split(source: Source, delimiter: str, most: int) -> list[_Row]:
    """Without comments, empty rows, empty columns, or empty cells at the end of a row."""
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    rows: list[_Row] = []
    try:
        while len(rows) < most and (raw := next(reader, None)) is not None:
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
    rows: list[_Row], names_event: Callable[[_Row], bool], is_word: Callable[[str], bool]
) -> tuple[_Row, list[_Row]]:
    """The header, empty if there is none, and the rows below it. Rows above it are a title."""
    header = _Row(Location(""), [])
    for index, row in enumerate(rows):
        if len(row.cells) < 2:
            continue
        follows_header = len(row.cells) == len(header.cells) and any(map(is_word, row.cells))
        if names_event(row) or follows_header:
            return header, rows[index:]
        header = row
    return header, []
