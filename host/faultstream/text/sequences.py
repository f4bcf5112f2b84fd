"""The results of event trees: end states, and their initiators and sequences by share."""

from collections.abc import Iterator, Sequence

from faultstream.results.entry import Entry
from faultstream.text.details import Detail
from faultstream.text.entries import moment, outcome
from faultstream.text.layout import Row
from faultstream.text.numbers import percent

TITLES = {"end_state": "End states", "initiator": "Initiators", "sequence": "Sequences"}


class Shares:
    """Each entry's part of its end state."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._totals = {(e.name, e.measure, e.time): e for e in entries if e.kind == "end_state"}

    def __call__(self, entry: Entry) -> float | None:
        total = self._totals.get((entry.end_state or "", entry.measure, entry.time))
        if entry.kind == "end_state" or total is None or not total.value:
            return None
        return entry.value / total.value


def ranked(results: Sequence[Entry], kind: str) -> list[Entry]:
    """The largest share of an end state first. End states keep their order."""
    entries = [entry for entry in results if entry.kind == kind]
    if kind == "end_state":
        return entries
    shares = Shares(results)
    return sorted(entries, key=lambda e: (-(e.time or 0), -(shares(e) or 0), -e.value))


def _by_end_state(entries: Sequence[Entry], results: Sequence[Entry]) -> list[Entry]:
    states = [*dict.fromkeys(e.name for e in results if e.kind == "end_state")]
    places: dict[str | None, int] = {name: place for place, name in enumerate(states)}
    return sorted(entries, key=lambda entry: places.get(entry.end_state, len(places)))


def tables(results: Sequence[Entry], unit: str, most: int | None = None) -> Iterator[Detail]:
    """Of more than `most` sequences, or three times as many initiators, the largest are kept."""
    shares = Shares(results)
    timed = len({entry.time for entry in results}) > 1
    one_state = len({entry.end_state or entry.name for entry in results}) == 1

    def row(entry: Entry) -> Row:
        found = outcome(entry, unit)
        names = {
            "end state": entry.name if entry.kind == "end_state" else entry.end_state or "",
            "initiator": entry.initiator or "",
            "sequence": entry.name if entry.kind == "sequence" else "",
            "file": entry.file or "",
            "time": moment(entry.time) if timed else "",
        }
        if one_state and entry.kind != "end_state":
            del names["end state"]
        value = {f"{entry.measure} {found.pop('unit')}".strip(): found.pop("value")}
        value |= {"95% interval": found.pop("95% interval"), "share": percent(shares(entry))}
        return names | value | found

    for kind, title in TITLES.items():
        entries = ranked(results, kind)
        room = len(entries) if most is None else most * (1 if kind == "sequence" else 3)
        shown, rest = _by_end_state(entries[:room], results), entries[room:]
        # A value that must not be relied on is never among those left out.
        shown += [entry for entry in rest if entry.agrees is False or entry.trusted is False][:room]
        remarks = []
        if left := len(entries) - len(shown):
            remarks.append(f"… and {left:,} smaller ones, in --json, --csv and --report")
        if entries:
            yield Detail(title, [row(entry) for entry in shown], tuple(remarks))
