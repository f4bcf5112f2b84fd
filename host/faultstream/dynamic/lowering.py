"""Lowers questions about failure times to one circuit and the settings to run on it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product

from faultstream.core.options import DEFAULT_REL_ERROR, Options
from faultstream.dynamic.check import require_failure_times, why_not_sampled
from faultstream.dynamic.circuit.bands import BandedSources
from faultstream.dynamic.circuit.equations import Instants
from faultstream.dynamic.circuit.frames import Case
from faultstream.dynamic.circuit.lifetimes import pooled
from faultstream.dynamic.circuit.mission import DIGITS, POINTS, MissionCircuit, grid_reach, parts_of
from faultstream.dynamic.circuit.netlist import SLOTS, Circuit, Size, tick_for
from faultstream.dynamic.circuit.reading import Passes
from faultstream.dynamic.circuit.words import NARROW, WIDE, Words
from faultstream.dynamic.importance import event_chances, importance
from faultstream.dynamic.numbers import ABSENT, NumberReader
from faultstream.dynamic.prospects import Prospects
from faultstream.dynamic.rare.tuner import LifeTuner
from faultstream.dynamic.simplify import with_pools, without_idle_dependencies
from faultstream.dynamic.structure import Structure
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.importance import Importance
from faultstream.results.scenario import Answers, Scenario
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.rare import policy
from faultstream.sampling.rare.tilt import Tilt
from faultstream.sampling.rare.verdict import Tuning
from faultstream.sampling.tally import Tally
from faultstream.static.importance import ranked
from faultstream.static.lowering import Reading

_DIGIT_ROUNDING = 3e-5
"""As much as the tables of a circuit in words are allowed, whatever error is asked for."""


def experiment(tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot) -> Experiment[Answers]:
    return with_importance(tree, scenarios, pilot, ()).then(lambda reading: reading.answers)


def with_importance(
    tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot, tops: Sequence[str]
) -> Experiment[Reading]:
    """Each event that bears on a top costs one more setting, in which it never fails by itself."""
    lowering = _Lowering(tree, scenarios, pilot, tops)
    timed = tree.is_dynamic or any(q.time is not None for q in scenarios[0].questions)
    return policy.experiment(lowering, pilot) if timed else lowering.plain


def _tolerance(options: Options) -> float:
    """The relative error that may come of counting time in ticks: a twentieth of the sampling's."""
    asked = (options.rel_error, options.abs_error, 2 / math.sqrt(options.samples or 1))
    return min(DEFAULT_REL_ERROR, *filter(None, asked)) / 20


