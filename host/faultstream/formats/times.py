"""Points in time, from a model file, the command line or the API."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from numbers import Real
from typing import cast

from faultstream.core.errors import InputError, Location
from faultstream.formats import limits
from faultstream.formats.expressions import Units, parse_with_units
from faultstream.formats.literals import quoted
from faultstream.formats.units import KNOWN, Dimension
from faultstream.model.expression import exact_decimal

_FORMS = "Write the time as T, as T1,T2,… or as START:STOP:STEP, with units if you like: 1 year."
_FOREVER = re.compile(r"\+?(?:\.?inf|infinity|∞)", re.I)


def read_times(given: object, time_unit: str) -> tuple[float, ...]:
    """As the command line or the API has them: text, a number, or a list of either."""
    if isinstance(given, str):
        return parse_times(given, time_unit)
    if isinstance(given, list | tuple):
        _check_count(len(given), None)
        given = [
            t for x in given for t in (parse_times(x, time_unit) if isinstance(x, str) else [x])
        ]
    return check_times(given)


def parse_times(text: str, time_unit: str = "hour") -> tuple[float, ...]:
    """`T[,T…]` or `START:STOP:STEP`."""
    parts = text.split(":" if ":" in text else ",")
    if ":" in text and len(parts) != 3:
        raise InputError(f"the time {quoted(text)} does not have three parts", remedy=_FORMS)
    _check_count(len(parts), None)
    if ":" not in text and re.search(r"[0-9],0[0-9]|^\s*[0-9]+,[0-9]+\s*[^\W\d]+\s*$", text):
        cause = f"the time {quoted(text)} could be one number or two"
        raise InputError(cause, remedy="Use a decimal point, or put a space after the comma.")
    try:
        numbers = [parse_time(part, Location("--time"), time_unit) for part in parts]
    except InputError as error:
        raise InputError(f"in the time, {error.cause}", remedy=error.remedy or _FORMS) from None
    return sweep(numbers[0], numbers[1], numbers[2]) if ":" in text else check_times(numbers)


def parse_time(text: str, at: Location, time_unit: str) -> Fraction | float:
    """Only infinity is a float."""
    if _FOREVER.fullmatch(text.strip()):
        return math.inf
    formula, dimension = parse_with_units(text, at, Units(time_unit))
    if formula.names:
        raise InputError(
            f"{quoted(text)} is not a number", at, "Write a time such as 100 or 2 years."
        )
    if dimension not in (None, Dimension.TIME):
        raise InputError(f"{quoted(text)} is {dimension}, not a time", at, KNOWN)
    return exact_decimal(formula.value({}))


def sweep(
    start: Fraction | float,
    stop: Fraction | float,
    step: Fraction | float,
    at: Location | None = None,
) -> tuple[float, ...]:
    """Both ends are included, even if the last step is then a short one."""
    if math.inf in (start, stop, step):
        raise InputError("a sweep over time must be finite", at, "List the times instead.")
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
        fits = -1e308 < cast(float, value) < 1e308 or value == math.inf
        time = float(value) if fits else math.nan
        if not time >= 0:
            shown = str(value)[:20] if math.isnan(time) else f"{time:g}"
            raise InputError(f"the time is {shown}, but must be 0 or more, or inf", at)
        times.add(abs(time))
    if not times:
        raise InputError("the list of times is empty", at, "Give at least one time.")
    return tuple(sorted(times))


def _check_count(count: int, at: Location | None) -> None:
    limits.within(count, limits.TIMES, "points in time", at, "Use a larger step.")
