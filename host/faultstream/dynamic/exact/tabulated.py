"""The failure time of an independent module, as a table that serves as one more law of life."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from faultstream.core.budget import Budget
from faultstream.core.errors import NoExactMethodError
from faultstream.dynamic.exact.ageing import LEAST_FAILURE, LEAST_SURVIVAL, LEVELS, WHAT
from faultstream.dynamic.lives import LARGEST_EXPONENT, Hazard, log_chances_of, log_hazard_of
from faultstream.sampling.tally import Floats

_ERROR = 2e-8
"""Of the logarithm of the cumulative hazard, before the table is last refined."""
_DEGREE = 5
_MOST_POINTS = 20_000
_FIRST_POINTS = 48
_GAUSS_NODES = 8
_SECONDS_PER_NODE = 2e-7
_ODDS = np.r_[0:4:0.5, 4:8, np.geomspace(8, 2048, 17)]

LogHazards = Callable[[Floats], Floats]


class Tabulated:
    """The logarithm of the cumulative hazard over that of time: a spline, and straight beyond."""

    def __init__(self, exact: LogHazards, parts: list[Hazard]) -> None:
        """`parts` are the lives that the module is made of, at each speed at which they age."""
        logs = _first_points(parts)
        values = exact(logs)
        usable = (values > math.log(LEAST_FAILURE)) & (values < math.log(-math.log(LEAST_SURVIVAL)))
        if usable.sum() <= _DEGREE:
            raise _unsettled()
        logs, values = logs[usable], values[usable]
        middles = (logs[1:] + logs[:-1]) / 2
        while middles.size:
            if len(logs) > _MOST_POINTS or np.diff(logs).min() < 1e-9:
                raise _unsettled()
            found = exact(middles)
            wrong = middles[
                abs(make_interp_spline(logs, values, _DEGREE)(middles) - found) > _ERROR
            ]
            logs, order = np.unique(np.r_[logs, middles], return_index=True)
            values, places = np.r_[values, found][order], np.searchsorted(logs, wrong)
            middles = np.r_[(wrong + logs[places - 1]) / 2, (wrong + logs[places + 1]) / 2]
        self._logs, self._values = logs, np.maximum.accumulate(values)
        self._spline = make_interp_spline(logs, values, _DEGREE)
        self._slope = self._spline.derivative()
        slopes = self._slope(logs[[0, -1]])
        # A module that may last for ever has a hazard that levels off.
        self._ends = np.where(slopes > 1e-5, slopes, 0)

    def log_hazard(self, log_times: Floats) -> Floats:
        inside = log_times.clip(self._logs[0], self._logs[-1])
        beyond = log_times - inside
        found = self._spline(inside) + beyond * np.where(beyond < 0, *self._ends)
        return np.asarray(np.minimum(found, LARGEST_EXPONENT - 100))

    def log_time(self, log_hazards: Floats) -> Floats:
        """Only roughly."""
        beyond = log_hazards - log_hazards.clip(self._values[0], self._values[-1])
        slopes = np.where(beyond < 0, *np.where(self._ends > 0, self._ends, math.inf))
        return np.asarray(np.interp(log_hazards, self._values, self._logs) + beyond / slopes)

    def intensity(self, log_times: Floats) -> Floats:
        inside = log_times.clip(self._logs[0], self._logs[-1])
        outer = np.where(log_times < inside, *self._ends)
        slopes = np.where(log_times == inside, self._slope(inside), outer)
        return np.asarray(np.maximum(slopes, 0) * np.exp(self.log_hazard(log_times)))


def _first_points(parts: list[Hazard]) -> Floats:
    """As dense as the steepest part needs, from where all are power laws to where all is over."""
    marks = np.array([part.log_time(LEVELS) for part in parts])

    def start(part: Hazard) -> float:
        """A lognormal life never comes to a power law, but its hazard soon vanishes."""
        logs = part.log_time(np.array([math.log(LEAST_FAILURE), -40]))
        deep, early = part.intensity(logs) / np.exp(part.log_hazard(logs))
        return float(logs[int(math.isclose(deep, early, rel_tol=1e-6))])

    first = min(map(start, parts))
    last = marks.max() + math.log(1 + len(parts))
    marks = np.unique(marks.clip(first, last))
    places = np.linspace(0, len(marks) - 1, 2 * _FIRST_POINTS)
    dense = np.interp(places, np.arange(len(marks)), marks)
    points = np.unique(np.r_[dense, np.linspace(first, last, _FIRST_POINTS)])
    return np.asarray(points[np.diff(points, prepend=-np.inf) > np.diff(dense).min() / 4])


def followed_by(first: Hazard, spare: Hazard, dormancy: float, budget: Budget) -> LogHazards:
    """When both have ended, if the second waits for the first and meanwhile ages more slowly.

    The first ends at a share of the time. The integral runs over the log odds of that share.
    """
    first_marks, spare_marks = first.log_time(LEVELS), spare.log_time(LEVELS)

    def integral(logs: Floats, pieces: int) -> Floats:
        with np.errstate(all="ignore"):
            shares = np.exp(first_marks - logs[:, None])
            ages = (np.exp(spare_marks - logs[:, None]) - dormancy) / (1 - dormancy)
            odds = np.hstack([np.log(shares / (1 - shares)), np.log((1 - ages) / ages)])
        fixed = np.tile(np.r_[-_ODDS[1:], _ODDS], (len(logs), 1))
        edges = np.sort(np.hstack([np.nan_to_num(odds).clip(-_ODDS[-1], _ODDS[-1]), fixed]))
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_NODES)
        nodes = ((nodes + 1) / 2 + np.arange(pieces)[:, None]).ravel() / pieces
        rows, panels = np.nonzero(spans := np.diff(edges))
        count = len(rows) * len(nodes)
        budget.spend(WHAT, count * _SECONDS_PER_NODE, 150 * count)
        odds = edges[rows, panels, None] + spans[rows, panels, None] * nodes
        before, after = -np.logaddexp(0, -odds), -np.logaddexp(0, odds)
        ends = logs[rows, None] + before
        density = first.intensity(ends) * np.exp(after - np.exp(first.log_hazard(ends)))
        density *= spans[rows, panels, None] * np.tile(weights, pieces) / 2 / pieces
        age = np.logaddexp(after, before + math.log(dormancy)) if dormancy else after
        failed, working = (
            np.bincount(rows, (density * np.exp(chance)).sum(axis=1))
            for chance in log_chances_of(spare.log_hazard(logs[rows, None] + age))
        )
        with np.errstate(divide="ignore"):
            lasts = np.log(working + np.exp(-np.exp(first.log_hazard(logs))))
            return log_hazard_of(np.log(failed), lasts)

    def log_hazards(logs: Floats) -> Floats:
        found, open_ = integral(logs, 1), np.arange(len(logs))
        for pieces in (2, 4, 8, 16):
            open_ = open_[
                (found[open_] > math.log(LEAST_FAILURE) - 5) & (found[open_] < LEVELS[-1])
            ]
            if open_.size:
                coarse, found[open_] = found[open_], integral(logs[open_], pieces)
                open_ = open_[~(abs(found[open_] - coarse) <= 10 * _ERROR)]
        if open_.size:
            raise _unsettled()
        return found

    return log_hazards


def _unsettled() -> NoExactMethodError:
    remedy = "Use `faultstream run`, which samples it instead."
    return NoExactMethodError(f"{WHAT} of a module did not settle", None, remedy)
