"""The true range of an expression over boxes, by interval slopes and branch and bound."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultstream.fuzzy.operators import OPERATORS, Floats, Mask, constant, plus, times
from faultstream.fuzzy.precise import Precise
from faultstream.fuzzy.tape import Risk, Risks, Tape
from faultstream.model.expression import Expression

Box = Mapping[str, tuple[ArrayLike, ArrayLike]]
"""Each input's lower and upper ends. They are broadcast together; a crisp input's are equal."""

_Owners = NDArray[np.intp]

_GOAL = 1e-13
_TIGHT = 1e-9
_NARROWEST = 1e-13
_MAX_ROUNDS = 400
_BOXES_AT_ONCE = 2048
_PARTS_AT_ONCE = 1 << 15
_PARTS_IN_ALL = 1 << 20


@dataclass(frozen=True, eq=False)
class TrueRange:
    """Every array has the shape of the box's ends."""

    lower: Floats
    upper: Floats
    lower_at: dict[str, Floats]
    """The best point found, for each input that the expression uses. An end is copied exactly."""
    upper_at: dict[str, Floats]
    tight: Mask
    """Whether the ends are reached, to a relative 1e-9. Elsewhere they only enclose the range."""


def true_range(
    expression: Expression, definitions: Mapping[str, Expression], box: Box, *, precise: bool = True
) -> TrueRange:
    """Raises ArithmeticError, with a message for the user, if some point has no finite value.

    Unless `precise`, it works in doubles even where the expression cancels, as release 0.1.0 did.
    """
    tape = Tape(expression, definitions, box)
    shape = np.broadcast_shapes(*(np.shape(end) for ends in box.values() for end in ends))
    count = int(np.prod(shape))
    ends = np.empty((2, len(tape.inputs), count))
    for place, name in enumerate(tape.inputs):
        ends[:, place] = [np.broadcast_to(np.asarray(e, float), shape).ravel() for e in box[name]]
    varying = (ends[0] < ends[1]).any(axis=1)
    at_ends = np.array([v and tape.peaks_at_ends(place) for place, v in enumerate(varying)], bool)
    values, points, tight = np.empty((2, count)), np.empty_like(ends), np.empty(count, bool)
    with np.errstate(all="ignore"):
        cancels = tape.cancels(*ends) if precise else np.zeros(count, bool)
        for start in range(0, count, _BOXES_AT_ONCE):
            some = start + np.flatnonzero(~cancels[start : start + _BOXES_AT_ONCE])
            if len(some):
                search = _Search(tape, ends[0][:, some], ends[1][:, some], at_ends)
                values[:, some], points[:, :, some], tight[some] = search.finish()
        if cancels.any():
            slow = Precise(expression, definitions, tape.inputs)
            lower, upper = ends[:, :, cancels]
            best, tight[cancels] = _despite_cancelling(tape, slow, lower, upper, at_ends)
            points[:, :, cancels], values[:, cancels] = best, list(map(slow.at, best))
    lower_at, upper_at = (
        {name: row.reshape(shape) for name, row in zip(tape.inputs, side, strict=True)}
        for side in points
    )
    lower, upper = (side.reshape(shape) for side in values)
    return TrueRange(lower, upper, lower_at, upper_at, tight.reshape(shape))


def _despite_cancelling(
    tape: Tape, precise: Precise, lower: Floats, upper: Floats, at_ends: Mask
) -> tuple[Floats, Mask]:
    """The best points, and where they are sure. A slope of 0 may be all that cancelling left."""
    wide = lower < upper
    _, slopes, risks = tape.over(lower, upper, np.flatnonzero(wide.any(axis=1)).tolist())
    rises, falls = np.zeros((2, *lower.shape), bool)
    for place, (least, most) in slopes.items():
        rises[place], falls[place] = least > 0, most < 0
    sure = (rises | falls | ~wide).all(axis=0)
    for where in risks.values():
        sure &= ~(where & wide.any(axis=0))
    points = np.stack([np.where(falls, upper, lower), np.where(falls, lower, upper)])
    if not sure.all():
        rest = ~sure
        points[:, :, rest], sure[rest] = precise.search(lower[:, rest], upper[:, rest], at_ends)
    return points, sure


