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
from faultstream.sampling.tilt import Tilt
from faultstream.trees.chances import Point, names_asked, points
from faultstream.trees.circuit import StaticCircuit
from faultstream.trees.importance import ranked, sampled_importance
from faultstream.trees.rare import Certainties, GateTuner
from faultstream.trees.scenario import Answers, Scenario

_COMMON = 0.01
"""Under `auto`, a gate at least this likely to occur, and not to, is sampled plainly."""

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
    """Where one question of one scenario is answered."""

    point: Point
    question: Question
    setting: int
    tilt: Tilt | None = None
    negate: bool = False
    ceiling: float = 1.0
    """What the plain pilot says that the rare outcome's probability is below."""
    unreachable: bool = False


def experiment(
    tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot, importance_of: Sequence[str] = ()
) -> Experiment[Reading]:
    names = names_asked(scenarios)
    circuit = StaticCircuit(tree, names, pilot.stream, importance_of)
    cases = points(tree, circuit.events, scenarios)
    certainties = Certainties(tree, circuit.events)
    plain = _Plan(circuit, certainties, len(scenarios))
    for point in cases:
        for question in point.questions:
            plain.add_plain(point, question)
    if not pilot.wants_tilt(plain.experiment()):
        return plain.experiment()

    rough = pilot.run(plain.experiment().with_reader(plain.answers))
    circuit = StaticCircuit(tree, names, pilot.stream, importance_of, tilted=True)
    tilted = _Plan(circuit, certainties, len(scenarios))
    tuner = cache(lambda name, negate: GateTuner(tree, circuit.events, name, negate, pilot.seed))
    for point in cases:
        for question in point.questions:
            guess = rough[point.scenario][question]
            if guess.certain or (guess.scale >= _COMMON and pilot.options.rare != "on"):
                tilted.add_plain(point, question)
                continue
            negate = guess.value > 0.5
            if tilt := tuner(question.name, negate).tilt(point.chances):
                tilted.add_tilted(point, question, tilt, negate, guess.scale + guess.half_width)
            else:
                tilted.add_plain(point, question, unreachable=True)
    return tilted.experiment(tilted=True)


class _Plan:
    def __init__(self, circuit: StaticCircuit, certainties: Certainties, scenarios: int) -> None:
        self._circuit, self._certainties, self._scenarios = circuit, certainties, scenarios
        self._settings: list[Setting] = []
        self._plain_settings: dict[bytes, int] = {}
        self._probes: list[_Probe] = []
        self._asked: dict[Question, _Probe] = {}

    def add_plain(self, point: Point, question: Question, unreachable: bool = False) -> None:
        key = point.chances.tobytes()
        if key not in self._plain_settings:
            self._plain_settings[key] = len(self._settings)
            self._settings.append(Setting(point.label, self._circuit.memory(point.chances)))
        self._add(_Probe(point, question, self._plain_settings[key], unreachable=unreachable))

    def add_tilted(
        self, point: Point, question: Question, tilt: Tilt, negate: bool, ceiling: float
    ) -> None:
        memory = self._circuit.tilted_memory(tilt, question.name, negate)
        self._add(_Probe(point, question, len(self._settings), tilt, negate, ceiling))
        self._settings.append(Setting(f"{point.label}, tilted for {question.name}", memory))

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

    def _add(self, probe: _Probe) -> None:
        self._probes.append(probe)
        if probe.point.scenario == 0:
            self._asked[probe.question] = probe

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
        if probe.tilt:
            estimate = probe.tilt.estimate(tally, self._circuit.target_columns, probe.ceiling)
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
        top = self._estimate(probe, tallies)

        def part(bit: int | None, share: float, joint: bool) -> Estimate:
            """`share` of this part's probability belongs to the top's, which so bounds it."""
            if bit is None:
                return Estimate(0.0)
            columns = circuit.tap_columns[bit]
            seen = (
                probe.tilt.side_estimate(tally, columns)
                if probe.tilt
                else proportion(tally, columns)
            )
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
