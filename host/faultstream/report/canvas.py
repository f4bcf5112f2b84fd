"""The look of the plots, and their way into a page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultstream.report.formulas import scientific
from faultstream.text.numbers import printable

INK, GREY, SAMPLING, FUZZY, SHORT = "#1b2733", "#66737f", "#2166ac", "#c9730a", "#b23a48"
SERIES = (INK, "#2a9d8f", "#7b4fa3", SHORT, "#7a8b2e", GREY)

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


def new_axes(title: str, x: str, y: str = "") -> Axes:
    axes = Figure(figsize=(5.2, 3.5), layout="constrained").add_subplot()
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
