"""Numbers with as many digits as their error supports, and text that is safe in a terminal."""

import math

from faultstream.results.estimate import Interval

_EXACT_DIGITS = 8
_MOST_DIGITS = 16
NEARLY_ONE = 1e-9
"""A probability whose complement is smaller is written by way of that complement."""


def printable(text: str) -> str:
    """One line, with control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def number(value: float | None, interval: Interval | None = None) -> str:
    if value is None:
        return "-"
    if interval is None:
        # 0.99999999996 must not pass for certain.
        nines = math.floor(-math.log10(1 - value)) if 0.9 < value < 1 else 0
        return f"{value:.{min(max(_EXACT_DIGITS, nines + 4), _MOST_DIGITS)}g}"
    return _rounded(value, interval)


def alone(value: float | None, interval: Interval | None = None) -> str:
    """A number with no interval beside it. A 0 that no sample disproved is given as a bound."""
    if interval and value == interval[0] == 0 < interval[1]:
        return f"< {interval[1]:.2g}"
    return number(value, interval)


def with_error(value: float | None, interval: Interval | None, digits: int = 6) -> str:
    """A number and its 95% interval, in one cell."""
    if value is None:
        return "-"
    if interval is None:
        # A worth of 1.00002 must not pass for none at all.
        zeros = math.floor(-math.log10(gap)) if 1e-10 < (gap := abs(value - 1)) < 1 else 0
        return f"{value:.{max(digits, zeros + 3)}g}"
    if interval[0] == interval[1]:
        return number(value, interval)
    lopsided = not abs(sum(interval) - 2 * value) < 0.2 * (interval[1] - interval[0])
    return f"{number(value, interval)} {bounds(interval) if lopsided else plus_minus(interval)}"


def percent(share: float | None) -> str:
    """Only the whole is 100%, and only nothing is 0%."""
    if share is None:
        return ""
    if 0 < share < 1e-4:
        return "< 0.01%"
    if 0.9995 <= share < 1 - 1e-12:
        return "> 99.9%"
    return f"{share:.2%}" if 0 < share < 0.01 else f"{share:.1%}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def bounds(interval: Interval | None) -> str:
    if interval is None:
        return ""
    return f"[{_rounded(interval[0], interval)}, {_rounded(interval[1], interval)}]"


def plus_minus(*intervals: Interval | None) -> str:
    """The largest half-width."""
    widths = [(high - low) / 2 for low, high in filter(None, intervals) if high > low]
    return f"±{max(widths):.2g}" if widths else ""


def _rounded(value: float, interval: Interval) -> str:
    """To the second digit of the interval's width."""
    width = interval[1] - interval[0]
    if not width:
        return number(value)
    if not value or not math.isfinite(value) or not 0 < width < math.inf:
        return f"{value:.4g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2
    digits = min(max(digits, 2), _MOST_DIGITS)
    if 1e-4 <= abs(value) < 1e9:
        return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return f"{value:.{digits - 1}e}"
