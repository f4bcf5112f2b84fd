"""α-cuts from estimates, their average over α, and the membership degree of a number."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from faultstream.fuzzy.crossing import Crossing, Room, crossing, ladder, located
from faultstream.fuzzy.operators import Floats
from faultstream.results.cuts import Bound, Cut, Membership, Range
from faultstream.results.estimate import Estimate, Interval

LEVELS = tuple(level / 10 for level in range(11))
"""The levels that `average` needs, whichever the user asks for."""

_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 2, 4, 1]) / 30
_NODES = np.array(LEVELS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1))
_WEIGHTS = np.array([0 if n % 2 else 1 / (1 - n * n) for n in range(len(_NODES))]) @ _TO_SERIES
_SAME = 1e-12
_DEGREE_TOLERANCE = 2e-11


def cut_of(
    alpha: float, lows: Iterable[Estimate], highs: Iterable[Estimate], bound: Bound = "exact"
) -> Cut:
    """From the candidates for each end: the least of `lows` and the greatest of `highs`."""
    lower, lower_interval = _extreme(min, [(e.value, e.interval) for e in lows])
    upper, upper_interval = _extreme(max, [(e.value, e.interval) for e in highs])
    return Cut(alpha, lower, upper, lower_interval, upper_interval, bound)


def nested(cuts: Iterable[Cut]) -> list[Cut]:
    """Ascending in α, each widened to hold the next: a point of one cut lies in all below it."""
    done: list[Cut] = []
    for cut in sorted(cuts, key=lambda cut: -cut.alpha):
        inner = done[-1] if done else cut
        ends = [(cut.lower, cut.lower_interval), (cut.upper, cut.upper_interval)]
        ends += [(inner.lower, inner.lower_interval), (inner.upper, inner.upper_interval)]
        (lower, low), (upper, high) = min(ends, key=_value), max(ends, key=_value)
        done.append(replace(cut, lower=lower, upper=upper, lower_interval=low, upper_interval=high))
    return done[::-1]


def average(cuts: Iterable[Cut]) -> Range:
    """Simpson's rule on the cuts at LEVELS. Sampled intervals take in the rule's own error."""
    by_level = {cut.alpha: cut for cut in cuts}
    grid = [by_level[alpha] for alpha in LEVELS]
    mean = weighted(grid, _SIMPSON)
    return replace(
        mean,
        lower_interval=_widened(mean.lower_interval, [cut.lower for cut in grid]),
        upper_interval=_widened(mean.upper_interval, [cut.upper for cut in grid]),
    )


def weighted(cuts: Sequence[Cut], weights: ArrayLike) -> Range:
    """The sum with positive weights. Levels share their samples, so their errors add in full."""
    shares = np.asarray(weights)

    def total(intervals: list[Interval | None]) -> Interval | None:
        known = [interval for interval in intervals if interval]
        if len(known) < len(intervals):
            return None
        low, high = shares @ np.array(known)
        return float(low), float(high)

    return Range(
        float(shares @ [cut.lower for cut in cuts]),
        float(shares @ [cut.upper for cut in cuts]),
        total([cut.lower_interval for cut in cuts]),
        total([cut.upper_interval for cut in cuts]),
    )


def integrate(
    function: Callable[[list[float]], Floats], tolerance: float = 1e-7, max_panels: int = 40
) -> tuple[Floats, Floats]:
    """The integrals over α of function(levels)[level, curve], and their estimated errors.

    A polynomial through each panel's 11 levels is integrated, and the panel with the worst relative
    error is halved. The first panel is LEVELS, and halves reuse levels, so remember the values.
    SciPy's rules have levels of their own, 21 a panel, and each new level costs whole solutions.
    """

    def panel(start: float, stop: float) -> tuple[float, float, Floats, Floats]:
        values = function(np.round(start + (stop - start) * _NODES, 14).tolist())
        finite = np.isfinite(values).all(axis=0)
        values = np.where(finite, values, 0.0)
        mean = np.clip(_WEIGHTS @ values, values.min(axis=0), values.max(axis=0))
        error = abs(_TO_SERIES[-2:] @ values).sum(axis=0) / 4
        return start, stop, (stop - start) * np.where(finite, mean, np.inf), (stop - start) * error

    panels = [panel(0.0, 1.0)]
    while True:
        total, errors = np.sum([p[2] for p in panels], axis=0), np.array([p[3] for p in panels])
        relative = errors / np.maximum(abs(total), 1e-300)
        if relative.sum(axis=0).max() <= tolerance or len(panels) >= max_panels:
            return total, errors.sum(axis=0)
        start, stop, _, _ = panels.pop(int(relative.max(axis=1).argmax()))
        panels += [panel(start, (start + stop) / 2), panel((start + stop) / 2, stop)]


def room_in(cut: Cut, number: float) -> Room:
    """By how much the cut holds the number, even at its very end. An infinite end is no trouble."""

    def room(lower: float, upper: float) -> float:
        return math.atan(min(number - lower, upper - number) / (abs(number) or 1)) + _SAME * bool(
            number
        )

    low = cut.lower_interval or (cut.lower, cut.lower)
    high = cut.upper_interval or (cut.upper, cut.upper)
    return Room(room(cut.lower, cut.upper), room(low[1], high[0]), room(low[0], high[1]))


def _searched(
    number: float, known: Iterable[Cut], cuts_at: Callable[[list[float]], Iterable[Cut]]
) -> Crossing:
    """The largest α whose cut holds the number, by asking for more cuts near it."""
    return located(
        lambda alphas: [room_in(cut, number) for cut in cuts_at(alphas)],
        {cut.alpha: room_in(cut, number) for cut in known},
        _DEGREE_TOLERANCE,
    )


def levels_around(
    number: float, known: Iterable[Cut], trial_cuts: Callable[[list[float]], Iterable[Cut]]
) -> list[float]:
    """The levels that a run needs beside LEVELS to pin down the number's degree."""
    found = _searched(number, known, trial_cuts)
    return ladder(found, 0.0, 1.0, min(LEVELS[1] / 2, 64 * (found.high - found.low)))


