"""Finds the points of each cut at which the answers are least and greatest."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from faultstream.analysis.fuzzy.groups import Group, group_questions
from faultstream.analysis.fuzzy.space import Level, Point, Space
from faultstream.fuzzy.cuts import LEVELS
from faultstream.fuzzy.operators import Floats
from faultstream.fuzzy.search import (
    LONGEST_STEP,
    MAX_CORNERS,
    MAX_ROUNDS,
    Indices,
    minimise,
    starting_points,
)
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.scenario import Answers, Scenario, Solver

_EFFORT = 3_000_000
"""The scenarios that one search may try, times the size of the tree."""
_ALWAYS_CORNERS = 256
_EXACT_RESOLUTION = 1e-4
_SAMPLED_RESOLUTION = 1 / 32
_SAMPLED_ROUNDS = 6
_NEARBY = 1 / 32
_RIVALS = 2


class End(NamedTuple):
    question: Question
    level: Level
    upper: bool


class Explorer:
    """Keeps the candidates for each end of each cut, and the answers at the points it has tried."""

    def __init__(
        self, tree: FaultTree, questions: Sequence[Question], probe: Solver, exact: bool
    ) -> None:
        times = sorted({q.time for q in questions if q.time is not None})
        self.space = Space(tree, times, any(q.measure == "pfd_avg" for q in questions))
        self.groups = group_questions(tree, self.space, questions)
        self.candidates: dict[End, list[Point]] = {}
        self.unproven: set[tuple[Question, Level]] = set()
        """The cuts that a better point might widen."""
        self.known: dict[Point, dict[Question, Estimate]] = {}
        self._probe, self._exact = probe, exact
        self._allowance = _EFFORT // (len(tree.events) + len(tree.gates) + 30)
        self._labels: dict[Point, str] = {}
        self._best: dict[End, Floats] = {}
        self._points: dict[tuple[Group, Level, bool, bytes], Point] = {}

    def survey(self, levels: Sequence[Level]) -> None:
        """Search these levels afresh. They include LEVELS."""
        for group in self.groups:
            ends = self._ends(group, group.mirrored, levels)
            proven = (
                self._survey(group, ends) if len(group.free) else self._take_corners(group, ends)
            )
            moving = group.trends[self.space.axis_of] != 0
            searched = np.isin(self.space.axis_of, group.free)
            for level, box in zip(levels, self.space.boxes(levels, group.time), strict=True):
                has_room = (box.start != box.stop)[searched].any()
                if (has_room and not proven) or not box.tight[moving].all():
                    self.unproven.update((question, level) for question in group.mirrored)

    def refine(self, group: Group, questions: Iterable[Question], alphas: Sequence[float]) -> None:
        """Add levels to a survey, starting from its best points on either side."""
        ends = [e for e in self._ends(group, questions, alphas) if e not in self.candidates]
        if not ends or not len(group.free):
            self._take_corners(group, ends)
            return
        starts = []
        for end in ends:
            above = min(bisect(LEVELS, float(end.level)), len(LEVELS) - 1)
            starts.append([self._best[end._replace(level=LEVELS[i])] for i in (above - 1, above)])
        rounds = MAX_ROUNDS if self._affords(group) else 0
        self._descend(group, ends, np.array(starts), rounds, _NEARBY)

    def wanted(self, ends: Iterable[End]) -> dict[Point, dict[Question, None]]:
        """The ends' candidates, each with the questions that it is a candidate for."""
        wanted: dict[Point, dict[Question, None]] = {}
        for end in ends:
            for point in self.candidates[end]:
                wanted.setdefault(point, {})[end.question] = None
        return wanted

    def scenarios(self, wanted: dict[Point, dict[Question, None]]) -> list[Scenario]:
        values = self.space.values
        return [Scenario(self._labels[p], values(p), tuple(asked)) for p, asked in wanted.items()]

    def pinned(self, point: Point, name: str) -> Point:
        """With one variable at its expected value."""
        moved = self.space.pinned(point, name)
        self._labels.setdefault(moved, f"{self._labels[point]}, with the {name} fixed")
        return moved

    def record(self, points: Iterable[Point], answers: Answers) -> None:
        for point, answer in zip(points, answers, strict=True):
            self.known.setdefault(point, {}).update(answer)

    def solve(self, wanted: dict[Point, dict[Question, None]]) -> None:
        """Ask the probe. A pilot is asked even what is known: only one call's samples are alike."""
        known = self.known if self._exact else {}
        unknown = {
            point: missing
            for point, asked in wanted.items()
            if (missing := {q: None for q in asked if q not in known.get(point, ())})
        }
        if unknown:
            self.record(unknown, self._probe(self.scenarios(unknown)))

    def estimates(self, end: End) -> list[Estimate]:
        return [self.known[point][end.question] for point in self.candidates[end]]

    def _ends(
        self, group: Group, questions: Iterable[Question], levels: Sequence[Level]
    ) -> list[End]:
        self.space.boxes(levels, group.time)
        return [End(*end) for end in product(questions, levels, (False, True))]

    def _take_corners(self, group: Group, ends: list[End]) -> bool:
        nothing = np.empty(0)
        self.candidates.update((end, [self._point(group, end, nothing)]) for end in ends)
        return True

    def _survey(self, group: Group, ends: list[End]) -> bool:
        """Returns whether every point that could be an extreme was tried."""
        affordable = min(MAX_CORNERS, self._allowance // (2 * len(LEVELS)))
        max_corners, axes = max(affordable, _ALWAYS_CORNERS), len(group.free)
        starts = starting_points(group.at_ends, max_corners)
        proven = bool(group.at_ends.all()) and 2**axes <= max_corners
        if proven or self._affords(group):
            rounds = 0 if proven else MAX_ROUNDS if self._exact else _SAMPLED_ROUNDS
            self._descend(group, ends, np.broadcast_to(starts, (len(ends), *starts.shape)), rounds)
            if not self._exact:
                for end in ends:
                    self.candidates[end] += self._rivals(group, end, starts, proven)
            return proven
        # Too many axes: only the widest cut is searched, and the others take after it.
        widest = [end for end in ends if end.level == 0]
        rounds = min(self._allowance // (axes * len(widest)), _SAMPLED_ROUNDS)
        self._descend(group, widest, np.broadcast_to(starts, (len(widest), *starts.shape)), rounds)
        for end in ends:
            self._best[end] = self._best[end._replace(level=0.0)]
            self.candidates[end] = [self._point(group, end, self._best[end])]
        return False

    def _affords(self, group: Group) -> bool:
        """Whether a descent of a few rounds fits at every level."""
        return len(group.free) <= max(self._allowance // (20 * len(LEVELS)), 8)

    def _descend(
        self, group: Group, ends: list[End], starts: Floats, rounds: int, step: float = LONGEST_STEP
    ) -> None:
        def signed(shares: Floats, problems: Indices) -> Floats:
            asked = [ends[problem] for problem in problems.tolist()]
            trials = [(e, self._point(group, e, row)) for e, row in zip(asked, shares, strict=True)]
            wanted: dict[Point, dict[Question, None]] = {}
            for end, point in trials:
                wanted.setdefault(point, {})[end.question] = None
            self.solve(wanted)
            return np.array([_badness(e, self.known[point][e.question]) for e, point in trials])

        resolution = _EXACT_RESOLUTION if self._exact else _SAMPLED_RESOLUTION
        _, best = minimise(signed, starts, group.at_ends, resolution, rounds, step)
        for end, shares in zip(ends, best, strict=True):
            self._best[end] = shares
            self.candidates[end] = [self._point(group, end, shares)]

    def _rivals(self, group: Group, end: End, starts: Floats, proven: bool) -> list[Point]:
        """The corners that the pilot could not tell from its best point: the full run decides.

        If the pilot saw next to nothing, every starting point is kept.
        """
        winner = self.candidates[end][0]
        best = self.known[winner][end.question]
        blind = best.half_width > best.scale / 4
        kept = starts if blind else starts[(starts % 1 == 0).all(axis=1)]
        points = dict.fromkeys(self._point(group, end, shares) for shares in kept)
        tried = {point: self.known[point][end.question] for point in points if point != winner}
        rivals = [point for point, estimate in tried.items() if _overlap(estimate, best)]
        rivals.sort(key=lambda point: _badness(end, tried[point]))
        return rivals if proven or blind else rivals[:_RIVALS]

    def _point(self, group: Group, end: End, free_shares: Floats) -> Point:
        high = end.upper != group.mirrored[end.question]
        key = (group, end.level, high, free_shares.tobytes())
        if key not in self._points:
            shares = group.shares(high)
            shares[group.free] = free_shares
            point = self.space.point(self.space.boxes([end.level], group.time)[0], shares)
            self._points[key] = point
            level = "inner interval" if end.level == "inner" else f"alpha {end.level:g}"
            self._labels.setdefault(point, f"{level}, {'upper' if end.upper else 'lower'}")
        return self._points[key]


def _badness(end: End, estimate: Estimate) -> float:
    return -estimate.value if end.upper else estimate.value


def _overlap(a: Estimate, b: Estimate) -> bool:
    if not (a.trusted and b.trusted):
        return True
    if a.interval is None or b.interval is None or (a.certain and b.certain):
        return False
    return a.interval[0] <= b.interval[1] and b.interval[0] <= a.interval[1]
