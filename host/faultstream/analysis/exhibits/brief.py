"""Exact analyses that a report adds, and drops if they are not cheap."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from faultstream.analysis.answer import answer
from faultstream.analysis.job import Job
from faultstream.core.budget import Budget
from faultstream.core.errors import FaultstreamError, Location
from faultstream.core.options import Options
from faultstream.model.base import at_expected_values
from faultstream.model.event_tree import EventTrees
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry
from faultstream.results.exhibits import headline, siblings
from faultstream.results.findings import Findings

_WORK = 1.0
_MOST_GATES, _MOST_GATES_BESIDE_EVENT_TREES = 3_000, 200
_MOST_COMPONENTS = 200
_CUT_SETS = 10

M = TypeVar("M", FaultTree, System)


class _BriefJob(Job):
    """Gives up by work and not by the clock, so that a report is the same on every machine."""

    def budget(self, at: Location) -> Budget:
        return Budget(self.options, at, by_work=True)


def solved_briefly(model: FaultTree | System, **options: Any) -> Sequence[Entry]:
    with suppress(FaultstreamError):
        found = answer(model, _BriefJob(Options(max_seconds=_WORK, threads=1, **options), "exact"))
        return () if found.unsolved else found.results
    return ()


def at_expected(model: M, time: float | None) -> M:
    """At one time, with each fuzzy input at its expected value."""
    return replace(at_expected_values(model), times=() if time is None else (time,))


def is_large(tree: FaultTree, main: Entry) -> bool:
    return len(tree.gates) > (_MOST_GATES_BESIDE_EVENT_TREES if main.kind else _MOST_GATES)


def drivers(result: Findings, time: float | None) -> Entry | None:
    model, main = result.model, headline(result)
    given = siblings(result, main)
    wanted: dict[str, Any] = {} if any(e.importance for e in given) else {"importance": True}
    found: Sequence[Entry] = ()
    if isinstance(model, System) and wanted and len(model.components) <= _MOST_COMPONENTS:
        found = solved_briefly(at_expected(model, time), **wanted)
    elif isinstance(model, FaultTree) and not is_large(model, main):
        if not model.is_dynamic and not any(entry.cut_sets for entry in given):
            wanted["cut_sets"] = _CUT_SETS
        tree = at_expected(model, time)
        if wanted and main.kind == "end_state":
            found = [e for e in solved_briefly(tree, sequences=True, **wanted) if e.key == main.key]
        elif wanted and not main.kind:
            alone = replace(tree, tops=(main.name,), event_trees=EventTrees())
            found = solved_briefly(alone, **wanted)
    return found[0] if found else None
