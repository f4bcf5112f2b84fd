"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from faultstream.core.errors import InputError, Location
from faultstream.formats import limits
from faultstream.formats.source import Source
from faultstream.formats.tables.sheet import Row, Sheet, tidy_row

Judge = Callable[[Sequence[Row]], tuple[int, ...]]
"""How much like the expected table some rows are."""

_DELIMITERS = ",;\t|"
_ROWS_TO_JUDGE_BY = 60
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*$', re.I | re.M)
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([-+.0-9].*)""")


def read_delimited(source: Source, judge: Judge) -> Sheet:
    cells = sum(map(source.text.count, _DELIMITERS + "\n"))
    limits.within(cells, limits.CELLS, "cells", source.at, "Split the table.")

    def merit(delimiter: str) -> tuple[int, ...]:
        try:
            return judge(list(islice(_rows(source, delimiter), _ROWS_TO_JUDGE_BY)))
        except InputError:
            return ()

    declared = _DECLARED.match(source.text)
    delimiter = declared[1] if declared else max(_DELIMITERS, key=merit)
    rows = list(_rows(source, delimiter))[bool(declared) :]
    return Sheet(source.name, rows, None, delimiter, [*source.warnings], bool(source.warnings))


def _rows(source: Source, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    guarded, line = "'" in source.text or "=" in source.text, 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if row := tidy_row(line, [*map(_unguarded, cells)] if guarded else cells):
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        at = Location(source.name, line)
        raise InputError(f"not a valid table: {error}", at, "Check the quotes.") from None


def _unguarded(cell: str) -> str:
    """Exporters write ="007" or '007 to keep a spreadsheet from changing a cell."""
    match = _KEPT_AS_TEXT.fullmatch(cell)
    return (match[1] or match[2] or "").strip() if match else cell
