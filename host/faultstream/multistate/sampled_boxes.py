"""The sampled p-boxes of a fuzzy system: two settings of one circuit for each α level."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from faultstream.estimate import Interval
from faultstream.fuzzy import cuts
from faultstream.multistate.adequacy import distribution_boxes
from faultstream.multistate.attainable import OutOfWork, Work
from faultstream.multistate.chances import Chances
from faultstream.multistate.fuzzy_shares import NO_BOXES, FuzzyShares
from faultstream.multistate.levels import Floats
from faultstream.multistate.probes import Probes
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.solution import Solver
from faultstream.multistate.sweep import Probe, Reading
from faultstream.results import Cut, DistributionBox, Entry, Membership, Range

_STEP_ERROR = 0.002
"""The most that the steps of a p-box between α levels may add to the error of its average."""
_SEARCH_SAMPLES = 1 << 18


class SampledBoxes:
    def __init__(self, lowering: Probes) -> None:
        structure = lowering.structure
        self._lowering, self._options = lowering, lowering.pilot.options
        self._shares = FuzzyShares(structure, lowering.ends.monotony)
        self._solver: Solver | None = Solver(structure, lowering.adequacy)
        self._has_steps = any(term.fuzzy for term in lowering.adequacy)
        self.probes: list[Probe] = []
        self._add((t, a) for t in structure.times for a in {*cuts.LEVELS, *self._options.alphas})

    def refine(self, trial: Sequence[Reading]) -> bool:
        """Adds levels where a trial run of the probes shows large steps. Says whether it did."""
        added: list[tuple[float | None, float]] = []
        for time, levels in self._by_time(trial).items() if self._has_steps else ():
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
        return bool(added)

    def added(self, entries: Sequence[Entry], readings: Sequence[Reading]) -> list[Entry]:
        by_time = self._by_time(readings)
        return [self._with_boxes(entry, by_time[entry.time]) for entry in entries]

    def _add(self, levels: Iterable[tuple[float | None, float]]) -> None:
        scenarios = [Scenario(*level, upper) for level in sorted(levels) for upper in (False, True)]
        self._lowering.ends.expect(scenario.alpha for scenario in scenarios)
        self.probes += map(Probe, scenarios, self._shares.chances(scenarios, self._availability))

    def _availability(self, scenario: Scenario, chances: Chances) -> float:
        """For the search over fuzzy probabilities: exact while that is quick, else a trial run."""
        if self._solver:
            try:
                return self._solver(scenario, chances, Work()).availability
            except OutOfWork:
                self._solver = None
        trial = self._lowering.plain([Probe(scenario, chances)])
        return self._lowering.pilot.run(trial, _SEARCH_SAMPLES)[0].availability.value

    def _by_time(
        self, readings: Sequence[Reading]
    ) -> dict[float | None, dict[float, list[Reading]]]:
        """Each level's lower and upper end, by ascending α."""
        found: dict[float | None, dict[float, list[Reading]]] = {}
        for (time, alpha, _), reading in zip(
            (p.scenario for p in self.probes), readings, strict=True
        ):
            found.setdefault(time, {}).setdefault(alpha or 0.0, []).append(reading)
        return {time: dict(sorted(levels.items())) for time, levels in found.items()}

    def _with_boxes(self, entry: Entry, levels: dict[float, list[Reading]]) -> Entry:
        tight, exactly = self._lowering.ends.tight, self._solver is not None
        bound = self._shares.bound(tight=tight, measured_exactly=exactly)
        every = cuts.nested(
            cuts.cut_of(alpha, [low.availability], [high.availability], bound)
            for alpha, (low, high) in levels.items()
        )
        memberships = tuple(
            Membership(x, cuts.membership(x, every), cuts.membership_interval(x, every))
            for x in self._options.membership
        )
        notes = (*(entry.notes or ()), *([NO_BOXES] if self._shares.searched else []))
        return replace(
            entry,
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
        return distribution_boxes(levels[0.0][0].points, shown, (least, most, float(errors)))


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
