"""The settings that a system's circuit is run with, and what their counts say."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.model.expression import Real, at_time
from faultstream.multistate.chances import Chances
from faultstream.multistate.circuit.counters import Counters
from faultstream.multistate.circuit.netlist import Circuit
from faultstream.multistate.levels import Floats
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.rare.tilting import Memory, TiltCounters
from faultstream.multistate.terms import Term
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate
from faultstream.results.systems import Quantity
from faultstream.sampling.experiment import Experiment, Setting, fill_memory, thresholds
from faultstream.sampling.intervals import binomial_interval, proportion
from faultstream.sampling.rare.verdict import Tuning, without_a_way
from faultstream.sampling.tally import Tally
from faultstream_hdl.stream import Stream


class Probe(NamedTuple):
    """One availability to measure: where, and with which probabilities of the states."""

    point: OperatingPoint
    chances: Chances
    remark: str = ""

    @property
    def label(self) -> str:
        time, alpha, upper = self.point
        end = "" if alpha is None else f", {'upper' if upper else 'lower'} end at alpha = {alpha:g}"
        return f"availability{at_time(time)}{end}{self.remark}"


@dataclass(frozen=True)
class Reading:
    availability: Estimate
    unavailability: Estimate
    """Its complement, with all its digits."""
    shortfall: Quantity | None
    """From the tilted settings, if they give one."""
    tally: Tally
    """Of the untilted setting."""
    counters: Counters
    point: OperatingPoint

    def completed(self, entry: Entry) -> Entry:
        entry = self.counters.completed(entry, self.tally, self.point)
        shortfall, notes = self.expected_shortfall, entry.notes or ()
        low, high = shortfall.interval or (0.0, 0.0)
        if high - low > shortfall.value:
            notes += (
                f"the expected shortfall is too rare to pin down: it is {low:.2g} to {high:.2g}",
            )
        return replace(
            entry,
            unavailability=self.unavailability.value,
            unavailability_interval=self.unavailability.interval,
            expected_shortfall=shortfall,
            notes=notes or None,
        )

    @property
    def expected_shortfall(self) -> Quantity:
        """It lies between the unavailability times the least and the greatest lack."""
        found = self.shortfall or self.counters.shortfall(self.tally, self.point)
        risk, (least, most) = self.unavailability, self.counters.lack_bounds(self.point)
        assert found.interval
        assert risk.interval
        value = min(max(found.value, risk.value * least), risk.value * most)
        low = max(found.interval[0], risk.interval[0] * least)
        high = min(found.interval[1], risk.interval[1] * most)
        return Quantity(value, (min(low, value), max(high, value)))

    @property
    def marks(self) -> Sequence[Fraction]:
        return self.counters.marks(self.point.time)

    def cumulative(self) -> tuple[Floats, float]:
        """Under an α: the probability of a performance up to each mark, and its largest error."""
        columns = self.counters.histogram[: len(self.marks)]
        shares = np.cumsum(np.array(self.tally.totals(columns), dtype=float)) / self.tally.samples
        # No share is less sure than the one nearest to a half, from independent samples.
        worst = float(np.minimum(shares, 1 - shares).max())
        return shares, binomial_interval(worst, self.tally.samples / self.tally.copies)[1] - worst


@dataclass
class Sweep:
    """Each probe has an untilted setting. One with tilts takes its availability from those."""

    circuit: Circuit
    counters: Counters
    probes: Sequence[Probe]
    points: Sequence[OperatingPoint]
    """Each probe'point, as the circuit knows it."""
    certain: Collection[int]
    tunings: Mapping[int, Tuning] = field(default_factory=dict)

    def experiment(
        self, stream: Stream, watched: int, weights: TiltCounters | None = None
    ) -> Experiment[list[Reading]]:
        circuit, counters = self.circuit, self.counters
        netlist = circuit.builder.finish(stream)
        settings: list[Setting] = []

        def add(i: int, kind: str, tilted: Mapping[Term, Sequence[Real]], more: Memory) -> int:
            probe = self.probes[i]
            shares = {state: probe.chances[state.data] for state in circuit.sources} | {**tilted}
            drawn = {circuit.sources[state].thresholds: each for state, each in shares.items()}
            memory = {addresses: thresholds(each) for addresses, each in drawn.items()}
            words = fill_memory(netlist, {**circuit.memory[self.points[i]], **memory, **more})
            settings.append(Setting(probe.label + kind, words))
            return len(settings) - 1

        for i in range(len(self.probes)):
            add(i, "", {}, {})
        places = {
            i: [add(i, ", tilted", *each) for each in weights.settings(tuning)] if weights else []
            for i, tuning in self.tunings.items()
        }

        def both(i: int, tallies: Sequence[Tally]) -> tuple[Estimate, Estimate]:
            """The availability and the unavailability."""
            tilted = [tallies[place] for place in places.get(i, ())]
            counters.refuse_alarms([tallies[i], *tilted], self.probes[i].point.time)
            met, tuning = proportion(tallies[i], counters.met), self.tunings.get(i)
            if i in self.certain and met.value in (0, 1):
                met = Estimate(met.value, (met.value,) * 2, met.counts, certain=True)
            elif weights and tuning and tilted:
                plain = met.complement() if tuning.negated else met
                rare = tuning.rare_estimate(tilted, weights.outcome, plain)
                if tuning.negated:
                    return met if rare is plain else rare.complement(), rare
                met = rare
            elif tuning:
                met = without_a_way(met)
            return met, met.complement()

        def reading(i: int, tallies: Sequence[Tally]) -> Reading:
            point, (met, unmet), shortfall = self.points[i], both(i, tallies), None
            if weights and met.effective_samples and met.trusted:
                shortfall = weights.shortfall(
                    point, self.tunings[i], [tallies[p] for p in places[i]], unmet
                )
            return Reading(
                met.noting(*circuit.notes(point)), unmet, shortfall, tallies[i], counters, point
            )

        return Experiment(
            netlist,
            settings,
            counters.labels,
            lambda tallies: [reading(i, tallies) for i in range(len(self.probes))],
            lambda tallies: [both(i, tallies)[0] for i in range(watched)],
            tilted=weights is not None,
            warnings=circuit.warnings(stream),
        )
