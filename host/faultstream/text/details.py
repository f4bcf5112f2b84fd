"""The tables that belong to one entry. The terminal and the report share them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from faultstream.core.lists import some_of
from faultstream.results.entry import Entry
from faultstream.text.layout import Row
from faultstream.text.numbers import (
    alone,
    bounds,
    counted,
    number,
    percent,
    plus_minus,
    with_error,
)

if TYPE_CHECKING:
    from faultstream.results.cut_sets import CutSets
    from faultstream.results.cuts import Cut, Range
    from faultstream.results.importance import Importance
    from faultstream.results.systems import Level

IMPORTANCES = ("birnbaum", "criticality", "fussell_vesely", "diagnostic", "raw", "rrw")
_MOST_SINGLE_POINTS = 100


class Detail(NamedTuple):
    title: str
    rows: list[Row]
    remarks: tuple[str, ...] = ()


def ranges(entry: Entry) -> Iterator[Detail]:
    if entry.unavailability_cuts:
        rows = [_range(f"{cut.alpha:g}", cut) for cut in entry.unavailability_cuts]
        yield Detail("Range of the unavailability from the fuzzy inputs", rows)
    elif entry.cuts:
        rows = [_range(f"{cut.alpha:g}", cut) for cut in entry.cuts]
        rows += [_range("average", entry.average)] if entry.average else []
        yield Detail("Range of the answer from the fuzzy inputs", rows)
    if entry.distribution:
        yield Detail("Performance distribution", list(map(_level, entry.distribution)))


def _range(alpha: str, cut: Cut | Range) -> Row:
    return {
        "α": alpha,
        "lower": alone(cut.lower, cut.lower_interval),
        "upper": alone(cut.upper, cut.upper_interval),
        "sampling error": plus_minus(cut.lower_interval, cut.upper_interval),
        "true range": "" if (bound := getattr(cut, "bound", "exact")) == "exact" else bound,
    }


def _level(level: Level) -> Row:
    return {
        "performance": " to ".join(map(number, level.bin or [level.performance])),
        "probability": number(level.probability, level.interval),
        "95% interval": bounds(level.interval),
    }


def importance(entry: Entry, digits: int = 6) -> Detail:
    items = sorted(entry.importance or (), key=_least_critical_last)
    asked = any(item.fussell_vesely is not None for item in items)
    measures = [name for name in IMPORTANCES if asked or name != "fussell_vesely"]
    rows = [
        {"component" if entry.measure == "availability" else "event": item.event}
        | {m: with_error(getattr(item, m), (item.intervals or {}).get(m), digits) for m in measures}
        for item in items
    ]
    return Detail("Importance", rows)


def _least_critical_last(item: Importance) -> float:
    """Equal but for rounding counts as equal, so that like events keep their order."""
    return math.inf if item.criticality is None else -float(f"{item.criticality:.10g}")


def width_shares(entry: Entry) -> Detail:
    rows = [
        {
            "input": item.event,
            "width that it causes": f"{item.width:.4g}",
            "share": percent(item.share),
            "95% interval": " to ".join(map(percent, item.interval or ())),
        }
        for item in entry.width_shares or ()
    ]
    return Detail("Causes of the fuzzy width", rows)


def sensitivities(entry: Entry) -> Detail:
    spread = (entry.lole or entry).uncertainty
    found = spread.inputs if spread else ()
    rows = [{"input": item.input, "share of the spread": percent(item.share)} for item in found]
    return Detail("Causes of the spread", rows, ("The shares are estimates from the trials.",))


def cut_sets(entry: Entry) -> Detail:
    found = entry.cut_sets
    assert found
    size = "frequency" if entry.kind and entry.measure == "frequency" else "probability"
    rows = [
        {
            "rank": str(rank),
            size: f"{one.probability:.4g}",
            "share": percent(one.share),
            "initiator": one.initiator or "",
            "events": ", ".join(one.events) or "(no failure is needed)",
        }
        for rank, one in enumerate(found.sets, 1)
    ]
    remarks = [*_census(found, " after an initiator" * bool(entry.kind))]
    if entry.kind:
        remarks.append("A set lists only failures, and its value leaves the successes out.")
    return Detail("Minimal cut sets", rows, tuple(remarks))


def _census(found: CutSets, after: str) -> Iterator[str]:
    orders = [f"{n:,} of order {order}" for order, n in enumerate(found.by_order, 1) if n]
    if empty := found.count - sum(found.by_order):
        orders.insert(0, f"{empty:,} without a failure")
    total = counted(found.count, "minimal cut set") + " found" * (not found.complete)
    yield f"{total}: {', '.join(orders)}." if orders else f"{total}."
    if not found.complete:
        yield "NOT COMPLETE: these were found by sampling, and likelier ones may be missing."
    if single := found.single_points:
        points = f"Single point{'s' * (len(single) > 1)} of failure{after}"
        yield f"{points}: {some_of(single, _MOST_SINGLE_POINTS)}."
    elif found.complete and found.count and not empty:
        yield f"There is no single point of failure{after}."


def drivers(entry: Entry) -> Iterator[Detail]:
    """What was asked for by name: cut sets, importance and the causes of a spread."""
    if entry.cut_sets:
        yield cut_sets(entry)
    yield from (d for d in (importance(entry), width_shares(entry)) if d.rows)
