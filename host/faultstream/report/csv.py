"""A result as one long table: a row for each number, with its sampling interval."""

import csv
import io
import unicodedata
from collections.abc import Iterator
from typing import Any

from faultstream.estimate import Interval
from faultstream.results import Cut, Entry, Range, Result

COLUMNS = (
    *("name", "measure", "time", "quantity", "alpha", "at", "event"),
    *("value", "interval_low", "interval_high", "note"),
)
_IMPORTANCES = ("birnbaum", "criticality", "diagnostic", "raw", "rrw")
_CORNERS = ("left", "centre", "right")

Row = dict[str, Any]


def to_csv(result: Result) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    for entry in result.results:
        flags = ["not trusted"] * (entry.trusted is False)
        flags += ["not converged"] * (result.converged is False)
        for row in _rows(entry):
            note = "; ".join(filter(None, [*flags, row.get("note")]))
            row |= {**entry.question._asdict(), "note": note}
            writer.writerow({key: _inert(cell) for key, cell in row.items()})
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    if not isinstance(cell, str):
        return cell
    start = unicodedata.normalize("NFKC", cell).lstrip()[:1]
    return f"'{cell}" if cell[:1] in ("\t", "\r", "\n") or start in ("=", "+", "-", "@") else cell


def _row(quantity: str, value: float | None, interval: Interval | None = None, **more: Any) -> Row:
    low, high = map(float, interval) if interval else (None, None)
    value = None if value is None else float(value)
    return {"quantity": quantity, "value": value, "interval_low": low, "interval_high": high} | more


def _ends(kind: str, ends: Cut | Range, **more: Any) -> Iterator[Row]:
    yield _row(f"{kind}_lower", ends.lower, ends.lower_interval, **more)
    yield _row(f"{kind}_upper", ends.upper, ends.upper_interval, **more)


def _rows(entry: Entry) -> Iterator[Row]:
    yield _row("value", entry.value, entry.interval, note="; ".join(entry.notes or ()))
    for name in ("exact", "effective_samples", "rank"):
        if getattr(entry, name) is not None:
            yield _row(name, getattr(entry, name))
    for name in ("mean_performance", "expected_shortfall"):
        if quantity := getattr(entry, name):
            yield _row(name, quantity.value, quantity.interval)
    for level in entry.distribution or ():
        note = level.bin and f"bin from {level.bin[0]!r} to {level.bin[1]!r}"
        yield _row(
            "distribution", level.probability, level.interval, at=level.performance, note=note
        )
    yield from _fuzzy_rows(entry)
    for item in entry.importance or ():
        for name in _IMPORTANCES:
            yield _row(
                name, getattr(item, name), (item.intervals or {}).get(name), event=item.event
            )


def _fuzzy_rows(entry: Entry) -> Iterator[Row]:
    for cut in entry.cuts or ():
        yield from _ends("cut", cut, alpha=cut.alpha, note=cut.bound != "exact" and cut.bound)
    if entry.average:
        yield from _ends("average", entry.average)
    for found in entry.memberships or ():
        yield _row("membership", found.degree, at=found.value)
    for box in entry.distribution_boxes or ():
        note = box.sampling_error and f"sampling error up to {box.sampling_error:.2g}"
        for x, lower, upper in zip(box.performance, box.lower, box.upper, strict=True):
            yield from _ends("cdf", Range(lower, upper), alpha=box.alpha, at=x, note=note)
    if number := entry.interval_valued:
        for side, level in zip(("inner", "outer"), number.levels, strict=True):
            intervals = getattr(number, f"{side}_intervals") or [None] * 3
            for corner, x, interval in zip(_CORNERS, getattr(number, side), intervals, strict=True):
                note = number.bound != "exact" and number.bound
                yield _row(f"{side}_{corner}", x, interval, alpha=level, note=note)
    if entry.signed_distance is not None:
        yield _row("signed_distance", entry.signed_distance, entry.signed_distance_interval)
