"""Chooses the tilts for a rare outcome, on the host and from other samples than the estimate's."""

import math
from collections.abc import Sequence

import numpy as np

from faultstream.sampling.rare.annealing import Oracle, Population
from faultstream.sampling.rare.fitting import Scales, one_tilt, rival_tilts, tilt_of
from faultstream.sampling.rare.survey import Severity, Survey, survey
from faultstream.sampling.rare.tilt import MAX_SHIFT, Tilt
from faultstream.sampling.tally import Floats

_PARTICLES = 2048
_LEAST_PARTICLES = 512
_MOST_PARTICLES = 32_768
_STATES = 1_000_000
# A run to ±1% takes about 40,000 samples for each unit of spread.
_EASY_SPREAD = 500
_HARD_SPREAD = 20_000
_SURVEYS_KEPT = 8


class Tuner:
    """`severities` says how each state of each independent variable favours the outcome.

    `proven` says of each variable whether that holds whatever the others' states are. A
    `thrifty` tuner has many sets of probabilities to serve, and makes each survey go further.
    """

    def __init__(
        self,
        severities: Sequence[Sequence[float]],
        proven: Sequence[bool],
        seed: int,
        thrifty: bool = False,
    ) -> None:
        table = _padded(severities, math.nan)
        table -= np.nanmin(table, axis=1, keepdims=True, initial=math.inf)
        table = np.nan_to_num(table) / (np.nanmax(table, initial=0) or 1)
        self._severity = Severity(table, table * np.array(proven, dtype=bool)[:, None])
        self._thrifty = thrifty
        self._rng = np.random.default_rng(seed)
        self._surveys: list[list[Survey]] = []

    def tilts(
        self,
        distributions: Sequence[Sequence[float]],
        oracle: Oracle,
        most: int,
        most_shift: int = MAX_SHIFT,
    ) -> list[Tilt]:
        """Rival tilts, each to be run. Empty if no state with the outcome was found."""
        with np.errstate(divide="ignore"):
            log_p = np.log(_padded(distributions, 0.0))
        surveys = distributions and (self._reused(log_p, oracle) or self._surveyed(log_p, oracle))
        if not surveys:
            return []
        best, scales = surveys[0], [Scales(each) for each in surveys]
        tilts = rival_tilts(scales[0], scales[-1], most if len(scales) > 1 else 1)
        tilts = [np.minimum(shifts, most_shift) for shifts in tilts]
        witnesses = [part for each in scales for part in each.witnesses(tilts)]
        states = [slice(len(distribution)) for distribution in distributions]
        least_share = math.exp(best.way_log_masses.max() - best.log_guess)
        return [tilt_of(log_p, s, states, best.log_guess, least_share, witnesses) for s in tilts]

    def _surveyed(self, log_p: Floats, oracle: Oracle) -> list[Survey]:
        """One survey or, if one tilt does poorly on it, a better one and then that."""
        count = min(max(_STATES // len(log_p), _LEAST_PARTICLES), _PARTICLES)
        first = self._survey(log_p, oracle, count)
        if first is None:
            return []
        scales, second = Scales(first), None
        spread = scales.spread(scales.weigh(one_tilt(first)))
        if spread > _HARD_SPREAD:
            count = max(min(4 * _STATES // len(log_p), _MOST_PARTICLES), count)
        if spread > _EASY_SPREAD:
            second = self._survey(log_p, oracle, count)
        self._surveys = [
            [second, first] if second else [first],
            *self._surveys[: _SURVEYS_KEPT - 1],
        ]
        return self._surveys[0]

    def _survey(self, log_p: Floats, oracle: Oracle, count: int) -> Survey | None:
        return survey(log_p, self._severity, oracle, count, self._rng, self._hints(log_p, count))

    def _hints(self, log_p: Floats, count: int) -> Population | None:
        """Some states with the outcome, where the model's structure can suggest them."""
        return None

    def _reused(self, log_p: Floats, oracle: Oracle) -> list[Survey]:
        for adapt in (Survey.reweighted, Survey.moved)[: 1 + self._thrifty]:
            for old in self._surveys:
                if old[0].oracle == oracle:
                    near = [new for each in old if (new := adapt(each, log_p, self._rng))]
                    if len(near) == len(old):
                        return near
        return []


def _padded(rows: Sequence[Sequence[float]], padding: float) -> Floats:
    table = np.full((len(rows), max(map(len, rows), default=1)), padding)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table
