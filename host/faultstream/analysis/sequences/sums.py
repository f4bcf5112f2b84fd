"""Weighted sums of results: their values, sampling errors, importances and cut sets."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from typing import Any

from faultstream.model.tree import FaultTree
from faultstream.results.cut_sets import CutSets
from faultstream.results.entry import Entry
from faultstream.results.estimate import Interval
from faultstream.results.importance import Importance
from faultstream.static.importance import MEASURES, ranked, ratio

Chance = Callable[[str], float]
"""An event's probability."""
_DYNAMIC_ERROR = 1e-8
"""A bound on the relative error of a dynamic tree's exact probability."""
_CANCELLED = 1e-3


def chances_at(tree: FaultTree, time: float | None) -> Chance:
    @cache
    def chance(name: str) -> float:
        event = tree.events[name]
        return event.chances(tree.environment(tree.reach_of([event]), tree.expected, time))[0]

    return chance


def added(parts: Sequence[tuple[float, Entry]], chance: Chance, independent: bool = False) -> Entry:
    """The errors of `independent` parts add in squares. Otherwise the worst is assumed."""
    sizes = [weight * part.value for weight, part in parts]
    value = max(math.fsum(sizes), 0.0)
    sampled = [(weight, part) for weight, part in parts if part.interval]
    checked = [part.trusted for _, part in parts if part.trusted is not None]
    notes = [note for _, part in parts for note in part.notes or () if _bears(part, len(parts))]
    if not sampled and value < -_CANCELLED * min(sizes):
        notes.append(f"it is a difference, and may be off by {-_DYNAMIC_ERROR * min(sizes):.0e}")
    first, interval = parts[0][1], _interval(value, sampled, independent) if sampled else None
    ranks = all(part.importance is not None for _, part in parts)
    return Entry(
        name=first.name,
        measure=first.measure,
        time=first.time,
        value=value,
        interval=interval,
        counts=tuple(n for _, part in sampled for n in part.counts or ()) or None,
        effective_samples=first.effective_samples if len(parts) == 1 else None,
        trusted=all(checked) if checked else None,
        importance=_importances(parts, value, interval, chance) if ranks else None,
        notes=tuple(dict.fromkeys(notes)) or None,
    )


def merged_cut_sets(parts: Sequence[tuple[float, CutSets]], total: float, most: int) -> CutSets:
    """Each part has other initiators or factors, so no set of one absorbs a set of another."""
    scaled = [(weight * one.probability, one) for weight, part in parts for one in part.sets]
    likeliest = sorted(scaled, key=lambda pair: -pair[0])[:most]
    orders = zip_longest(*(part.by_order for _, part in parts), fillvalue=0)
    return CutSets(
        count=sum(part.count for _, part in parts),
        by_order=tuple(map(sum, orders)),
        complete=all(part.complete for _, part in parts),
        sets=tuple(
            replace(one, probability=value, share=value / total if total else None)
            for value, one in likeliest
        ),
        single_points=tuple(dict.fromkeys(e for _, part in parts for e in part.single_points)),
    )


def with_fussell_vesely(entry: Entry, parts: Iterable[tuple[float, Entry]]) -> Entry:
    """The mean of the parts' figures, by their shares."""
    if entry.importance is None:
        return entry
    total, sums, known = 0.0, dict[str, float](), False
    for weight, part in parts:
        total += (size := weight * part.value)
        for one in part.importance or ():
            known |= one.fussell_vesely is not None
            sums[one.event] = sums.get(one.event, 0.0) + size * (one.fussell_vesely or 0.0)
    if not total or not known:
        return entry
    shares = [replace(i, fussell_vesely=sums.get(i.event, 0.0) / total) for i in entry.importance]
    return replace(entry, importance=tuple(shares))


def _bears(part: Entry, parts: int) -> bool:
    """That one sampled part cannot occur, say, is no news about a sum."""
    return parts == 1 or part.trusted is False or not part.counts


def _interval(value: float, parts: Sequence[tuple[float, Entry]], independent: bool) -> Interval:
    ends = [(w, part.value, *part.interval) for w, part in parts if part.interval]
    below = [max(w * (centre - low), w * (centre - high)) for w, centre, low, high in ends]
    above = [max(w * (high - centre), w * (low - centre)) for w, centre, low, high in ends]
    down, up = (math.hypot(*side) if independent else math.fsum(side) for side in (below, above))
    return max(value - down, 0.0), value + up


def _importances(
    parts: Sequence[tuple[float, Entry]], total: float, interval: Interval | None, chance: Chance
) -> tuple[Importance, ...]:
    """Each measure is a ratio of quantities that add up over the parts."""
    found: dict[str, list[tuple[float, float, Importance]]] = {}
    sizes = [weight * part.value for weight, part in parts]
    places: dict[str, set[int]] = {}
    for place, (weight, part) in enumerate(parts):
        for one in part.importance or ():
            found.setdefault(one.event, []).append((weight, part.value, one))
            places.setdefault(one.event, set()).add(place)
    importances = []
    for event, each in found.items():
        rest = math.fsum(size for place, size in enumerate(sizes) if place not in places[event])
        aside = (rest, rest * chance(event) if rest else 0.0)
        centre = _measures([(w, p, vars(one)) for w, p, one in each], total, *aside)
        spread = _spread(each, total, interval, aside) if interval else None
        importances.append(Importance(event, **centre, intervals=spread))
    return ranked(importances)


def _measures(
    each: Sequence[tuple[float, float, dict[str, float]]], total: float, rest: float, joint: float
) -> dict[str, Any]:
    """`rest` is the part that the event has no say in, and `joint` its share with the event."""
    birnbaum = critical = 0.0
    given = without = rest
    for weight, value, of in each:
        birnbaum += weight * (difference := of["birnbaum"] or 0.0)
        if size := weight * value:
            critical += size * (of["criticality"] or 0.0)
            joint += size * (of["diagnostic"] or 0.0)
            given += size * (of["raw"] or 0.0)
            without += size / of["rrw"] if of["rrw"] else math.inf
        else:
            given += weight * max(difference, 0.0)
            without += weight * max(-difference, 0.0)
    ratios = ((critical, total), (joint, total), (given, total), (total, without))
    return dict(zip(MEASURES, (birnbaum, *(ratio(*pair) for pair in ratios)), strict=True))


def _spread(
    each: Sequence[tuple[float, float, Importance]],
    total: float,
    interval: Interval,
    aside: tuple[float, float],
) -> dict[str, Interval]:
    """From the ends of the parts' intervals, widened by the error of the parts' shares."""

    def at_end(one: Importance, upper: bool) -> dict[str, Any]:
        return vars(one) | {measure: pair[upper] for measure, pair in (one.intervals or {}).items()}

    ends = [
        _measures([(w, p, at_end(one, upper != (w < 0))) for w, p, one in each], total, *aside)
        for upper in (False, True)
    ]
    mixed = total and (len(each) > 1 or aside[0])
    slack = (interval[1] - interval[0]) / total if mixed else 0.0
    spread = {}
    for measure in MEASURES:
        if known := [end[measure] for end in ends if end[measure] is not None]:
            low, high = min(known), max(known)
            wider = [0.0 if math.isinf(end) else slack * abs(end) for end in (low, high)]
            spread[measure] = low - wider[0], high + wider[1]
    return spread
