"""When to use importance sampling, and for which questions. Each kind of model is a plug-in."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

from faultstream.legacy import rare as released
from faultstream.results.estimate import Estimate
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import TRIAL_SECONDS, Pilot, trial_samples
from faultstream.sampling.rare.tilt import Tilt
from faultstream.sampling.rare.verdict import Tuning
from faultstream.sampling.stopping import shortfall
from faultstream.sampling.tally import Tally

T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")

_COMMON = 0.01
"""Under `auto`, an outcome at least this likely to occur, and not to, is sampled plainly."""
_TUNING_SECONDS, _TUNING_SECONDS_A_SOURCE, _MOST_PLAIN_SECONDS = 0.3, 0.002, 3.0
_TRIAL_SHARE = 1 / 32
"""Of --max-samples, for each of the two trials at most."""


class Plugin(Protocol[T_co]):
    """A model's questions are numbered. Each asks for a probability."""

    @property
    def plain(self) -> Experiment[T_co]: ...

    @property
    def rooms(self) -> Sequence[int]:
        """For how many rival tilts a circuit can be made, ascending."""

    @property
    def affordable(self) -> int:
        """The most rivals that are worth trying on a model of this size."""

    def guesses(self, tallies: Sequence[Tally]) -> Sequence[Estimate]:
        """Each question's estimate from the tallies of `plain`."""

    def tune(self, question: int, negated: bool, most: int) -> Sequence[Tilt]:
        """Rival tilts towards the outcome or its negation. Empty if no way to it is found."""

    def lower(self, tunings: Mapping[int, Tuning], room: int) -> Experiment[T_co]:
        """The other questions are sampled plainly. A `room` of 0 is the plain circuit."""


Choice = Callable[[Sequence[Estimate]], Sequence[int] | None]
"""From a trial's estimates to the questions to tune for. None keeps the plain circuit."""


class _Decision(NamedTuple):
    tunings: Mapping[int, Tuning]
    room: int

    def data(self) -> dict[str, Any]:
        return {"room": self.room, "tunings": [[q, t.data()] for q, t in self.tunings.items()]}

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "_Decision":
        return cls({question: Tuning.of(each) for question, each in data["tunings"]}, data["room"])


_PLAIN = _Decision({}, 0)


def experiment(model: Plugin[T], pilot: Pilot, as_released: Choice | None = None) -> Experiment[T]:
    """`as_released` replaces the choice of questions under `pilot.released`."""
    stored = pilot.journal.recall(model.plain)
    choice = as_released if pilot.released else None
    decision = _Decision.of(stored) if stored else _decide(model, pilot, choice)
    pilot.journal.record(model.plain, decision.data)
    lowered = model.plain if decision == _PLAIN else model.lower(*decision)
    rivals = max((len(tuning.tilts) for tuning in decision.tunings.values()), default=0)
    if not rivals or pilot.released:
        return lowered
    return replace(lowered, share_of_limit=(1 - 2 * _TRIAL_SHARE) / rivals)


def _decide(model: Plugin[object], pilot: Pilot, choice: Choice | None) -> _Decision:
    samples = trial_samples(model.plain)
    if pilot.options.max_samples and not pilot.released:
        samples = min(samples, pilot.options.max_samples * _TRIAL_SHARE)

    @cache
    def trial(blocks: int) -> Sequence[Tally]:
        return pilot.run(model.plain.with_reader(tuple), blocks * length)

    length = model.plain.netlist.copy_stream.length
    short, full = (math.ceil(count / length) for count in (samples / 16, samples))
    wanted = _demanded(model.plain, pilot)
    if wanted is None:
        # The shorter trial settles most models.
        wanted = all(_needs_tilt(model, pilot, trial(blocks)) for blocks in (short, full))
    if not wanted:
        return _PLAIN
    guesses = model.guesses(trial(full))
    questions = choice(guesses) if choice else _rare(guesses, pilot.options.rare == "on")
    if questions is None:
        return _PLAIN
    # On a board the room for rival tilts is built in; elsewhere it is made to measure.
    holds = pilot.holds
    built = holds and next((n for n in model.rooms if holds(model.lower({}, n).netlist)), None)
    tunings = {}
    for question in questions:
        guess, negated = guesses[question], guesses[question].value > 0.5
        tilts = model.tune(question, negated, built or model.affordable)
        tuning = Tuning(tilts, negated, guess.scale + guess.half_width)
        tunings[question] = tuning if pilot.released else tuning.condensed()
    needed = max((len(tuning.tilts) for tuning in tunings.values()), default=0)
    if not (needed or pilot.insists_on_tilt or choice):
        return _Decision(tunings, 0)
    return _Decision(tunings, built or next(n for n in model.rooms if n >= needed))


def _demanded(plain: Experiment[object], pilot: Pilot) -> bool | None:
    """Whether to tilt, where the options, a checkpoint or a board leave no choice."""
    if pilot.options.rare != "auto":
        return pilot.options.rare == "on"
    if pilot.resumed_tilt is not None:
        return pilot.resumed_tilt
    if pilot.holds is not None:
        return not pilot.holds(plain.netlist)
    return None if pilot.options.may_tilt else False


def _needs_tilt(model: Plugin[object], pilot: Pilot, tallies: Sequence[Tally]) -> bool:
    """If plain sampling would take longer than tuning, or show nothing of some outcome."""
    plain, options = model.plain, pilot.options
    worst = max((shortfall(e, options) for e in plain.watch(tallies) if not e.hopeless), default=0)
    samples = tallies[0].samples * min(worst, 1e9) ** 2
    seconds = samples / trial_samples(plain) * TRIAL_SECONDS
    if pilot.released:
        return seconds > released.PLAIN_SECONDS
    guesses = filter(_is_open, model.guesses(tallies))
    tuning = _TUNING_SECONDS + _TUNING_SECONDS_A_SOURCE * len(plain.netlist.sources)
    if seconds > min(tuning, _MOST_PLAIN_SECONDS) or samples > (options.max_samples or math.inf):
        return any(guess.scale - guess.half_width < _COMMON for guess in guesses)
    return any(not guess.scale and shortfall(guess, options) > 1 for guess in guesses)


def _rare(guesses: Sequence[Estimate], all_of_them: bool) -> list[int]:
    return [i for i, e in enumerate(guesses) if _is_open(e) and (all_of_them or e.scale < _COMMON)]


def _is_open(guess: Estimate) -> bool:
    return not (guess.certain or guess.hopeless)
