"""Points in time, from a model file, the command line or the API."""

import math
from collections.abc import Iterable
from fractions import Fraction
from numbers import Real
from typing import cast

from faultstream.errors import InputError, Location
from faultstream.formats import limits
from faultstream.formats.literals import parse_number, quoted

_FORMS = "Write the time as T, as T1,T2,… or as START:STOP:STEP."


def parse_times(text: str) -> tuple[float, ...]:
    """`T[,T…]` or `START:STOP:STEP`."""
    parts = text.split(":" if ":" in text else ",")
    if ":" in text and len(parts) != 3:
        raise InputError(f"the time {quoted(text)} does not have three parts", remedy=_FORMS)
    _check_count(len(parts), None)
    try:
        numbers = [parse_number(part, None) for part in parts]
    except InputError as error:
        raise InputError(f"in the time, {error.cause}", remedy=_FORMS) from None
    return sweep(numbers[0], numbers[1], numbers[2]) if ":" in text else check_times(numbers)


def sweep(
    start: Fraction, stop: Fraction, step: Fraction, at: Location | None = None
) -> tuple[float, ...]:
    """Both ends are included, even if the last step is then a short one."""
    if step <= 0:
        raise InputError(f"the time step is {float(step):g}, but must be above 0", at)
    if stop < start:
        raise InputError("the sweep over time stops before it starts", at, "Swap the two ends.")
    steps = math.ceil((stop - start) / step)
    _check_count(steps + 1, at)
    return check_times([*(start + step * index for index in range(steps)), stop], at)


def check_times(values: object, at: Location | None = None) -> tuple[float, ...]:
    """One time or several, as an ascending tuple without repeats."""
    if hasattr(values, "tolist"):
        values = values.tolist()
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    times = set()
    for count, value in enumerate(several, 1):
        _check_count(count, at)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"a time must be a number, not {quoted(str(value))}", at)
        time = float(value) if -1e308 < cast(float, value) < 1e308 else math.nan
        if not time >= 0:
            shown = str(value)[:20] if math.isnan(time) else f"{time:g}"
            raise InputError(f"the time is {shown}, but must be finite and 0 or more", at)
        times.add(abs(time))
    if not times:
        raise InputError("the list of times is empty", at, "Give at least one time.")
    return tuple(sorted(times))


def _check_count(count: int, at: Location | None) -> None:
    limits.within(count, limits.TIMES, "points in time", at, "Use a larger step.")
