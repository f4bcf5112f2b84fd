"""The look of the plots, and their way into a page."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultstream.report.formulas import scientific
from faultstream.results.estimate import Interval
from faultstream.text.numbers import printable

INK, GREY, SAMPLING, FUZZY, SHORT = "#1b2733", "#66737f", "#2166ac", "#c9730a", "#b23a48"
SERIES = (INK, "#2a9d8f", "#7b4fa3", SHORT, "#7a8b2e", GREY)
BAR, SPREAD = "#b9c4ce", "#7b4fa3"
ERROR = "95% sampling interval"
MOST_MARKS = 60
HEIGHT = 3.5

Drawn = Iterator[tuple[str, Axes, str]]
"""Each plot's key, axes and caption."""

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "text.usetex": False,
    "text.parse_math": False,  # a name may hold dollar signs
    "text.color": INK,
    "axes.edgecolor": "#aab4bd",
    "axes.labelcolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "grid.color": "#e8ecef",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "svg.fonttype": "none",  # the browser sets the text, in any script
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_axes(title: str, x: str, y: str = "", height: float = HEIGHT) -> Axes:
    axes = Figure(figsize=(5.2, height), layout="constrained").add_subplot()
    axes.set(title=title, xlabel=x, ylabel=y)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_tick)
    axes.locator_params("x", nbins=6)
    return axes


def log_scale(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(_tick)
    axis.set_minor_formatter("")


def _tick(value: float, _: float) -> str:
    """Each tick is complete: a power of ten in a corner of the plot is easily missed."""
    if not value or 1e-3 <= abs(value) < 1e6:
        return f"{value:.12g}"
    return scientific(value, 10)


def whiskers(
    axes: Axes, places: Sequence[float], intervals: Sequence[Interval | None], across: bool = False
) -> None:
    """Sampling intervals, upright or across."""
    marks = [
        (p, *ends) for p, ends in zip(places, intervals, strict=True) if ends and ends[1] < math.inf
    ]
    if marks:
        at, low, high = np.array(marks[:: math.ceil(len(marks) / MOST_MARKS)]).T
        label = "" if ERROR in axes.get_legend_handles_labels()[1] else ERROR
        (axes.hlines if across else axes.vlines)(
            at, low, high, SAMPLING, lw=2, label=label, zorder=4
        )


def spans_decades(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) > 300 * min(values)


def brief(name: str, longest: int = 26) -> str:
    """A name that fits beside an axis. Names often differ only at their ends."""
    name = printable(name)
    return name if len(name) <= longest else f"{name[: longest - 9]}…{name[-8:]}"


def to_svg(figure: Figure, key: str) -> str:
    """An element for inline use. `key` keeps its ids apart from those of other plots."""
    text = io.StringIO()
    with styled(), matplotlib.rc_context({"svg.hashsalt": key}):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = text.getvalue()
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
