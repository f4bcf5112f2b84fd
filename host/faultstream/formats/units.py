"""Units of time and of rates, as data sheets write them."""

import re
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.formats.literals import quoted


class Dimension(Enum):
    """The power of time."""

    RATE = -1
    PLAIN = 0
    TIME = 1

    def __str__(self) -> str:
        return {-1: "a rate", 0: "a plain number", 1: "a time"}[self.value]


class Unit(NamedTuple):
    size: Fraction
    dimension: Dimension


TIME_UNITS = {"hour": 1, "day": 24, "month": 730, "year": 8760}
"""Those that a model may have as its own, in hours."""

_HOURS = {
    "s sec secs second seconds": Fraction(1, 3600),
    "min mins minute minutes": Fraction(1, 60),
    "h hr hrs hour hours": Fraction(1),
    "d day days": Fraction(24),
    "wk wks week weeks": Fraction(168),
    "mo mos mth mths month months": Fraction(730),
    "a y yr yrs year years annum": Fraction(8760),
}
_UNITS = {
    **{
        word: Unit(size, Dimension.TIME) for words, size in _HOURS.items() for word in words.split()
    },
    **dict.fromkeys(("fit", "fits"), Unit(Fraction(1, 10**9), Dimension.RATE)),
    "fpmh": Unit(Fraction(1, 10**6), Dimension.RATE),
    "%": Unit(Fraction(1, 100), Dimension.PLAIN),
}
_AMBIGUOUS = {"m": "min or months"}
_INVERSE = re.compile(r"(?<=[0-9.)]) ?([A-Za-z]+)(?:\^-1|\^\(-1\)|⁻¹)")
_COUNT_PER = re.compile(r"(?<=[0-9.)]) (?:1|failures?) ?(?:/|per\b)")
KNOWN = "Units are FIT, FPMH, and s, min, h, days, weeks, months and years, also as in 0.1 /year."


def find_unit(word: str, time_unit: str) -> Unit | None:
    """Its size is in the model's own unit."""
    if (unit := _UNITS.get(word.lower())) is None:
        return None
    return unit._replace(size=unit.size / Fraction(TIME_UNITS[time_unit]) ** unit.dimension.value)


def unknown_unit(word: str, text: str, at: Location | None) -> InputError:
    if word.lower() in _AMBIGUOUS:
        cause = f"the unit {word!r} in {quoted(text)} is ambiguous"
        return InputError(cause, at, f"Write {_AMBIGUOUS[word.lower()]}.")
    near = suggestion(word.lower(), [name for name in _UNITS if len(name) > 2])
    return InputError(f"{quoted(word)} in {quoted(text)} is not a unit", at, near or KNOWN)


def with_slashes(text: str) -> str:
    """`2 h^-1`, `2 h⁻¹` and `2 1/h` as `2 /h`."""
    return _COUNT_PER.sub(" /", _INVERSE.sub(r" /\1", text))


def read_time_unit(word: str, at: Location) -> str:
    unit = _UNITS.get(word.lower())
    for name, hours in TIME_UNITS.items():
        if unit == Unit(Fraction(hours), Dimension.TIME):
            return name
    raise InputError(
        f"the time unit is {quoted(word)}", at, f"Choose one of: {', '.join(TIME_UNITS)}."
    )
