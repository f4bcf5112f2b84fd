"""Lays a result out as tables."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from faultstream.estimate import Interval
from faultstream.results import Cut, Entry, Level, Range, Result
from faultstream.text.numbers import bounds, number, plus_minus, printable

_DETAILED_ENTRIES = 3
_MOST_ROWS = 40
_MEASURES = ("birnbaum", "criticality", "diagnostic", "raw", "rrw")

Row = dict[str, str]


def as_text(result: Result) -> str:
    entries = result.results
    parts = [printable(result.name), _table([summary(entry) for entry in entries])]
    parts += [_table([row for entry in entries for row in rows(entry)]) for rows in SIDE_TABLES]
    for entry in entries:
        if len(entries) <= _DETAILED_ENTRIES:
            parts += [_titled(entry, *detail) for detail in details(entry)]
        if entry.importance:
            parts.append(_titled(entry, "Importance", importance(entry)))
    if len(entries) > _DETAILED_ENTRIES and any(next(details(e), None) for e in entries):
        parts.append("--json, --csv and --report have each entry's cuts and distribution.")
    parts += ["\n".join(f"Note: {note}" for note in notes(entries)), _footer(result)]
    return "\n\n".join(filter(None, parts))


def about(entry: Entry) -> Row:
    time = "" if entry.time is None else f"{entry.time:.12g}"
    return {"name": entry.name, "measure": entry.measure, "time": time}


def summary(entry: Entry) -> Row:
    row = about(entry) | {
        "value": number(entry.value, entry.interval),
        "95% interval": bounds(entry.interval),
        "exact": "" if entry.exact is None else number(entry.exact),
        "effective samples": ""
        if entry.effective_samples is None
        else f"{entry.effective_samples:,.0f}",
        "warning": "NOT TRUSTED" if entry.trusted is False else "",
    }
    if entry.cuts:
        cut = entry.cuts[0]
        ends = number(cut.lower, cut.lower_interval), number(cut.upper, cut.upper_interval)
        row[f"fuzzy range (α = {cut.alpha:g})"] = " to ".join(ends)
    return row


def _performance(entry: Entry) -> Iterator[Row]:
    quantities = {
        "mean performance": entry.mean_performance,
        "expected shortfall": entry.expected_shortfall,
    }
    row = {
        name: f"{number(q.value, q.interval)} {bounds(q.interval)}".strip()
        for name, q in quantities.items()
        if q
    }
    if row:
        yield {"time": about(entry)["time"], **row}


def _interval_valued(entry: Entry) -> Iterator[Row]:
    if found := entry.interval_valued:
        noise = entry.signed_distance_interval
        inner, outer = (
            [number(x, noise and entry.interval) for x in t] for t in (found.inner, found.outer)
        )
        yield {"rank": str(entry.rank or ""), **about(entry)} | {
            "signed distance": number(entry.signed_distance, noise),
            f"inner (λ = {found.levels[0]:g})": f"{inner[0]} to {inner[2]}",
            f"outer (ρ = {found.levels[1]:g})": f"{outer[0]} to {outer[2]}",
            "sampling error": plus_minus(noise, *found.outer_intervals or ()),
        }


def _memberships(entry: Entry) -> Iterator[Row]:
    for found in entry.memberships or ():
        yield about(entry) | {"number": number(found.value), "membership": f"{found.degree:.3f}"}


SIDE_TABLES = (_performance, _interval_valued, _memberships)


def details(entry: Entry) -> Iterator[tuple[str, list[Row]]]:
    if entry.cuts:
        rows = [_range(f"{cut.alpha:g}", cut) for cut in entry.cuts]
        rows += [_range("average", entry.average)] if entry.average else []
        yield "Range of the answer from the fuzzy inputs", rows
    if entry.distribution:
        yield "Performance distribution", list(map(_level, entry.distribution))


def _range(alpha: str, cut: Cut | Range) -> Row:
    return {
        "α": alpha,
        "lower": number(cut.lower, cut.lower_interval),
        "upper": number(cut.upper, cut.upper_interval),
        "sampling error": plus_minus(cut.lower_interval, cut.upper_interval),
        "true range": cut.bound if isinstance(cut, Cut) and cut.bound != "exact" else "",
    }


def _level(level: Level) -> Row:
    return {
        "performance": " to ".join(map(number, level.bin or [level.performance])),
        "probability": number(level.probability, level.interval),
        "95% interval": bounds(level.interval),
    }


def importance(entry: Entry) -> list[Row]:
    def cell(value: float | None, interval: Interval | None) -> str:
        if value is None or interval is None:
            return "-" if value is None else f"{value:.6g}"
        lopsided = not abs(sum(interval) - 2 * value) < 0.2 * (interval[1] - interval[0])
        return f"{number(value, interval)} {bounds(interval) if lopsided else plus_minus(interval)}"

    return [
        {"event": item.event}
        | {m: cell(getattr(item, m), (item.intervals or {}).get(m)) for m in _MEASURES}
        for item in entry.importance or ()
    ]


def _titled(entry: Entry, title: str, rows: Sequence[Row]) -> str:
    facts = about(entry)
    time = f" at t = {facts['time']}" if facts["time"] else ""
    heading = printable(f"{title}: {entry.name}, {entry.measure}{time}")
    more = [f"… and {len(rows) - _MOST_ROWS} more, in --json and --csv"] * (len(rows) > _MOST_ROWS)
    return "\n".join([heading, _table(rows[:_MOST_ROWS]), *more])


def _table(rows: Sequence[Row]) -> str:
    """Columns that are empty are left out. No cell is ever cut short or folded."""
    keys = [k for k in dict.fromkeys(k for row in rows for k in row) if any(r.get(k) for r in rows)]
    lines = [keys, *([printable(row.get(key, "")) for key in keys] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        "  ".join(cell + " " * (w - cell_len(cell)) for cell, w in zip(line, widths, strict=True))
        for line in lines
    )
    return "\n".join(line.rstrip() for line in padded) if keys else ""


def notes(entries: Sequence[Entry]) -> Iterator[str]:
    owners: dict[str, list[Entry]] = {}
    for entry in entries:
        for note in entry.notes or ():
            owners.setdefault(note, []).append(entry)
    for note, some in owners.items():
        labels = [e.name + ("" if e.time is None else f" at t = {e.time:g}") for e in some]
        shown = ", ".join(labels[:4]) + (f" and {len(labels) - 4} more" if len(labels) > 4 else "")
        yield printable(note if len(some) == len(entries) else f"{shown}: {note}")


def _footer(result: Result) -> str:
    if result.method == "exact":
        return "Solved exactly."
    assert result.circuit
    facts = [
        f"{result.samples:,} samples in {result.sampling_seconds:.2g} s on {result.backend}",
        f"seed {result.seed}",
        *["importance sampling"] * result.circuit["rare"],
        *["NOT CONVERGED"] * (not result.converged),
    ]
    return ", ".join(facts) + "."
