"""A result, with its ways of being shown. Each presenter loads only when it is asked for."""

from typing import TYPE_CHECKING

from faultstream.results.findings import Findings
from faultstream.text.tables import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Findings):
    def to_csv(self) -> str:
        from faultstream.report.csv import to_csv

        return to_csv(self)

    def to_html(self, command: str | None = None) -> str:
        """The self-contained report. It quotes `command`, or else the Python call."""
        from faultstream.analysis.exhibits import exhibits
        from faultstream.report.page import render

        return render(self, exhibits(self), command)

    def figures(self) -> "dict[str, Figure]":
        """The report's plots, as Matplotlib figures."""
        from faultstream.analysis.exhibits import backdrop
        from faultstream.report.figures import figures

        return figures(self, backdrop(self))

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        from faultstream.analysis.exhibits import backdrop
        from faultstream.report.notebook import html

        return html(self, backdrop(self))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during sampling. `result` is the estimate so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
