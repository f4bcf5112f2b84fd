"""The extremes of a function that can only be evaluated, over many boxes in step."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultstream.fuzzy.operators import Floats, Mask

Indices = NDArray[np.intp]
Function = Callable[[Floats, Indices], Floats]
"""The values at points[point, input], given also the box that each point belongs to."""

MAX_CORNERS = 1024

_MAX_GRID = 81
_SCATTERED = 32
_MAX_ROUNDS = 40
_SHRINK = 4


@dataclass(frozen=True, eq=False)
class Extremes:
    lower: Floats
    upper: Floats
    lower_at: Floats
    """[box, input]. An end of the box is copied exactly."""
    upper_at: Floats
    proven: bool
    """Every point that could be an extreme was tried. Otherwise the range may fall short."""


def extremes(
    function: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    at_ends: ArrayLike = False,
    resolution: float = 1e-4,
) -> Extremes:
    """Search the boxes lower[box, input] to upper[box, input]: a coarse grid, then a descent.

    `at_ends` marks the inputs in which the function is monotone whenever the others are held, as a
    multilinear one is. The rest are searched inside, down to `resolution` of their width. A point
    may be asked for more than once, so a costly function should remember its values.
    """
    low, high = np.asarray(lower, float), np.asarray(upper, float)
    boxes, inputs = low.shape
    ends = np.broadcast_to(np.asarray(at_ends, bool), inputs)

    def place(shares: Floats, box: Indices) -> Floats:
        return np.where(shares == 1, high[box], low[box] + shares * (high - low)[box])

    def signed(shares: Floats, problems: Indices) -> Floats:
        """Of shares[problem, trial, input]. Each box is two problems: to minimise f and -f."""
        box = np.repeat(problems % boxes, shares.shape[1])
        values = function(place(shares.reshape(len(box), inputs), box), box)
        return np.where(problems < boxes, 1, -1)[:, None] * values.reshape(shares.shape[:2])

    starts = _starts(ends)
    values = signed(np.broadcast_to(starts, (boxes, *starts.shape)), np.arange(boxes))
    values = np.concatenate([values, -values])
    best, shares = values.min(axis=1), starts[values.argmin(axis=1)]
    proven = bool(ends.all()) and 2**inputs <= MAX_CORNERS
    if not proven:
        _descend(signed, best, shares, ends, resolution)
    box = np.arange(boxes)
    least, most = np.split(shares, 2)
    return Extremes(best[:boxes], -best[boxes:], place(least, box), place(most, box), proven)


def _starts(ends: Mask) -> Floats:
    """Points of the unit box: the finest grid that is affordable, or else a scatter."""
    inputs, inside = len(ends), int((~ends).sum())
    if 2**inputs <= MAX_CORNERS:
        fits = (n for n in (9, 5, 3) if n**inside * 2 ** (inputs - inside) <= _MAX_GRID // inputs)
        steps = next(fits, 2) if inside else 2
        steps = max(steps, 3) if 3**inside * 2 ** (inputs - inside) <= _MAX_GRID else steps
        axes = [np.linspace(0, 1, 2 if end else steps) for end in ends]
        grid = np.array(list(product(*axes))).reshape(-1 if inputs else 1, inputs)
        return np.vstack([grid, np.where(ends, 0.0, 0.5)]) if inside and steps == 2 else grid
    scatter = np.random.default_rng(0).integers(0, 3, (_SCATTERED, inputs)) / 2
    points = np.vstack([np.outer([0, 0.5, 1], np.ones(inputs)), scatter])
    return np.where(ends, np.round(points), points)


def _descend(signed: Function, best: Floats, shares: Floats, ends: Mask, resolution: float) -> None:
    """Improve `best` and `shares` in place: a step each way on each axis, then a joint move."""
    inputs = len(ends)
    axes = np.eye(inputs, dtype=bool)
    steps = np.full(len(best), 0.25)
    active = np.flatnonzero(np.isfinite(best))
    for _ in range(_MAX_ROUNDS):
        if not len(active):
            return
        here, value, rows = shares[active], best[active], np.arange(len(active))
        step = np.where(ends, 1.0, steps[active, None])
        down, up = np.maximum(here - step, 0), np.minimum(here + step, 1)
        trials = np.hstack([np.where(axes, end[:, None], here[:, None]) for end in (down, up)])
        values = signed(trials, active)
        below, above = np.split(values - value[:, None], 2, axis=1)
        joint = _best_on_each_axis(here, down, up, below, above)[:, None]
        trials, values = np.hstack([joint, trials]), np.hstack([signed(joint, active), values])
        winner = values.argmin(axis=1)
        better = values[rows, winner] < value
        shares[active[better]] = trials[rows, winner][better]
        best[active[better]] = values[rows, winner][better]

        striding = np.minimum(below, above).min(axis=1) < 0
        finished = ~striding & (ends.all() | (steps[active] <= resolution))
        # At a corner that nothing beats, one last short step shows if a peak lies just inside.
        cornered = ((shares[active] == 0) | (shares[active] == 1)).all(axis=1)
        shorter = np.where(cornered, resolution, np.maximum(steps[active] / _SHRINK, resolution))
        steps[active] = np.where(striding, np.minimum(steps[active] * 2, 0.25), shorter)
        active = active[~finished & np.isfinite(best[active])]


def _best_on_each_axis(
    here: Floats, down: Floats, up: Floats, below: Floats, above: Floats
) -> Floats:
    """The better neighbour, or the vertex of the parabola where both are worse."""
    left, right = here - down, up - here
    with np.errstate(all="ignore"):
        shift = (below * right**2 - above * left**2) / (2 * (below * right + above * left))
    between = (left > 0) & (right > 0) & np.isfinite(shift)
    vertex = np.where(between, np.clip(here + shift, down, up), here)
    return np.where(np.minimum(below, above) < 0, np.where(below < above, down, up), vertex)