class _Search:
    """Each box is two problems, to minimise f and -f. A problem owns parts of its box."""

    def __init__(self, tape: Tape, lower: Floats, upper: Floats, at_ends: Mask) -> None:
        self._tape, self._at_ends = tape, at_ends
        self._count = lower.shape[1]
        self._signs = np.repeat([1.0, -1.0], self._count)
        self._lower, self._upper = np.tile(lower, 2), np.tile(upper, 2)
        self._finest = _NARROWEST * np.maximum(abs(self._lower), abs(self._upper))
        self._best = np.full(2 * self._count, np.inf)
        self._best_at = self._lower.copy()
        self._unsettled = self._best.copy()
        """The least bound of the parts that were given up."""

    def finish(self) -> tuple[Floats, Floats, Mask]:
        """The ends [side, box], their points [side, input, box], and which ranges are tight."""
        lower, upper, owners = self._lower, self._upper, np.arange(2 * self._count)
        self._try(np.where(self._signs > 0, lower, upper), owners)
        work = rounds = 0
        while len(owners):
            work, rounds = work + len(owners), rounds + 1
            last = rounds >= _MAX_ROUNDS or work >= _PARTS_IN_ALL
            lower, upper, owners = self._round(lower, upper, owners, last)
        reached = self._unsettled >= self._best - _TIGHT * self._scales()
        ends = np.where(reached, self._best, self._unsettled) * self._signs + 0.0
        points = np.stack(np.split(self._best_at, 2, axis=1))
        return ends.reshape(2, -1), points, reached[: self._count] & reached[self._count :]

    def _round(
        self, lower: Floats, upper: Floats, owners: _Owners, last: bool
    ) -> tuple[Floats, Floats, _Owners]:
        signs, wide = self._signs[owners], lower < upper
        varying = np.flatnonzero(wide.any(axis=1)).tolist()
        value, slopes, risks = self._tape.over(lower, upper, varying)
        risky = np.zeros(len(owners), bool)
        for where in risks.values():
            risky |= where
        least, most = np.zeros((2, *lower.shape))
        for place, (low, high) in slopes.items():
            least[place] = np.where(signs > 0, low, -high)
            most[place] = np.where(signs > 0, high, -low)
        # Where the slope keeps its sign, the minimum lies on one face.
        upper = np.where((least >= 0) & ~risky, lower, upper)
        lower = np.where((most <= 0) & ~risky, upper, lower)
        shrunk, wide = (wide & (lower == upper)).any(axis=0), lower < upper
        centre = lower.copy()
        centre[wide] = _round_middle(lower[wide], upper[wide])
        change = constant(0.0, 0.0)
        for place in np.flatnonzero(wide.any(axis=1)).tolist():
            offsets = (lower[place] - centre[place], upper[place] - centre[place])
            change = plus(change, times((least[place], most[place]), offsets))
        by_slopes = self._try(centre, owners) + np.where(risky, -np.inf, change[0])
        bound = np.fmax(np.where(signs > 0, value[0], -value[1]), by_slopes)
        if risky.any():
            for corner in (lower, upper):
                self._try(corner[:, risky], owners[risky])

        promising = bound < (self._best - _GOAL * self._scales())[owners]
        open_ = wide.any(axis=0) & (promising | risky)
        divisible = upper - lower > self._finest[:, owners]
        spent = open_ & (last | ~divisible.any(axis=0) | self._crowded(owners, open_))
        _refuse_poles(risks, spent & np.isinf(bound), spent & ~divisible.any(axis=0))
        np.minimum.at(self._unsettled, owners[spent], bound[spent])
        again, split = open_ & ~spent & shrunk, open_ & ~spent & ~shrunk
        if not split.any():
            return lower[:, again], upper[:, again], owners[again]

        # The input that matters most is divided. Among jumps, that is the widest one.
        effect = np.maximum(-least, most)[:, split] * (upper - lower)[:, split]
        jumps = ~np.isfinite(np.where(divisible[:, split], effect, 0)).all(axis=0) | risky[split]
        share = (upper - lower)[:, split] / (self._upper - self._lower)[:, owners[split]]
        axis = np.where(divisible[:, split], np.where(jumps, share, effect), -1).argmax(axis=0)
        chosen = np.arange(len(lower))[:, None] == axis
        faces = self._at_ends[axis] & ~risky[split]
        low, middle, high = lower[:, split], centre[:, split], upper[:, split]
        return (
            np.hstack([lower[:, again], low, np.where(chosen, np.where(faces, high, middle), low)]),
            np.hstack(
                [upper[:, again], np.where(chosen, np.where(faces, low, middle), high), high]
            ),
            np.concatenate([owners[again], owners[split], owners[split]]),
        )

    def _try(self, points: Floats, owners: _Owners) -> Floats:
        values: Floats = self._tape.at(points) * self._signs[owners]
        np.minimum.at(self._best, owners, values)
        best = values == self._best[owners]
        self._best_at[:, owners[best]] = points[:, best]
        return values

    def _scales(self) -> Floats:
        return np.tile(abs(self._best).reshape(2, -1).max(axis=0), 2)

    def _crowded(self, owners: _Owners, open_: Mask) -> Mask:
        """The parts of the problems that hold more than their share."""
        parts = np.bincount(owners[open_], minlength=2 * self._count)
        share = _PARTS_AT_ONCE // max(int(np.count_nonzero(parts)), 1)
        crowded: Mask = parts[owners] > max(share, 64)
        return crowded


def _refuse_poles(risks: Risks, unbounded: Mask, finest: Mask) -> None:
    """A pole need not lie on a float. It shows as a part that no division can bound or clear."""
    for risk, where in risks.items():
        if (where & (unbounded | finest if risk == Risk("/") else unbounded)).any():
            raise ArithmeticError(OPERATORS[risk.operator].failure)
    if unbounded.any():
        raise ArithmeticError("a result is too large")


def _round_middle(lower: Floats, upper: Floats) -> Floats:
    """A short decimal near the middle: peaks, poles and jumps tend to lie on such numbers."""
    middle = lower + (upper - lower) / 2
    scale = 10.0 ** -np.floor(np.log10((upper - lower) / 2))
    short = np.round(middle * scale) / scale
    return np.where((lower < short) & (short < upper), short, middle)
