"""Arrays of exact numbers: 64-bit multiples of one unit where that fits, else fractions."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultstream.multistate.terms import operate

Codes = NDArray[np.intp]
Floats = NDArray[np.float64]

_LIMIT = 1 << 61
_ONE = Fraction(1)
_MOST_DENOMINATOR_BITS = 1200
_KEEP_THE_UNIT: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.minimum,
    "or": np.maximum,
}


def common_step(numbers: Iterable[Fraction | None]) -> Fraction | None:
    """The largest number that divides them all: 0 if all are 0, and None if none is of use."""
    numerator, denominator = 0, 1
    for number in numbers:
        if number is None or denominator.bit_length() > _MOST_DENOMINATOR_BITS:
            return None
        numerator = math.gcd(numerator, number.numerator)
        denominator = math.lcm(denominator, number.denominator)
    return Fraction(numerator, denominator)


def log2(number: Fraction) -> float:
    """Also beyond the range of a float."""
    return math.log2(number.numerator) - math.log2(number.denominator)


@dataclass(frozen=True, eq=False)
class Levels:
    """The multiples may have a second axis. Each level is then a vector."""

    multiples: NDArray[Any]
    unit: Fraction = _ONE

    @classmethod
    def of(cls, numbers: Sequence[Fraction]) -> "Levels":
        unit = common_step(numbers)
        if unit is not None:
            unit = unit or _ONE
            above, below = unit.numerator, unit.denominator
            multiples = [n.numerator // above * (below // n.denominator) for n in numbers]
            if max(map(abs, multiples)) < _LIMIT:
                return cls(np.array(multiples, dtype=np.int64), unit)
        return cls(np.array(numbers, dtype=object))

    def __len__(self) -> int:
        return len(self.multiples)

    def __getitem__(self, index: int) -> Fraction:
        multiple: Fraction | int = self.multiples.item(index)
        return self.unit * multiple

    @property
    def slow(self) -> bool:
        return bool(self.multiples.dtype == object)

    @cached_property
    def largest(self) -> int:
        """The largest multiple, whatever its sign."""
        return _LIMIT if self.slow else int(max(self.multiples.max(), -self.multiples.min()))

    @property
    def step(self) -> Fraction | None:
        if self.slow:
            return common_step(self.multiples)
        return self.unit * int(np.gcd.reduce(abs(self.multiples)))

    def take(self, codes: NDArray[Any]) -> "Levels":
        return Levels(self.multiples[codes], self.unit)

    def fractions(self) -> list[Fraction]:
        return [self.unit * multiple for multiple in self.multiples.tolist()]

    def floats(self) -> Floats:
        """The nearest floats, where the numbers are short decimals."""
        multiples: Floats = self.multiples.astype(float)
        if max(self.unit.numerator, self.unit.denominator) > _LIMIT:
            return multiples * float(self.unit)
        return multiples * self.unit.numerator / self.unit.denominator

    def distinct(self) -> tuple["Levels", Codes]:
        """The distinct levels, ascending, and where each of these is among them."""
        if self.multiples.ndim > 1:
            entries = self.multiples
            if self.slow:
                entries = Levels(entries.ravel()).distinct()[1].reshape(entries.shape)
            entries = entries - entries.min()
            radix, width = int(entries.max()) + 1, entries.shape[1]
            if radix**width < _LIMIT:
                codes = distinct_integers(entries @ radix ** np.arange(width))[1]
            else:
                codes = row_numbers(list(entries.T), len(self))
            examples = np.empty(int(codes.max()) + 1, dtype=np.intp)
            examples[codes] = np.arange(len(self))
            return self.take(examples), codes
        if not self.slow:
            multiples, codes = distinct_integers(self.multiples)
            return Levels(multiples, self.unit), codes
        # Floats and pairs of integers compare and hash far faster than fractions.
        pairs = [number.as_integer_ratio() for number in self.multiples]
        numbers = sorted(
            dict(zip(pairs, self.multiples, strict=True)).values(), key=lambda n: (float(n), n)
        )
        places = {number.as_integer_ratio(): i for i, number in enumerate(numbers)}
        return Levels.of(numbers), np.array([places[pair] for pair in pairs], dtype=np.intp)

    def count_below(self, others: "Levels", *, or_equal: bool = False) -> Codes:
        """For each of the others, how many of these ascending levels are below it."""
        (own, theirs), _ = aligned(self, others)
        return np.searchsorted(own, theirs, side="right" if or_equal else "left")


def distinct_integers(numbers: NDArray[np.int64]) -> tuple[NDArray[np.int64], Codes]:
    least = int(numbers.min())
    span = int(numbers.max()) - least + 1
    if span > 4 * len(numbers) + 256:
        return np.unique(numbers, return_inverse=True)
    seen, offsets = np.zeros(span, dtype=bool), numbers - least
    seen[offsets] = True
    return np.flatnonzero(seen) + least, (np.cumsum(seen) - 1)[offsets]


def row_numbers(columns: Sequence[Codes], rows: int) -> Codes:
    """Numbers the distinct rows from 0, in the order of their columns. None is negative."""
    keys, size = np.zeros(rows, dtype=np.int64), 1
    for codes in columns:
        radix = int(codes.max()) + 1
        if radix * rows >= 1 << 62:
            codes, radix = distinct_integers(codes)[1], rows
        if size * radix >= 1 << 62:
            keys, size = distinct_integers(keys)[1], rows
        keys, size = keys * radix + codes, size * radix
    return distinct_integers(keys)[1] if columns else keys


def aligned(*arrays: Levels) -> tuple[list[NDArray[Any]], Fraction]:
    """As multiples of one unit."""
    if all(array.unit == arrays[0].unit and array.largest < _LIMIT for array in arrays):
        return [array.multiples for array in arrays], arrays[0].unit
    unit = common_step(array.unit for array in arrays)
    if unit:
        factors = [int(array.unit / unit) for array in arrays]
        pairs = list(zip(arrays, factors, strict=True))
        if all(max(array.largest, 1) * factor < _LIMIT for array, factor in pairs):
            return [array.multiples * factor for array, factor in pairs], unit
    return [array.multiples.astype(object) * array.unit for array in arrays], _ONE


def joined(*arrays: Levels) -> Levels:
    parts, unit = aligned(*arrays)
    return Levels(np.concatenate(parts), unit)


def is_slow(op: str, args: Sequence[Levels]) -> bool:
    """Whether `combine` would work on one fraction at a time."""
    if op == "*":
        return max(args[0].largest, 1) * max(args[1].largest, 1) >= _LIMIT
    if op not in _KEEP_THE_UNIT and op not in (">=", "not", "if"):
        return True
    if all(arg.unit == args[0].unit for arg in args):
        return any(arg.largest >= _LIMIT for arg in args)
    extremes, _ = aligned(*(Levels(np.array([arg.largest]), arg.unit) for arg in args))
    return Levels(extremes[0]).slow


def combine(op: str, args: Sequence[Levels]) -> Levels:
    """An operator on each element. An array of one element stands for all."""
    if op == "not":
        return Levels((args[0].multiples == 0).astype(np.int64))
    if op == "if":
        branches, unit = aligned(*args[1:])
        return Levels(np.where(args[0].multiples != 0, branches[0], branches[1]), unit)
    if op in _KEEP_THE_UNIT or op == ">=":
        (a, b), unit = aligned(*args)
        if op == ">=":
            return Levels((a >= b).astype(np.int64))
        return Levels(_KEEP_THE_UNIT[op](a, b), unit)
    if not is_slow(op, args):
        return Levels(args[0].multiples * args[1].multiples, args[0].unit * args[1].unit)
    numbers = [np.array(arg.fractions(), dtype=object) for arg in args]
    return Levels.of(np.frompyfunc(partial(operate, op), len(args), 1)(*numbers).tolist())


def grid(args: Sequence[Levels]) -> list[Levels]:
    """Every combination of the arrays' elements. The last array changes fastest."""
    counts = [len(arg) for arg in args]
    return list(map(Levels.take, args, grid_codes(counts)))


def grid_codes(counts: Sequence[int]) -> list[Codes]:
    cells = np.arange(math.prod(counts))
    return [cells // math.prod(counts[i + 1 :]) % count for i, count in enumerate(counts)]


def grid_cells(codes: Sequence[Codes], counts: Sequence[int]) -> Codes:
    """Where these combinations are in the grid."""
    cells = np.zeros(1, dtype=np.intp)
    for code, count in zip(codes, counts, strict=True):
        cells = cells * count + code
    return cells
