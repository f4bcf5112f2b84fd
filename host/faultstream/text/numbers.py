"""Numbers with as many digits as their error supports, and text that is safe in a terminal."""

import math

from faultstream.estimate import Interval

_EXACT_DIGITS = 8
_MOST_DIGITS = 16


def printable(text: str) -> str:
    """One line, with control characters spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def number(value: float | None, interval: Interval | None = None) -> str:
    if value is None:
        return "-"
    if interval is None:
        # 0.99999999996 must not pass for certain.
        nines = math.floor(-math.log10(1 - value)) if 0.9 < value < 1 else 0
        return f"{value:.{min(max(_EXACT_DIGITS, nines + 4), _MOST_DIGITS)}g}"
    return _rounded(value, interval)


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
    if not value or not math.isfinite(value) or not 0 < width < math.inf:
        return f"{value:.4g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2
    digits = min(max(digits, 2), _MOST_DIGITS)
    if 1e-4 <= abs(value) < 1e9:
        return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return f"{value:.{digits - 1}e}"
