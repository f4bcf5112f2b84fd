"""The table under `data`: a row for each event, and a column for each of its keys."""

import re
from collections.abc import Collection

from faultstream.core.errors import InputError, Location, located
from faultstream.formats.literals import NUMBER, quoted
from faultstream.formats.native import events
from faultstream.formats.native.document import Node, parse_inline
from faultstream.formats.native.quantities import PLAIN, Scope
from faultstream.formats.native.table import table_file
from faultstream.formats.tables import Table, read_table
from faultstream.formats.units import KNOWN

_NAMES = ("event", "basic_event")
_OF_GROUPS = ("common_cause", "beta")
_MEASURED = ("rate", *events.UPKEEP)
_COLUMNS = ("event", *events.KEYS, *_OF_GROUPS, "unit", *(f"{key}_unit" for key in _MEASURED))
_SYNONYMS = {
    "basic_event": "event",
    "description": "label",
    "failure_rate": "rate",
    "lambda": "rate",
    "λ": "rate",
    "repair_time": "mttr",
    "proof_test_interval": "test_interval",
    "ef": "error_factor",
    "beta_factor": "beta",
    "β": "beta",
    "units": "unit",
}
_WORDS = ("label", "common_cause", "transient")
_BLANKS = frozenset({"", "-", "--", "–", "—", "n/a", "na", "n.a.", "none", "null"})
_NO_UNIT = frozenset({"", "-", "1", "per demand", "/demand", "1/demand"})


def open_table(node: Node, scope: Scope, key: str | Collection[str] | None) -> Table:
    """Of `file.csv`, or of `{file, sheet}`. Its warnings, also later ones, are the model's."""
    path, sheet = table_file(node, scope)
    table = read_table(path, node.at, key, sheet)
    scope.warnings += table.warnings
    table.warnings = scope.warnings
    return table


def read_data(node: Node, scope: Scope) -> tuple[dict[str, Node], dict[str, Node]]:
    """The rows as they would be written under `events`, and under `common_causes`."""
    table = open_table(node, scope, _NAMES)
    rows, found, groups = _Rows(table, scope), dict[str, Node](), dict[str, Node]()
    for row in range(len(table)):
        if (cell := rows.name(row)) is None:
            continue
        if (name := cell.text("the event")) in found:
            cause = f"{name!r} is repeated: it is also at {found[name].at}"
            scope.mistakes.add(InputError(cause, cell.at, "Remove one of the two rows."))
            continue
        fields = rows.fields(row)
        with scope.mistakes:
            _join_group(cell, fields, groups)
        found[name] = Node(fields, cell.at)
    return found, groups


def _join_group(name: Node, fields: dict[str, Node], groups: dict[str, Node]) -> None:
    named, beta = (fields.pop(key, None) for key in _OF_GROUPS)
    if named is None:
        if beta and not (NUMBER.fullmatch(beta.written()) and not float(beta.written())):
            cause = f"{name.value!r} has a beta factor, but no group"
            raise InputError(cause, beta.at, "Name its group in a column 'common_cause'.")
        return
    empty = Node({"members": Node([], named.at)}, named.at)
    spelled = named.text("the group")
    spelled = next((known for known in groups if known.lower() == spelled.lower()), spelled)
    group = groups.setdefault(spelled, empty).entries("the group")
    group["members"].items("the members").append(name)
    if beta and not _same(first := group.setdefault("beta", beta), beta):
        cause = f"the group {named.value!r} has another beta factor at {first.at}"
        raise InputError(cause, beta.at, "Give its members the same one.")


def _same(a: Node, b: Node) -> bool:
    x, y = a.written(), b.written()
    return float(x) == float(y) if NUMBER.fullmatch(x) and NUMBER.fullmatch(y) else x == y


class _Rows:
    def __init__(self, table: Table, scope: Scope) -> None:
        self._table, self._scope = table, scope
        self._columns = table.columns(_COLUMNS, _SYNONYMS)
        self._names = self._columns.pop("event")
        self._units = {key: self._columns.pop(f"{key}_unit", None) for key in _MEASURED}
        if (column := self._columns.pop("unit", None)) is not None:
            self._units[self._owner_of_units(column)] = column

    def name(self, row: int) -> Node | None:
        """None for a row that is only a remark, such as a subtitle or a source."""
        text, at = self._table.cell(row, self._names)
        given = [c for key, c in self._columns.items() if key != "label"]
        if text and (" " not in text or self._table.filled(row) > 1):
            return Node(str(text), at)
        if text or not any(re.search("[0-9]", self._text(row, column)) for column in given):
            self._scope.warnings.append(located("this row has no data, and is not read", at))
        else:
            self._scope.mistakes.add(InputError("this row names no event", at, "Add the name."))
        return None

    def fields(self, row: int) -> dict[str, Node]:
        fields = {}
        for key, column in self._columns.items():
            with self._scope.mistakes:
                if text := self._text(row, column):
                    at = self._table.cell(row, column).at
                    fields[key] = Node(text, at) if key in _WORDS else self._value(row, key, at)
                continue
            return {}  # so that the mistake is not followed by others
        return fields

    def _text(self, row: int, column: int) -> str:
        text = self._table.cell(row, column).text
        return "" if text.lower() in _BLANKS else str(text)

    def _owner_of_units(self, column: int) -> str:
        """A column headed just `unit` follows the column that it is for."""
        measured = [key for key in _MEASURED if key in self._columns]
        beside = [key for key in measured if self._columns[key] == column - 1]
        if len(beside or measured) != 1:
            cause = "it is not clear which column these units are for"
            at = self._table.headings[column].at
            raise InputError(cause, at, "Head it 'rate_unit', 'mttr_unit' or the like.")
        return (beside or measured)[0]

    def _value(self, row: int, key: str, at: Location) -> Node:
        column = self._columns[key]
        text, (unit, unit_at) = self._table.plain(row, column), self._unit(row, key)
        node = parse_inline(text, at)
        if unit.lower() in _NO_UNIT or self._table.cell(row, column).text.endswith("%"):
            return node
        what, wanted = f"the {key}", events.DIMENSIONS.get(key, PLAIN)
        if NUMBER.fullmatch(text):
            probe, _ = self._scope.measured(Node(_with_unit("1", unit), unit_at), what, wanted)
            if probe.names:
                raise InputError(f"{quoted(unit)} is not a unit", unit_at, KNOWN)
            return Node(_with_unit(text, unit), at)
        if node.value == text:
            formula, dimension = self._scope.measured(node, what, wanted)
            if dimension or formula.names - self._scope.taken:
                return node
        cause = f"it is not clear whether the unit {quoted(unit)} applies to {quoted(text)}"
        raise InputError(cause, at, "Write a number here, or put the unit in each cell instead.")

    def _unit(self, row: int, key: str) -> tuple[str, Location]:
        heading, column = self._table.headings[self._columns[key]], self._units.get(key)
        if column is None or not self._text(row, column):
            return heading.unit, heading.at
        return self._table.cell(row, column)


def _with_unit(number: str, unit: str) -> str:
    unit = re.sub(r"(?i)\bmillion\b", "1e6", unit).replace("10^", "1e")
    if re.match(r"[x×*]\s*[0-9]|[0-9][0-9.e]", unit, re.I):  # as in (1e-6/h)
        return f"{number} * {unit.lstrip('x×* ')}"
    return f"{number} {unit}"
