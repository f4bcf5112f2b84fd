"""Fixed-point scales. The terms that are added to or compared with one another share one."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from faultstream.multistate.levels import Levels, common_step
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.spans import Spans
from faultstream.multistate.terms import CONDITIONS, Term

WIDE = 60
LINEAR = frozenset({"+", "-", "min", "max", "if"})

_WIDTHS = (8, 16, 32)
_WIDE_ROOM = 1 << (WIDE - 2)


class Scale:
    """word = value / step + bias. The width is the same in all scenarios, but the step is not.

    The step divides every value if the width allows it. Otherwise it is a power of ten.
    """

    def __init__(
        self, members: Iterable[Term], spans: Spans, scenarios: Sequence[Scenario]
    ) -> None:
        members = list(members)
        # The width must also hold at times and α levels that nobody has asked for yet.
        self.signed = varies = any(term.varies for term in members)
        self.step: dict[Scenario, Fraction] = {}
        self.bias: dict[Scenario, int] = {}
        self.rounding: dict[Scenario, float] = {}
        for s in scenarios:
            each = {spans(term, s) for term in members}
            below = max(Fraction(), *(-span.low for span in each))
            # A sum holds the bias twice for a moment.
            room = max(Fraction(), *(span.high for span in each)) + 2 * below
            step = common_step(span.step for span in each) if room else Fraction(1)
            self.rounding[s] = 0.0
            if not step or room / step >= _WIDE_ROOM:
                step = Fraction(10) ** math.ceil(log2(room / _WIDE_ROOM) / math.log2(10) + 1e-9)
                self.rounding[s] = float(step) / 2
            self.step[s], self.bias[s] = step, math.ceil(below / step)
            self.signed |= below > 0
            needed = math.ceil(room / step + 1).bit_length()
        self.width = WIDE if varies else next((w for w in _WIDTHS if w >= needed), WIDE)
        self.top = (1 << self.width) - 1

    def codes(self, levels: Levels, s: Scenario) -> list[int]:
        """A value out of range belongs to a branch that is never taken."""
        factor: Fraction | int = levels.unit / self.step[s]
        if factor.denominator == 1:
            factor = factor.numerator
        return [self.word(round(m * factor), s) for m in levels.multiples.tolist()]

    def word(self, steps: int, s: Scenario) -> int:
        return min(max(steps + self.bias[s], 0), self.top)


def log2(number: Fraction) -> float:
    """Also beyond the range of a float."""
    return math.log2(number.numerator) - math.log2(number.denominator)


def scales_of(
    order: Sequence[Term], spans: Spans, scenarios: Sequence[Scenario]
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
            scales |= dict.fromkeys(group, Scale([*group, *added], spans, scenarios))
    return scales
