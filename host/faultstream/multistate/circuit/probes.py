"""One circuit that measures a system at any number of times, α levels and probabilities."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

from faultstream.core.options import Options
from faultstream.legacy.rare import system_questions
from faultstream.multistate.adequacy import Adequacy, is_hybrid
from faultstream.multistate.attainable import States
from faultstream.multistate.check import Checked
from faultstream.multistate.circuit.binary import BinaryCircuit
from faultstream.multistate.circuit.counters import Counters
from faultstream.multistate.circuit.esl import EslCircuit
from faultstream.multistate.circuit.sweep import Probe, Reading, Sweep
from faultstream.multistate.cuts.ends import Ends
from faultstream.multistate.exact.meter import Work
from faultstream.multistate.profile.folding import folded
from faultstream.multistate.profile.rows import row_term
from faultstream.multistate.rare.tilting import ROOMS, Tilting
from faultstream.multistate.terms import Term
from faultstream.results.estimate import Estimate
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot, trial_samples
from faultstream.sampling.rare import policy
from faultstream.sampling.rare.tilt import Tilt
from faultstream.sampling.rare.verdict import Tuning
from faultstream.sampling.tally import Tally

_CERTAINTY_WORK = 1e5
_TRIAL_ERROR = 0.05
_TRIAL_LENGTHS = 4


class Prober:
    def __init__(self, checked: Checked, pilot: Pilot) -> None:
        self.structure = structure = checked.structure
        self.pilot, self._hazards = pilot, checked.open_hazards
        self.ends, self.spans = Ends(structure, keeps_ties=not pilot.released), structure.spans
        self.adequacy = Adequacy.of(structure, self.ends)
        self._met = structure.terms.make(">=", self.adequacy.supply, self.adequacy.need)
        self._rows: dict[bool, Term] = {}
        self._certain: dict[Hashable, bool] = {}

    def plain(self, probes: Sequence[Probe], watched: int = 0) -> Experiment[list[Reading]]:
        """The first `watched` probes decide when to stop."""
        sweep = self.sweep(probes, [self.is_certain(probe) for probe in probes[:watched]])
        return sweep.experiment(self.pilot.stream, watched)

    def experiment(
        self, probes: Sequence[Probe], watched: int, pilot: Pilot
    ) -> Experiment[list[Reading]]:
        """As `plain`, but with tilts where they pay."""
        # ESL is slow whatever the value, and its own error swamps a rare one.
        if not (self._is_binary or pilot.insists_on_tilt):
            return self.plain(probes, watched)
        as_released = partial(system_questions, watched=watched, insisted=pilot.insists_on_tilt)
        return policy.experiment(_Plugin(self, probes, watched), pilot, as_released)

    def trial(self, probes: Sequence[Probe], *, tilted: bool = True) -> list[Reading]:
        """A short run, to place other probes. It is the same whatever the requested error."""
        given, rare = self.pilot.options, tilted and self.pilot.options.may_tilt
        options = Options(seed=given.seed, threads=given.threads, rare="auto" if rare else "off")
        pilot = Pilot(replace(options, rel_error=_TRIAL_ERROR), self.pilot.stream)
        lowered = self.experiment(probes, len(probes), pilot)
        return pilot.run(lowered, _TRIAL_LENGTHS * trial_samples(lowered))

    def row(self, *, banded: bool) -> Term:
        if banded not in self._rows:
            self._rows[banded] = row_term(self.structure, banded=banded)
        return self._rows[banded]

    def tiltable(self, probes: Sequence[Probe]) -> tuple[Sweep, Tilting]:
        terms, (_, supply, need) = self.structure.terms, self.adequacy
        lack = terms.make("max", terms.make("-", need, supply), terms.number(0))
        certain = list(map(self.is_certain, probes))
        sweep = self.sweep(probes, certain, lack if self._is_binary else terms.number(0))
        return sweep, Tilting(sweep.circuit, self.structure, self.pilot.seed)

    @property
    def _is_binary(self) -> bool:
        return self.pilot.options.arithmetic == "binary"

    def sweep(
        self, probes: Sequence[Probe], certain: Sequence[bool], lack: Term | None = None
    ) -> Sweep:
        """A circuit that is to be tilted has the `lack` of performance as its last root."""
        alarms = [hazard.condition for hazard in self._hazards]
        roots = [*self.adequacy, self._met, *alarms, *([lack] if lack else [])]
        if self.structure.periods:
            roots = folded(self.structure.terms, roots, self.row(banded=bool(lack)), shared=True)
        timed = any(root.timed for root in roots)
        points = [p.point if timed else p.point._replace(time=None) for p in probes]
        self.ends.expect(point.alpha for point in points)
        circuit = (BinaryCircuit if self._is_binary else EslCircuit)(
            self.structure.terms,
            roots,
            self.spans,
            [*dict.fromkeys(points)],
            apart=bool(lack),
            simplify=self.pilot.options.simplify == "on",
        )
        counters = Counters(circuit, self._hazards, hybrid=is_hybrid(self.structure))
        known = {i for i, is_certain in enumerate(certain) if is_certain}
        return Sweep(circuit, counters, probes, points, known)

    def is_certain(self, probe: Probe) -> bool:
        point = probe.point.of(self._met)
        key = point, probe.chances.support
        if key not in self._certain:
            states = States(self.structure, probe.chances)
            outcomes = states.outcomes(self._met, point, Work(_CERTAINTY_WORK))
            self._certain[key] = outcomes is not None and len(outcomes) == 1
        return self._certain[key]


class _Plugin:
    """For the rare-event policy. Each probe is a question."""

    rooms = ROOMS

    def __init__(self, prober: Prober, probes: Sequence[Probe], watched: int) -> None:
        self._prober, self._probes, self._watched = prober, probes, watched
        self.plain = prober.plain(probes, watched)

    @cached_property
    def _tuner(self) -> tuple[Sweep, Tilting]:
        return self._prober.tiltable(self._probes)

    @property
    def affordable(self) -> int:
        return self._tuner[1].affordable

    def guesses(self, tallies: Sequence[Tally]) -> list[Estimate]:
        estimates = (reading.availability for reading in self.plain.read(tallies))
        return [
            replace(each, certain=not each.scale and self._prober.is_certain(probe))
            for each, probe in zip(estimates, self._probes, strict=True)
        ]

    def tune(self, question: int, negated: bool, most: int) -> Sequence[Tilt]:
        sweep, tilting = self._tuner
        return tilting.tune(sweep.points[question], self._probes[question].chances, negated, most)

    def lower(self, tunings: Mapping[int, Tuning], room: int) -> Experiment[list[Reading]]:
        prober, probes, weights = self._prober, self._probes, None
        if room:
            sweep, tilting = prober.tiltable(probes)
            weights = tilting.count(sweep.counters, room)
        else:
            sweep = prober.sweep(probes, list(map(prober.is_certain, probes)))
        sweep.tunings = tunings
        return sweep.experiment(prober.pilot.stream, self._watched, weights)
