"""Chooses the bands of each life, and rival tilts on them, for a rare outcome."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from faultstream.dynamic.circuit.links import links
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.rare.cells import CELLS, Grid
from faultstream.dynamic.rare.merging import BandFit, fit_bands, whole_shifts
from faultstream.dynamic.rare.outcome import Outcome
from faultstream.dynamic.rare.rivals import rivals
from faultstream.dynamic.rare.survey import Survey, survey
from faultstream.dynamic.rare.trials import Trials
from faultstream.dynamic.structure import Structure
from faultstream.sampling.rare.annealing import total
from faultstream.sampling.rare.fitting import log_ratios, tilt_of
from faultstream.sampling.rare.tilt import Tilt, Witnesses
from faultstream.sampling.tally import Floats

_SPARE_EVENTS = 0.1
"""Unlikely states that each sample holds in any case, so that no state goes unseen."""
_SURVEYS_KEPT = 16
_LITTLE_UNSEEN, _SHORT_RUN = 3e-4, 10**6
_HARD_COST = 5000
_WINDOW = 6
_FINEST_PLACE, _TOO_FINE = 2.0**-22, 0.01


class LifeTuner:
    """Tunes towards one name having failed or lasted. `states` has the circuit's variables."""

    def __init__(
        self, structure: Structure, name: str, states: Mapping[str, int], seed: int
    ) -> None:
        self._trials = Trials(structure, name, states)
        self.variables = self._trials.variables
        self._states = np.array([states[variable] for variable in self.variables], dtype=int)
        self._rng = np.random.default_rng(seed)
        self._surveys: list[tuple[Survey, BandFit, float]] = []
        rows = {variable: row for row, variable in enumerate(self._trials.timed)}
        lives = structure.timed(states)
        self._before = {
            rows[later]: rows.get(earlier or "")
            for later, earlier in links(structure, lives).items()
            if later in rows
        }

    def tilts(self, numbers: Numbers, time: float, lasts: bool, most: int) -> list[Tilt]:
        """Rival tilts of `variables`, each to be run. Empty if no way was found."""
        # At the start only coins can act, and any unit of time will do.
        lives = {n: life._replace(rate=life.rate * bool(time)) for n, life in numbers.lives.items()}
        outcome = Outcome(self._trials, numbers._replace(lives=lives), time or 1, lasts)
        for old, fit, unseen in self._surveys:
            if old.outcome.lasts == lasts and (near := old.reweighted(outcome)):
                tilts = self._banded(near, fit)
                if _unseen(tilts) < max(2 * unseen, _LITTLE_UNSEEN):
                    return tilts
        found = self._surveyed(outcome)
        if found is None:
            return []
        fit = fit_bands(found.grid, rivals(found, most).laws, int(self._states.max()))
        tilts = self._banded(found, fit)
        self._surveys = [(found, fit, _unseen(tilts)), *self._surveys[: _SURVEYS_KEPT - 1]]
        return tilts

    def _surveyed(self, outcome: Outcome) -> Survey | None:
        """Long orders are tried in steps over the mission, then over less, and then as they are."""
        rows, timely = list(self._before), self._states > 2
        if not rows:
            return survey(outcome, timely, self._rng)

        def attempt(windows: Floats) -> tuple[float, Survey | None]:
            found = survey(outcome.in_steps(self._before, windows), timely, self._rng)
            usable = found and _fits_the_words(found)
            return (rivals(found, 4).cost if found and usable else math.inf), found

        cost, found = attempt(outcome.ends * np.isin(np.arange(len(timely)), rows))
        if found and cost == math.inf:
            cost, found = attempt(_windows(found, self._before))
        if cost < _HARD_COST:
            return found
        plain_cost, plain = attempt(np.zeros_like(outcome.ends))
        return found if cost < plain_cost else plain

    def _banded(self, found: Survey, fit: BandFit) -> list[Tilt]:
        grid, room = found.grid, fit.firsts.shape[1]
        bands = Grid(np.take_along_axis(grid.edges, fit.firsts, axis=1), np.zeros_like(grid.marks))
        floor = _SPARE_EVENTS / len(self._states) / (self._states[:, None] - 1)
        wanted = np.maximum(np.where(fit.tilted[:, :, None], fit.shares, bands.p), floor)
        shifts = [whole_shifts(bands.log_p, each) for each in wanted]
        band_of = (np.arange(CELLS)[:, None] >= fit.firsts[:, None, 1:]).sum(axis=2)
        points = np.take_along_axis(band_of, found.cells, axis=1)
        weights = np.min([total(log_ratios(bands.log_p, s), points) for s in shifts], axis=0)
        witnesses = [Witnesses.of(found.shares, weights - found.log_probability)]
        # A variable with two states has them last, because its empty cells merged first.
        kept = [slice(room - count, None) for count in self._states]
        edges = [tuple(row[own][1:]) for row, own in zip(bands.edges.tolist(), kept, strict=True)]
        tilts = (tilt_of(bands.log_p, s, kept, found.log_probability, 0, witnesses) for s in shifts)
        return [replace(tilt, edges=edges, windows=grid.windows.tolist()) for tilt in tilts]


def _unseen(tilts: list[Tilt]) -> float:
    return tilts[0].witnesses[0].unseen_share(_SHORT_RUN)


def _windows(found: Survey, before: Mapping[int, int | None]) -> Floats:
    """The lives of an order share one span of time, well past where the order is seen to end."""
    outcome, firsts = found.outcome, dict[int, int]()
    for row, earlier in before.items():
        firsts[row] = row if earlier is None else firsts[earlier]
    spans, starts = np.zeros((len(outcome.ends), 1)), found.grid.edges
    hazards = outcome.undone(np.take_along_axis(starts, found.cells, axis=1))
    for first in set(firsts.values()):
        rows = [row for row in firsts if firsts[row] == first]
        whole = (found.cells[rows] < CELLS - 1).all(axis=0)
        if whole.any() and len(rows) > 1:
            times = [outcome.lives[row].times(hazards[row, whole]) for row in rows]
            spans[rows] = min(_WINDOW * np.median(np.max(times, axis=0)), outcome.time)
    windows = np.minimum(outcome.hazards_at(spans)[:, 0], outcome.ends) * (spans[:, 0] > 0)
    return np.where(windows > 0.999 * outcome.ends, outcome.ends, windows)


def _fits_the_words(found: Survey) -> bool:
    """Whether the places that matter in each window are coarse enough for the circuit."""
    grid, rows = found.grid, np.flatnonzero(found.grid.marks)
    places = np.expm1(-grid.edges[rows, 1:]) / np.expm1(-grid.windows[rows, None])
    too_fine = np.pad(places < _FINEST_PLACE, ((0, 0), (0, 1)))
    return bool(
        found.shares[np.take_along_axis(too_fine, found.cells[rows], axis=1).any(axis=0)].sum()
        < _TOO_FINE
    )
