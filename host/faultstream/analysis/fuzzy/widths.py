"""Ranks the fuzzy inputs by how much of the top's widest cut each one causes."""

import math
from collections.abc import Sequence

from faultstream.analysis.fuzzy.explore import End, Explorer
from faultstream.analysis.fuzzy.space import Point
from faultstream.model.tree import FaultTree
from faultstream.results.cuts import Cut, WidthShare
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate


class Widths:
    """Each input in turn is put at its expected value, while the others stay at the cut's ends."""

    def __init__(self, tree: FaultTree, explorer: Explorer, questions: Sequence[Question]) -> None:
        self._explorer = explorer
        self._names: dict[str, str] = {}
        owners = [use.owner for use in explorer.space.uses]
        for use in explorer.space.uses:
            for name in use.variables:
                # A number that is written in place has a made-up name, with spaces.
                alone = " " in name and len(use.variables) == 1 == owners.count(use.owner)
                self._names[name] = use.owner if alone else name
        self._points: dict[Question, dict[str, list[Point]]] = {}
        self.wanted: dict[Point, dict[Question, None]] = {}
        for question in questions:
            below = {event.name for event in tree.events_below([question.name])}
            uses = [u for u in explorer.space.uses if u.owner in below or u.owner in tree.gates]
            ends = [explorer.candidates[End(question, 0.0, upper)][0] for upper in (False, True)]
            self._points[question] = {
                name: [explorer.pinned(end, name) for end in ends]
                for use in uses
                for name in use.variables
            }
            for point in (point for pair in self._points[question].values() for point in pair):
                self.wanted.setdefault(point, {})[question] = None

    def shares(self, question: Question, widest: Cut) -> tuple[WidthShare, ...] | None:
        if question not in self._points or not (whole := widest.upper - widest.lower):
            return None
        known, found = self._explorer.known, []
        ends = [self._explorer.estimates(End(question, 0.0, upper))[0] for upper in (False, True)]
        for name, points in self._points[question].items():
            lower, upper = (known[point][question] for point in points)
            width = min(max(whole - abs(upper.value - lower.value), 0.0), whole)
            interval = _interval(width / whole, whole, [*ends, lower, upper])
            found.append(WidthShare(self._names[name], width, width / whole, interval))
        return tuple(sorted(found, key=lambda each: -each.width))


def _interval(share: float, whole: float, ends: Sequence[Estimate]) -> tuple[float, float] | None:
    """It takes the four ends as independent. They share their samples, so it errs wide."""
    if not any(end.interval for end in ends):
        return None
    half = math.hypot(*(end.half_width for end in ends)) / whole
    return max(share - half, 0.0), min(share + half, 1.0)
