"""How far fuzzy and uncertain inputs can move the answer."""

import math
from collections.abc import Sequence

from faultstream.report.answer import BOUNDS, MEASURES, about
from faultstream.report.plots.canvas import (
    FUZZY,
    INK,
    SPREAD,
    Drawn,
    log_scale,
    new_axes,
    whiskers,
)
from faultstream.results.entry import Entry


def bound_words(entries: Sequence[Entry]) -> str:
    kinds = {cut.bound for entry in entries for cut in entry.cuts or ()}
    return "".join(words for kind, words in BOUNDS.items() if kind in kinds)


def membership(key: str, entry: Entry | None, unit: str) -> Drawn:
    if not entry or not entry.cuts or entry.interval_valued:
        return
    if not all(math.isfinite(x) for x in (entry.value, *(cut.upper for cut in entry.cuts))):
        return
    title = "Possible mean times to failure" if entry.measure == "mttf" else "Possible answers"
    axes = new_axes(title, MEASURES[entry.measure], "membership α")
    alphas = [cut.alpha for cut in entry.cuts]
    lower, upper = [cut.lower for cut in entry.cuts], [cut.upper for cut in entry.cuts]
    axes.fill_betweenx(alphas, lower, upper, color=FUZZY, alpha=0.16, lw=0)
    outline = [*lower, *upper[::-1]], [*alphas, *alphas[::-1]]
    axes.plot(*outline, color=FUZZY, marker="o", ms=2.5, label="ends of the α-cuts")
    axes.axvline(entry.value, color=INK, lw=1, ls="--", label="value at the expected inputs")
    whiskers(axes, alphas, [cut.lower_interval for cut in entry.cuts], across=True)
    whiskers(axes, alphas, [cut.upper_interval for cut in entry.cuts], across=True)
    axes.set_ylim(0, 1.04)
    caption = f"At each height, the range of {about(entry, unit)} over the inputs' α-cuts."
    yield key, axes, caption + bound_words([entry])


def interval_valued(entry: Entry, unit: str) -> Drawn:
    if not (found := entry.interval_valued):
        return
    axes = new_axes("Possible answers", MEASURES[entry.measure], "confidence level")
    (inner, outer), noise = found.levels, (found.inner_intervals, found.outer_intervals)
    axes.fill(found.outer, (0, outer, 0), color=FUZZY, alpha=0.2, label=f"outer, ρ = {outer:g}")
    axes.fill(found.inner, (0, inner, 0), color=FUZZY, alpha=0.5, label=f"inner, λ = {inner:g}")
    for level, intervals in zip(found.levels, noise, strict=True):
        whiskers(axes, (0, level, 0), intervals or [None] * 3, across=True)
    if entry.signed_distance is not None:
        axes.axvline(entry.signed_distance, color=INK, lw=1, ls="--", label="signed distance")
    caption = (
        f"The samples' confidence intervals, carried through the tree to {about(entry, unit)}."
    )
    yield "membership", axes, caption + BOUNDS[found.bound]


def spread(entry: Entry, unit: str) -> Drawn:
    if not (found := (entry.lole or entry).uncertainty) or not found.sd:
        return
    quantity = "loss of load expectation" if entry.lole else MEASURES[entry.measure]
    axes = new_axes("Spread from the uncertain inputs", quantity, "share of the trials")
    axes.stairs(found.histogram.shares, found.histogram.edges, fill=True, color=SPREAD, alpha=0.35)
    low, median, high = (found.percentiles[level] for level in ("5", "50", "95"))
    axes.axvline(low, color=SPREAD, lw=1, ls=":", label="5th and 95th percentiles")
    axes.axvline(high, color=SPREAD, lw=1, ls=":")
    axes.axvline(median, color=SPREAD, lw=1.2, label="median")
    axes.axvline(found.mean, color=INK, lw=1, ls="--", label="mean")
    if found.histogram.logarithmic:
        log_scale(axes, "x")
    subject = f"the {quantity}" if entry.lole else about(entry, unit)
    caption = f"{found.trials:,} trials of {subject}, each with its own draw of the inputs."
    yield "uncertainty", axes, caption
