"""The importance measures, from the top event's probability with and without an event."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate, Interval
from faultstream.results.importance import Importance
from faultstream.results.scenario import Scenario
from faultstream.static.chances import Floats, chances_at

MEASURES = ("birnbaum", "criticality", "diagnostic", "raw", "rrw")


def measures(
    occurs: float, stays: float, given: float, without: float, difference: float
) -> dict[str, Any]:
    """`difference` is `given - without`, which the caller may know more precisely."""
    top = occurs * given + stays * without
    return {
        "birnbaum": difference,
        "criticality": ratio(occurs * difference, top),
        "diagnostic": ratio(occurs * given, top),
        "raw": ratio(given, top),
        "rrw": ratio(top, without),
    }


def exact_importances(events: Sequence[str], *columns: Floats) -> tuple[Importance, ...]:
    """Ranked, from an array of each argument of `measures`."""
    rows = zip(events, *(column.tolist() for column in columns), strict=True)
    return ranked(Importance(event, **measures(*numbers)) for event, *numbers in rows)


def within(
    module: Importance, chance: float, event: str, occurs: float, stays: float, slope: float
) -> Importance:
    """Of an event of a module that has this `chance`, and to which the event adds `slope`."""

    def at(birnbaum: float | None, raw: float | None, criticality: float | None) -> dict[str, Any]:
        # Both say how far the module moves the top, as a share of the top.
        effect = criticality / chance if chance and criticality is not None else raw and raw - 1
        values: dict[str, Any] = dict.fromkeys(("criticality", "diagnostic", "raw", "rrw"))
        if effect is not None and math.isfinite(effect):
            step = effect * slope
            given, without = max(1 + stays * step, 0), max(1 - occurs * step, 0)
            values = measures(occurs, stays, given, without, step)
        return values | {"birnbaum": None if birnbaum is None else birnbaum * slope}

    names, known = ("birnbaum", "raw", "criticality"), module.intervals or {}
    ends = [at(*(known[name][end] if name in known else None for name in names)) for end in (0, 1)]
    values = at(module.birnbaum, module.raw, module.criticality)
    pairs = {name: [end[name] for end in ends if end[name] is not None] for name in values}
    intervals = {name: (min(pair), max(pair)) for name, pair in pairs.items() if len(pair) == 2}
    return Importance(event, **values, intervals=intervals)


def completed(
    found: Iterable[Importance], tree: FaultTree, scenario: Scenario, question: Question
) -> tuple[Importance, ...]:
    """Ranked, with the events of the user's tree that simplification showed to have no effect."""
    known = {each.event: each for each in found}
    idle = [event.name for event in tree.events_below([question.name]) if event.name not in known]
    chances = chances_at(tree, idle, scenario, question.time).tolist()
    can_occur = not known or any(each.criticality is not None for each in known.values())
    for event, (occurs, stays) in zip(idle, chances, strict=True):
        values = measures(occurs, stays, float(can_occur), float(can_occur), 0.0)
        intervals = {name: (value, value) for name, value in values.items() if value is not None}
        known[event] = Importance(event, **values, intervals=intervals)
    return ranked(known.values())


def sampled_importance(
    event: str, occurs: float, stays: float, causes: Estimate, prevents: Estimate, either: Estimate
) -> Importance:
    """From the chances that the top occurs only with the event, only without it, and either way.

    The intervals are the extremes over those three intervals, which holds however they correlate.
    """

    def at(up: float, down: float, both: float) -> dict[str, Any]:
        return measures(occurs, stays, up + both, down + both, up - down)

    parts = (causes, prevents, either)
    corners = [at(*corner) for corner in product(*(p.interval or (p.value,) for p in parts))]
    values = at(*(part.value for part in parts))
    intervals: dict[str, Interval] = {}
    for measure in values:
        if ends := [corner[measure] for corner in corners if corner[measure] is not None]:
            intervals[measure] = (min(ends), max(ends))
    return Importance(event, **values, intervals=intervals)


def ranked(importances: Iterable[Importance]) -> tuple[Importance, ...]:
    """By criticality, then by Birnbaum importance, the largest first."""

    def key(importance: Importance) -> tuple[float, float, str]:
        # Rounded, so that events which tie come out by name and not by rounding error.
        criticality, birnbaum = (
            -float(f"{x or 0:.12g}") for x in (importance.criticality, importance.birnbaum)
        )
        return criticality, birnbaum, importance.event

    return tuple(sorted(importances, key=key))


def ratio(numerator: float, denominator: float) -> float | None:
    if denominator:
        return numerator / denominator
    return math.copysign(math.inf, numerator) if numerator else None
