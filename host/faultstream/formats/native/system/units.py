"""The table under a system's `data`: a row for each generating unit or other component."""

import unicodedata
from collections.abc import Iterable

from faultstream.core.errors import InputError
from faultstream.formats.literals import NUMBER, quoted
from faultstream.formats.native.data import open_table
from faultstream.formats.native.document import Node, parse_inline
from faultstream.formats.native.quantities import Scope
from faultstream.formats.tables import Table

_COLUMNS = ("component", "group", "capacity", "outage_rate", "copies", "label")
_SYNONYMS = {"description": "label", "forced_outage_rate": "outage_rate", "for": "outage_rate"}
_WORDS = ("component", "group", "label")


def read_units(node: Node, scope: Scope) -> dict[str, Node]:
    """Each row, as it would be written under `components`."""
    table = open_table(node, scope, "component")
    columns = table.columns(_COLUMNS, _SYNONYMS)
    names = columns.pop("component")
    units: dict[str, Node] = {}
    for row in range(len(table)):
        name, at = table.cell(row, names)
        if not name:
            cause = "the row has no name under 'component'"
            raise InputError(cause, at, "Name it. Remove a row of totals.")
        if name in units:
            cause = f"{quoted(name)} is repeated: it is also at {units[name].at}"
            raise InputError(cause, at, "Remove one of the two rows, or use a column `copies`.")
        filled = {key: c for key, c in columns.items() if table.cell(row, c).text}
        units[name] = Node({key: _cell(table, row, c, key) for key, c in filled.items()}, at)
    _refuse_near_groups([unit.entries("the row").get("group") for unit in units.values()])
    return units


def _refuse_near_groups(groups: Iterable[Node | None]) -> None:
    """A unit in `North` would be missing from `north`."""
    spellings: dict[str, str] = {}
    for group in filter(None, groups):
        text = group.text("the group")
        first = spellings.setdefault(unicodedata.normalize("NFKC", text).casefold(), text)
        if first != text:
            cause = f"the group {quoted(text)} is also spelled {quoted(first)}"
            raise InputError(cause, group.at, "Spell it in one way.")


def _cell(table: Table, row: int, column: int, key: str) -> Node:
    text, at = table.cell(row, column)
    if key in _WORDS:
        return Node("_".join(text.split()) if key == "group" else text, at)
    if text.startswith("{"):
        return parse_inline(text, at)
    plain = table.plain(row, column)
    in_percent = table.headings[column].unit == "%" and not text.endswith("%")
    return Node(f"{plain} / 100" if in_percent and NUMBER.fullmatch(plain) else plain, at)
