"""Rows of text, whatever file they came from, and the places of their cells."""

from dataclasses import dataclass, field
from typing import NamedTuple

from faultstream.core.errors import InputError, Location


@dataclass(frozen=True, slots=True)
class CellLocation(Location):
    cell: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}, cell {self.cell}"


class Cell(NamedTuple):
    text: str
    at: Location


class Stored(str):
    """A number that a workbook holds as a number, so that its point is a decimal point."""


class Uncalculated(str):
    """A formula whose value the workbook does not hold."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Stripped, and without the empty ones at the end."""

    def text(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Sheet:
    file: str
    rows: list[Row]
    """Without empty rows and comments."""
    name: str | None = None
    """Of a sheet of a workbook."""
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)
    guessed_encoding: bool = False

    def at(self, row: Row, column: int) -> Location:
        sheet = f" of sheet {self.name!r}" if self.name else ""
        return CellLocation(self.file, row.line, f"{_letters(column)}{row.line}{sheet}")

    def cell(self, row: Row, column: int) -> Cell:
        text, at = row.text(column), self.at(row, column)
        if isinstance(text, Uncalculated):
            raise InputError(
                f"the formula {text[:60]} has no stored value",
                at,
                "Open the workbook in a spreadsheet program and save it, or type the number.",
            )
        return Cell(text, at)


def tidy_row(line: int, cells: list[str]) -> Row | None:
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells) if cells and not cells[0].startswith("# ") else None


def _letters(column: int) -> str:
    ahead, last = divmod(column, 26)
    return (_letters(ahead - 1) if ahead else "") + chr(ord("A") + last)
