"""Turns the counts of a circuit of failure times into estimates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from faultstream.dynamic.circuit import Aim, Circuit, Frame
from faultstream.dynamic.frames import Case
from faultstream.dynamic.words import FRACTION
from faultstream.estimate import Estimate
from faultstream.options import Options
from faultstream.results import Question
from faultstream.sampling.experiment import Experiment, Setting
from faultstream.sampling.intervals import FLOOR_COUNTS, half_width, proportion
from faultstream.sampling.stopping import shortfall
from faultstream.sampling.tally import Tally
from faultstream.sampling.tilt import outcome_estimate
from faultstream.trees.scenario import Answers

_TABLE_ERROR = 3e-5
"""The relative error that is allowed for the tables of the logarithm."""
_POWER_ERROR = 4e-6
"""The same for a Weibull lifetime's power, for each unit of its shape."""
_MOST_ROUNDING = 0.05
_SELDOM = 1e-4

_TOO_COARSE = "the rates lie too far apart for the circuit to tell which event fails first"
_AT_THE_LIMIT = "the circuit's rounding limits the accuracy, so more samples would not help"
_MAY_LAST = (
    "no way to last for ever was found, but it was not proved that there is none: "
    "the mean time may be infinite"
)
_LONG_TAIL = "the upper end allows for long lives that may be too rare to have been sampled"


class _Probe(NamedTuple):
    """Where one question of one scenario is answered."""

    settings: Sequence[int]
    frame: Frame
    aim: Aim | None = None
    ceiling: float = 1.0


class Passes:
    """The settings to run on one circuit."""

    def __init__(self, circuit: Circuit, cases: Sequence[Case], options: Options) -> None:
        self.circuit, self._cases, self._options = circuit, cases, options
        self._settings: list[Setting] = []
        self._places: dict[tuple[int, ...], int] = {}
        self._probes: dict[tuple[Case, Question], _Probe] = {}

    def add_plain(self, case: Case, questions: Sequence[Question], tolerance: float) -> None:
        for frame, asked in case.frames(questions, self.circuit.size, tolerance):
            probe = _Probe([self._setting(case, frame)], frame)
            self._probes |= {(case, question): probe for question in asked}

    def add_tilted(
        self, case: Case, question: Question, frame: Frame, aim: Aim, ceiling: float
    ) -> None:
        settings = [self._setting(case, frame, aim, rival) for rival in range(len(aim.tilts))]
        self._probes[case, question] = _Probe(settings, frame, aim, ceiling)

    def _setting(self, case: Case, frame: Frame, aim: Aim | None = None, rival: int = 0) -> int:
        memory = tuple(self.circuit.memory(case.numbers, frame, aim, rival))
        if memory not in self._places:
            self._places[memory] = len(self._settings)
            label = f"{case.label}, ticks of {frame.tick!r}"
            if frame.times:
                label += ", time points " + ", ".join(f"{time:g}" for time in frame.times)
            if aim:
                label += f", tilt {rival + 1} for {aim.name}"
            self._settings.append(Setting(label, memory))
        return self._places[memory]

    def experiment(self) -> Experiment[Answers]:
        if not self._settings:
            self._setting(self._cases[0], Frame(0.0))
        return Experiment(
            self.circuit.netlist,
            self._settings,
            self.circuit.count_labels,
            lambda tallies: [self._answers(case, tallies) for case in self._cases],
            lambda tallies: list(self._answers(self._cases[0], tallies).values()),
            self.circuit.size.tilted,
        )

    def _answers(self, case: Case, tallies: Sequence[Tally]) -> dict[Question, Estimate]:
        return {question: self._estimate(case, question, tallies) for question in case.questions}

    def _estimate(self, case: Case, question: Question, tallies: Sequence[Tally]) -> Estimate:
        name, time = question.name, question.time
        if time is None and (known := case.means[name].known) is not None:
            return Estimate(known, (known, known), (), certain=True)
        probe = self._probes[case, question]
        tally, margin = tallies[probe.settings[0]], 0.0
        if time is None:
            estimate = self._mean(case, question, probe.frame, tally)
            margin = case.reach(question) / 2**FRACTION
        elif probe.aim:
            runs = list(zip(probe.aim.tilts, (tallies[i] for i in probe.settings), strict=True))
            estimate = outcome_estimate(runs, self.circuit.target, probe.ceiling)
            estimate = estimate.complement() if probe.aim.lasts else estimate
        else:
            estimate = self._probability(name, time, probe.frame, tally)
            failed = estimate.value > 0.5
            if estimate.scale < _SELDOM and case.is_certain(name, time, failed):
                value, counts = float(failed), estimate.counts
                note = "this is certain to occur" if failed else "this cannot occur"
                return Estimate(value, (value, value), counts, certain=True, notes=(note,))
            # Each uniform number is cut off after so many bits.
            margin = len(case.numbers.lives) / 2 ** (FRACTION + 1) * bool(time)
        if estimate.certain or not estimate.trusted:
            return estimate
        return self._with_rounding(estimate, case, question, probe.frame, margin)

    def _probability(self, name: str, time: float, frame: Frame, tally: Tally) -> Estimate:
        columns = self.circuit.curves[name][: frame.times.index(time) + 1]
        estimate = proportion(tally, columns)
        return replace(estimate, counts=(sum(estimate.counts or ()),))

    def _mean(self, case: Case, question: Question, frame: Frame, tally: Tally) -> Estimate:
        ticks, counts = self.circuit.ticks(question.name, tally)
        sums, (_, remaining, proved_finite) = ticks * frame.tick, case.means[question.name]
        value, spread = float(sums.sum()) / tally.samples, half_width(tally, sums)
        # Samples of a kind that was never seen add, on average, at most the remaining time each.
        unseen = FLOOR_COUNTS / tally.samples * remaining
        low = max(value - math.hypot(spread, FLOOR_COUNTS / tally.samples * value), 0.0)
        estimate = Estimate.around(value, (low, value + spread + unseen), probability=False)
        estimate = replace(estimate, counts=counts)
        if proved_finite:
            return estimate.noting(_LONG_TAIL) if unseen > max(spread, value / 100) else estimate
        if self._probability(question.name, case.reach(question), frame, tally).value < 1:
            return Estimate.infinite(counts)
        return _in_doubt(estimate, (low, math.inf), _MAY_LAST)

    def _with_rounding(
        self, estimate: Estimate, case: Case, question: Question, frame: Frame, margin: float
    ) -> Estimate:
        """With an interval that allows for the circuit's rounding too."""
        assert estimate.interval
        most = 1.0 if question.time is not None else math.inf
        relative = case.rounding(question, frame.tick)
        if relative > _MOST_ROUNDING:
            return _in_doubt(estimate, (0.0, most), _TOO_COARSE)
        if case.numbers.lives and frame.tick:
            relative += _TABLE_ERROR + _POWER_ERROR * case.steepest
        margin += relative * estimate.scale
        low, high = estimate.interval
        widened = replace(
            estimate,
            interval=(max(low - margin, 0.0), min(high + margin, most)),
            half_width=estimate.half_width + margin,
        )
        if estimate.half_width < margin / 4 and shortfall(widened, self._options) > 1:
            return replace(widened, hopeless=True).noting(_AT_THE_LIMIT)
        return widened


def _in_doubt(estimate: Estimate, interval: tuple[float, float], why: str) -> Estimate:
    half_width = max(estimate.value - interval[0], interval[1] - estimate.value)
    return replace(
        estimate, interval=interval, half_width=half_width, trusted=False, hopeless=True
    ).noting(why)
