"""Numbers and names as they are written, in any format."""

import math
import re
from collections.abc import Container
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import count

from faultstream.core.errors import InputError, Location
from faultstream.formats import limits

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
NUMBER = re.compile(rf"[-+−]?{UNSIGNED}")
NOT_FINITE = re.compile(r"[-+]?\.?(?:nan|inf|infinity)", re.I)


def parse_number(text: str, at: Location | None) -> Fraction:
    """A decimal, exactly."""
    try:
        return _exactly(text)
    except InputError as error:
        raise InputError(error.cause, at, error.remedy) from None


@lru_cache(maxsize=1024)  # a model repeats few numbers many times
def _exactly(text: str) -> Fraction:
    text = text.strip().replace("−", "-")
    limits.within(len(text), limits.NUMBER_CHARACTERS, "characters in a number", None, "Round it.")
    if not NUMBER.fullmatch(text):
        kind = "a finite number" if NOT_FINITE.fullmatch(text) else "a number"
        raise InputError(f"{quoted(text)} is not {kind}", remedy=number_remedy(text))
    if not text.lower().partition("e")[0].strip("+-0."):
        return Fraction(0)
    if not 0 < abs(float(text)) < math.inf:
        size = "large" if float(text) else "small"
        raise InputError(f"{quoted(text)} is too {size} to compute with", remedy="Use other units.")
    return Fraction(*Decimal(text).as_integer_ratio())


def number_remedy(text: str) -> str:
    if re.search(r"[0-9][,' ][0-9]", text):
        return "Write numbers with a decimal point and no thousands separator, as in 1234.5."
    if "%" in text:
        return "Write a percentage as a fraction: 0.05 for 5%."
    return "Write a number such as 0.05 or 1e-4."


def whole(number: Fraction, what: str, at: Location, least: int = 0) -> int:
    if number.denominator != 1 or number < least:
        raise InputError(
            f"{what} is {float(number):g}, but must be a whole number from {least} up", at
        )
    return int(number)


def quoted(text: str) -> str:
    """A piece of a file, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "…")


def fresh(name: str, taken: Container[str]) -> str:
    """The name itself if it is free, or else with a number."""
    candidates = (f"{name} ({n})" if n > 1 else name for n in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)
