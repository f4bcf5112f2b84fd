"""Fixed-point scales. The terms that are added to or compared with one another share one."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from faultstream.multistate.levels import Levels, common_step, log2
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.spans import Spans
from faultstream.multistate.terms import CONDITIONS, Term

WIDE = 60
LINEAR = frozenset({"+", "-", "min", "max", "if", "flow"})

_WIDTHS = (8, 16, 32)
_WIDE_ROOM = 1 << (WIDE - 2)


class Scale:
    """word = value / step + bias. The width is the same in all points, but the step is not.

    The step divides every value if the width allows it. Otherwise it is a power of ten.
    """

    def __init__(
        self, members: Iterable[Term], spans: Spans, points: Sequence[OperatingPoint]
    ) -> None:
        members = list(members)
        # The width must also hold at times and α levels that nobody has asked for yet.
        self.signed = varies = any(term.varies for term in members)
        self.step: dict[OperatingPoint, Fraction] = {}
        self.bias: dict[OperatingPoint, int] = {}
        self.rounding: dict[OperatingPoint, float] = {}
        for p in points:
            each = {spans(term, p) for term in members}
            below = max(Fraction(), *(-span.low for span in each))
            # A sum holds the bias twice for a moment.
            room = max(Fraction(), *(span.high for span in each)) + 2 * below
            step = common_step(span.step for span in each) if room else Fraction(1)
            self.rounding[p] = 0.0
            if not step or room / step >= _WIDE_ROOM:
                step = Fraction(10) ** math.ceil(log2(room / _WIDE_ROOM) / math.log2(10) + 1e-9)
                self.rounding[p] = float(step) / 2
            self.step[p], self.bias[p] = step, math.ceil(below / step)
            self.signed |= below > 0
            needed = math.ceil(room / step + 1).bit_length()
        self.width = WIDE if varies else next((w for w in _WIDTHS if w >= needed), WIDE)
        self.top = (1 << self.width) - 1

    def codes(self, levels: Levels, p: OperatingPoint) -> list[int]:
        """A value out of range belongs to a branch that is never taken."""
        factor: Fraction | int = levels.unit / self.step[p]
        if factor.denominator == 1:
            factor = factor.numerator
            if max(levels.largest, 1) * factor < 1 << 61:
                return list(np.clip(levels.multiples * factor + self.bias[p], 0, self.top).tolist())
        return [self.word(round(m * factor), p) for m in levels.multiples.tolist()]

    def word(self, steps: int, p: OperatingPoint) -> int:
        return min(max(steps + self.bias[p], 0), self.top)


def scales_of(
    order: Sequence[Term], spans: Spans, points: Sequence[OperatingPoint]
) -> dict[Term, Scale]:
    """For each of the random terms that is not a condition."""
    groups = {term: [term] for term in order if term.op not in CONDITIONS}
    for term in order:
        if term.op in LINEAR or term.op == ">=":
            linked = [each for each in (term, *term.args) if each in groups]
            for other in linked[1:]:
                small, large = sorted((groups[linked[0]], groups[other]), key=len)
                if small is not large:
                    large += small
                    groups |= dict.fromkeys(small, large)
    scales: dict[Term, Scale] = {}
    for term, group in groups.items():
        if term not in scales:
            added = [a for each in group if each.op in ("+", "-") for a in each.args]
            scales |= dict.fromkeys(group, Scale([*group, *added], spans, points))
    return scales
