"""A table with a header: finding it in a file, and reading its columns."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import NamedTuple

from faultstream.core.errors import InputError, Location, located, suggestion
from faultstream.formats.literals import NUMBER, parse_number, quoted
from faultstream.formats.source import Source, read_bytes
from faultstream.formats.tables.delimited import Judge, read_delimited
from faultstream.formats.tables.numerals import Numerals, is_numeral
from faultstream.formats.tables.sheet import Cell, Row, Sheet, Uncalculated
from faultstream.formats.units import find_unit

_UNIT_IN_HEADING = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(/.+|%))", re.S)
_SIMPLE = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?")
_POWER_UNITS = ("w", "kw", "mw", "gw", "kwh", "mwh", "gwh", "pu", "p.u.")
_ROWS_TO_SEARCH = 60


class Heading(NamedTuple):
    text: str
    key: str
    """In lower case, with underscores, and without its unit."""
    unit: str
    """What stood in ( ) or [ ], or in a row of units below it."""
    at: Location


class Table:
    """Rows are counted from the first below the header."""

    def __init__(self, sheet: Sheet, header: int) -> None:
        self._sheet, self._numerals = sheet, Numerals(sheet)
        self.file, self.warnings = sheet.file, sheet.warnings
        self.guessed_encoding = sheet.guessed_encoding
        top, *below = sheet.rows[header:]
        self.at = Location(sheet.file, top.line)
        self.headings = [_heading(sheet.cell(top, i)) for i in range(len(top.cells))]
        if below and _holds_units(below[0]):
            units = below.pop(0)
            self.headings = [
                heading._replace(unit=heading.unit or units.text(i).strip("()[]"))
                for i, heading in enumerate(self.headings)
            ]
        self._rows = [row for row in below if row.cells != top.cells]
        for row in self._rows:
            if len(row.cells) > len(top.cells):
                raise InputError(
                    f"{quoted(row.cells[-1])} stands in a column that has no heading",
                    sheet.at(row, len(row.cells) - 1),
                    "Give it one, or empty it. A cell that holds a comma needs quotes.",
                )

    def __len__(self) -> int:
        return len(self._rows)

    def cell(self, row: int, column: int) -> Cell:
        return self._sheet.cell(self._rows[row], column)

    def texts(self, column: int) -> list[str]:
        return [row.text(column) for row in self._rows]

    def filled(self, row: int) -> int:
        """The number of its cells that are not empty."""
        return sum(map(bool, self._rows[row].cells))

    def plain(self, row: int, column: int) -> str:
        """The cell's text, with any number in it as a model file would have it."""
        text = self._numerals.plain(cell := self.cell(row, column))
        if text.endswith("%") and NUMBER.fullmatch(number := text[:-1].strip()):
            parse_number(number, cell.at)
            return f"{Decimal(number).scaleb(-2):f}"
        return text

    def is_numeric(self, column: int) -> bool:
        """Most of its first cells are numbers, so that one that is not is a mistake."""
        texts = [text for row in self._rows[:200] if (text := row.text(column))]
        numbers = sum(is_numeral(text) or isinstance(text, Uncalculated) for text in texts)
        return 2 * numbers >= len(texts) > 0

    def numbers(self, column: int) -> list[str]:
        """Plain decimals, for `float` or `Fraction`."""
        texts, as_it_is = self.texts(column), self._numerals.meanings.get(".") == "decimals"
        for row, text in enumerate(texts):
            if not (as_it_is and _SIMPLE.fullmatch(text)):
                texts[row] = self._number(row, column)
        return texts

    def columns(
        self, known: Collection[str], synonyms: Mapping[str, str] | None = None
    ) -> dict[str, int]:
        """The place of each known heading. The other columns get a warning."""
        names = {key: key for key in known} | dict(synonyms or {})
        found: dict[str, int] = {}
        for column, heading in enumerate(self.headings):
            if heading.key not in names:
                heading = self.headings[column] = _with_trailing_unit(heading, names)
            if heading.key in names and found.setdefault(names[heading.key], column) != column:
                cause = f"two columns give {names[heading.key]!r}"
                raise InputError(cause, heading.at, "Remove or rename one of the two.")
        for column in sorted(set(range(len(self.headings))) - set(found.values())):
            self._skip(column, names, found)
        return found

    def _skip(self, column: int, known: Mapping[str, str], given: Collection[str]) -> None:
        heading = self.headings[column]
        if not any(self.texts(column)):
            return
        near = get_close_matches(heading.key, list(known), n=1, cutoff=0.8)
        if not near and any(text[:1].isdigit() for text in self.texts(column)):
            # Numbers under "MTTR of the part" are surely meant to be read.
            words = re.sub(r"[\W_]+", "_", f"_{heading.key}_")
            near = [key for key in known if known[key] not in given and f"_{key}_" in words]
        if near:
            cause = f"the heading {quoted(heading.text)} is not known"
            raise InputError(cause, heading.at, f"Did you mean {near[0]!r}?")
        what = f"the column {quoted(heading.text)}" if heading.text else "a column with no heading"
        self.warnings.append(located(f"{what} is not read", heading.at))

    def _number(self, row: int, column: int) -> str:
        text = self.plain(row, column)
        if not (_SIMPLE.fullmatch(text) or (NUMBER.fullmatch(text) and 0 < float(text) < math.inf)):
            at = self.cell(row, column).at
            if not text:
                cause = f"the column {quoted(self.headings[column].text)} has a gap"
                raise InputError(cause, at, "Fill in the cell.")
            parse_number(text, at)
        return text


