"""A value against time, or against the samples."""

import math
from collections.abc import Sequence

import numpy as np

from faultstream.report.answer import MEASURES, about
from faultstream.report.plots.canvas import (
    ERROR,
    FUZZY,
    INK,
    SAMPLING,
    SERIES,
    SHORT,
    Drawn,
    brief,
    log_scale,
    new_axes,
    spans_decades,
    whiskers,
)
from faultstream.report.plots.doubt import bound_words
from faultstream.results.entry import Entry
from faultstream.results.findings import Findings

_TITLES = {"pfd_avg": "Average probability"}


def curve(result: Findings, main: Entry) -> Drawn:
    unit = result.model.time_unit
    curves: dict[str, list[Entry]] = {}
    for entry in result.results:
        timed = entry.time is not None and entry.time < math.inf
        if timed and (entry.measure, *entry.key[3:5]) == (main.measure, *main.key[3:5]):
            curves.setdefault(entry.name, []).append(entry)
    if len(curves.get(main.name, ())) < 2:
        return
    axes = new_axes(
        f"{_TITLES.get(main.measure, main.measure.capitalize())} over time",
        f"time in {unit}s",
        MEASURES[main.measure],
    )
    times = [entry.time or 0.0 for entry in curves[main.name]]
    shown = list(curves.items())[: len(SERIES)]
    for (name, entries), colour in zip(shown, SERIES, strict=False):
        values = [math.nan if entry.trusted is False else entry.value for entry in entries]
        marker = "o" if len(times) <= 30 else ""
        # The space keeps a name that starts with an underscore in the legend.
        label = f" {brief(name)}" if len(shown) > 1 else "value"
        axes.plot(times, values, color=colour, marker=marker, ms=3, lw=1.5, label=label)
        whiskers(axes, times, [entry.interval for entry in entries])
    caption = f"The first {len(shown)} of {len(curves):,}. " * (len(curves) > len(shown))
    if main.cuts:
        for level, strength in {0: 0.2, len(main.cuts) - 1: 0.5}.items():
            cuts = [entry.cuts[level] for entry in curves[main.name] if entry.cuts]
            band = [cut.lower for cut in cuts], [cut.upper for cut in cuts]
            label = f"fuzzy range, α = {cuts[0].alpha:g}"
            if len(cuts) == len(times) and band[0] != band[1]:
                axes.fill_between(times, *band, color=FUZZY, alpha=strength, lw=0, label=label)
        caption += f"The band is what the fuzzy inputs allow for “{main.name}”."
        caption += f"{bound_words(curves[main.name])} "
    if spans_decades([entry.value for _, entries in shown for entry in entries]):
        log_scale(axes, "y")
    yield "curve", axes, f"{caption}Straight lines join the times that were computed."


def convergence(result: Findings) -> Drawn:
    steps = [(s.samples, s.value, *s.interval) for s in result.history if s.interval]
    steps = [step for step in steps if step[2] < step[3] < math.inf]
    if len(steps) < 2:
        return
    entry, unit = result.results[0], result.model.time_unit
    samples, values, low, high = np.array(steps, dtype=float).T
    axes = new_axes("Convergence", "samples", MEASURES[entry.measure])
    axes.fill_between(samples, low, high, color=SAMPLING, alpha=0.18, lw=0, label=ERROR)
    axes.plot(samples, values, color=SAMPLING, marker="o", ms=2.5, label="estimate")
    if entry.exact is not None:
        axes.axhline(entry.exact, color=INK, lw=1, ls="--", label="exact value")
    if samples[-1] > 30 * samples[0]:
        log_scale(axes, "x")
    yield "convergence", axes, f"The estimate for {about(entry, unit)}, as the samples came in."


def mission(entries: Sequence[Entry], main: Entry, unit: str) -> Drawn:
    if not entries:
        return
    axes = new_axes("Through the mission", f"time in {unit}s", "probability of failure on demand")
    times, values = [entry.time or 0.0 for entry in entries], [entry.value for entry in entries]
    axes.plot(times, values, color=INK, lw=1.2, label="at each time")
    axes.axhline(main.value, color=SERIES[1], lw=1.5, ls="--", label="average")
    if main.sil and (limit := 10.0**-main.sil) < 3 * max(values):
        axes.axhline(limit, color=SHORT, lw=1, ls=":", label=f"highest average for SIL {main.sil}")
    axes.set_ylim(bottom=0)
    yield "mission", axes, f"The probability of “{main.name}”, whose average is the answer."
