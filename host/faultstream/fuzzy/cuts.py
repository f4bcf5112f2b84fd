"""α-cuts from estimates, their average over α, and the membership degree of a number."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from faultstream.estimate import Estimate, Interval
from faultstream.fuzzy.operators import Floats
from faultstream.results import Bound, Cut, Range

LEVELS = tuple(level / 10 for level in range(11))
"""The levels that `average` needs, whichever the user asks for."""

_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 2, 4, 1]) / 30
_NODES = np.array(LEVELS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, len(_NODES) - 1))
_WEIGHTS = np.array([0 if n % 2 else 1 / (1 - n * n) for n in range(len(_NODES))]) @ _TO_SERIES
_SAME = 1e-12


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


def membership(number: float, cuts: Sequence[Cut]) -> float:
    """The largest α whose cut holds the number, linear between the levels. The cuts are nested."""
    inside, outside = bracket(number, cuts)
    if inside is None or outside is None:
        return inside.alpha if inside else 0.0
    left = number < outside.lower
    start, stop = (inside.lower, outside.lower) if left else (inside.upper, outside.upper)
    if math.isinf(stop):
        return inside.alpha
    # A mean time that is infinite at one level falls as 1 / α from there.
    share = stop / number if math.isinf(start) else max((number - start) / (stop - start or 1), 0)
    return inside.alpha + share * (outside.alpha - inside.alpha)


def membership_interval(number: float, cuts: Sequence[Cut]) -> Interval | None:
    """The degrees in the narrowest and in the widest cuts that the sampling error allows."""
    ends = [(c.alpha, c.lower_interval, c.upper_interval) for c in cuts]
    sampled = [(alpha, low, high) for alpha, low, high in ends if low and high]
    if len(sampled) < len(cuts):
        return None
    narrow = [Cut(alpha, low[1], high[0]) for alpha, low, high in sampled]
    wide = [Cut(alpha, low[0], high[1]) for alpha, low, high in sampled]
    degrees = [membership(number, version) for version in (narrow, cuts, wide)]
    return min(degrees), max(degrees)


def bracket(number: float, cuts: Sequence[Cut]) -> tuple[Cut | None, Cut | None]:
    """The highest of the nested cuts that holds the number, and the next one up."""
    slack = _SAME * abs(number)
    holds = [cut.lower - slack <= number <= cut.upper + slack for cut in cuts]
    held = [*holds, False].index(False)
    return cuts[held - 1] if held else None, cuts[held] if held < len(cuts) else None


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
