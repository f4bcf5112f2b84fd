"""Arithmetic that the netlist has no single node for: logarithms, powers, and failure times."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import MAX_WIDTH

Contents = dict[range, Iterable[int]]

FRACTION = 32
"""Bits of a uniform number, and bits after the point of a hazard."""
NARROW, WIDE = 32, MAX_WIDTH
"""The two widths of a time."""
SHARE_BITS = 31
"""Bits after the point of a factor from 0 to 1."""

_SEGMENT_BITS = 5
_OFFSET_BITS = 15


def horizon(width: int) -> int:
    """The first count of ticks that lies after all that is asked about."""
    return 1 << width - 3


class Hazard(NamedTuple):
    """The number octaves * ln 2 + rest / 2**FRACTION."""

    octaves: int
    rest: int


class Words:
    """A builder, with the constants and tables that a circuit of failure times shares.

    A time is a count of ticks. Causes come before effects, so a time past the horizon need not be
    right; it only has to stay past the horizon.
    """

    def __init__(self, width: int, builder: NetlistBuilder | None = None) -> None:
        self.builder, self.width = NetlistBuilder() if builder is None else builder, width
        self.never, self.zero = self.ones(width), self.constant(0, width)
        self.tables: Contents = {}

    def constant(self, value: int, width: int) -> int:
        b = self.builder
        return b.concat([b.true if value >> place & 1 else b.false for place in range(width)])

    def ones(self, width: int) -> int:
        return self.constant((1 << width) - 1, width)

    def slot(self, width: int) -> tuple[range, int]:
        """The address of a new parameter, and its node."""
        address = self.builder.parameters(1, width)
        return address, self.builder.parameter(address)

    # Times

    def earliest(self, times: Iterable[int]) -> int:
        times = [time for time in times if time != self.never] or [self.never]
        return self.zero if self.zero in times else reduce(self._earlier, times)

    def latest(self, times: Iterable[int]) -> int:
        times = [time for time in times if time != self.zero] or [self.zero]
        return self.never if self.never in times else reduce(self._later, times)

    def kth_earliest(self, k: int, times: Sequence[int]) -> int:
        """An insertion sort that keeps only as many places as it needs, from the nearer end."""
        first, second, places = self.earliest, self.latest, k
        if 2 * k > len(times) + 1:
            first, second, places = second, first, len(times) + 1 - k
        if places == 1 or not times:
            return first(times) if times else self.never if k else self.zero
        kept: list[int] = []
        for time in times:
            for place, other in enumerate(kept):
                kept[place], time = first([other, time]), second([other, time])
            kept = [*kept, time][:places]
        return kept[-1]

    def plus(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return b if a == self.zero else a
        return self.builder.add(a, b, self.width)

    def minus(self, a: int, b: int) -> int:
        return a if b == self.zero else self.builder.subtract(a, b)

    def not_before(self, a: int, b: int) -> int:
        return self.builder.compare(a, b)

    def before(self, a: int, b: int) -> int:
        return self.builder.not_(self.not_before(a, b))

    def choose(self, condition: int, if_set: int, if_clear: int) -> int:
        return self.builder.select(condition, if_set, if_clear)

    def only_if(self, condition: int, time: int) -> int:
        return self.choose(condition, time, self.never)

    def with_turn(self, time: int, turn: int, bits: int) -> int:
        """With this number in its lowest bits."""
        b = self.builder
        return b.concat([self.constant(turn, bits), b.slice(time, bits, self.width - bits)])

    def _earlier(self, a: int, b: int) -> int:
        return self.builder.min(a, b)

    def _later(self, a: int, b: int) -> int:
        return self.builder.max(a, b)

    def share_of(self, time: int, share: int) -> int:
        b = self.builder
        if self.width == NARROW:
            return b.multiply(time, share, SHARE_BITS, NARROW)
        low, high = b.slice(time, 0, SHARE_BITS), b.slice(time, SHARE_BITS, WIDE - SHARE_BITS)
        return self.plus(b.multiply(high, share, 0, WIDE), b.multiply(low, share, SHARE_BITS))

    # Logarithms and powers

    def exponential(self, uniform: int) -> Hazard:
        """A standard exponential number, from a uniform one.

        The leading zeros pick the octave. The bits after the first one are uniform again, and
        place the number within its octave.
        """
        octaves = self.builder.leading_zeros(uniform)
        return Hazard(octaves, self._log(self.builder.shift_left(uniform, octaves, FRACTION - 1)))

    def truncated_exponential(self, uniform: int, chance: int, shift: int) -> Hazard:
        """2**shift times -ln(1 - uniform * chance / 2**shift). With a shift, chance <= 1/2."""
        b = self.builder
        scaled = b.multiply(uniform, chance, FRACTION)
        plain = b.shift_right(scaled, shift)
        octaves, gap = self._normalised(b.subtract(self.ones(FRACTION), plain))
        linear = b.add(gap, b.subtract(scaled, plain), FRACTION)
        bend = b.shift_left(self._bend.at(gap), shift, FRACTION)
        return Hazard(octaves, b.add(linear, bend, FRACTION))

    def minus_log(self, word: int) -> Hazard:
        """-ln of a word that is read as a fraction."""
        octaves, gap = self._normalised(word)
        return Hazard(octaves, self._log(gap))

    def joined(self, hazard: Hazard) -> int:
        """As one word of FRACTION + 6 bits."""
        ln2 = self.constant(round(math.log(2) * 2**FRACTION), FRACTION)
        whole = self.builder.multiply(hazard.octaves, ln2)
        return self.builder.add(whole, hazard.rest, FRACTION + 6)

    def power_of_two(self, exponent: int, point: int) -> int:
        """The time 2**exponent, where the exponent has `point` bits after the point."""
        b = self.builder
        whole_bits = b.width(exponent) - point
        exponent = b.min(exponent, self.constant((self.width << point) - 1, point + 6))
        half = b.concat([self.constant(0, FRACTION - 1 - point), b.slice(exponent, 0, point)])
        mantissa = b.slice(self._growth.at(half), 0, FRACTION - 2)
        top = b.concat([self.constant(0, self.width - FRACTION + 1), mantissa, b.true])
        whole = b.slice(exponent, point, min(whole_bits, 6))
        return b.shift_right(top, b.subtract(self.constant(self.width - 1, 6), whole))

    def _normalised(self, word: int) -> tuple[int, int]:
        """(n, y) such that the fraction is (1 - y) / 2**n, with y below 1/2."""
        b = self.builder
        zeros = b.leading_zeros(word)
        top = b.slice(b.shift_left(word, zeros), b.width(word) - FRACTION, FRACTION - 1)
        return zeros, b.subtract(self.ones(FRACTION - 1), top)

    def _log(self, y: int) -> int:
        """-ln(1 - y). Only what it adds to y is tabled, so a small y keeps its precision."""
        return self.builder.add(y, self._bend.at(y), FRACTION)

    @cached_property
    def _bend(self) -> "_Curve":
        return _Curve(self, lambda y: -np.log1p(-y) - y, flat_at_zero=True)

    @cached_property
    def _growth(self) -> "_Curve":
        return _Curve(self, lambda y: (4**y - 1) / 4, flat_at_zero=False)


class _Curve:
    """A convex function on [0, 1/2), below 1/4 and with a slope below 1, as 32 parabolas.

    No product has more than 32 bits, and no factor more than 17.
    """

    def __init__(
        self,
        words: Words,
        function: Callable[[NDArray[np.float64]], NDArray[np.float64]],
        flat_at_zero: bool,
    ) -> None:
        self._builder, segments = words.builder, 1 << _SEGMENT_BITS
        step = 0.5 / segments
        chebyshev = step * (1 + np.polynomial.chebyshev.chebpts1(3)) / 2
        # The half units make up for the bits that `at` drops.
        places = step * (np.arange(segments) + 0.5 / 2**_OFFSET_BITS) + chebyshev[:, None]
        fit = np.polynomial.polynomial.polyfit(chebyshev, function(places), 2)
        terms = fit * [[2.0**FRACTION], [2.0**16], [2.0**14]] + [[0.5], [0.5], [0]]
        if flat_at_zero:
            anchor = np.array([0.83 * step])
            terms[:, 0] = 0, 0, (function(anchor) / anchor**2)[0] * 2**14
        b = self._builder
        self._tables = [b.name(b.parameters(segments, bits), "curve") for bits in (30, 16, 16)]
        for table, row in zip(self._tables, terms, strict=True):
            words.tables[table] = [round(term) for term in row]

    def at(self, y: int) -> int:
        """Both have FRACTION bits after the point."""
        b, rest = self._builder, FRACTION - 1 - _SEGMENT_BITS
        segment = b.slice(y, rest, _SEGMENT_BITS)
        offset = b.slice(y, rest - _OFFSET_BITS, _OFFSET_BITS)
        value, slope, curvature = (b.table(segment, table) for table in self._tables)
        chord = b.add(slope, b.multiply(curvature, offset, 19))
        return b.add(value, b.multiply(chord, offset, 5))
