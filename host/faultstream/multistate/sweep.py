"""The settings that a system's circuit is run with, and what their counts say."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.estimate import Estimate
from faultstream.model.expression import Real, at_time
from faultstream.multistate.chances import Chances
from faultstream.multistate.circuit import Circuit
from faultstream.multistate.counters import Counters
from faultstream.multistate.levels import Floats
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.terms import Term
from faultstream.multistate.tilting import Memory, TiltCounters, Twin
from faultstream.results import Entry, Quantity
from faultstream.sampling.experiment import Experiment, Setting, fill_memory, thresholds
from faultstream.sampling.intervals import binomial_interval, proportion
from faultstream.sampling.tally import Tally
from faultstream_hdl.stream import Stream


class Probe(NamedTuple):
    scenario: Scenario
    chances: Chances

    @property
    def label(self) -> str:
        time, alpha, upper = self.scenario
        end = "" if alpha is None else f", {'upper' if upper else 'lower'} end at alpha = {alpha:g}"
        return f"availability{at_time(time)}{end}"


@dataclass(frozen=True)
class Reading:
    availability: Estimate
    shortfall: Quantity | None
    """From the tilted settings, if they give one."""
    tally: Tally
    """Of the untilted setting."""
    counters: Counters
    scenario: Scenario

    def completed(self, entry: Entry) -> Entry:
        entry = self.counters.completed(entry, self.tally, self.scenario)
        return replace(entry, expected_shortfall=self.shortfall or entry.expected_shortfall)

    @property
    def points(self) -> Sequence[Fraction]:
        return self.counters.points(self.scenario.time)

    def cumulative(self) -> tuple[Floats, float]:
        """Under an α: the probability of a performance up to each point, and its largest error."""
        columns = self.counters.histogram[: len(self.points)]
        shares = np.cumsum(np.array(self.tally.totals(columns), dtype=float)) / self.tally.samples
        # No share is less sure than the one nearest to a half, from independent samples.
        worst = float(np.minimum(shares, 1 - shares).max())
        return shares, binomial_interval(worst, self.tally.samples)[1] - worst


@dataclass
class Sweep:
    """Each probe has an untilted setting. Those with a twin take their availability from it."""

    circuit: Circuit
    counters: Counters
    probes: Sequence[Probe]
    scenarios: Sequence[Scenario]
    """Each probe's, as the circuit knows it."""
    certain: Collection[int]
    twins: Mapping[int, Twin] = field(default_factory=dict)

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
            words = fill_memory(netlist, {**circuit.memory[self.scenarios[i]], **memory, **more})
            settings.append(Setting(probe.label + kind, words))
            return len(settings) - 1

        for i in range(len(self.probes)):
            add(i, "", {}, {})
        places = {
            i: [add(i, ", tilted", *each) for each in weights.settings(twin)] if weights else []
            for i, twin in self.twins.items()
        }

        def availability(i: int, tallies: Sequence[Tally]) -> Estimate:
            tilted = [tallies[place] for place in places.get(i, ())]
            counters.refuse_alarms([tallies[i], *tilted], self.probes[i].scenario.time)
            plain = proportion(tallies[i], counters.met)
            if i in self.certain and plain.value in (0, 1):
                return Estimate(plain.value, (plain.value,) * 2, plain.counts, certain=True)
            if weights and i in self.twins:
                return weights.availability(self.twins[i], tilted, plain)
            return plain

        def reading(i: int, tallies: Sequence[Tally]) -> Reading:
            s, estimate, shortfall = self.scenarios[i], availability(i, tallies), None
            if weights and estimate.effective_samples and estimate.trusted:
                shortfall = weights.shortfall(self.twins[i], [tallies[p] for p in places[i]])
            return Reading(estimate.noting(*circuit.notes(s)), shortfall, tallies[i], counters, s)

        return Experiment(
            netlist,
            settings,
            counters.labels,
            lambda tallies: [reading(i, tallies) for i in range(len(self.probes))],
            lambda tallies: [availability(i, tallies) for i in range(watched)],
            tilted=weights is not None,
            warnings=circuit.warnings(stream),
        )
