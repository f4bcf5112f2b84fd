"""A result as one long table: a row for each number, with its sampling interval."""

import csv
import io
import unicodedata
from collections.abc import Iterator
from typing import Any

from faultstream.model.system import System
from faultstream.results.cut_sets import CutSets
from faultstream.results.cuts import Cut, Range
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval
from faultstream.results.findings import Findings
from faultstream.results.systems import Periods
from faultstream.results.uncertainty import Uncertainty
from faultstream.text.details import IMPORTANCES
from faultstream.text.entries import adequacy_measures, unit_of

COLUMNS = (
    *("name", "measure", "time", "quantity", "alpha", "at", "event"),
    *("value", "interval_low", "interval_high", "note"),
)
_WHERE_USED = ("method", "kind", "initiator", "end_state", "file", "unit", "period")
_CORNERS = ("left", "centre", "right")

Row = dict[str, Any]


def to_csv(result: Findings) -> str:
    rows = [row for entry in result.results for row in _labelled_rows(entry, result)]
    rows += [_row("value", None, name=name, note="not solved") for name in result.unsolved or ()]
    more = [column for column in _WHERE_USED if any(row.get(column) for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, [*COLUMNS, *more], extrasaction="ignore", quoting=csv.QUOTE_NONNUMERIC
    )
    writer.writeheader()
    writer.writerows({key: _inert(cell) for key, cell in row.items()} for row in rows)
    return text.getvalue()


def _labelled_rows(entry: Entry, result: Findings) -> Iterator[Row]:
    flags = ["not trusted"] * (entry.trusted is False)
    flags += ["disagrees with the exact value"] * (entry.agrees is False)
    flags += ["not converged"] * (result.converged is False and entry.method != "exact")
    common = entry.question._asdict()
    common |= {name: getattr(entry, name) for name in _WHERE_USED[:5]}
    for row in _rows(entry, result):
        yield common | row | {"note": "; ".join(filter(None, [*flags, row.get("note")]))}


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads it."""
    if not isinstance(cell, str):
        return cell
    start = unicodedata.normalize("NFKC", cell).lstrip()[:1]
    return f"'{cell}" if cell[:1] in ("\t", "\r", "\n") or start in ("=", "+", "-", "@") else cell


def _row(quantity: str, value: float | None, interval: Interval | None = None, **more: Any) -> Row:
    low, high = map(float, interval) if interval else (None, None)
    value = value if value is None or type(value) is int else float(value)
    return {"quantity": quantity, "value": value, "interval_low": low, "interval_high": high} | more


def _ends(kind: str, ends: Cut | Range, **more: Any) -> Iterator[Row]:
    yield _row(f"{kind}_lower", ends.lower, ends.lower_interval, **more)
    yield _row(f"{kind}_upper", ends.upper, ends.upper_interval, **more)


def _cuts(kind: str, cuts: tuple[Cut, ...] | None) -> Iterator[Row]:
    for cut in cuts or ():
        yield from _ends(kind, cut, alpha=cut.alpha, note=cut.bound != "exact" and cut.bound)


def _rows(entry: Entry, result: Findings) -> Iterator[Row]:
    model = result.model
    unit = unit_of(entry, model.time_unit) if entry.measure == "frequency" else ""
    yield _row("value", entry.value, entry.interval, note="; ".join(entry.notes or ()), unit=unit)
    for name in ("exact", "effective_samples", "rank", "sil"):
        if getattr(entry, name) is not None:
            yield _row(name, getattr(entry, name))
    yield from _system_rows(entry)
    yield from _fuzzy_rows(entry)
    for item in entry.importance or ():
        for name in IMPORTANCES:
            value, interval = getattr(item, name), (item.intervals or {}).get(name)
            if value is not None or name != "fussell_vesely":
                yield _row(name, value, interval, event=item.event)
    if entry.cut_sets:
        yield from _cut_set_rows(entry.cut_sets)
    if entry.uncertainty:
        yield from _spread_rows("uncertainty", entry.uncertainty)
    if entry.periods and isinstance(model, System) and model.profile:
        yield from _period_rows(entry.periods, model.profile.labels)


def _system_rows(entry: Entry) -> Iterator[Row]:
    if entry.unavailability is not None:
        yield _row("unavailability", entry.unavailability, entry.unavailability_interval)
    yield from _cuts("unavailability_cut", entry.unavailability_cuts)
    for name in ("mean_performance", "expected_shortfall", *adequacy_measures(entry)):
        if quantity := getattr(entry, name):
            yield _row(name, quantity.value, quantity.interval)
            yield from _cuts(f"{name}_cut", quantity.cuts)
            if quantity.uncertainty:
                yield from _spread_rows(f"{name}_uncertainty", quantity.uncertainty)
    for level in entry.distribution or ():
        note = level.bin and f"bin from {level.bin[0]!r} to {level.bin[1]!r}"
        yield _row(
            "distribution", level.probability, level.interval, at=level.performance, note=note
        )


def _period_rows(periods: Periods, labels: tuple[str, ...] | None) -> Iterator[Row]:
    for index, chance in enumerate(periods.loss_probability):
        place: Row = {"at": index + 1, "period": labels and labels[index]}
        ends = periods.loss_interval
        interval = None if ends is None else (ends[index, 0], ends[index, 1])
        yield _row("period_loss_probability", chance, interval, **place)
        note = "sampled" if interval else ""
        yield _row(
            "period_expected_shortfall", periods.expected_shortfall[index], note=note, **place
        )
        if periods.demand is not None:
            yield _row("period_demand", periods.demand[index], **place)


def _cut_set_rows(found: CutSets) -> Iterator[Row]:
    note = "" if found.complete else "not complete"
    yield _row("cut_set_count", found.count, note=note)
    for order, count in enumerate(found.by_order, 1):
        yield _row("cut_sets_of_order", count, at=order, note=note)
    for name in found.single_points:
        yield _row("single_point_of_failure", None, event=name)
    for rank, one in enumerate(found.sets, 1):
        place: Row = {"at": rank, "event": " & ".join(one.events), "note": note}
        place |= {"initiator": one.initiator, "file": one.file} if one.initiator else {}
        yield _row("cut_set", one.probability, **place)
        yield _row("cut_set_share", one.share, **place)


def _spread_rows(kind: str, found: Uncertainty) -> Iterator[Row]:
    yield _row(f"{kind}_mean", found.mean, found.mean_interval)
    for name in ("sd", "error_factor", "sampling_sd", "trials"):
        if getattr(found, name) is not None:
            yield _row(f"{kind}_{name}", getattr(found, name))
    for level, value in found.percentiles.items():
        yield _row(f"{kind}_percentile", value, at=float(level))
    edges = found.histogram.edges
    for low, high, share in zip(edges, edges[1:], found.histogram.shares, strict=False):
        yield _row(f"{kind}_histogram", share, at=low, note=f"bin from {low!r} to {high!r}")
    for item in found.inputs:
        yield _row(f"{kind}_share", item.share, event=item.input)


def _fuzzy_rows(entry: Entry) -> Iterator[Row]:
    yield from _cuts("cut", entry.cuts)
    if entry.average:
        yield from _ends("average", entry.average)
    for found in entry.memberships or ():
        yield _row("membership", found.degree, found.interval, at=found.value)
    for item in entry.width_shares or ():
        yield _row("width_share", item.share, item.interval, event=item.event)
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
