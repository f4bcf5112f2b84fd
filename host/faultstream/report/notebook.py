"""A result in a notebook: the answer and its table, without the plots."""

from faultstream.report import answer, tables
from faultstream.report.markup import fill
from faultstream.results import Result


def html(result: Result) -> str:
    return fill(
        "notebook.html",
        result=result,
        sentence=answer.sentence(result),
        notes=tables.notes(result),
        tables=[tables.summary(result), *tables.details(result)],
    )
