"""A result in a notebook: the answer and its tables, without the plots."""

from faultstream.report import answer, result_tables
from faultstream.report.markup import fill
from faultstream.results.exhibits import Backdrop
from faultstream.results.findings import Findings
from faultstream.text.entries import notes

_MOST_ROWS = 40


def html(result: Findings, backdrop: Backdrop) -> str:
    tables = result_tables.everything(result, result_tables.Names.of(result))
    return fill(
        "notebook.html",
        result=result,
        sentence=answer.sentence(result, backdrop.demand),
        notes=list(notes(result.results)),
        tables=[table.first(_MOST_ROWS) for table in tables],
    )
