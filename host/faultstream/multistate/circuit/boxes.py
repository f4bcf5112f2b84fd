"""The sampled p-boxes of a fuzzy system: two settings of one circuit for each α level."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from faultstream.fuzzy import cuts
from faultstream.multistate.adequacy import distribution_boxes
from faultstream.multistate.chances import Chances
from faultstream.multistate.circuit.probes import Prober
from faultstream.multistate.circuit.sweep import Probe, Reading
from faultstream.multistate.cuts.shares import NO_BOXES, FuzzyShares
from faultstream.multistate.exact.meter import OutOfWork, Work
from faultstream.multistate.exact.solution import Solver
from faultstream.multistate.levels import Floats
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.results.cuts import Bound, Cut, DistributionBox, Range
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate, Interval

_STEP_ERROR = 0.002
"""The most that the steps of a p-box between α levels may add to the error of its average."""
_SEARCH_SAMPLES = 1 << 18


class SampledBoxes:
    def __init__(self, lowering: Prober, values: Sequence[Probe]) -> None:
        """`values` are the probes that come before its own."""
        structure = lowering.structure
        self._lowering, self._options = lowering, lowering.pilot.options
        self._shares = FuzzyShares(structure, lowering.ends.monotony)
        self._solver: Solver | None = Solver(
            structure, lowering.adequacy, simplify=self._options.simplify == "on"
        )
        self._has_steps = any(term.fuzzy for term in lowering.adequacy)
        self.probes: list[Probe] = []
        self._add((t, a) for t in structure.times for a in {*cuts.LEVELS, *self._options.alphas})
        pilot = lowering.pilot
        if self._has_steps:
            trial = pilot.run(lowering.plain([*values, *self.probes], len(values)))
            self._refine(trial[len(values) :])
        for time in structure.times if self._options.membership and not pilot.released else ():
            self._add_ladders(time)

    def _refine(self, trial: Sequence[Reading]) -> None:
        """Adds levels where a trial run of the probes shows large steps."""
        added: list[tuple[float | None, float]] = []
        for time, levels in self._by_time(trial).items():
            alphas = list(levels)
            values = np.array(
                [[end.availability.value for end in ends] for ends in levels.values()]
            )
            doubts = abs(np.diff(values, axis=0)).max(axis=1) * np.diff(alphas) / 2
            if doubts.sum() > _STEP_ERROR:
                # The fewest levels that meet the bound are in proportion to these roots.
                parts = np.sqrt(doubts) * np.sqrt(doubts).sum() / _STEP_ERROR
                for (start, stop), count in zip(
                    pairwise(alphas), map(math.ceil, parts), strict=True
                ):
                    inner = np.round(np.linspace(start, stop, count + 1)[1:-1], 6)
                    added += [(time, alpha) for alpha in inner.tolist() if start < alpha < stop]
        self._add(added)

    def _add_ladders(self, time: float | None) -> None:
        """Levels around each membership degree, which trial runs find."""

        def tried(alphas: Sequence[float]) -> list[Cut]:
            readings = self._lowering.trial(self._probes((time, alpha) for alpha in alphas))
            ends = [[reading.availability] for reading in readings]
            return list(map(cuts.cut_of, alphas, ends[::2], ends[1::2]))

        known = tried(cuts.LEVELS)
        found = (cuts.levels_around(x, known, tried) for x in self._options.membership)
        rungs = {(time, alpha) for levels in found for alpha in levels}
        self._add(rungs - {probe.point[:2] for probe in self.probes})

    def added(self, entries: Sequence[Entry], readings: Sequence[Reading]) -> list[Entry]:
        by_time = self._by_time(readings)
        return [self._with_boxes(entry, by_time[entry.time]) for entry in entries]

    def _add(self, levels: Iterable[tuple[float | None, float]]) -> None:
        self.probes += self._probes(levels)

    def _probes(self, levels: Iterable[tuple[float | None, float]]) -> list[Probe]:
        points = [
            OperatingPoint(*level, upper) for level in sorted(levels) for upper in (False, True)
        ]
        self._lowering.ends.expect(point.alpha for point in points)
        return list(map(Probe, points, self._shares.chances(points, self._availability)))

    def _availability(self, point: OperatingPoint, chances: Chances) -> float:
        """For the search over fuzzy probabilities: exact while that is quick, else a trial run."""
        if self._solver:
            try:
                return self._solver(point, chances, Work()).availability
            except OutOfWork:
                self._solver = None
        trial = self._lowering.plain([Probe(point, chances)])
        return self._lowering.pilot.run(trial, _SEARCH_SAMPLES)[0].availability.value

    def _by_time(
        self, readings: Sequence[Reading]
    ) -> dict[float | None, dict[float, list[Reading]]]:
        """Each level's lower and upper end, by ascending α."""
        found: dict[float | None, dict[float, list[Reading]]] = {}
        for (time, alpha, _), reading in zip((p.point for p in self.probes), readings, strict=True):
            found.setdefault(time, {}).setdefault(alpha or 0.0, []).append(reading)
        return {time: dict(sorted(levels.items())) for time, levels in found.items()}

    def _with_boxes(self, entry: Entry, levels: dict[float, list[Reading]]) -> Entry:
        tight, exactly = self._lowering.ends.tight, self._solver is not None
        bound = self._shares.bound(tight=tight, measured_exactly=exactly)
        every = cuts.nested(
            cuts.cut_of(alpha, [low.availability], [high.availability], bound)
            for alpha, (low, high) in levels.items()
        )
        memberships = tuple(cuts.sampled_membership(x, every) for x in self._options.membership)
        shown = {alpha: levels[alpha] for alpha in self._options.alphas}
        shortfall = entry.expected_shortfall
        if shortfall and self._lowering.structure.periods:
            # The search was for the extremes of the availability.
            reach: Bound = "may fall short" if self._shares.searched else bound
            shortfall = replace(shortfall, cuts=_risk_cuts(shown, _shortfall, reach))
        notes = (*(entry.notes or ()), *([NO_BOXES] if self._shares.searched else []))
        notes += tuple(cuts.unseen_ends(cut for cut in every if cut.alpha in shown))
        return replace(
            entry,
            unavailability_cuts=_risk_cuts(shown, lambda reading: reading.unavailability, bound),
            expected_shortfall=shortfall,
            cuts=tuple(cut for cut in every if cut.alpha in self._options.alphas),
            average=_stepped_average(every) if self._has_steps else cuts.average(every),
            distribution_boxes=None if self._shares.searched else self._distribution(levels),
            memberships=memberships or None,
            notes=notes or None,
        )

    def _distribution(self, levels: dict[float, list[Reading]]) -> tuple[DistributionBox, ...]:
        rows = {}
        for alpha, ends in levels.items():
            (most, error), (least, other_error) = (end.cumulative() for end in ends)
            rows[alpha] = least, most, max(error, other_error)
        weights = _trapezoid(list(levels))
        least, most, errors = (
            weights @ np.array(each) for each in zip(*rows.values(), strict=True)
        )
        shown = {alpha: rows[alpha] for alpha in self._options.alphas}
        return distribution_boxes(levels[0.0][0].marks, shown, (least, most, float(errors)))


