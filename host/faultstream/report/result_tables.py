"""The tables of a result: first what drives the answer, then all the rest."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.report.answer import about, lifetime
from faultstream.report.formulas import short, when
from faultstream.report.table import Table
from faultstream.results.entry import Entry
from faultstream.results.exhibits import EventValue, TreeExhibits, headline, siblings
from faultstream.results.findings import Findings
from faultstream.text import details, entries, sequences
from faultstream.text.details import Detail
from faultstream.text.layout import Row

_LEADING_ROWS = 10
_SHOWN_WHOLE = 15
_MOST_DETAILED = 6
_MOST_CUT_SETS = 2_000


class Names(NamedTuple):
    """What is known of each event or component, for the tables that name them."""

    labels: Mapping[str, str | None]
    values: Mapping[str, EventValue]
    time: float | None

    @classmethod
    def of(cls, result: Findings, shown: TreeExhibits | None = None) -> "Names":
        model = result.model
        if isinstance(model, System):
            return cls({name: part.label for name, part in model.components.items()}, {}, None)
        assert isinstance(model, FaultTree)
        labels = {name: event.label for name, event in model.events.items()}
        labels |= {name: gate.label for name, gate in model.gates.items()}
        return cls(labels, shown.events, shown.time) if shown else cls(labels, {}, None)


def leading(result: Findings, names: Names, drivers: Entry | None) -> Iterator[Table]:
    """The first rows of the rankings that bear on the headline."""
    main = headline(result)
    if main.kind == "end_state":
        parts = [e for e in result.results if main.name in (e.name, e.end_state)]
        parts = [entry for entry in parts if entry.time == main.time]
        for detail in sequences.tables(parts, result.model.time_unit):
            if detail.title != sequences.TITLES["end_state"] and len(detail.rows) > 1:
                rows = [_without(row, "method", "effective samples") for row in detail.rows]
                yield _first_rows(detail._replace(rows=rows))
    related = [main, *reversed(siblings(result, main)), *filter(None, [drivers])]
    notes = [note for note in (drivers and drivers.notes) or () if note not in (main.notes or ())]
    own = ("Worked out exactly for this report.", *(f"Note: {note}." for note in notes))
    if entry := next((e for e in related if e.cut_sets), None):
        detail = _cut_sets(entry, result, names)
        more = own if entry is drivers else ()
        yield _first_rows(detail._replace(remarks=(*detail.remarks, *more)))
    if entry := next((e for e in related if e.importance), None):
        detail = _importance(entry, result, names)
        yield _first_rows(detail._replace(remarks=own if entry is drivers else ()))


def _without(row: Row, *columns: str) -> Row:
    return {column: cell for column, cell in row.items() if column not in columns}


def _first_rows(detail: Detail) -> Table:
    if len(detail.rows) <= _SHOWN_WHOLE:
        return Table.of(*detail)
    more = f"These are the first {_LEADING_ROWS} of {len(detail.rows):,}."
    return Table.of(detail.title, detail.rows[:_LEADING_ROWS], [more, *detail.remarks])


def everything(result: Findings, names: Names, after_leading: bool = False) -> Iterator[Table]:
    """With `after_leading`, a ranking that `leading` gives whole is left out."""
    unit, main = result.model.time_unit, headline(result)
    if rows := entries.summaries(result):
        yield Table.of("", [_labelled(row, "name", names) for row in rows])
    yield from (Table.of(*detail) for detail in sequences.tables(result.results, unit))
    for side, title in entries.SIDE_TABLES.items():
        if rows := [row for entry in result.results for row in side(entry)]:
            yield Table.of(title, rows)
    for entry in filter(None, (main, lifetime(result))):
        for detail in details.ranges(entry):
            yield Table.of(*_titled(detail, entry, result))
    latest = {(e.name, *e.key[3:]): e for e in result.results if e.importance or e.cut_sets}
    for entry in [e for e in latest.values() if e.kind == main.kind][:_MOST_DETAILED]:
        found = [_cut_sets(entry, result, names)] if entry.cut_sets else []
        found += [_importance(entry, result, names)] if entry.importance else []
        for detail in found:
            if not after_leading or entry.name != main.name or len(detail.rows) > _SHOWN_WHOLE:
                yield Table.of(*detail)
    for detail in (details.width_shares(main), details.sensitivities(main)):
        if detail.rows:
            yield Table.of(*_titled(detail, main, result))


def _titled(detail: Detail, entry: Entry, result: Findings) -> Detail:
    if entry.measure == "availability":
        return detail._replace(title=detail.title + when(entry.time, result.model.time_unit))
    return detail._replace(title=f"{detail.title}: {about(entry, result.model.time_unit)}")


def _labelled(row: Row, column: str, names: Names) -> Row:
    return {column: row[column], "label": names.labels.get(row[column]) or ""} | row


def _cut_sets(entry: Entry, result: Findings, names: Names) -> Detail:
    assert entry.cut_sets
    detail = _titled(details.cut_sets(entry), entry, result)
    rows = []
    for row, found in zip(detail.rows[:_MOST_CUT_SETS], entry.cut_sets.sets, strict=False):
        labels = [names.labels.get(name) for name in found.events]
        meanings = (label or name for label, name in zip(labels, found.events, strict=True))
        rows.append(row | {"meaning": "; ".join(meanings) if any(labels) else ""})
    if left := len(detail.rows) - len(rows):
        detail = detail._replace(remarks=(*detail.remarks, f"CSV and JSON list {left:,} more."))
    return detail._replace(rows=rows)


def _importance(entry: Entry, result: Findings, names: Names) -> Detail:
    detail = _titled(details.importance(entry, digits=4), entry, result)
    rows = []
    for row in detail.rows:
        column, name = next(iter(row.items()))
        value = names.values.get(name) if entry.time in (None, names.time) else None
        chance = short(value.probability) if value and value.probability is not None else ""
        rows.append(_labelled({column: name, "probability": chance} | row, column, names))
    return detail._replace(rows=rows)
