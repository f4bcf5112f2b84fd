"""What a report shows beyond the result itself, and which entry it leads with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from faultstream.model.event_tree import FAILURE
from faultstream.results.entry import Entry
from faultstream.results.findings import Findings

_ASKED_BY_NAME = ("pfd_avg", "frequency", "unreliability")


class EventValue(NamedTuple):
    probability: float | None
    """None where it has none of its own, as in a dynamic tree."""
    inputs: Mapping[str, float]
    """By role, in the model's unit of time."""
    fuzzy: bool


@dataclass(frozen=True)
class TreeExhibits:
    time: float | None
    events: Mapping[str, EventValue]
    """Those that are written in the model, and those that its common causes make."""
    frequencies: Mapping[str, float]
    """Of the initiating events that have one."""
    inner_gates: Sequence[Entry]
    inner_samples: int | None
    """None if the inner gates were solved exactly."""


StateValue = tuple[float | None, float | None]
"""Performance and probability. Each is None if it depends on a component or on the period."""


class Backdrop(NamedTuple):
    """What the answer's sentence and the plots need."""

    demand: float | None = None
    """Unless it is random or fuzzy."""
    mission: Sequence[Entry] = ()
    """The probability at many times, behind a `pfd_avg`."""


class FileRecord(NamedTuple):
    name: str
    sha256: str | None
    """None if it cannot be read again."""
    text: str | None


class Record(NamedTuple):
    date: date
    files: Sequence[FileRecord]
    roots: Sequence[str] | None
    """The files to name in a command. None if they do not hold the model that was analysed."""


@dataclass(frozen=True)
class Exhibits:
    record: Record
    backdrop: Backdrop
    drivers: Entry | None
    """The answer again, with the cut sets and importance that the result lacks."""
    parameters: Mapping[str, float]
    """At the time of the answer, with uncertain and fuzzy inputs at their expected values."""
    of_tree: TreeExhibits | None
    states: Mapping[str, Sequence[Sequence[StateValue]]]
    """Of each case of each component."""


def headline(result: Findings) -> Entry:
    """The first top at the last time, by a measure that was asked for by name if there is one.

    Among end states it is the one that takes the most failures to reach.
    """
    first = result.results[0]
    if first.kind in ("end_state", "initiator"):
        depths: dict[str | None, list[int]] = {}
        for entry in result.results:
            failures = (sum(state == FAILURE for _, state in path) for path in entry.paths or ())
            depths.setdefault(entry.end_state, []).extend(failures)
        parts = (entry for entry in result.results if entry.kind == first.kind)
        first = max(parts, key=lambda e: min(depths.get(e.end_state or e.name) or [0]))
    latest = {entry.measure: entry for entry in siblings(result, first)}
    return next(latest[m] for m in (*_ASKED_BY_NAME, first.measure) if m in latest)


def siblings(result: Findings, entry: Entry) -> list[Entry]:
    """The entries about the same thing, by any measure and at any time."""
    return [e for e in result.results if e.name == entry.name and e.key[3:] == entry.key[3:]]