def _risk_cuts(
    levels: Mapping[float, Sequence[Reading]], risk: Callable[[Reading], Estimate], bound: Bound
) -> tuple[Cut, ...]:
    """A risk is least at the availability's upper end."""
    found = (cuts.cut_of(a, [risk(high)], [risk(low)], bound) for a, (low, high) in levels.items())
    return tuple(cuts.nested(found))


def _shortfall(reading: Reading) -> Estimate:
    shortfall = reading.expected_shortfall
    return Estimate(shortfall.value, shortfall.interval)


def _trapezoid(alphas: Sequence[float]) -> Floats:
    gaps = np.diff(alphas, prepend=alphas[0], append=alphas[-1])
    return np.asarray((gaps[1:] + gaps[:-1]) / 2)


def _stepped_average(every: Sequence[Cut]) -> Range:
    """A step may lie anywhere between two levels, and the intervals allow for that."""
    alphas = [cut.alpha for cut in every]
    mean = cuts.weighted(every, _trapezoid(alphas))

    def widened(interval: Interval | None, values: list[float]) -> Interval | None:
        doubt = float(abs(np.diff(values)) @ np.diff(alphas)) / 2
        return interval and (max(interval[0] - doubt, 0.0), min(interval[1] + doubt, 1.0))

    return replace(
        mean,
        lower_interval=widened(mean.lower_interval, [cut.lower for cut in every]),
        upper_interval=widened(mean.upper_interval, [cut.upper for cut in every]),
    )
