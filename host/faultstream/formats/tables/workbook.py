"""The sheets of an XLSX workbook, as the text that their cells stand for."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from faultstream.core.errors import InputError, Location
from faultstream.formats import limits
from faultstream.formats.source import plain_letters
from faultstream.formats.tables.sheet import Row, Sheet, Stored, Uncalculated, tidy_row
from faultstream.formats.units import find_unit

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_LITERALS = re.compile(r'"([^"]*)"|\\(.)')


def read_workbook(file: str, data: bytes) -> list[Sheet]:
    """Those that are not empty or hidden."""
    at = Location(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _sheets(data, at)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises
        raise InputError(
            f"the file is not an XLSX workbook that can be read: {str(error)[:100]}",
            at,
            "Save the table as XLSX or as CSV.",
        ) from None


def _sheets(data: bytes, at: Location) -> list[Sheet]:
    has_formulas, has_merged = _survey(data, at)

    def load(values: bool) -> Any:
        # The quick way of reading does not know which cells are merged.
        quick = not (has_merged and values)
        return openpyxl.load_workbook(io.BytesIO(data), read_only=quick, data_only=values)

    book, formulas = load(True), load(False) if has_formulas else None
    sheets = []
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            texts = _texts(sheet, _formulas(formulas[sheet.title]) if formulas else {}, at)
            if has_merged:
                _fill_merged(texts, sheet)
            rows: list[Row] = [r for n, row in enumerate(texts, 1) if (r := tidy_row(n, row))]
            sheets += [Sheet(at.file, rows, sheet.title)] if rows else []
    return sheets


def _survey(data: bytes, at: Location) -> tuple[bool, bool]:
    """Whether it has formulas, and whether merged cells. It is refused if it is too large."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.within(size, limits.FILE_BYTES, "bytes once unpacked", at, "Save it as CSV.")
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    if any(b"<!ENTITY" in part for part in parts):
        raise InputError("the workbook declares XML entities", at, "Save it again, or as CSV.")
    spans = [range_boundaries(s.decode()) for p in parts for s in _MERGED.findall(p)]
    merged = sum((c - a + 1) * (d - b + 1) for a, b, c, d in spans if a and b and c and d)
    limits.within(merged, limits.NODES, "merged cells", at, "Unmerge them.")
    return any(map(_FORMULA.search, parts)), bool(spans)


def _every_row(sheet: Any) -> Any:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some programs state a wrong size
    return enumerate(sheet.iter_rows())


def _formulas(sheet: Any) -> dict[tuple[int, int], str]:
    return {
        (line, column): str(getattr(cell.value, "text", cell.value))
        for line, row in _every_row(sheet)
        for column, cell in enumerate(row)
        if cell.data_type == "f"
    }


def _texts(sheet: Any, formulas: dict[tuple[int, int], str], at: Location) -> list[list[str]]:
    texts, cells = [], 0
    for line, row in _every_row(sheet):
        cells += len(row) + 1
        limits.within(cells, limits.CELLS, "cells", at, "Split the table.")
        texts.append([_text(cell, formulas.get((line, i))) for i, cell in enumerate(row)])
    return texts


def _text(cell: Any, formula: str | None) -> str:
    value = cell.value
    if value is None:
        # A formula that gave empty text is marked as text.
        return Uncalculated(formula) if formula and cell.data_type not in ("str", "s") else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A spreadsheet shows 15 digits: the rest is the noise of its binary arithmetic.
        return Stored(f"{value:.15g}{_unit_shown(cell.number_format)}")
    if isinstance(value, datetime.datetime):
        rounded = value + datetime.timedelta(milliseconds=500)
        return rounded.isoformat(" ", "seconds").removesuffix(":00")
    return plain_letters(str(value)).strip()


def _unit_shown(number_format: str) -> str:
    """A cell that holds 50 under the format `0 "FIT"` shows 50 FIT, and means that."""
    if '"' not in number_format and "\\" not in number_format:
        return ""
    shown = "".join(a + b for a, b in _LITERALS.findall(number_format.partition(";")[0])).strip()
    word = re.sub(r"^(1?/|per )\s*", "", shown)
    return f" {shown}" if find_unit(word, "hour") else ""


def _fill_merged(texts: list[list[str]], sheet: Any) -> None:
    """A cell that is merged over several rows holds for each."""
    for span in sheet.merged_cells.ranges:
        column, rows = span.min_col - 1, texts[span.min_row - 1 : span.max_row]
        if span.min_col == span.max_col:
            for row in rows[1:]:
                row[column] = rows[0][column]
