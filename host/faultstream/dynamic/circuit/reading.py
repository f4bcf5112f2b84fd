"""Turns the counts of a circuit of failure times into estimates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from faultstream.core.options import Options
from faultstream.dynamic.circuit.frames import Case
from faultstream.dynamic.circuit.mission import MissionCircuit
from faultstream.dynamic.circuit.netlist import Circuit, Frame, TiltTarget, tick_for
from faultstream.dynamic.circuit.words import FRACTION
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.scenario import Answers
from faultstream.sampling.experiment import Experiment, Setting
from faultstream.sampling.intervals import floor, half_width, proportion
from faultstream.sampling.rare.verdict import Tuning, without_a_way
from faultstream.sampling.stopping import shortfall
from faultstream.sampling.tally import Tally

_TABLE_ERROR = 3e-5
"""The relative error that is allowed for the tables of the logarithm."""
_POWER_ERROR = 4e-6
"""The same for a Weibull lifetime's power, for each unit of its shape."""
_QUANTILE_ERROR = 5e-5
"""The same for the tables of an Erlang or a lognormal life."""
_MOST_ROUNDING = 0.05
_SELDOM = 1e-4

_TOO_COARSE = "the rates lie too far apart for the circuit to tell which event fails first"
_AT_THE_LIMIT = "the circuit's rounding limits the accuracy, so more samples would not help"
_MAY_LAST = (
    "no way to last for ever was found, but it was not proved that there is none: "
    "the mean time may be infinite"
)
_LONG_TAIL = "the upper end allows for long lives that may be too rare to have been sampled"


class _Pass(NamedTuple):
    """Where one question of one scenario is answered."""

    settings: Sequence[int]
    frame: Frame
    target: TiltTarget | None = None


