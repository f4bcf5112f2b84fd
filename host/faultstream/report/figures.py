"""The plots that fit a result."""

from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultstream.model.system import System
from faultstream.report.answer import lifetime
from faultstream.report.plots import curves, doubt, rankings, systems
from faultstream.report.plots.canvas import styled
from faultstream.results.entry import Entry
from faultstream.results.exhibits import Backdrop, headline, siblings
from faultstream.results.findings import Findings


class Plot(NamedTuple):
    key: str
    figure: Figure
    caption: str
    explains: bool
    """Whether it shows what drives the answer."""


def figures(result: Findings, backdrop: Backdrop) -> dict[str, Figure]:
    return {plot.key: plot.figure for plot in plots(result, backdrop)}


def plots(result: Findings, backdrop: Backdrop, drivers: Entry | None = None) -> list[Plot]:
    """`drivers` stands in where the result has no importance."""
    main, model = headline(result), result.model
    unit, related = model.time_unit, [main, *reversed(siblings(result, main))]
    with styled():
        explaining = [
            *rankings.contributors(result, main),
            *systems.risk(main.periods, model.profile if isinstance(model, System) else None, unit),
            *rankings.importance(next((e for e in related if e.importance), drivers), unit),
            *curves.mission(backdrop.mission, main, unit),
            *doubt.spread(main, unit),
            *rankings.causes(main),
        ]
        others = [
            *curves.curve(result, main),
            *rankings.comparison(result, main),
            *doubt.membership("membership", main, unit),
            *doubt.membership("mttf_membership", lifetime(result), unit),
            *doubt.interval_valued(main, unit),
            *systems.distribution(main, backdrop.demand, unit),
            *systems.boxes(main, unit),
            *curves.convergence(result),
        ]
        return [
            Plot(key, _finished(axes), caption, drawn is explaining)
            for drawn in (explaining, others)
            for key, axes, caption in drawn
        ]


def _finished(axes: Axes) -> Figure:
    figure = axes.figure
    assert isinstance(figure, Figure)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2)
    return figure
