"""Level (λ, ρ) interval-valued results, their signed distance and their ranking."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultstream.results.cuts import Cut, IntervalValued
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval


def with_interval_valued(
    entry: Entry, levels: tuple[float, float], inner: Cut, outer: Cut
) -> Entry:
    """The triangles stand on the two cuts, with the entry's value as their centre."""
    centre = entry.value
    inner_intervals, outer_intervals = (_intervals(cut, entry.interval) for cut in (inner, outer))
    left, right = min(inner.lower, centre), max(inner.upper, centre)
    number = IntervalValued(
        levels,
        (left, centre, right),
        (min(outer.lower, left), centre, max(outer.upper, right)),
        inner_intervals,
        outer_intervals,
        inner.bound if outer.bound == "exact" else outer.bound,
    )
    weights, interval = np.array(_weights(*levels)), None
    if inner_intervals and outer_intervals:
        low, high = weights @ np.array([*inner_intervals, *outer_intervals])
        interval = (float(low), float(high))
    return replace(
        entry,
        interval_valued=number,
        signed_distance=float(weights @ [*number.inner, *number.outer]),
        signed_distance_interval=interval,
    )


def ranked(entries: Sequence[Entry]) -> list[Entry]:
    """Among the entries of the same measure and time, the largest is 1. Equals share a rank."""
    peers = defaultdict(list)
    for entry in sorted(entries, key=_distance):
        peers[entry.measure, entry.time].append(_distance(entry))

    def rank(entry: Entry) -> int:
        distances = peers[entry.measure, entry.time]
        return 1 + len(distances) - bisect_right(distances, _distance(entry) * (1 + 1e-12))

    return [replace(entry, rank=rank(entry)) for entry in entries]


def _distance(entry: Entry) -> float:
    return entry.signed_distance or 0.0


def _weights(inner_level: float, outer_level: float) -> list[float]:
    """Of the inner and then the outer triangle's corners (Lee, Fuh and Su, equations 9 and 19)."""
    if inner_level == outer_level:
        return [1 / 8, 1 / 4, 1 / 8] * 2
    ratio = inner_level / outer_level
    centre, outer_end = (3 + 3 * ratio) / 16, (4 - 3 * ratio) / 16
    return [1 / 16, centre, 1 / 16, outer_end, centre, outer_end]


def _intervals(cut: Cut, centre: Interval | None) -> tuple[Interval, ...] | None:
    if cut.lower_interval and centre and cut.upper_interval:
        return cut.lower_interval, centre, cut.upper_interval
    return None
