"""One circuit that measures a system at any number of times, α levels and probabilities."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from faultstream.estimate import Estimate
from faultstream.model.expression import Real, at_time
from faultstream.multistate.adequacy import Adequacy, is_hybrid
from faultstream.multistate.attainable import States, Work
from faultstream.multistate.binary import BinaryCircuit
from faultstream.multistate.chances import Chances
from faultstream.multistate.check import Checked
from faultstream.multistate.circuit import Circuit
from faultstream.multistate.counters import Counters
from faultstream.multistate.ends import Ends
from faultstream.multistate.esl import EslCircuit
from faultstream.multistate.hazards import refusal
from faultstream.multistate.levels import Floats
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.spans import Spans
from faultstream.multistate.terms import Term
from faultstream.multistate.tilting import Tilting
from faultstream.results import Entry
from faultstream.sampling.experiment import Experiment, Setting, fill_memory, thresholds
from faultstream.sampling.intervals import binomial_interval, proportion
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally

_ESL_NOTE = (
    "the intervals cover sampling only, and leave out the error of the ESL arithmetic, which only "
    "a larger --inner-length lowers"
)
_CERTAINTY_WORK = 1e5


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
    tally: Tally
    """Of the untilted setting."""
    counters: Counters
    scenario: Scenario

    def completed(self, entry: Entry) -> Entry:
        return self.counters.completed(entry, self.tally, self.scenario)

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


class Probes:
    def __init__(self, checked: Checked, pilot: Pilot) -> None:
        self.checked, self.pilot = checked, pilot
        self._structure = structure = checked.structure
        self.ends, self.spans = Ends(structure), Spans(structure.system)
        self.adequacy = Adequacy.of(structure, self.ends)
        self._met = structure.terms.make(">=", self.adequacy.supply, self.adequacy.need)
        self._roots = [*self.adequacy, self._met, *(h.condition for h in checked.open_hazards)]
        self._certain: dict[Hashable, bool] = {}

    def experiment(
        self, probes: Sequence[Probe], watched: int = 0, likely: Sequence[bool] | None = None
    ) -> Experiment[list[Reading]]:
        """The first `watched` probes decide when to stop.

        `likely` asks for importance sampling: for each probe, whether meeting the demand is the
        likelier outcome. Each then has a second, tilted setting, which gives its availability.
        """
        hybrid, hazards = is_hybrid(self._structure), self.checked.open_hazards
        timed = any(root.timed for root in self._roots)
        scenarios = [p.scenario._replace(time=p.scenario.time if timed else None) for p in probes]
        circuit = self._circuit(list(dict.fromkeys(scenarios)), apart=likely is not None)
        counters = Counters(circuit, hybrid=hybrid)
        alarms = [counters.ones(circuit.bit(root), "no value") for root in circuit.roots[4:]]
        tilting = (
            None if likely is None else Tilting(circuit, counters, self._structure, self.pilot)
        )
        netlist = circuit.builder.finish(self.pilot.stream)
        certain = [self._is_certain(probe) for probe in probes[:watched]]
        certain += [False] * (len(probes) - watched)

        def setting(
            label: str,
            s: Scenario,
            shares: dict[Term, Sequence[Real]],
            more: dict[range, list[int]],
        ) -> Setting:
            edges = {each: thresholds(each) for each in set(map(tuple, shares.values()))}
            drawn = {
                circuit.sources[state].thresholds: edges[tuple(p)] for state, p in shares.items()
            }
            return Setting(label, fill_memory(netlist, circuit.memory[s] | drawn | more))

        settings, tilted = [], {}
        for probe, s in zip(probes, scenarios, strict=True):
            shares = {state: probe.chances[state.data] for state in circuit.sources}
            settings.append(setting(probe.label, s, shares, {}))
        for i, (probe, s) in enumerate(zip(probes, scenarios, strict=True)):
            twin = (
                tilting and likely and not certain[i] and tilting.twin(s, probe.chances, likely[i])
            )
            if twin:
                tilted[i] = len(settings), twin
                settings.append(setting(f"{probe.label}, tilted", s, twin.shares, twin.memory))

        def availability(i: int, tallies: Sequence[Tally]) -> Estimate:
            own = [tallies[i], *([tallies[tilted[i][0]]] if i in tilted else [])]
            for hazard, column in zip(hazards, alarms, strict=True):
                if any(tally.totals(column)[0] for tally in own):
                    raise refusal(hazard, probes[i].scenario.time, " in a sampled state")
            estimate = proportion(own[0], counters.met)
            if certain[i] and estimate.value in (0, 1):
                return Estimate(
                    estimate.value, (estimate.value,) * 2, estimate.counts, certain=True
                )
            return tilted[i][1].availability(own[1], estimate) if i in tilted else estimate

        def read(tallies: Sequence[Tally]) -> list[Reading]:
            return [
                Reading(
                    availability(i, tallies).noting(*self._notes(circuit, s)),
                    tallies[i],
                    counters,
                    s,
                )
                for i, s in enumerate(scenarios)
            ]

        return Experiment(
            netlist,
            settings,
            counters.labels,
            read,
            lambda tallies: [availability(i, tallies) for i in range(watched)],
            tilted=tilting is not None,
            warnings=self._warnings(circuit),
        )

    def _circuit(self, scenarios: Sequence[Scenario], *, apart: bool) -> Circuit:
        self.ends.expect(scenario.alpha for scenario in scenarios)
        kind = EslCircuit if self.pilot.options.arithmetic == "esl" else BinaryCircuit
        return kind(self._structure.terms, self._roots, self.spans, scenarios, apart=apart)

    def _is_certain(self, probe: Probe) -> bool:
        scenario = probe.scenario.of(self._met)
        key = scenario, probe.chances.support
        if key not in self._certain:
            states = States(self._structure, probe.chances)
            outcomes = states.outcomes(self._met, scenario, Work(_CERTAINTY_WORK))
            self._certain[key] = outcomes is not None and len(outcomes) == 1
        return self._certain[key]

    def _notes(self, circuit: Circuit, s: Scenario) -> list[str]:
        notes = [_ESL_NOTE] if isinstance(circuit, EslCircuit) else []
        if circuit.rounding[s]:
            notes.append(
                f"the circuit rounds performances, by at most {circuit.rounding[s]:.2g}; values "
                "closer than that count as equal"
            )
        return notes

    def _warnings(self, circuit: Circuit) -> tuple[str, ...]:
        # An operator's ratio has a standard deviation of up to 1 / sqrt(inner length).
        noise = 1 / math.sqrt(self.pilot.stream.inner_length)
        if isinstance(circuit, EslCircuit) and circuit.closest < 2 * noise:
            return (
                "at this --inner-length ESL often takes one level for the next, so expect an error "
                "beyond the interval",
            )
        return ()
