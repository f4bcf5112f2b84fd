"""Samples a static tree: which settings to run, and what their counts say."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from faultstream.estimate import Estimate
from faultstream.model.tree import FaultTree
from faultstream.results import Importance, Question
from faultstream.sampling.experiment import Experiment, Setting
from faultstream.sampling.intervals import proportion
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally
from faultstream.sampling.tilt import Runs, Tilt, outcome_estimate, weighted_estimate
from faultstream.trees.chances import Point, names_asked, points
from faultstream.trees.circuit import StaticCircuit
from faultstream.trees.importance import ranked, sampled_importance
from faultstream.trees.rare import Certainties, GateTuner
from faultstream.trees.scenario import Answers, Scenario

_COMMON = 0.01
"""Under `auto`, a gate at least this likely to occur, and not to, is sampled plainly."""
_ROOM = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_MOST_TERMS = 1_000_000
"""Each of n rival tilts is a run that works out n sums over the events."""

_NEVER_FOUND = "no way for this to change was found, but it was not proved that there is none"
_JOINT = (
    "the tree is too large to flip every event in the circuit, so the importance of {} events "
    "rests on the samples in which they occur"
)
_TILTED = (
    "the tilt is tuned for the top event, so small importances are less sure than their intervals"
)


class Reading(NamedTuple):
    answers: Answers
    importances: dict[Question, tuple[Importance, ...]]


class _Probe(NamedTuple):
    """How one question of one scenario is answered."""

    point: Point
    question: Question
    tilts: Sequence[Tilt] = ()
    negate: bool = False
    ceiling: float = 1.0
    """What the plain pilot says that the rare outcome's probability is below."""
    unreachable: bool = False
    setting: int = 0
    """The first, if it has several tilts."""


def experiment(
    tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot, importance_of: Sequence[str] = ()
) -> Experiment[Reading]:
    names = names_asked(scenarios)
    circuit = StaticCircuit(tree, names, pilot.stream, importance_of)
    cases = points(tree, circuit.events, scenarios)
    certainties = Certainties(tree, circuit.events)
    probes = [_Probe(point, question) for point in cases for question in point.questions]
    plain = _Plan(circuit, certainties, len(scenarios), probes)
    if not pilot.wants_tilt(plain.experiment()):
        return plain.experiment()

    rough = pilot.run(plain.experiment().with_reader(plain.answers))
    circuit_for = cache(
        lambda tilts: StaticCircuit(tree, names, pilot.stream, importance_of, tilts)
    )
    # On a board the room for rival tilts is built in; elsewhere it is made to measure.
    holds = pilot.holds
    built = holds and next((n for n in _ROOM if holds(circuit_for(n).netlist)), None)
    most = built or max(n for n in _ROOM if n == 1 or n * n * len(circuit.events) <= _MOST_TERMS)
    tuner = cache(lambda name, negate: GateTuner(tree, circuit.events, name, negate, pilot.seed))
    probes = []
    for point in cases:
        for question in point.questions:
            guess, probe = rough[point.scenario][question], _Probe(point, question)
            if not guess.certain and (guess.scale < _COMMON or pilot.options.rare == "on"):
                negate, ceiling = guess.value > 0.5, guess.scale + guess.half_width
                tilts = tuner(question.name, negate).tune(point.chances, most)
                probe = _Probe(point, question, tilts, negate, ceiling, unreachable=not tilts)
            probes.append(probe)
    needed = max(len(probe.tilts) for probe in probes)
    room = built or next(n for n in _ROOM if n >= needed)
    return _Plan(circuit_for(room), certainties, len(scenarios), probes).experiment(tilted=True)


