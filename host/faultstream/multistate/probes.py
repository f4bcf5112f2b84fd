"""One circuit that measures a system at any number of times, α levels and probabilities."""

from collections.abc import Hashable, Sequence

from faultstream.multistate.adequacy import Adequacy, is_hybrid
from faultstream.multistate.attainable import States, Work
from faultstream.multistate.binary import BinaryCircuit
from faultstream.multistate.check import Checked
from faultstream.multistate.counters import Counters
from faultstream.multistate.ends import Ends
from faultstream.multistate.esl import EslCircuit
from faultstream.multistate.spans import Spans
from faultstream.multistate.sweep import Probe, Reading, Sweep
from faultstream.multistate.terms import Term
from faultstream.multistate.tilting import Tilting
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot

_CERTAINTY_WORK = 1e5


class Probes:
    def __init__(self, checked: Checked, pilot: Pilot) -> None:
        self.structure = structure = checked.structure
        self.pilot, self._hazards = pilot, checked.open_hazards
        self.ends, self.spans = Ends(structure), Spans(structure.system)
        self.adequacy = Adequacy.of(structure, self.ends)
        self._met = structure.terms.make(">=", self.adequacy.supply, self.adequacy.need)
        self._certain: dict[Hashable, bool] = {}

    def plain(self, probes: Sequence[Probe], watched: int = 0) -> Experiment[list[Reading]]:
        """The first `watched` probes decide when to stop."""
        sweep = self._sweep(probes, [self._is_certain(probe) for probe in probes[:watched]])
        return sweep.experiment(self.pilot.stream, watched)

    def tilted(
        self, probes: Sequence[Probe], watched: int, likely: Sequence[bool], room: int | None
    ) -> Experiment[list[Reading]]:
        """`likely` says of each probe whether it mostly meets the demand.

        The circuit has room for so many rival tilts; by default, for as many as are needed.
        """
        terms, (_, supply, need) = self.structure.terms, self.adequacy
        lack = terms.make("max", terms.make("-", need, supply), terms.number(0))
        certain = list(map(self._is_certain, probes))
        sweep = self._sweep(probes, certain, lack if self._is_binary else terms.number(0))
        tilting = Tilting(sweep.circuit, self.structure, self.pilot.seed, room)
        sweep.twins = {
            i: tilting.twin(sweep.scenarios[i], probe.chances, likely[i])
            for i, probe in enumerate(probes)
            if not certain[i]
        }
        return sweep.experiment(self.pilot.stream, watched, tilting.count(sweep.counters))

    @property
    def _is_binary(self) -> bool:
        return self.pilot.options.arithmetic == "binary"

    def _sweep(
        self, probes: Sequence[Probe], certain: Sequence[bool], lack: Term | None = None
    ) -> Sweep:
        """A circuit that is to be tilted has the `lack` of performance as its last root."""
        alarms = [hazard.condition for hazard in self._hazards]
        roots = [*self.adequacy, self._met, *alarms, *([lack] if lack else [])]
        timed = any(root.timed for root in roots)
        scenarios = [p.scenario if timed else p.scenario._replace(time=None) for p in probes]
        self.ends.expect(scenario.alpha for scenario in scenarios)
        circuit = (BinaryCircuit if self._is_binary else EslCircuit)(
            self.structure.terms, roots, self.spans, [*dict.fromkeys(scenarios)], apart=bool(lack)
        )
        counters = Counters(circuit, self._hazards, hybrid=is_hybrid(self.structure))
        known = {i for i, is_certain in enumerate(certain) if is_certain}
        return Sweep(circuit, counters, probes, scenarios, known)

    def _is_certain(self, probe: Probe) -> bool:
        scenario = probe.scenario.of(self._met)
        key = scenario, probe.chances.support
        if key not in self._certain:
            states = States(self.structure, probe.chances)
            outcomes = states.outcomes(self._met, scenario, Work(_CERTAINTY_WORK))
            self._certain[key] = outcomes is not None and len(outcomes) == 1
        return self._certain[key]
