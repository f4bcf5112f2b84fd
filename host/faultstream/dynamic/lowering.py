"""Lowers questions about failure times to one circuit and the settings to run on it."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product

from faultstream.dynamic.check import require_failure_times
from faultstream.dynamic.circuit import SLOTS, Aim, Circuit, Frame, Size, tick_for
from faultstream.dynamic.equations import Instants
from faultstream.dynamic.fate import Fates
from faultstream.dynamic.frames import Case
from faultstream.dynamic.numbers import NumberReader
from faultstream.dynamic.reading import Passes
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.words import NARROW, WIDE
from faultstream.estimate import Estimate
from faultstream.model.tree import FaultTree
from faultstream.options import DEFAULT_REL_ERROR, Options
from faultstream.results import Question
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.trees.scenario import Answers, Scenario

_COMMON = 0.01
"""Under `auto`, a name at least this likely to fail, and not to, is sampled plainly."""


def experiment(tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot) -> Experiment[Answers]:
    lowering = _Lowering(tree, scenarios, pilot)
    plain = lowering.plain()
    if tree.is_dynamic and pilot.wants_tilt(plain):
        return lowering.tilted(plain) or plain
    return plain


def _tolerance(options: Options) -> float:
    """The relative error that may come of counting time in ticks: a twentieth of the sampling's."""
    asked = (options.rel_error, options.abs_error, 2 / math.sqrt(options.samples or 1))
    return min(DEFAULT_REL_ERROR, *filter(None, asked)) / 20


class _Lowering:
    def __init__(self, tree: FaultTree, scenarios: Sequence[Scenario], pilot: Pilot) -> None:
        self._pilot, self._structure = pilot, Structure(tree)
        self._names = list(dict.fromkeys(q.name for s in scenarios for q in s.questions))
        require_failure_times(self._structure, self._names)
        self._instants = Instants(self._structure, self._names)
        reader, fates = NumberReader(self._structure, self._instants.nodes), Fates(self._structure)
        self._cases = [
            Case(self._structure, self._instants, fates, scenario, reader.read(scenario.values))
            for scenario in scenarios
        ]
        self._tolerance = _tolerance(pilot.options)

    def plain(self) -> Experiment[Answers]:
        passes = self._passes(tilted=False)
        for case in self._cases:
            passes.add_plain(case, case.sampled, self._tolerance)
        return passes.experiment()

    def tilted(self, plain: Experiment[Answers]) -> Experiment[Answers] | None:
        """None if no question gains by a tilt, and nothing asks for a circuit that can have one."""
        from faultstream.dynamic.rare import FailureTuner
        from faultstream.dynamic.survival import SurvivalTuner

        pilot, passes = self._pilot, self._passes(tilted=True)
        circuit, insisted = passes.circuit, pilot.options.rare == "on"

        @cache
        def tuner(name: str, lasts: bool) -> FailureTuner | SurvivalTuner:
            kind = SurvivalTuner if lasts else FailureTuner
            return kind(self._structure, name, circuit.size.width, pilot.seed)

        def add_tilted(case: Case, question: Question, guess: Estimate) -> bool:
            name, time, lasts = question.name, question.time, guess.value > 0.5
            settled = guess.certain or guess.hopeless
            if time is None or settled or (guess.scale >= _COMMON and not insisted):
                return False
            if (tuned := tuner(name, lasts).tune(case.numbers, time)) is None:
                return False
            cuts, tilts = tuned
            rows = {coin: row for row, coin in enumerate(circuit.coins)}
            others = [case.numbers.coins.get(coin, (0.0, 1.0)) for coin in rows]
            own = [rows[variable] for variable in tuner(name, lasts).variables]
            aim = Aim(name, lasts, cuts, [tilt.among(others, own) for tilt in tilts])
            frame = Frame(tick_for(time, circuit.size.width), (time,))
            passes.add_tilted(case, question, frame, aim, guess.scale + guess.half_width)
            return True

        useful = insisted or pilot.holds is not None
        for case, guesses in zip(self._cases, pilot.run(plain), strict=True):
            untilted = [q for q in case.sampled if not add_tilted(case, q, guesses[q])]
            passes.add_plain(case, untilted, self._tolerance)
            useful |= len(untilted) < len(case.sampled)
        return passes.experiment() if useful else None

    def _passes(self, tilted: bool) -> Passes:
        """On the circuit that suits the questions best or, if a board holds another, on that."""

        def build(width: int, slots: int) -> Circuit:
            size = Size(width, slots, tilted)
            return Circuit(self._structure, self._names, self._instants, size, self._pilot.stream)

        narrow = all(
            case.rounding(question, tick_for(case.reach(question), NARROW)) <= self._tolerance
            for case in self._cases
            for question in case.sampled
        )
        points = len({q.time for q in self._cases[0].questions} - {None})
        # A static tree is asked for mean times only.
        choices = SLOTS if self._structure.tree.is_dynamic else (0,)
        slots = next((slots for slots in choices if slots >= points), choices[-1])
        circuit, holds = build(NARROW if narrow else WIDE, slots), self._pilot.holds
        if holds and not holds(circuit.netlist):
            others = (build(*size) for size in product((NARROW, WIDE), choices))
            circuit = next((other for other in others if holds(other.netlist)), circuit)
        return Passes(circuit, self._cases, self._pilot.options)
