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
MAX_ROUNDS = 40
LONGEST_STEP = 0.25

_MAX_GRID = 81
_SCATTERED = 32
_SMOOTH_WITHIN = 0.005
_SHRINK = 8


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

    def signed(shares: Floats, problems: Indices) -> Floats:
        """Each box is two problems: to minimise f and -f."""
        box = problems % boxes
        values = function(between(low[box], high[box], shares), box)
        return np.where(problems < boxes, values, -values)

    proven = bool(ends.all()) and 2**inputs <= MAX_CORNERS
    starts = starting_points(ends)
    starts = np.broadcast_to(starts, (2 * boxes, *starts.shape))
    best, shares = minimise(signed, starts, ends, resolution, 0 if proven else MAX_ROUNDS)
    least, most = (between(low, high, side) for side in np.split(shares, 2))
    return Extremes(best[:boxes], -best[boxes:], least, most, proven)


def between(start: Floats, stop: Floats, share: Floats | float) -> Floats:
    """Exactly `start` at 0 and `stop` at 1, and never outside them."""
    inside = np.clip(start + share * (stop - start), np.fmin(start, stop), np.fmax(start, stop))
    return np.where(share == 1, stop, inside)


def starting_points(ends: Mask, max_corners: int = MAX_CORNERS) -> Floats:
    """Points of the unit box: a grid with every corner if that is affordable, or else a scatter."""
    inputs, inside = len(ends), int((~ends).sum())
    if 2**inputs > max_corners:
        scatter = np.random.default_rng(0).integers(0, 3, (_SCATTERED, inputs)) / 2
        points = np.vstack([np.outer([0, 0.5, 1], np.ones(inputs)), scatter])
        return np.where(ends, np.round(points), points)
    steps = 9 if inside == 1 else 3
    if steps**inside * 2 ** (inputs - inside) > _MAX_GRID:
        steps = 2
    grid = np.array(list(product(*(np.linspace(0, 1, 2 if end else steps) for end in ends))))
    return np.vstack([grid, np.where(ends, 0.0, 0.5)]) if inside and steps == 2 else grid


def minimise(
    function: Function,
    starts: Floats,
    ends: Mask,
    resolution: float,
    rounds: int,
    first_step: float = LONGEST_STEP,
) -> tuple[Floats, Floats]:
    """Each problem's least value in the unit box and its point, from starts[problem, n, input].

    A round of the descent tries a step each way on each axis, and then all the best steps at once.
    Only values from one call are compared, so each call may use other samples.
    """

    def values_at(trials: Floats, problems: Indices) -> Floats:
        count, each, inputs = trials.shape
        flat = function(trials.reshape(count * each, inputs), np.repeat(problems, each))
        return flat.reshape(count, each)

    active = np.arange(len(starts))
    values = values_at(starts, active)
    best, shares = values.min(axis=1), starts[active, values.argmin(axis=1)]
    steps = np.full(len(best), first_step)
    for _ in range(rounds):
        active = active[np.isfinite(best[active])]
        if not len(active):
            break
        here, rows = shares[active], np.arange(len(active))
        step, axes = np.where(ends, 1.0, steps[active, None]), np.eye(len(ends), dtype=bool)
        down, up = np.maximum(here - step, 0), np.minimum(here + step, 1)
        moves = [np.where(axes, end[:, None], here[:, None]) for end in (down, up)]
        trials = np.hstack([here[:, None], *moves])
        values = values_at(trials, active)
        below, above = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
        joint = _best_on_each_axis(here, down, up, below, above)
        finalists = np.stack([trials[rows, values.argmin(axis=1)], joint], axis=1)
        values = values_at(finalists, active)
        best[active], shares[active] = values.min(axis=1), finalists[rows, values.argmin(axis=1)]

        striding = np.minimum(below, above).min(axis=1) < 0
        # Over a short step a parabola fits a smooth peak so well that its vertex is the answer.
        fitted = (ends | ((here > 0) & (here < 1) & (abs(joint - here) < resolution))).all(1)
        enough = np.where(fitted, max(_SMOOTH_WITHIN, resolution), resolution)
        finished = ~striding & (ends.all() | (steps[active] <= enough))
        # At a corner that nothing beats, one last short step shows if a peak lies just inside.
        cornered = ((shares[active] == 0) | (shares[active] == 1)).all(axis=1)
        shorter = np.where(cornered, resolution, np.maximum(steps[active] / _SHRINK, resolution))
        steps[active] = np.where(striding, np.minimum(steps[active] * 2, LONGEST_STEP), shorter)
        active = active[~finished]
    return best, shares


def _best_on_each_axis(
    here: Floats, down: Floats, up: Floats, below: Floats, above: Floats
) -> Floats:
    """The better neighbour, or the vertex of the parabola where both are worse."""
    left, right = here - down, up - here
    with np.errstate(all="ignore"):
        shift = (below * right**2 - above * left**2) / (2 * (below * right + above * left))
    flanked = (left > 0) & (right > 0) & np.isfinite(shift)
    vertex = np.where(flanked, np.clip(here + shift, down, up), here)
    return np.where(np.minimum(below, above) < 0, np.where(below < above, down, up), vertex)
