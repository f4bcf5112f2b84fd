"""The plots that fit a result. Sampling error is always blue, and fuzziness always amber."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultstream.estimate import Interval
from faultstream.model.expression import at_time
from faultstream.report.answer import BOUNDS, fixed_demand, headline, lifetime
from faultstream.report.canvas import (
    FUZZY,
    GREY,
    INK,
    SAMPLING,
    SERIES,
    SHORT,
    brief,
    log_scale,
    new_axes,
    styled,
)
from faultstream.report.tables import about
from faultstream.results import Entry, Level, Result

_AXES = {
    "probability": "probability",
    "availability": "availability",
    "mttf": "mean time to failure",
}
_ERROR = "95% sampling interval"
_BAR = "#b9c4ce"
_MOST_BARS = 14
_MOST_MARKS = 60


class Plot(NamedTuple):
    key: str
    figure: Figure
    caption: str


def figures(result: Result) -> dict[str, Figure]:
    return {plot.key: plot.figure for plot in plots(result)}


def plots(result: Result) -> list[Plot]:
    main = headline(result)
    with styled():
        drawn = [
            *_curve(result, main),
            *_comparison(result, main),
            *_membership("membership", main),
            *_membership("mttf_membership", lifetime(result)),
            *_interval_valued(main),
            *_distribution(main, fixed_demand(result, main.time)),
            *_boxes(main),
            *_importance(main),
            *_convergence(result),
        ]
        return [Plot(key, _finished(axes), caption) for key, axes, caption in drawn]


Drawn = Iterator[tuple[str, Axes, str]]


def _finished(axes: Axes) -> Figure:
    figure = axes.figure
    assert isinstance(figure, Figure)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def _whiskers(
    axes: Axes, places: Sequence[float], intervals: Sequence[Interval | None], across: bool = False
) -> None:
    """Sampling intervals, upright or across."""
    marks = [
        (p, *ends) for p, ends in zip(places, intervals, strict=True) if ends and ends[1] < math.inf
    ]
    if marks:
        at, low, high = np.array(marks[:: math.ceil(len(marks) / _MOST_MARKS)]).T
        label = "" if _ERROR in axes.get_legend_handles_labels()[1] else _ERROR
        (axes.hlines if across else axes.vlines)(
            at, low, high, SAMPLING, lw=2, label=label, zorder=4
        )


def _spans_decades(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) > 300 * min(values)


def _curve(result: Result, main: Entry) -> Drawn:
    curves: dict[str, list[Entry]] = {}
    for entry in result.results:
        if entry.measure == main.measure and entry.time is not None:
            curves.setdefault(entry.name, []).append(entry)
    if len(curves.get(main.name, ())) < 2:
        return
    axes = new_axes(f"{_AXES[main.measure].capitalize()} over time", "time", _AXES[main.measure])
    times = [entry.time or 0.0 for entry in curves[main.name]]
    shown = list(curves.items())[: len(SERIES)]
    for (name, entries), colour in zip(shown, SERIES, strict=False):
        values = [math.nan if entry.trusted is False else entry.value for entry in entries]
        marker = "o" if len(times) <= 30 else ""
        # The space keeps a name that starts with an underscore in the legend.
        label = f" {brief(name)}" if len(shown) > 1 else "value"
        axes.plot(times, values, color=colour, marker=marker, ms=3, lw=1.5, label=label)
        _whiskers(axes, times, [entry.interval for entry in entries])
    caption = f"The first {len(shown)} of {len(curves):,} gates. " * (len(curves) > len(shown))
    if main.cuts:
        for level, strength in {0: 0.2, len(main.cuts) - 1: 0.5}.items():
            cuts = [entry.cuts[level] for entry in curves[main.name] if entry.cuts]
            band = [cut.lower for cut in cuts], [cut.upper for cut in cuts]
            label = f"fuzzy range, α = {cuts[0].alpha:g}"
            if len(cuts) == len(times) and band[0] != band[1]:
                axes.fill_between(times, *band, color=FUZZY, alpha=strength, lw=0, label=label)
        caption += f"The band is what the fuzzy inputs allow for “{main.name}”."
        caption += f"{_bound(curves[main.name])} "
    if _spans_decades([entry.value for _, entries in shown for entry in entries]):
        log_scale(axes, "y")
    yield "curve", axes, f"{caption}Straight lines join the times that were computed."


def _bound(entries: Sequence[Entry]) -> str:
    kinds = {cut.bound for entry in entries for cut in entry.cuts or ()}
    return "".join(words for kind, words in BOUNDS.items() if kind in kinds)


def _ranking(title: str, x: str, rows: Sequence[tuple[str, float, Interval | None]]) -> Axes:
    rows = sorted(rows, key=lambda row: -row[1])[:_MOST_BARS]
    axes, places, values = new_axes(title, x), range(len(rows)), [row[1] for row in rows]
    if _spans_decades(values):
        axes.plot(values, places, "o", color=INK, ms=4, zorder=5)
        log_scale(axes, "x")
    else:
        axes.barh(places, values, height=0.62, color=_BAR)
    _whiskers(axes, places, [row[2] for row in rows], across=True)
    axes.set_yticks(places, [brief(row[0]) for row in rows], parse_math=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return axes


def _selection(rows: Sequence[object]) -> str:
    return f" These are the {_MOST_BARS} largest of {len(rows):,}." * (len(rows) > _MOST_BARS)


def _comparison(result: Result, main: Entry) -> Drawn:
    rows = [
        (e.name, e.value, e.interval)
        for e in result.results
        if (e.measure, e.time) == (main.measure, main.time)
        and e.trusted is not False
        and math.isfinite(e.value)
    ]
    if len(rows) > 1:
        caption = f"Ranked by value{at_time(main.time)}.{_selection(rows)}"
        yield "gates", _ranking("Gates compared", _AXES[main.measure], rows), caption


def _importance(entry: Entry) -> Drawn:
    rows = [
        (item.event, item.criticality, (item.intervals or {}).get("criticality"))
        for item in entry.importance or ()
        if item.criticality is not None and math.isfinite(item.criticality)
    ]
    if rows:
        caption = (
            f"The share of the probability of {about(entry)} that goes if the event never occurs."
            + _selection(rows)
        )
        yield "importance", _ranking("Events that matter most", "criticality", rows), caption


def _membership(key: str, entry: Entry | None) -> Drawn:
    if not entry or not entry.cuts or entry.interval_valued:
        return
    if not all(math.isfinite(x) for x in (entry.value, *(cut.upper for cut in entry.cuts))):
        return
    title = "Possible mean times to failure" if entry.measure == "mttf" else "Possible answers"
    axes = new_axes(title, _AXES[entry.measure], "membership α")
    alphas = [cut.alpha for cut in entry.cuts]
    lower, upper = [cut.lower for cut in entry.cuts], [cut.upper for cut in entry.cuts]
    axes.fill_betweenx(alphas, lower, upper, color=FUZZY, alpha=0.16, lw=0)
    outline = [*lower, *upper[::-1]], [*alphas, *alphas[::-1]]
    axes.plot(*outline, color=FUZZY, marker="o", ms=2.5, label="ends of the α-cuts")
    axes.axvline(entry.value, color=INK, lw=1, ls="--", label="value at the expected inputs")
    _whiskers(axes, alphas, [cut.lower_interval for cut in entry.cuts], across=True)
    _whiskers(axes, alphas, [cut.upper_interval for cut in entry.cuts], across=True)
    axes.set_ylim(0, 1.04)
    caption = f"At each height, the range of {about(entry)} over the inputs' α-cuts."
    yield key, axes, caption + _bound([entry])


def _interval_valued(entry: Entry) -> Drawn:
    if not (found := entry.interval_valued):
        return
    axes = new_axes("Possible answers", _AXES[entry.measure], "confidence level")
    (inner, outer), noise = found.levels, (found.inner_intervals, found.outer_intervals)
    axes.fill(found.outer, (0, outer, 0), color=FUZZY, alpha=0.2, label=f"outer, ρ = {outer:g}")
    axes.fill(found.inner, (0, inner, 0), color=FUZZY, alpha=0.5, label=f"inner, λ = {inner:g}")
    for level, intervals in zip(found.levels, noise, strict=True):
        _whiskers(axes, (0, level, 0), intervals or [None] * 3, across=True)
    if entry.signed_distance is not None:
        axes.axvline(entry.signed_distance, color=INK, lw=1, ls="--", label="signed distance")
    caption = f"The samples' confidence intervals, carried through the tree to {about(entry)}."
    yield "membership", axes, caption + BOUNDS[found.bound]


def _distribution(entry: Entry, demand: float | None) -> Drawn:
    levels = entry.distribution
    if not levels:
        return
    axes = new_axes("Performance distribution", "performance", "probability")
    # A bin may lie on both sides of the demand, so only single levels are judged against it.
    if bins := [(*level.bin, level.probability) for level in levels if level.bin]:
        low, high, heights = np.array(bins).T
        axes.bar(low, heights, high - low, align="edge", color=_BAR, edgecolor=GREY, lw=0.4)
    kinds: dict[str, list[Level]] = {}
    for level in (level for level in levels if not level.bin):
        meets = demand is not None and level.performance >= demand
        label = "" if demand is None else "meets the demand" if meets else "falls short"
        kinds.setdefault(label, []).append(level)
    for label, some in kinds.items():
        places, chances = [x.performance for x in some], [x.probability for x in some]
        colour, width = SHORT if label == "falls short" else INK, np.clip(90 / len(levels), 0.8, 9)
        axes.vlines(places, 0, chances, colour, label=label, lw=width, alpha=0.55)
    if len(levels) <= _MOST_MARKS:
        _whiskers(axes, [x.performance for x in levels], [x.interval for x in levels])
    if demand is not None:
        axes.axvline(demand, color=INK, lw=1, ls="--", label="demand")
    axes.set_ylim(bottom=0)
    caption = (
        f"The probability of each {'bin of levels' if any(x.bin for x in levels) else 'level'}"
    )
    caption += at_time(entry.time) + ", with each fuzzy input at its expected value" * bool(
        entry.cuts
    )
    yield "distribution", axes, f"{caption}."


def _boxes(entry: Entry) -> Drawn:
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
    caption = f"What the fuzzy inputs allow{at_time(entry.time)}, at each x where a step starts."
    yield (
        "p_box",
        axes,
        caption + f" The sampling error of a bound is at most ±{noise:.2g}." * (noise > 0),
    )


def _convergence(result: Result) -> Drawn:
    steps = [(s.samples, s.value, *s.interval) for s in result.history if s.interval]
    steps = [step for step in steps if step[2] < step[3] < math.inf]
    if len(steps) < 2:
        return
    entry = result.results[0]
    samples, values, low, high = np.array(steps, dtype=float).T
    axes = new_axes("Convergence", "samples", _AXES[entry.measure])
    axes.fill_between(samples, low, high, color=SAMPLING, alpha=0.18, lw=0, label=_ERROR)
    axes.plot(samples, values, color=SAMPLING, marker="o", ms=2.5, label="estimate")
    if entry.exact is not None:
        axes.axhline(entry.exact, color=INK, lw=1, ls="--", label="exact value")
    if samples[-1] > 30 * samples[0]:
        log_scale(axes, "x")
    yield "convergence", axes, f"The estimate for {about(entry)}, as the samples came in."
