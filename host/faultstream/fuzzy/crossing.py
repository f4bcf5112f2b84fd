"""The greatest level at which something still holds, such as "the α-cut holds this number".

It holds up to some level and fails beyond, so any level at which it surely holds is a lower bound,
and any at which it surely fails an upper one. An interval rests on that alone, never on a curve's
shape between two levels.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

_SAMPLED_PARTS = 8
_MOST_ROUNDS = 60
_SPREAD = 2
_NEAR_ENOUGH = 0.004
"""Of a sampled crossing, as a share of its level."""


class Room(NamedTuple):
    """By how much it holds at one level: below 0 it fails. The ends are its sampling error."""

    value: float
    least: float
    most: float


class Crossing(NamedTuple):
    level: float
    low: float
    high: float


def crossing(rooms: Mapping[float, Room]) -> Crossing:
    """From the levels that are known, which include the first and the last that there are."""
    levels = sorted(rooms)
    high = next((level for level in levels if rooms[level].most < 0), levels[-1])
    sure = [level for level in levels if level <= high and rooms[level].least >= 0]
    low = max(sure, default=levels[0])
    between = [level for level in levels if low <= level <= high]
    stop = next((level for level in between if rooms[level].value < 0), None)
    if stop is None or stop == low:
        return Crossing(high if stop is None else low, low, high)
    start = between[between.index(stop) - 1]
    share = rooms[start].value / (rooms[start].value - rooms[stop].value)
    return Crossing(start + (stop - start) * (share if math.isfinite(share) else 0.5), low, high)


def located(
    measure: Callable[[list[float]], Sequence[Room]], known: Mapping[float, Room], tolerance: float
) -> Crossing:
    """Measures more levels, until the bounds are within the tolerance or only noise is left."""
    rooms, smooth = dict(known), True
    sampled = any(room.least < room.most for room in rooms.values())
    guess, low, high = found = crossing(rooms)
    whole = max(rooms) - min(rooms)
    for turn in range(_MOST_ROUNDS):
        width = high - low
        if width <= tolerance:
            break
        levels = [(low + high) / 2]
        if sampled:
            levels = np.linspace(low, high, _SAMPLED_PARTS + 1).tolist()
        elif smooth:
            # A straight line misses a smooth curve by about the square of the width.
            margin = max(width * min(width / whole, 1 / 8), tolerance / 3)
            levels += [guess - margin, guess + margin]
        levels = sorted({x for x in np.round(levels, 14).tolist() if low < x < high} - rooms.keys())
        rooms |= zip(levels, measure(levels) if levels else (), strict=True)
        guess, low, high = found = crossing(rooms)
        if not levels or (sampled and not _NEAR_ENOUGH * abs(guess) < high - low <= width / 2):
            break
        smooth = high - low < width / 3 or (not smooth and turn % 4 == 3)
    return found


def ladder(trial: Crossing, first: float, last: float, reach: float) -> list[float]:
    """Levels around a trial run's crossing, for a run on other samples to judge.

    That run may be more precise or far less, so the rungs spread out as far as `reach`.
    """
    centre, half = (trial.low + trial.high) / 2, (trial.high - trial.low) / 2
    if not half:
        return []
    offsets = [0, half / 2, half]
    while offsets[-1] * _SPREAD < reach:
        offsets.append(offsets[-1] * _SPREAD)
    digits = 2 - math.floor(math.log10(half))
    levels = {round(centre + side * offset, digits) for offset in offsets for side in (-1, 1)}
    return sorted(level for level in levels if first < level < last)
