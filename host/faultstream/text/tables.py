"""A result as the terminal shows it."""

from collections.abc import Iterator

from faultstream.model.expression import at_time
from faultstream.results.entry import Entry
from faultstream.results.findings import Findings
from faultstream.text import details, sequences
from faultstream.text.details import Detail
from faultstream.text.entries import SIDE_TABLES, notes, summaries
from faultstream.text.layout import columns
from faultstream.text.numbers import printable

_DETAILED_ENTRIES = 3
_MOST_ROWS = 40
_MOST_SEQUENCES = 30
_MOST_INPUTS = 10


def as_text(result: Findings) -> str:
    entries, unit = result.results, result.model.time_unit
    parts = [printable(result.name), columns(summaries(result))]
    parts += [_table(detail) for detail in sequences.tables(entries, unit, _MOST_SEQUENCES)]
    for side, title in SIDE_TABLES.items():
        if rows := [row for entry in entries for row in side(entry)]:
            parts.append(_table(Detail(title, rows), _MOST_ROWS if entries[0].kind else None))
    parts += _details(result)
    parts += ["\n".join(f"Note: {note}" for note in notes(entries)), _footer(result)]
    return "\n\n".join(filter(None, parts))


def _details(result: Findings) -> Iterator[str]:
    entries = result.results
    main = [entry for entry in entries if entry.kind in (None, "end_state")] or entries
    few = len(main) <= _DETAILED_ENTRIES
    for entry in main:
        for detail in details.ranges(entry) if few else ():
            yield _table(_of(entry, detail), _MOST_ROWS)
        for detail in details.drivers(entry):
            # --cut-sets N asks for so many.
            yield _table(_of(entry, detail), None if detail.remarks else _MOST_ROWS)
        if few and (causes := details.sensitivities(entry)).rows:
            yield _table(_of(entry, causes), _MOST_INPUTS)
    if not few and any(e.cuts or e.distribution or e.uncertainty for e in main):
        yield "--json, --csv and --report have more on each entry."
    if len(main) < len(entries) and any(
        e.cut_sets or e.importance for e in entries if e.kind == "sequence"
    ):
        yield "--json and --csv have the same for each sequence, and --top shows one."


def _of(entry: Entry, detail: Detail) -> Detail:
    subject = f"{entry.name}, {entry.measure}{at_time(entry.time)}"
    if entry.kind == "sequence":
        subject = f"{entry.initiator}, {subject}"
    return detail._replace(title=f"{detail.title}: {subject}")


def _table(detail: Detail, most: int | None = None) -> str:
    shown = detail.rows[:most]
    left = len(detail.rows) - len(shown)
    more = [f"… and {left:,} more, in --json and --csv"] * (left > 0)
    lines = [printable(detail.title), columns(shown), *more, *map(printable, detail.remarks)]
    return "\n".join(filter(None, lines))


def _footer(result: Findings) -> str:
    if result.method == "exact":
        unsolved = len(result.unsolved or ())
        return (
            f"Solved exactly, but for the {unsolved} NOT SOLVED." if unsolved else "Solved exactly."
        )
    facts = [
        f"{result.samples:,} samples in {result.sampling_seconds:.2g} s on {result.backend}",
        f"seed {result.seed}",
        *["importance sampling"] * bool(result.circuit and result.circuit["rare"]),
        *["NOT CONVERGED"] * (not result.converged),
    ]
    return ", ".join(facts) + "."
