"""Samples a static tree: which settings to run, and what their counts say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from faultstream.legacy.rare import static_questions
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.importance import Importance
from faultstream.results.scenario import Answers, Scenario
from faultstream.sampling.experiment import Experiment, Setting
from faultstream.sampling.intervals import proportion
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.rare import policy
from faultstream.sampling.rare.tilt import MAX_SHIFT, WIDE_SHIFT, Tilt
from faultstream.sampling.rare.verdict import (
    Runs,
    Tuning,
    part_estimate,
    weighted_estimate,
    without_a_way,
)
from faultstream.sampling.tally import Tally
from faultstream.static.chances import Point, names_asked, points
from faultstream.static.circuit.netlist import StaticCircuit
from faultstream.static.circuit.pools import Pools
from faultstream.static.importance import ranked, sampled_importance
from faultstream.static.rare.tuner import Certainties, GateTuner

_MOST_TERMS = 1_000_000
"""Each of n rival tilts is a run that works out n sums over the events."""

_MANY_SCENARIOS = 48

_JOINT = (
    "the tree is too large to flip every event in the circuit, so the importance of {} events "
    "rests on the samples in which they occur"
)
_TILTED = (
    "the sampling is tuned for the top event, so small importances are less sure than their "
    "intervals"
)


class Reading(NamedTuple):
    answers: Answers
    importances: dict[Question, tuple[Importance, ...]]


def experiment(
    tree: FaultTree,
    scenarios: Sequence[Scenario],
    pilot: Pilot,
    importance_of: Sequence[str] = (),
    parts: Mapping[str, Sequence[str]] | None = None,
) -> Experiment[Reading]:
    """`parts` lists, for some gates, other gates that imply them.

    A part is read from the samples of its total, and its error is measured against that. The total
    must be asked about wherever the part is.
    """
    totals = {part: total for total, own in (parts or {}).items() for part in own if part != total}
    lowering = _Lowering(tree, scenarios, pilot, importance_of, totals)
    as_released = partial(static_questions, all_of_them=pilot.options.rare == "on")
    return policy.experiment(lowering, pilot, as_released)


class _Lowering:
    """A plug-in of the rare-event policy. Its questions are all but those about parts."""

    rooms = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)

    def __init__(
        self,
        tree: FaultTree,
        scenarios: Sequence[Scenario],
        pilot: Pilot,
        importance_of: Sequence[str],
        totals: Mapping[str, str],
    ) -> None:
        names = names_asked(scenarios)
        parts = [name for name in names if name in totals]
        pools = Pools(tree, names, merge=pilot.options.simplify == "on" and not importance_of)
        drawn, events = pools.tree, pools.events
        self._most_shift = WIDE_SHIFT if pilot.options.simplify == "on" else MAX_SHIFT
        self._circuit = cache(
            lambda room: StaticCircuit(
                pools, names, pilot.stream, importance_of, room, parts, self._most_shift
            )
        )
        thrifty = len(scenarios) > _MANY_SCENARIOS and not pilot.released
        self._tuner = cache(
            lambda name, negate: GateTuner(drawn, events, name, negate, pilot.seed, thrifty)
        )
        self.affordable = max(n for n in self.rooms if n == 1 or n * n * len(events) <= _MOST_TERMS)
        self.scenarios, self.totals = len(scenarios), totals
        self.certainties = Certainties(drawn, events)
        self.points = [
            point._replace(chances=pools.chances(point.chances))
            for point in points(tree, pools.members, scenarios)
        ]
        self.asked = [(p, q) for p in self.points for q in p.questions if q.name not in totals]
        self._plain_plan = _Plan(self, self._circuit(0), {})
        self.plain = self._plain_plan.experiment()

    def guesses(self, tallies: Sequence[Tally]) -> list[Estimate]:
        return [self._plain_plan.estimate(point, q, tallies) for point, q in self.asked]

    def tune(self, question: int, negated: bool, most: int) -> Sequence[Tilt]:
        point, asked = self.asked[question]
        return self._tuner(asked.name, negated).tune(point.chances, most, self._most_shift)

    def lower(self, tunings: Mapping[int, Tuning], room: int) -> Experiment[Reading]:
        return _Plan(self, self._circuit(room), tunings).experiment(tilted=bool(room))


class _Readout(NamedTuple):
    setting: int
    """The first, if it has several tilts."""
    tuning: Tuning | None

    def runs(self, tallies: Sequence[Tally]) -> Runs:
        return self.tuning.runs(tallies[self.setting :]) if self.tuning else []


class _Plan:
    """The settings to run on one circuit, and where each question is answered."""

    def __init__(
        self, lowering: _Lowering, circuit: StaticCircuit, tunings: Mapping[int, Tuning]
    ) -> None:
        self._lowering, self._circuit = lowering, circuit
        self._settings: list[Setting] = []
        self._plain_settings: dict[bytes, int] = {}
        self._readouts: dict[tuple[int, Question], _Readout] = {}
        for place, (point, question) in enumerate(lowering.asked):
            self._add(point, question, tunings.get(place))
        every = [(point, question) for point in lowering.points for question in point.questions]
        for point, question in every:
            if total := self._total_of(question):
                shared = self._readouts[point.scenario, total]
                if shared.tuning and shared.tuning.negated:
                    self._add(point, question, None)
                else:
                    self._readouts[point.scenario, question] = shared
        self._every, self._watched = every, [(p, q) for p, q in every if p.scenario == 0]

    def experiment(self, tilted: bool = False) -> Experiment[Reading]:
        circuit = self._circuit
        joint = sum(taps.joint for by_event in circuit.taps.values() for taps in by_event.values())
        warnings = [_JOINT.format(joint)] * bool(joint) + [_TILTED] * bool(tilted and circuit.taps)
        return Experiment(
            circuit.netlist,
            self._settings,
            circuit.count_labels,
            self._read,
            lambda tallies: [self.estimate(point, q, tallies) for point, q in self._watched],
            tilted,
            tuple(warnings),
        )

    def estimate(self, point: Point, question: Question, tallies: Sequence[Tally]) -> Estimate:
        circuit, readout = self._circuit, self._readouts[point.scenario, question]
        name, tuning, runs = question.name, readout.tuning, readout.runs(tallies)
        if total := self._total_of(question):
            whole = self.estimate(point, total, tallies)
            part = (
                part_estimate(runs, circuit.part_columns[name], whole)
                if runs
                else proportion(tallies[readout.setting], circuit.columns[name])
            )
            impossible = whole.certain and not whole.value
            return replace(part, scale=whole.value, certain=impossible, hopeless=whole.hopeless)
        if tuning and runs:
            return tuning.estimate(tallies[readout.setting :], circuit.target_columns)
        estimate = proportion(tallies[readout.setting], circuit.columns[name])
        if not estimate.scale and self._lowering.certainties.holds(name, point.chances):
            note = "this is certain to occur" if estimate.value else "this cannot occur"
            return replace(estimate, certain=True).noting(note)
        return without_a_way(estimate) if tuning else estimate

    def _total_of(self, question: Question) -> Question | None:
        total = self._lowering.totals.get(question.name)
        return None if total is None else question._replace(name=total)

    def _add(self, point: Point, question: Question, tuning: Tuning | None) -> None:
        first = len(self._settings)
        if tuning and tuning.tilts:
            for number, tilt in enumerate(tuning.tilts, start=1):
                memory = self._circuit.tilted_memory(
                    tilt, tuning.tilts, question.name, tuning.negated
                )
                label = f"{point.label}, tilt {number} for {question.name}"
                self._settings.append(Setting(label, memory))
        else:
            first = self._plain_settings.setdefault(point.chances.tobytes(), first)
            if first == len(self._settings):
                self._settings.append(Setting(point.label, self._circuit.memory(point.chances)))
        self._readouts[point.scenario, question] = _Readout(first, tuning)

    def _read(self, tallies: Sequence[Tally]) -> Reading:
        answers: Answers = [{} for _ in range(self._lowering.scenarios)]
        for point, question in self._every:
            answers[point.scenario][question] = self.estimate(point, question, tallies)
        importances = {
            question: self._importances(point, question, tallies)
            for point, question in self._watched
            if question.name in self._circuit.taps
        }
        return Reading(answers, importances)

    def _importances(
        self, point: Point, question: Question, tallies: Sequence[Tally]
    ) -> tuple[Importance, ...]:
        circuit, readout = self._circuit, self._readouts[point.scenario, question]
        chances = dict(zip(circuit.events, point.chances.tolist(), strict=True))
        top, runs = self.estimate(point, question, tallies), readout.runs(tallies)
        tuned_for_top = bool(runs and readout.tuning and not readout.tuning.negated)

        def part(bit: int | None, share: float, joint: bool, within_top: bool) -> Estimate:
            """`share` of this part's probability belongs to the top's, which so bounds it."""
            if bit is None:
                return Estimate(0.0)
            columns = circuit.tap_columns[bit]
            seen = (
                weighted_estimate(runs, columns)
                if runs
                else proportion(tallies[readout.setting], columns)
            )
            if within_top and tuned_for_top and not seen.trusted:
                seen = part_estimate(runs, columns, top)
            assert seen.interval
            if joint and not share:
                return Estimate(0.0, (0.0, 1.0))
            value, low, high = (
                min(x / share if joint else x, 1) for x in (seen.value, *seen.interval)
            )
            if share and not seen.trusted:
                high = min(high, (top.value + top.half_width) / share)
            return Estimate(value, (low, max(high, value)))

        needed = self._lowering.certainties.needed_events(question.name)
        found = []
        for event, taps in circuit.taps[question.name].items():
            occurs, stays = chances[event]
            causes = part(taps.causes, occurs, taps.joint, within_top=taps.joint)
            prevents = either = Estimate(0.0)
            if event not in needed:
                prevents = part(taps.prevents, stays, taps.joint, within_top=taps.joint)
                either = part(taps.either, 1.0, taps.joint, within_top=True)
            found.append(sampled_importance(event, occurs, stays, causes, prevents, either))
        return ranked(found)
