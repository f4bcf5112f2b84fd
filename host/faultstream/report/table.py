"""A table of a report."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from faultstream.text.layout import Row, headings

MOST_ROWS = 20_000
_WORDS = {
    *("name", "measure", "method", "unit", "meaning", "warning", "true range", "kind", "source"),
    *("event", "events", "label", "law", "inputs", "input", "group", "members", "model", "factors"),
    *("component", "when", "performance (probability)", "definition", "distribution", "opinion"),
    *("end state", "initiator", "sequence", "file", "from", "to", "direction", "capacity", "step"),
    *("transitions", "network", "gate", "as written"),
}
_TITLES = {
    "birnbaum": "Birnbaum",
    "fussell_vesely": "Fussell-Vesely",
    "raw": "RAW",
    "rrw": "RRW",
}


class Link(str):
    """A cell that leads to the place in the page with the id `target`."""

    target: str

    @classmethod
    def to(cls, target: str, text: str) -> "Link":
        link = cls(text)
        link.target = target
        return link


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    left_out: int
    remarks: Sequence[str]

    @classmethod
    def of(cls, title: str, rows: Sequence[Row], remarks: Sequence[str] = ()) -> "Table":
        kept = rows[:MOST_ROWS]
        columns = headings(kept)
        cells = [[_tidy(key, row.get(key, "")) for key in columns] for row in kept]
        return cls(title, columns, cells, len(rows) - len(kept), remarks)

    def first(self, count: int) -> "Table":
        left = self.left_out + len(self.rows[count:])
        return self._replace(rows=self.rows[:count], left_out=left)

    @property
    def headings(self) -> list[str]:
        return [_TITLES.get(column, column) for column in self.columns]

    @property
    def styles(self) -> list[str]:
        """The class of each column: the two kinds of uncertainty each have a colour."""
        return [_style(column) for column in self.columns]


def alphabetical(name: str) -> list[tuple[int, str]]:
    """A key under which g9 comes before g10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(part) * (place % 2), part) for place, part in enumerate(parts)]


def _tidy(column: str, cell: str) -> str:
    """A number's exponent has no idle zero."""
    return cell.replace("e-0", "e-") if "e-0" in cell and column not in _WORDS else cell


def _style(column: str) -> str:
    if column == "warning":
        return "words alarm"
    if column in _WORDS:
        return "words"
    if column in ("95% interval", "sampling error"):
        return "sampling"
    is_fuzzy = column in ("lower", "upper") or column.startswith(("fuzzy", "inner", "outer"))
    return "fuzzy" if is_fuzzy else ""
