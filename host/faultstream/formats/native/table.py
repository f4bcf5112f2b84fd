"""A table of opinions as a spreadsheet saves it: a row for each event, a column for each expert."""

import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from pathlib import Path

from faultstream.core.errors import InputError, Location, located
from faultstream.formats import limits
from faultstream.formats.literals import quoted
from faultstream.formats.native.document import Node, optional_text
from faultstream.formats.native.quantities import Scope
from faultstream.formats.tables import read_sheets
from faultstream.formats.tables.sheet import Row, Sheet

_LABELS = ("label", "description")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")


def table_file(node: Node, scope: Scope) -> tuple[Path, str | None]:
    """The path and the sheet of `file.csv`, or of `{file, sheet}`."""
    keys = ("file", "sheet")
    fields = node.fields("a table", keys, keys[:1]) if node.keywords() else {"file": node}
    path = scope.folder / fields["file"].text("the file").replace("\\", "/")
    scope.files.append(str(path))
    return path, optional_text(fields, "sheet")


def read_opinions(
    node: Node, events: Container[str], is_word: Callable[[str], bool], scope: Scope
) -> dict[str, Node]:
    """Each row as the mapping that would stand under `events`."""

    def recognised(rows: Sequence[Row]) -> tuple[int]:
        return (sum(cell in events or is_word(cell) for row in rows for cell in row.cells),)

    path, name = table_file(node, scope)
    sheets = read_sheets(path, node.at, recognised, name) or [Sheet(str(path), [])]
    sheet = max(sheets, key=lambda one: recognised(one.rows[:60]))
    scope.warnings += sheet.warnings
    scope.warnings += [
        f"{path}: the sheet {s.name!r} is not read" for s in sheets if s is not sheet
    ]
    places = Counter(i for row in sheet.rows for i, cell in enumerate(row.cells) if cell in events)
    names = places.most_common(1)[0][0] if places else 0
    header, body = _find_header(sheet.rows, lambda row: row.text(names) in events, is_word)
    if not body:
        raise InputError(
            "no row of the table names an event of the tree",
            Location(sheet.file),
            "Give a row for each event: its name, then one opinion for each expert."
            + " Save the table as UTF-8." * sheet.guessed_encoding,
        )
    experts, label = _columns(sheet, header, body, names, scope.warnings)
    table: dict[str, Node] = {}
    for row in (row for row in body if row.cells != header.cells):
        cell = Node(*sheet.cell(row, names))
        name = cell.text("the name of the event")
        _check_name(name, cell.at, table, unsure=sheet.guessed_encoding and name not in events)
        for column in (column for column in experts if not row.text(column)):
            expert = quoted(header.text(column)) if header.text(column) else f"column {column + 1}"
            raise InputError(
                f"the row of {quoted(name)} has no opinion for {expert}",
                sheet.at(row, column),
                "Give one opinion for each expert, and remove rows and columns that hold none.",
            )
        fields = {"opinions": Node([Node(*sheet.cell(row, i)) for i in experts], cell.at)}
        if label is not None:
            fields["label"] = Node(*sheet.cell(row, label))
        table[name] = Node(fields, cell.at)
    return table


def _columns(
    sheet: Sheet, header: Row, body: list[Row], names: int, warnings: list[str]
) -> tuple[list[int], int | None]:
    """Those of the experts, and that of the labels."""
    at = Location(sheet.file, header.line)
    headings = {i: cell.lower() for i, cell in enumerate(header.cells) if i != names}
    label = next((i for i, heading in headings.items() if heading in _LABELS), None)
    remarks = [i for i, heading in headings.items() if heading in _REMARKS]
    warnings += [located(f"the column {header.cells[i]!r} is not read", at) for i in remarks]
    used = {i for row in (header, *body) for i, cell in enumerate(row.cells) if cell}
    experts = sorted(used - {names, label, *remarks})
    limits.check_nodes(len(body) * len(experts), "cells", Location(sheet.file))
    if (numbered := _by_number(experts, header)) != experts:
        warnings.append(located("the weights go by the experts' numbers, not columns", at))
    return numbered, label


def _by_number(columns: list[int], header: Row) -> list[int]:
    """Experts who are numbered from 1 stay in that order when their columns are moved."""
    by_number = {"".join(re.findall("[0-9]+", header.text(c))).lstrip("0"): c for c in columns}
    numbers = [str(place + 1) for place in range(len(columns))]
    return [by_number[n] for n in numbers] if by_number.keys() == set(numbers) else columns


def _check_name(name: str, at: Location, table: dict[str, Node], unsure: bool) -> None:
    if name in table:
        cause = f"{quoted(name)} is repeated: it is also on line {table[name].at.line}"
        raise InputError(cause, at, "Remove one of the two rows.")
    if unsure and not name.isascii():
        cause = f"the table is not UTF-8, and as Windows-1252 its {quoted(name)} is not an event"
        raise InputError(cause, at, "Save the table as UTF-8.")


def _find_header(
    rows: list[Row], names_event: Callable[[Row], bool], is_word: Callable[[str], bool]
) -> tuple[Row, list[Row]]:
    """The header, empty if there is none, and the rows below it. Rows above it are a title."""
    header = Row(1, [])
    for index, row in enumerate(rows):
        if sum(map(bool, row.cells)) < 2 and not (names_event(row) and header.cells):
            continue
        follows_header = len(row.cells) == len(header.cells) and any(map(is_word, row.cells))
        if names_event(row) or follows_header:
            return header, rows[index:]
        header = row
    return header, []
