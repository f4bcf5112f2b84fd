"""Integrates a chain without cycles whose rates change with time, as those of worn parts do.

Over the logarithm of time each state's probability is smooth on every scale. It obeys a linear
equation that only earlier states feed, and that is solved by Radau collocation on short panels.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.sparse import csr_array

from faultstream.core.budget import Budget
from faultstream.core.errors import NoExactMethodError
from faultstream.dynamic.exact.chain import Chain
from faultstream.dynamic.lives import Hazard
from faultstream.dynamic.machine import Indices
from faultstream.sampling.tally import Floats

WHAT = "the numerical integration"
LEAST_SURVIVAL = 1e-25
LEAST_FAILURE = 1e-100
"""Smaller probabilities than these are not held to a relative error."""
LEVELS = np.r_[-np.geomspace(640, 40, 17), -38:0:2, np.log(np.r_[1, 2, 4:84:8])]
"""Logarithms of cumulative hazards, between which any life is smooth."""

_NODES = 8
_AGREEMENT = 1e-7
_FINEST = 0.1
_LEAD = 28.0
"""The integration starts when each hazard is this many e-folds below what it later comes to."""
_SECONDS_PER_PANEL = 4e-6


def _radau() -> tuple[Floats, Floats]:
    """The nodes in (0, 1], and the matrix that integrates from 0 to each."""
    nodes = np.sort(legendre.legroots([0] * (_NODES - 1) + [-1, 1]).real)
    integrals = legendre.legval(nodes, legendre.legint(np.eye(_NODES), lbnd=-1)).T
    return (nodes + 1) / 2, integrals @ np.linalg.inv(legendre.legvander(nodes, _NODES - 1)) / 2


class AgeingProcess:
    """Like `Process`. `hazards` has an entry for each clock, or None if that never runs."""

    def __init__(
        self, chain: Chain, start: Floats, hazards: Sequence[Hazard | None], budget: Budget
    ) -> None:
        self._chain, self._start, self._budget = chain, start, budget
        running = np.array([hazard is not None for hazard in hazards])[chain.clocks]
        used, self._clocks = np.unique(chain.clocks[running], return_inverse=True)
        self._hazards = [hazard for clock in used.tolist() if (hazard := hazards[clock])]
        self._sources, self._targets = chain.sources[running], chain.targets[running]
        self._exits = csr_array(
            (np.ones(len(self._clocks)), (self._sources, self._clocks)), (chain.size, len(used))
        )
        depth = np.zeros(chain.size, dtype=np.intp)
        while (depth[self._targets] <= depth[self._sources]).any():
            np.maximum.at(depth, self._targets, depth[self._sources] + 1)
        self._depth, (self._nodes, self._weights) = depth, _radau()
        self._width = 4.0

    def at(self, times: Floats) -> Floats:
        found = np.repeat((self._chain.shown @ self._start)[:, None], len(times), axis=1)
        if not self._hazards or not times.any():
            return found
        marks = np.unique([hazard.log_time(LEVELS) for hazard in self._hazards])
        logs = np.minimum(np.log(times[times > 0]), marks[np.isfinite(marks)].max() + 3)
        coarse = self._integrate(logs, marks, self._width)
        while self._width > _FINEST:
            fine = self._integrate(logs, marks, self._width / 2)
            floors = np.where(self._chain.patterns.all(axis=0), LEAST_FAILURE, LEAST_SURVIVAL)
            if (abs(fine - coarse) <= _AGREEMENT * np.maximum(fine, floors[:, None])).all():
                found[:, times > 0] = fine.clip(0, 1)
                return found
            coarse, self._width = fine, self._width / 2
        raise NoExactMethodError(
            f"{WHAT} did not settle", None, "Use `faultstream run`, which samples it instead."
        )

    def final_patterns(self) -> NDArray[np.bool_]:
        """A module may last for ever, though its clock still runs."""
        rest = self._exits.sum(axis=1) == 0
        ends = self.at(np.array([math.inf]))[:, 0]
        final: NDArray[np.bool_] = (self._chain.shown @ rest > 0) | (ends > 1e3 * LEAST_SURVIVAL)
        return final & (ends > 0)

    def mean_times(self) -> None:
        """Only an integral over time gives them."""

    def _edges(self, logs: Floats, marks: Floats, width: float) -> Floats:
        """Panels over which all hazards together grow by about `width` e-folds."""
        busy = min(logs.min(), *(hazard.log_time(np.zeros(1))[0] for hazard in self._hazards))
        floors = [max(h.log_hazard(np.array([busy]))[0] - _LEAD, LEVELS[0]) for h in self._hazards]
        starts = (h.log_time(np.array([f]))[0] for h, f in zip(self._hazards, floors, strict=True))
        first = min(busy - 1, *starts)
        marks = np.unique(np.r_[first, logs, marks].clip(first, logs.max()))
        growth = (marks - first) / 4
        for hazard, floor in zip(self._hazards, floors, strict=True):
            levels = hazard.log_hazard(marks).clip(floor, LEVELS[-1])
            growth += levels / 2 + np.exp(levels) / 2
        steps = np.arange(growth[0], growth[-1], width)
        return np.unique(np.r_[np.interp(steps, growth, marks), logs])

    def _integrate(self, logs: Floats, marks: Floats, width: float) -> Floats:
        edges, size = self._edges(logs, marks, width), self._chain.size
        spans = np.diff(edges)[:, None]
        work = len(spans) * (size + self._depth.max() + len(self._clocks) / 20) * _SECONDS_PER_PANEL
        self._budget.spend(WHAT, work, 8 * _NODES * len(spans) * (12 * size + len(self._clocks)))
        points = edges[:-1, None] + spans * self._nodes
        speeds = np.array([spans * hazard.intensity(points) for hazard in self._hazards])
        values = np.zeros((size, *points.shape))
        for depth in range(self._depth.max() + 1):
            self._budget.check(WHAT)
            level = np.flatnonzero(self._depth == depth)
            values[level] = self._advance(level, depth, speeds, values)
        found: Floats = self._chain.shown @ values[:, np.searchsorted(edges, logs) - 1, -1]
        return found

    def _advance(self, level: Indices, depth: int, speeds: Floats, values: Floats) -> Floats:
        """[state, panel, node] for the states of one depth."""
        moves, shape = np.flatnonzero(self._depth[self._targets] == depth), speeds.shape[1:]
        flows = speeds[self._clocks[moves]] * values[self._sources[moves]]
        places = np.searchsorted(level, self._targets[moves]), np.arange(len(moves))
        gather = csr_array((np.ones(len(moves)), places), (len(level), len(moves)))
        inflow = (gather @ flows.reshape(len(moves), math.prod(shape))).reshape(-1, *shape)
        exits = (self._exits[level] @ speeds.reshape(len(speeds), -1)).reshape(-1, *shape)
        matrices = np.eye(_NODES) + self._weights * exits[..., None, :]
        given = np.stack([np.ones_like(inflow), inflow @ self._weights.T], axis=-1)
        kept, gained = np.moveaxis(np.linalg.solve(matrices, given), -1, 0)
        entering = np.empty((shape[0], len(level)))
        entering[0] = self._start[level]
        for panel in range(shape[0] - 1):
            entering[panel + 1] = entering[panel] * kept[:, panel, -1] + gained[:, panel, -1]
        found: Floats = entering.T[..., None] * kept + gained
        return found