class _Lowering:
    """A plug-in of the rare-event policy, whose questions are those with a time."""

    rooms, affordable = (1, 2, 4, 8, 16), 16

    def __init__(
        self, tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot, tops: Sequence[str]
    ) -> None:
        self._pilot, structure, first = pilot, Structure(tree), scenarios[0]
        names = self._names = list(dict.fromkeys(q.name for s in scenarios for q in s.questions))
        require_failure_times(structure, names)
        for question in first.questions:
            if error := why_not_sampled(structure, question):
                raise error
        self._chances = {
            question: event_chances(structure, first.values, question)
            for question in first.questions
            if question.name in tops and question.measure == "probability"
        }
        if pilot.options.simplify == "on" and not pilot.released:
            structure = with_pools(without_idle_dependencies(structure, names), names)
        self._structure, self._instants = structure, Instants(structure, names)
        reader, prospects = NumberReader(structure, self._instants.nodes), Prospects(structure)

        def case(scenario: Scenario) -> Case:
            return Case(
                structure, self._instants, prospects, scenario, reader.read(scenario.values)
            )

        self._asked, asked = [case(s) for s in scenarios], defaultdict[str, list[Question]](list)
        for question, chances in self._chances.items():
            for event in chances:
                asked[event].append(question)
        self._without = {
            event: case(Scenario(f"without {event}", {**first.values, ABSENT + event: 1}, (*own,)))
            for event, own in asked.items()
        }
        self._cases = [*self._asked, *self._without.values()]
        self._tolerance = _tolerance(pilot.options)
        self._timed = [(c, q) for c in self._cases for q in c.questions if q.time is not None]
        self._tuners: dict[str, LifeTuner] = {}
        passes = self._filled({}, 0)
        self.plain, self._plain_answers = self._experiment(passes), passes.experiment().read

    def guesses(self, tallies: Sequence[Tally]) -> list[Estimate]:
        answers = dict(zip(self._cases, self._plain_answers(tallies), strict=True))
        return [answers[case][question] for case, question in self._timed]

    def tune(self, question: int, negated: bool, most: int) -> Sequence[Tilt]:
        (case, asked), sources = self._timed[question], self._variables
        name, time = asked.name, asked.time or 0.0
        if name not in self._tuners:
            self._tuners[name] = LifeTuner(self._structure, name, sources.states, self._pilot.seed)
        tuner = self._tuners[name]
        tilts = tuner.tilts(pooled(case.numbers, sources.pools), time, negated, most)
        rows = {variable: row for row, variable in enumerate(sources.states)}
        untilted = sources.untilted(case.numbers, time).values()
        edges, laws = [each.edges for each in untilted], [each.probabilities for each in untilted]
        return [tilt.among(laws, [rows[v] for v in tuner.variables], edges) for tilt in tilts]

    def lower(self, tunings: Mapping[int, Tuning], room: int) -> Experiment[Reading]:
        return self._experiment(self._filled(tunings, room))

    def _filled(self, tunings: Mapping[int, Tuning], room: int) -> Passes:
        passes, by_case = self._passes(room), defaultdict[Case, dict[Question, Tuning]](dict)
        for place, tuning in tunings.items():
            case, question = self._timed[place]
            by_case[case][question] = tuning
        tolerance = max(self._tolerance, _DIGIT_ROUNDING if passes.circuit.size.digits else 0)
        for case in self._cases:
            passes.add(case, by_case[case], tolerance)
        return passes

    def _experiment(self, passes: Passes) -> Experiment[Reading]:
        lowered = passes.experiment()

        def read(tallies: Sequence[Tally]) -> Reading:
            answers = dict(zip(self._cases, lowered.read(tallies), strict=True))

            def importances(question: Question) -> Iterator[Importance]:
                for event, chances in self._chances[question].items():
                    other = self._without[event]
                    drop = passes.drop(self._cases[0], other, question, tallies)
                    yield importance(event, chances, answers[other][question], drop)

            found = {question: ranked(importances(question)) for question in self._chances}
            return Reading([answers[case] for case in self._asked], found)

        return lowered.with_reader(read)

    @cached_property
    def _variables(self) -> BandedSources:
        """They are the same in every tilted circuit."""
        return BandedSources(Words(NARROW), self._structure, self._names)

    def _passes(self, room: int) -> Passes:
        """On the circuit that suits the questions best or, if a board holds another, on that."""
        circuits, holds = self._circuits(room), self._pilot.holds
        circuit = next(circuits)
        if holds and not holds(circuit.netlist):
            circuit = next((other for other in circuits if holds(other.netlist)), circuit)
        return Passes(circuit, self._cases, self._pilot.options)

    def _circuits(self, room: int) -> Iterator[Circuit | MissionCircuit]:
        """The best first, and then all others that can answer."""
        structure, names, stream = self._structure, self._names, self._pilot.stream
        narrow = all(
            case.rounding(question, tick_for(case.reach(question), NARROW)) <= self._tolerance
            for case in self._cases
            for question in case.sampled
        )
        widths = (NARROW, WIDE) if narrow else (WIDE, NARROW)
        points = len({q.time for q in self._cases[0].questions} - {None})
        means = any(q.time is None for case in self._cases for q in case.questions)
        choices = SLOTS if points or structure.tree.is_dynamic else (0,)
        timing = (
            Circuit(structure, names, self._instants, Size(width, slots, room), stream)
            for width, slots in product(widths, _best_first(choices, points))
        )
        if structure.simplified and not room and not means:
            if points > POINTS[-1]:
                yield next(timing)
            yield from self._mission_circuits(widths, points)
        yield from timing

    def _mission_circuits(self, widths: Sequence[int], points: int) -> Iterator[MissionCircuit]:
        parts = parts_of(self._structure, self._names)
        suited = [part for part in parts if part.suits_digits]

        times = sorted({q.time for case in self._cases for q in case.questions if q.time}) or [0.0]
        # A pass may have only some of the times, and they are on a grid then too.
        grids = [True, False] if suited and times[1:] and grid_reach(times) else [False]

        def is_fine(digits: int) -> bool:
            tick = math.ldexp(times[-1] * len(grids), -digits)
            return all(
                c.digit_rounding(times[0], tick, suited) <= _DIGIT_ROUNDING for c in self._cases
            )

        counts = dict.fromkeys([next(filter(is_fine, DIGITS), 0), *DIGITS, 0]) if suited else [0]
        for digits, slots, on_grid in product(counts, _best_first(POINTS, points), grids):
            for width in widths if not digits or len(suited) < len(parts) else widths[:1]:
                size = Size(width, slots, digits=digits, on_grid=on_grid)
                yield MissionCircuit(self._structure, self._names, parts, size, self._pilot.stream)


def _best_first(choices: Sequence[int], needed: int) -> list[int]:
    best = next((choice for choice in choices if choice >= needed), choices[-1])
    return list(dict.fromkeys([best, *choices]))
