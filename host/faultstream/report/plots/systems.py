"""The performance of a multi-state system, and its risk over a profile."""

import math
from datetime import datetime, timedelta

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from faultstream.model.system_parts import UNLIMITED, Profile
from faultstream.report.formulas import when
from faultstream.report.plots.canvas import (
    BAR,
    FUZZY,
    GREY,
    INK,
    MOST_MARKS,
    SHORT,
    Drawn,
    new_axes,
    whiskers,
)
from faultstream.results.entry import Entry
from faultstream.results.systems import Level, Periods

_HOURS_A_DAY = 24
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_MOST_STEPS = 730
_VISIBLE = 1e-4


def distribution(entry: Entry, demand: float | None, unit: str) -> Drawn:
    levels = [level for level in entry.distribution or () if level.performance < float(UNLIMITED)]
    if not levels:
        return
    axes = new_axes("Performance distribution", "performance", "probability")
    # A bin may lie on both sides of the demand, so only single levels are judged against it.
    if bins := [(*level.bin, level.probability) for level in levels if level.bin]:
        low, high, heights = np.array(bins).T
        axes.bar(low, heights, high - low, align="edge", color=BAR, edgecolor=GREY, lw=0.4)
    kinds: dict[str, list[Level]] = {}
    for level in (level for level in levels if not level.bin):
        meets = demand is not None and level.performance >= demand
        label = "" if demand is None else "meets the demand" if meets else "falls short"
        kinds.setdefault(label, []).append(level)
    for label, some in kinds.items():
        places, chances = [x.performance for x in some], [x.probability for x in some]
        colour, width = SHORT if label == "falls short" else INK, np.clip(90 / len(levels), 0.8, 9)
        axes.vlines(places, 0, chances, colour, label=label, lw=width, alpha=0.55)
    if len(levels) <= MOST_MARKS:
        whiskers(axes, [x.performance for x in levels], [x.interval for x in levels])
    if demand is not None:
        axes.axvline(demand, color=INK, lw=1, ls="--", label="demand")
    axes.set_ylim(bottom=0)
    if bins:  # a long tail that is too thin to show would squeeze the rest
        start = min(
            [low[heights > heights.max() * _VISIBLE].min(), *([] if demand is None else [demand])]
        )
        axes.set_xlim(left=max(start - (high.max() - start) * 0.1, axes.get_xlim()[0]))
    caption = (
        f"The probability of each {'bin of levels' if any(x.bin for x in levels) else 'level'}"
    )
    caption += when(entry.time, unit) + ", with each fuzzy input at its expected value" * bool(
        entry.cuts
    )
    caption += ". An unlimited performance is left out" * (
        len(levels) < len(entry.distribution or ())
    )
    yield "distribution", axes, f"{caption}."


def boxes(entry: Entry, unit: str) -> Drawn:
    boxes = [box for box in entry.distribution_boxes or () if box.performance]
    levels = [box for box in boxes if box.alpha != "average"]
    if not levels:
        return
    axes = new_axes("Bounds on the distribution", "performance x", "P(performance ≤ x)")
    first = min(box.performance[0] for box in boxes)
    last = max(box.performance[-1] for box in boxes)
    margin = (last - first) * 0.04 or 1
    for box in boxes:
        x = [first - margin, *box.performance, last + margin]
        lower, upper = ([0, *side, side[-1]] for side in (box.lower, box.upper))
        if box.alpha == "average":
            axes.step(x, lower, where="post", color=INK, lw=0.9, label="average over α")
            axes.step(x, upper, where="post", color=INK, lw=0.9)
        elif box is levels[0] or box is levels[-1]:
            strength, label = 0.2 if box is levels[0] else 0.55, f"p-box, α = {box.alpha:g}"
            axes.fill_between(
                x, lower, upper, step="post", color=FUZZY, alpha=strength, label=label
            )
    noise = max(box.sampling_error or 0 for box in boxes)
    caption = f"What the fuzzy inputs allow{when(entry.time, unit)}, at each x where a step starts."
    yield (
        "p_box",
        axes,
        caption + f" The sampling error of a bound is at most ±{noise:.2g}." * (noise > 0),
    )


def risk(periods: Periods | None, profile: Profile | None, unit: str) -> Drawn:
    """Where in the profile the loss of load expectation comes from."""
    if periods is None or profile is None:
        return
    chances = periods.loss_probability
    sampled = " These are sampled estimates." * (periods.loss_interval is not None)
    dates, hourly = profile.dates, unit == "hour" and len(chances) >= 2 * _HOURS_A_DAY
    assumed = ""
    if dates is None and hourly:
        start = datetime(2001, 1, 1)
        dates = tuple(start + timedelta(hours=hour % 8760) for hour in range(len(chances)))
        assumed = " The profile has no dates, so it is taken to start at midnight on 1 January."
    months = np.array([moment.month - 1 for moment in dates or ()], dtype=int)
    hours = np.array([moment.hour for moment in dates or ()], dtype=int)
    groups = {
        "month": (months, _MONTHS, "month"),
        "hour": (hours, [str(hour) for hour in range(_HOURS_A_DAY)], "hour of the day"),
    }
    for key, (places, names, title) in groups.items():
        if len(set(places)) > 1:
            axes = new_axes(f"Risk by {title}", "", f"expected {unit}s short of demand")
            axes.bar(
                range(len(names)), np.bincount(places, chances, len(names)), color=SHORT, alpha=0.7
            )
            step = len(names) // 12
            axes.set_xticks(range(0, len(names), step), names[::step])
            axes.grid(axis="x", visible=False)
            caption = f"The bars sum to the loss of load expectation.{assumed}{sampled}"
            yield f"risk_by_{key}", axes, caption
    yield "risk_by_period", _periods(chances, unit), _periods_caption(len(chances)) + sampled


def _run_length(count: int) -> int:
    return math.ceil(count / _MOST_STEPS)


def _periods(chances: NDArray[np.float64], unit: str) -> Axes:
    axes = new_axes("Risk through the profile", f"time in {unit}s", "loss of load probability")
    starts = np.arange(0, len(chances), _run_length(len(chances)))
    peaks = np.maximum.reduceat(chances, starts)
    axes.stairs(peaks, [*starts, len(chances)], fill=True, facecolor=SHORT, edgecolor=SHORT, lw=0.6)
    return axes


def _periods_caption(count: int) -> str:
    run = _run_length(count)
    which = f"The highest of every {run} periods" if run > 1 else "Each period"
    return f"{which}. The CSV has a row for each."
