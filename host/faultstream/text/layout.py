"""Rows of cells, set in columns for a terminal."""

from collections.abc import Sequence

from faultstream.text.numbers import printable

Row = dict[str, str]
"""A cell under each heading."""


def headings(rows: Sequence[Row]) -> list[str]:
    """Columns that are empty are left out."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return [key for key in keys if any(row.get(key) for row in rows)]


def columns(rows: Sequence[Row]) -> str:
    """No cell is ever cut short or folded."""
    keys = headings(rows)
    lines = [keys, *([printable(row.get(key, "")) for key in keys] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        "  ".join(cell + " " * (w - _width(cell)) for cell, w in zip(line, widths, strict=True))
        for line in lines
    )
    return "\n".join(line.rstrip() for line in padded) if keys else ""


def _width(cell: str) -> int:
    if max(cell, default="") < "\u0300":
        return len(cell)
    from rich.cells import cell_len

    return cell_len(cell)
