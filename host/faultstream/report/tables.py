"""The tables of a report."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from faultstream.model.base import Model
from faultstream.model.expression import at_time
from faultstream.model.uncertain import FuzzyNumber, Measured, Opinions
from faultstream.report.answer import headline, lifetime
from faultstream.report.formulas import written
from faultstream.results import Entry, Result
from faultstream.text import tables as text

MOST_ROWS = 2_000
_WORDS = {
    *("name", "measure", "event", "warning", "true range", "input", "kind", "source"),
    *("component", "label", "when", "performance (probability)", "definition"),
}


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    left_out: int

    @classmethod
    def of(cls, title: str, rows: Sequence[dict[str, str]]) -> "Table":
        kept = rows[:MOST_ROWS]
        keys = dict.fromkeys(key for row in kept for key in row)
        columns = [key for key in keys if any(row.get(key) for row in kept)]
        cells = [[row.get(key, "") for key in columns] for row in kept]
        return cls(title, columns, cells, len(rows) - len(kept))

    @property
    def styles(self) -> list[str]:
        """The class of each column: the two kinds of uncertainty each have a colour."""
        return [_style(column) for column in self.columns]


def _style(column: str) -> str:
    if column in _WORDS:
        return "words"
    if column in ("95% interval", "sampling error"):
        return "sampling"
    is_fuzzy = column in ("lower", "upper") or column.startswith(("fuzzy", "inner", "outer"))
    return "fuzzy" if is_fuzzy else "number"


def summary(result: Result) -> Table:
    return Table.of("", [text.summary(entry) for entry in result.results])


def notes(result: Result) -> list[str]:
    return list(text.notes(result.results))


def details(result: Result) -> Iterator[Table]:
    for rows in text.SIDE_TABLES:
        found = [row for entry in result.results for row in rows(entry)]
        if found and (len(found) > 1 or "mean performance" not in found[0]):
            yield Table.of("", found)
    for entry in filter(None, (headline(result), lifetime(result))):
        for title, listed in text.details(entry):
            of = at_time(entry.time) if entry.measure == "availability" else f": {about(entry)}"
            yield Table.of(title + of, listed)
    ranked = {entry.name: entry for entry in result.results if entry.importance}
    for entry in list(ranked.values())[:3]:
        yield Table.of(f"Importance: {about(entry)}", text.importance(entry))


def about(entry: Entry) -> str:
    measure = {"mttf": "the mean time to failure of ", "availability": "the availability of the "}
    return f"{measure.get(entry.measure, '')}{entry.name}{at_time(entry.time)}"


def inputs(model: Model) -> Iterator[Table]:
    if model.variables:
        yield Table.of("Fuzzy inputs", [_fuzzy(*item) for item in model.variables.items()])
    if model.parameters:
        rows = [{"name": n, "definition": written(f)} for n, f in model.parameters.items()]
        yield Table.of("Parameters", rows)


def _fuzzy(name: str, variable: FuzzyNumber) -> dict[str, str]:
    a, b, c, d = (f"{float(corner):.6g}" for corner in variable.corners)
    source = ""
    if isinstance(variable, Opinions):
        source = f"weighted mean of {len(variable.opinions)} opinions"
    elif isinstance(variable, Measured):
        source = f"{variable.levels[1]:.4g} confidence interval of a sample"
    return {
        "input": name,
        "expected value": f"{float(variable.expected):.6g}",
        "most possible": b if b == c else f"{b} to {c}",
        "fuzzy range": f"{a} to {d}",
        "source": source,
    }
