"""Erlang and lognormal lives: the logarithm of the time, from a table over that of the hazard."""

import math
from functools import lru_cache

import numpy as np

from faultstream.dynamic.circuit.words import Contents, Words
from faultstream.dynamic.lives import Life
from faultstream.model.tree import Law
from faultstream.sampling.tally import Floats

EXPONENT_POINT, EXPONENT_BITS = 24, 38
NEVER = (1 << EXPONENT_BITS) - 1
SIGMAS = (0.001, 30.0)
"""The lognormal lives that the table can hold."""

_POINT, _SEGMENT_BITS, _OCTAVES = 22, 5, 8
_OFFSET_BITS = 24
_LEAST_DEPTH = 4.0
_TOP = _LEAST_DEPTH + math.log(1024)
"""A hazard's depth is this less its logarithm. Depths run from 4 to 1024."""


def depth_of(power: int) -> int:
    """The parameter that says that the circuit's hazard is a fraction of 2**power."""
    return math.ceil(math.ldexp(_TOP - power * math.log(2), _POINT))


class Quantile:
    """Each octave of the depth has 32 parabolas, which say how far the time lies below its most."""

    def __init__(self, words: Words, log: int, depth: int, offset: int) -> None:
        """`log` is -ln of the fraction, with 26 bits after the point."""
        b = words.builder
        total = b.add(b.slice(log, 26 - _POINT, 6 + _POINT), depth, 32)
        zeros = b.leading_zeros(total)
        rest = b.shift_left(total, zeros, 31)
        index = b.concat([b.slice(rest, 31 - _SEGMENT_BITS, _SEGMENT_BITS), b.slice(zeros, 0, 3)])
        place = b.slice(rest, 31 - _SEGMENT_BITS - _OFFSET_BITS, _OFFSET_BITS)
        self._tables = [b.parameters(_OCTAVES << _SEGMENT_BITS, w) for w in (EXPONENT_BITS, 32, 32)]
        start, slope, bend = (b.table(index, table) for table in self._tables)
        chord = b.subtract(slope, b.multiply(bend, place, _OFFSET_BITS))
        drop = b.add(start, b.multiply(chord, place, _OFFSET_BITS), EXPONENT_BITS)
        self.time = words.power_of_two(b.subtract(offset, drop), EXPONENT_POINT)

    def load(self, life: Life, tick: float) -> tuple[Contents, int]:
        """With the value for `offset`."""
        most, columns = _parabolas(life.law, life.shape)
        contents: Contents = dict(zip(self._tables, columns, strict=True))
        if not (life.rate and tick):
            return dict.fromkeys(self._tables, [0] * len(columns[0])), NEVER
        exponent = most - math.log2(life.rate) - math.log2(tick)
        return contents, round(min(max(exponent, 0) * 2**EXPONENT_POINT, NEVER))


@lru_cache(maxsize=64)
def _parabolas(law: Law, shape: float) -> tuple[float, list[list[int]]]:
    """The binary logarithm of the longest time at a rate of 1, and the tables."""

    def log_times(depths: Floats) -> Floats:
        return Life(1.0, shape, 1.0, law).log_time(_TOP - depths) / math.log(2)

    octaves, segments = np.divmod(np.arange(_OCTAVES << _SEGMENT_BITS), 1 << _SEGMENT_BITS)
    places = (1 + np.polynomial.chebyshev.chebpts1(3)) / 2
    depths = (1 + (segments + places[:, None]) / 2**_SEGMENT_BITS) * 2.0 ** (9 - octaves)
    most = float(log_times(np.array([_LEAST_DEPTH]))[0])
    terms = np.polynomial.polynomial.polyfit(places, most - log_times(depths), 2)
    scaled = np.round(terms * [[1], [1], [-1]] * 2**EXPONENT_POINT)
    return most, scaled.clip(0, [[NEVER], [2**32 - 1], [2**32 - 1]]).astype(np.int64).tolist()
