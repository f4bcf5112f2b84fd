"""Bars of the things that matter most."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from faultstream.report.answer import MEASURES, about
from faultstream.report.formulas import when
from faultstream.report.plots.canvas import (
    BAR,
    HEIGHT,
    INK,
    Drawn,
    brief,
    log_scale,
    new_axes,
    spans_decades,
    whiskers,
)
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval
from faultstream.results.findings import Findings
from faultstream.text.entries import unit_of
from faultstream.text.sequences import ranked

_MOST_BARS = 14
_PALE_SPREAD, _PALE_FUZZY = "#c4b0d6", "#e7c091"


def _ranking(
    title: str, x: str, rows: Sequence[tuple[str, float, Interval | None]], colour: str = BAR
) -> Axes:
    rows = sorted(rows, key=lambda row: -row[1])[:_MOST_BARS]
    axes = new_axes(title, x, height=min(1.0 + 0.25 * len(rows), HEIGHT))
    places, values = range(len(rows)), [row[1] for row in rows]
    if x not in ("share", "criticality") and spans_decades(values):
        axes.plot(values, places, "o", color=INK, ms=4, zorder=5)
        log_scale(axes, "x")
    else:
        axes.barh(places, values, height=0.62, color=colour)
    whiskers(axes, places, [row[2] for row in rows], across=True)
    axes.set_yticks(places, [brief(row[0], 30) for row in rows], parse_math=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return axes


def _selection(rows: Sequence[object]) -> str:
    return f" These are the {_MOST_BARS} largest of {len(rows):,}." * (len(rows) > _MOST_BARS)


def comparison(result: Findings, main: Entry) -> Drawn:
    rows = [
        (e.name, e.value, e.interval)
        for e in result.results
        if (e.measure, e.time, e.kind) == (main.measure, main.time, None)
        and e.trusted is not False
        and math.isfinite(e.value)
    ]
    if len(rows) > 1:
        caption = f"Ranked by value{when(main.time, result.model.time_unit)}.{_selection(rows)}"
        yield "gates", _ranking("Gates compared", MEASURES[main.measure], rows), caption


def importance(entry: Entry | None, unit: str) -> Drawn:
    rows = [
        (item.event, item.criticality, (item.intervals or {}).get("criticality"))
        for item in (entry and entry.importance) or ()
        if item.criticality is not None and math.isfinite(item.criticality)
    ]
    if entry and rows:
        title = "Events that matter most"
        caption = f"The share of {about(entry, unit)} that goes if the event never occurs."
        if entry.measure == "availability":
            title = "Components that matter most"
            caption = (
                "The share of the unavailability that goes if the component's worst level "
                "is replaced by its best."
            )
        yield "importance", _ranking(title, "criticality", rows), caption + _selection(rows)


def contributors(result: Findings, main: Entry) -> Drawn:
    """The initiators and the sequences of the main end state."""
    unit = result.model.time_unit
    for kind in ("initiator", "sequence") if main.kind == "end_state" else ():
        found = [
            entry
            for entry in ranked(result.results, kind)
            if (entry.end_state, entry.time) == (main.name, main.time)
        ]
        if sum(entry.value > 0 for entry in found) > 1:
            several = kind == "sequence" and len({entry.initiator for entry in found}) > 1
            rows = [(f"{e.initiator}: " * several + e.name, e.value, e.interval) for e in found]
            shown = [row for row in rows if row[1] > 0]
            axis = f"{MEASURES[main.measure]} {unit_of(main, unit)}"
            caption = f"The parts of {about(main, unit)}.{_selection(rows)}"
            yield (
                f"{kind}s",
                _ranking(f"{kind.capitalize()}s that matter most", axis, shown),
                caption,
            )


def causes(entry: Entry) -> Drawn:
    """The inputs that widen the answer most."""
    spread = (entry.lole or entry).uncertainty
    if spread and len(spread.inputs) > 1:
        shares = [(item.input, item.share, None) for item in spread.inputs]
        caption = "The share of the answer's variance that each uncertain input causes on its own."
        axes = _ranking("Causes of the spread", "share", shares, _PALE_SPREAD)
        yield "uncertainty_inputs", axes, caption + _selection(shares)
    if len(widths := [(w.event, w.share, w.interval) for w in entry.width_shares or ()]) > 1:
        caption = "The share of the widest range that goes once the input is known."
        axes = _ranking("Causes of the fuzzy width", "share", widths, _PALE_FUZZY)
        yield "fuzzy_width", axes, caption + _selection(widths)
