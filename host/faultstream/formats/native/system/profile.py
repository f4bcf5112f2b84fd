"""The table under `profile`: a row for each period, and a name for each column of numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

import numpy as np

from faultstream.core.errors import InputError, Location, located
from faultstream.formats import limits
from faultstream.formats.literals import quoted
from faultstream.formats.native.data import open_table
from faultstream.formats.native.document import Node
from faultstream.formats.native.quantities import Scope
from faultstream.formats.native.system.dates import check_steps, dates_in, dates_of, is_date
from faultstream.formats.tables import Table
from faultstream.model.system_parts import Column, Profile

MOST_PERIODS = 1_000_000

_DIGITS = 13
"""Of a column's largest number. More are a spreadsheet's noise."""
_TOTALS = ("total", "totals", "sum", "mean", "average", "max", "peak")


def read_profile(node: Node, scope: Scope, used: Collection[str]) -> Profile:
    """A heading stands for the name in `used` that differs from it only in case and spacing."""
    table = open_table(node, scope, None)
    limits.within(len(table), MOST_PERIODS, "periods", table.at, "Use a shorter profile.")
    spellings = {name.lower(): name for name in sorted(used, reverse=True)}
    columns: dict[str, Column] = {}
    texts = []
    for place, heading in enumerate(table.headings):
        name = heading.text if heading.text in used else spellings.get(heading.key, heading.key)
        dated = is_date(table.cell(0, place).text)
        if dated or not (table.is_numeric(place) or (name in used and not any(table.texts(place)))):
            texts += [place] * any(table.texts(place))
        elif name in columns:
            cause = f"two columns are named {name!r}"
            raise InputError(cause, heading.at, "Remove or rename one of the two.")
        elif name:
            columns[name] = _column(table.numbers(place), heading.at)
    if not columns:
        raise InputError(
            "the profile has no column of numbers", table.at, "Add one, with a heading."
        )
    labels = _labels(table, texts, scope)
    _refuse_totals(table, columns, labels or ())

    def place_of(row: int) -> Location:
        return table.cell(row, texts[0] if texts else 0).at

    if dates := (labels and dates_of(labels, place_of)) or dates_in(columns):
        check_steps(dates, place_of, scope)
        labels = labels or tuple(f"{date:%F %R}" for date in dates)
    return Profile(len(table), columns, labels, dates, table.at)


def _column(texts: Sequence[str], at: Location) -> Column:
    numbers = np.array(texts, dtype=float)
    size = int(np.floor(np.log10(abs(numbers).max() or 1.0)))
    if abs(size) > 100:
        raise InputError(f"the column's numbers are near 1e{size}, which is out of range", at)
    most = _DIGITS - 1 - size
    for places in range(min(most, 0), most + 1):
        scaled = numbers * 10.0**places
        if (abs(scaled - np.rint(scaled)) <= 1e-15 * abs(scaled)).all():
            break
    return Column(np.rint(scaled).astype(np.int64), Fraction(10) ** -places, at)


def _labels(table: Table, places: list[int], scope: Scope) -> tuple[str, ...] | None:
    """The first column of dates, or else of text. A column of times of day completes the dates."""
    places.sort(key=lambda place: not is_date(table.cell(0, place).text))
    if not places:
        return None
    labels, others = table.texts(places[0]), places[1:]
    clocks = [p for p in others if re.fullmatch(r"\d?\d(:\d\d){1,2}", table.cell(0, p).text)]
    if clocks:
        days = (label.removesuffix("T00:00:00").removesuffix(" 00:00:00") for label in labels)
        labels = [f"{day} {time}" for day, time in zip(days, table.texts(clocks[0]), strict=True)]
    for heading in (table.headings[place] for place in others if place not in clocks[:1]):
        cause = f"the column {quoted(heading.text)} holds no numbers, and is not read"
        scope.warnings.append(located(cause, heading.at))
    if is_date(labels[0]) and "" in labels:
        cause = f"the column {quoted(table.headings[places[0]].text)} has a gap"
        raise InputError(cause, table.cell(labels.index(""), places[0]).at, "Fill in the cell.")
    return tuple(labels)


def _refuse_totals(table: Table, columns: Mapping[str, Column], labels: Sequence[str]) -> None:
    last = len(table) - 1
    sums = (c.floats() for c in columns.values() if last > 3 and (c.multiples[:-1] > 0).sum() > 3)
    adds_up = [abs(each[:-1].sum() / (each[-1] or np.nan) - 1) < 1e-4 for each in sums]
    if (labels and labels[-1].lower().strip(": ") in _TOTALS) or (adds_up and all(adds_up)):
        at = table.cell(last, 0).at
        raise InputError("the last row sums up the others, so it is no period", at, "Remove it.")
