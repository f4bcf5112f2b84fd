"""The importance measures, from the top event's probability with and without an event."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

from faultstream.estimate import Estimate, Interval
from faultstream.results import Importance


def measures(
    occurs: float, stays: float, given: float, without: float, difference: float
) -> dict[str, Any]:
    """`difference` is `given - without`, which the caller may know more precisely."""
    top = occurs * given + stays * without
    return {
        "birnbaum": difference,
        "criticality": _ratio(occurs * difference, top),
        "diagnostic": _ratio(occurs * given, top),
        "raw": _ratio(given, top),
        "rrw": _ratio(top, without),
    }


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


def _ratio(numerator: float, denominator: float) -> float | None:
    if denominator:
        return numerator / denominator
    return math.copysign(math.inf, numerator) if numerator else None