def read_sheets(path: Path, named_at: Location, judge: Judge, sheet: str | None) -> list[Sheet]:
    """A text file is one sheet. `judge` tells what separates its cells."""
    data = read_bytes(path, named_at)
    if not data.startswith(b"PK\x03\x04"):
        if sheet is not None:
            raise InputError(f"{str(path)!r} is no workbook, so it has no sheets", named_at)
        return [read_delimited(Source.of(path, data), judge)]
    from faultstream.formats.tables.workbook import read_workbook

    sheets = read_workbook(str(path), data)
    chosen = [one for one in sheets if sheet is None or str(one.name).lower() == sheet.lower()]
    if not chosen and sheet is not None:
        names = [str(one.name) for one in sheets]
        remedy = suggestion(sheet, names) or f"Its sheets are: {', '.join(names)}."
        raise InputError(f"{str(path)!r} has no sheet {sheet!r} with cells", named_at, remedy)
    return chosen


def read_table(
    path: Path, named_at: Location, key: str | Collection[str] | None, sheet: str | None = None
) -> Table:
    """The header is the row that has the heading `key`, or else the row above the numbers."""
    keys = [key] if isinstance(key, str) else list(key or ())
    sheets = read_sheets(path, named_at, partial(_merit, keys), sheet)
    found = [(one, row) for one in sheets if (row := _find_header(one.rows, keys)) is not None]
    if not found:
        wanted = f"a column headed {keys[0]!r}" if keys else "a row of headings above its numbers"
        raise InputError("the table has no header", Location(str(path), 1), f"Give it {wanted}.")
    if len(found) > 1:
        raise InputError(
            f"the sheets {found[0][0].name!r} and {found[1][0].name!r} could each be the table",
            named_at,
            f"Name one, as in {{file: {path.name}, sheet: {found[0][0].name}}}.",
        )
    table = Table(*found[0])
    for other in sheets:
        if other is not found[0][0]:
            table.warnings.append(f"{other.file}: the sheet {other.name!r} is not read")
    if not len(table):
        raise InputError("the table has no rows below its header", table.at, "Add them.")
    return table


def _merit(keys: Sequence[str], rows: Sequence[Row]) -> tuple[int, ...]:
    if (header := _find_header(rows, keys)) is None:
        return (0,)
    width, body = len(rows[header].cells), rows[header + 1 :]
    return 1, 2 * sum(len(row.cells) <= width for row in body) >= len(body), width


def _find_header(rows: Sequence[Row], keys: Sequence[str]) -> int | None:
    """Rows above it are a title."""
    rows = rows[:_ROWS_TO_SEARCH]
    if keys:
        found = [i for i, row in enumerate(rows) if any(_key(text) in keys for text in row.cells)]
        # A title may be the same word, but stands alone.
        return next(
            (i for i in found if sum(map(bool, rows[i].cells)) > 1), next(iter(found), None)
        )
    numeric = [any(map(is_numeral, row.cells)) for row in rows]
    starts = [i for i in range(len(rows) - 1) if numeric[i + 1] and not numeric[i]]
    # A title may have a number too, but no rows of numbers follow it.
    start = max(starts, key=lambda i: min([*numeric[i + 1 :], False].index(False), 3), default=None)
    return start - 1 if start and _holds_units(rows[start]) else start


def _holds_units(row: Row) -> bool:
    def is_unit(text: str) -> bool:
        word = re.sub(r"^(1?/|per )\s*", "", text.strip("()[]")).lower()
        return text[0] in "([" or word in _POWER_UNITS or bool(find_unit(word, "hour"))

    texts = [text for text in row.cells if text not in ("", "-")]
    # An event may be called `a` or `d`, and a column `hour`.
    named = row.cells[0].isalpha() and not any(text.lower() in _POWER_UNITS for text in texts)
    return not named and all(map(is_unit, texts))


def _key(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip(" :*.").lower())


def _heading(cell: Cell) -> Heading:
    match = _UNIT_IN_HEADING.fullmatch(unicodedata.normalize("NFKC", cell.text))
    name, unit = (match[1], match[2] or match[3] or "") if match else (cell.text, "")
    return Heading(cell.text, _key(name), unit.strip(), cell.at)


def _with_trailing_unit(heading: Heading, known: Collection[str]) -> Heading:
    """As in `mttr_h`, `rate in FIT` and `rate per year`."""
    if heading.unit:
        return heading
    words = re.split(r"[_,]+", heading.key)
    for count in range(len(words) - 1, 0, -1):
        name, unit = "_".join(words[:count]), [word for word in words[count:] if word != "in"]
        if name in known and unit[:-1] in ([], ["per"]) and unit and find_unit(unit[-1], "hour"):
            return heading._replace(key=name, unit=" ".join(unit))
    return heading