def exact_membership(
    number: float, known: Iterable[Cut], cuts_at: Callable[[list[float]], Iterable[Cut]]
) -> Membership:
    return Membership(number, round(_searched(number, known, cuts_at).level, 10))


def sampled_membership(number: float, cuts: Iterable[Cut]) -> Membership:
    """Its interval ends at levels that were sampled, so give it the `levels_around`."""
    degree, low, high = crossing({cut.alpha: room_in(cut, number) for cut in cuts})
    return Membership(number, degree, (low, high))


def unseen_ends(cuts: Iterable[Cut]) -> list[str]:
    """A note, if some end is 0 or 1 only because no sample showed otherwise."""
    ends = [e for c in cuts for e in ((c.lower, c.lower_interval), (c.upper, c.upper_interval))]
    widths = [at[1] - at[0] for end, at in ends if at and end in (0, 1) and at[0] < at[1]]
    note = (
        "an end of a cut shows as 0 or 1 because no sample said otherwise; it may be off by up to "
        f"{max(widths, default=0):.2g}"
    )
    return [note] if widths else []


def _value(end: tuple[float, Interval | None]) -> float:
    return end[0]


def _extreme(
    pick: Callable[[Iterable[float]], float], ends: list[tuple[float, Interval | None]]
) -> tuple[float, Interval | None]:
    value = pick(map(_value, ends))
    if not any(interval for _, interval in ends):
        return value, None
    lows, highs = zip(*(interval or (x, x) for x, interval in ends), strict=True)
    return value, (pick(lows), pick(highs))


def _widened(interval: Interval | None, values: list[float]) -> Interval | None:
    if interval is None or not np.isfinite(values).all():
        return interval
    fourth = abs(np.diff(values, 4))
    smooth = fourth[[0, 1, 3, 5, 6]].sum() / 450
    # A curve that does all its rising within the first or last step has that end's weight wrong.
    steep = _SIMPSON[0] * (fourth[[0, -1]] ** 2).sum() / max(np.ptp(values), 1e-300)
    error = float(smooth + steep)
    low, high = interval
    return max(low - error, min(low, *values)), min(high + error, max(high, *values))