class Passes:
    """The settings to run on one circuit."""

    def __init__(
        self, circuit: Circuit | MissionCircuit, cases: Sequence[Case], options: Options
    ) -> None:
        self.circuit, self._cases, self._options = circuit, cases, options
        self._has_words = isinstance(circuit, Circuit) or circuit.has_words
        self._settings: list[Setting] = []
        self._places: dict[tuple[int, ...], int] = {}
        self._readouts: dict[tuple[Case, Question], _Pass] = {}
        self._unreached: set[tuple[Case, Question]] = set()

    def add(self, case: Case, tunings: Mapping[Question, Tuning], tolerance: float) -> None:
        """A question that has no tilts is sampled plainly."""
        for question, tuning in tunings.items():
            time, target = question.time or 0.0, TiltTarget(question.name, tuning)
            frame = Frame(tick_for(time, self.circuit.size.width), (time,))
            if settings := [
                self._setting(case, frame, target, i) for i in range(len(tuning.tilts))
            ]:
                self._readouts[case, question] = _Pass(settings, frame, target)
            else:
                self._unreached.add((case, question))
        untilted = [q for q in case.sampled if (case, q) not in self._readouts]
        for frame, asked in case.frames(
            untilted, self.circuit.size, tolerance, partial(self._rounding, case)
        ):
            readout = _Pass([self._setting(case, frame)], frame)
            self._readouts |= {(case, question): readout for question in asked}

    @property
    def _timing(self) -> Circuit:
        """Means and tilts need the circuit in which everything has a time."""
        assert isinstance(self.circuit, Circuit)
        return self.circuit

    def _rounding(self, case: Case, question: Question, tick: float) -> float:
        circuit = self.circuit
        if isinstance(circuit, Circuit):
            return case.rounding(question, tick)
        digit = math.ldexp(tick / tick_for(1, circuit.size.width), -circuit.size.digits)
        digit *= 2 if circuit.size.on_grid else 1
        # A time of 0 needs a pass of its own in any case.
        words = case.rounding(question, tick) if circuit.has_words or not question.time else 0
        return words + case.digit_rounding(question.time or 0, digit, circuit.in_digits)

    def _setting(
        self, case: Case, frame: Frame, target: TiltTarget | None = None, rival: int = 0
    ) -> int:
        if target is None:
            memory = tuple(self.circuit.memory(case.numbers, frame))
        else:
            memory = tuple(self._timing.memory(case.numbers, frame, target, rival))
        if memory not in self._places:
            self._places[memory] = len(self._settings)
            label = f"{case.label}, ticks of {frame.tick!r}"
            if frame.times:
                label += ", time points " + ", ".join(f"{time:g}" for time in frame.times)
            if target:
                label += f", tilt {rival + 1} for {target.name}"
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
            bool(self.circuit.size.tilts),
        )

    def drop(
        self, case: Case, other: Case, question: Question, tallies: Sequence[Tally]
    ) -> Estimate:
        """How much less likely the other case is to fail. Shared samples make that more certain."""
        a, b = (self._estimate(each, question, tallies) for each in (case, other))
        value, half = a.value - b.value, a.half_width + b.half_width
        readouts = [self._readouts[each, question] for each in (case, other)]
        if not any(readout.target for readout in readouts) and a.trusted and b.trusted:
            sums, rounding = [], 0.0
            for each, (settings, frame, _) in zip((case, other), readouts, strict=True):
                columns = self.circuit.columns(question.name, frame, question.time or 0)
                sums.append(tallies[settings[0]].batch_sums(columns, [1.0] * len(columns)))
                rounding = max(rounding, self._rounding(each, question, frame.tick))
            tally = tallies[readouts[0].settings[0]]
            paired = half_width(tally, sums[0] - sums[1]) + floor(tally) + rounding * a.scale
            half = min(half, paired)
        return Estimate(value, (value - half, value + half))

    def _answers(self, case: Case, tallies: Sequence[Tally]) -> dict[Question, Estimate]:
        return {question: self._estimate(case, question, tallies) for question in case.questions}

    def _estimate(self, case: Case, question: Question, tallies: Sequence[Tally]) -> Estimate:
        name, time = question.name, question.time
        if time is None and (known := case.means[name].known) is not None:
            return Estimate(known, (known, known), (), certain=True)
        readout = self._readouts[case, question]
        tally, margin = tallies[readout.settings[0]], 0.0
        if time is None:
            estimate = self._mean(case, question, readout.frame, tally)
            margin = case.reach(question) / 2**FRACTION
        elif readout.target:
            own = [tallies[i] for i in readout.settings]
            estimate = readout.target.tuning.estimate(own, self._timing.target)
        else:
            estimate = self._probability(name, time, readout.frame, tally)
            failed = estimate.value > 0.5
            if estimate.scale < _SELDOM and case.is_certain(name, time, failed):
                value, counts = float(failed), estimate.counts
                note = "this is certain to occur" if failed else "this cannot occur"
                return Estimate(value, (value, value), counts, certain=True, notes=(note,))
            if (case, question) in self._unreached:
                estimate = without_a_way(estimate)
            # Each uniform number is cut off after so many bits.
            margin = len(case.numbers.lives) / 2 ** (FRACTION + 1) * bool(time and self._has_words)
        if estimate.certain or not estimate.trusted:
            return estimate
        return self._with_rounding(estimate, case, question, readout.frame, margin)

    def _probability(self, name: str, time: float, frame: Frame, tally: Tally) -> Estimate:
        columns = self.circuit.columns(name, frame, time)
        estimate = proportion(tally, columns)
        return replace(estimate, counts=(sum(estimate.counts or ()),))

    def _mean(self, case: Case, question: Question, frame: Frame, tally: Tally) -> Estimate:
        ticks, counts = self._timing.ticks(question.name, tally)
        sums, (_, remaining, proved_finite) = ticks * frame.tick, case.means[question.name]
        value, spread = float(sums.sum()) / tally.samples, half_width(tally, sums)
        # Samples of a kind that was never seen add, on average, at most the remaining time each.
        unseen = floor(tally) * remaining
        low = max(value - math.hypot(spread, floor(tally) * value), 0.0)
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
        relative = self._rounding(case, question, frame.tick)
        if relative > _MOST_ROUNDING:
            return _in_doubt(estimate, (0.0, most), _TOO_COARSE)
        if case.numbers.lives and frame.tick and self._has_words:
            relative += _TABLE_ERROR + _POWER_ERROR * case.steepest
            relative += _QUANTILE_ERROR * any(not x.is_power for x in case.numbers.lives.values())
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