class _Plan:
    def __init__(
        self,
        circuit: StaticCircuit,
        certainties: Certainties,
        scenarios: int,
        probes: Sequence[_Probe],
    ) -> None:
        self._circuit, self._certainties, self._scenarios = circuit, certainties, scenarios
        self._settings: list[Setting] = []
        self._plain_settings: dict[bytes, int] = {}
        self._probes = [probe._replace(setting=self._add_settings(probe)) for probe in probes]
        self._asked = {p.question: p for p in self._probes if p.point.scenario == 0}

    def experiment(self, tilted: bool = False) -> Experiment[Reading]:
        circuit = self._circuit
        joint = sum(taps.joint for by_event in circuit.taps.values() for taps in by_event.values())
        warnings = [_JOINT.format(joint)] * bool(joint) + [_TILTED] * bool(tilted and circuit.taps)
        return Experiment(
            circuit.netlist,
            self._settings,
            circuit.count_labels,
            self._read,
            self._watch,
            tilted,
            tuple(warnings),
        )

    def answers(self, tallies: Sequence[Tally]) -> Answers:
        answers: Answers = [{} for _ in range(self._scenarios)]
        for probe in self._probes:
            answers[probe.point.scenario][probe.question] = self._estimate(probe, tallies)
        return answers

    def _add_settings(self, probe: _Probe) -> int:
        point, name, first = probe.point, probe.question.name, len(self._settings)
        for number, tilt in enumerate(probe.tilts, start=1):
            memory = self._circuit.tilted_memory(tilt, probe.tilts, name, probe.negate)
            self._settings.append(Setting(f"{point.label}, tilt {number} for {name}", memory))
        if probe.tilts:
            return first
        shared = self._plain_settings.setdefault(point.chances.tobytes(), first)
        if shared == first:
            self._settings.append(Setting(point.label, self._circuit.memory(point.chances)))
        return shared

    def _read(self, tallies: Sequence[Tally]) -> Reading:
        importances = {
            question: self._importances(probe, tallies)
            for question, probe in self._asked.items()
            if question.name in self._circuit.taps
        }
        return Reading(self.answers(tallies), importances)

    def _watch(self, tallies: Sequence[Tally]) -> list[Estimate]:
        return [self._estimate(probe, tallies) for probe in self._asked.values()]

    def _estimate(self, probe: _Probe, tallies: Sequence[Tally]) -> Estimate:
        tally, name = tallies[probe.setting], probe.question.name
        if runs := _runs(probe, tallies):
            estimate = outcome_estimate(runs, self._circuit.target_columns, probe.ceiling)
            return estimate.complement() if probe.negate else estimate
        estimate = proportion(tally, self._circuit.columns[name])
        if estimate.scale > 0:
            return estimate
        if self._certainties.holds(name, probe.point.chances):
            note = "this is certain to occur" if estimate.value else "this cannot occur"
            return replace(estimate, certain=True).noting(note)
        return (
            replace(estimate, hopeless=True).noting(_NEVER_FOUND) if probe.unreachable else estimate
        )

    def _importances(self, probe: _Probe, tallies: Sequence[Tally]) -> tuple[Importance, ...]:
        circuit, tally = self._circuit, tallies[probe.setting]
        chances = dict(zip(circuit.events, probe.point.chances.tolist(), strict=True))
        top, runs = self._estimate(probe, tallies), _runs(probe, tallies)

        def part(bit: int | None, share: float, joint: bool) -> Estimate:
            """`share` of this part's probability belongs to the top's, which so bounds it."""
            if bit is None:
                return Estimate(0.0)
            columns = circuit.tap_columns[bit]
            seen = weighted_estimate(runs, columns) if runs else proportion(tally, columns)
            assert seen.interval
            if joint and not share:
                return Estimate(0.0, (0.0, 1.0))
            value, low, high = (
                min(x / share if joint else x, 1) for x in (seen.value, *seen.interval)
            )
            if share and not seen.trusted:
                high = min(high, (top.value + top.half_width) / share)
            return Estimate(value, (low, max(high, value)))

        found = []
        for event, taps in circuit.taps[probe.question.name].items():
            occurs, stays = chances[event]
            causes, prevents, either = (
                part(bit, share, taps.joint)
                for bit, share in zip(taps[:3], (occurs, stays, 1.0), strict=True)
            )
            found.append(sampled_importance(event, occurs, stays, causes, prevents, either))
        return ranked(found)


def _runs(probe: _Probe, tallies: Sequence[Tally]) -> Runs:
    return [(tilt, tallies[probe.setting + i]) for i, tilt in enumerate(probe.tilts)]
