"""Chooses the tilts for a rare outcome, on the host and from other samples than the estimate's."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultstream.sampling.annealing import Oracle, Population
from faultstream.sampling.fitting import Scales, log_ratios, one_tilt, rival_tilts, tilted
from faultstream.sampling.survey import Severity, Survey, survey
from faultstream.sampling.tally import Floats
from faultstream.sampling.tilt import Tilt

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

    `proven` says of each variable whether that holds whatever the others' states are.
    """

    def __init__(
        self, severities: Sequence[Sequence[float]], proven: Sequence[bool], seed: int
    ) -> None:
        table = _padded(severities, math.nan)
        table -= np.nanmin(table, axis=1, keepdims=True, initial=math.inf)
        table = np.nan_to_num(table) / (np.nanmax(table, initial=0) or 1)
        self._severity = Severity(table, table * np.array(proven, dtype=bool)[:, None])
        self._rng = np.random.default_rng(seed)
        self._surveys: list[list[Survey]] = []

    def tilts(
        self, distributions: Sequence[Sequence[float]], oracle: Oracle, most: int
    ) -> list[Tilt]:
        """Rival tilts, each to be run. Empty if no state with the outcome was found."""
        with np.errstate(divide="ignore"):
            log_p = np.log(_padded(distributions, 0.0))
        surveys = distributions and (self._reused(log_p, oracle) or self._surveyed(log_p, oracle))
        if not surveys:
            return []
        best, scales = surveys[0], [Scales(each) for each in surveys]
        tilts = rival_tilts(scales[0], scales[-1], most if len(scales) > 1 else 1)
        witnesses = [part for each in scales for part in each.witnesses(tilts)]

        def unpadded(table: NDArray[Any]) -> list[tuple[Any, ...]]:
            return [
                tuple(row[: len(d)]) for row, d in zip(table.tolist(), distributions, strict=True)
            ]

        return [
            Tilt(
                shifts=unpadded(shifts),
                probabilities=unpadded(tilted(log_p, shifts)),
                log2_scale=float((log_ratios(log_p, shifts) / math.log(2) + shifts)[:, 0].sum()),
                log2_guess=best.log_guess / math.log(2),
                least_share=math.exp(best.way_log_masses.max() - best.log_guess),
                witnesses=witnesses,
            )
            for shifts in tilts
        ]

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
        for old in self._surveys:
            if old[0].oracle == oracle:
                near = [new for each in old if (new := each.reweighted(log_p, self._rng))]
                if len(near) == len(old):
                    return near
        return []


def _padded(rows: Sequence[Sequence[float]], padding: float) -> Floats:
    table = np.full((len(rows), max(map(len, rows), default=1)), padding)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table
