"""The dates of a profile's rows, in the forms that people keep them."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from faultstream.core.errors import InputError, Location, located
from faultstream.formats.literals import quoted
from faultstream.formats.native.quantities import Scope
from faultstream.model.system_parts import Column

Dates = tuple[datetime, ...]

_HOUR = timedelta(hours=1)
_UNITS = {"hour": _HOUR, "day": 24 * _HOUR, "month": 730 * _HOUR, "year": 8760 * _HOUR}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PART = rf"(\d{{1,4}}|(?:{'|'.join(_MONTHS)})[a-z]*)"
_CLOCK = r"(?:[ T,]+(\d{1,2})(?::(\d\d))?(?::(\d\d))?(?:\.0*)?\s*([ap]m)?)?"
_DATE = re.compile(rf"{_PART}[-./ ]+{_PART}[-./, ]+(\d{{1,4}}){_CLOCK}", re.I)
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
"""The places of the year, the month and the day."""
_SERIAL_NAMES = ("date", "time", "datetime", "timestamp", "hour")
_SERIAL_ZERO = datetime(1899, 12, 30)


def is_date(text: str) -> bool:
    match = _DATE.match(text)
    return any(_date(match, order) for order in _ORDERS)


def dates_of(labels: Sequence[str], place: Callable[[int], Location]) -> Dates | None:
    """Day first or month first: the reading in which the rows follow one another most evenly."""
    try:
        return tuple(datetime.fromisoformat(label).replace(tzinfo=None) for label in labels)
    except ValueError:
        matches = list(map(_DATE.fullmatch, labels))
    readings = [[_date(match, order) for match in matches] for order in _ORDERS]
    fewest = min(readings, key=lambda dates: dates.count(None))
    if 2 * fewest.count(None) > len(labels):
        return None
    if None in fewest:
        row = fewest.index(None)
        cause = f"{quoted(labels[row])} stands among dates, but is none"
        raise InputError(cause, place(row), "Correct it. Remove a row of totals.")
    whole = (tuple(filter(None, dates)) for dates in readings if None not in dates)
    return min(whole, key=lambda dates: sum((abs(b - a) for a, b in pairwise(dates)), timedelta()))


def dates_in(columns: Mapping[str, Column]) -> Dates | None:
    """From columns of the year, month, day and hour, or from a spreadsheet's serial numbers."""
    numbers = {name.lower(): column.floats() for name, column in columns.items()}
    hours = numbers.get("hour", numbers.get("period"))
    if hours is not None and numbers.keys() >= {"year", "month", "day"} and hours.max() <= 24:
        days = zip(
            *(numbers[key].astype(int).tolist() for key in ("year", "month", "day")), strict=True
        )
        try:
            first = int(hours.min() == 1)
            return tuple(
                datetime(*day) + (x - first) * _HOUR
                for day, x in zip(days, hours.tolist(), strict=True)
            )
        except ValueError:
            return None
    for serials in (numbers[name] for name in _SERIAL_NAMES if name in numbers):
        if 20_000 < serials.min() <= serials.max() < 80_000 and (serials % 1).any():
            return tuple(
                _SERIAL_ZERO + timedelta(minutes=round(x * 1440)) for x in serials.tolist()
            )
    return None


def _date(match: re.Match[str] | None, order: tuple[int, int, int]) -> datetime | None:
    if match is None or len(match[1 + order[2]]) > 2:
        return None
    year, month, day = (match[1 + place].lower() for place in order)
    hour, minute, second = (int(part or 0) for part in match.groups()[3:6])
    if match[7]:
        hour = hour % 12 + 12 * (match[7].lower() == "pm")
    try:
        number = int(month) if month.isdigit() else 1 + _MONTHS.index(month[:3])
        start = datetime(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        return None
    if len(year) not in (4, 4 - order[0]) or hour > 24 or start.year == datetime.max.year:
        return None
    return start + timedelta(hours=hour, minutes=minute, seconds=second)


def check_steps(dates: Dates, place: Callable[[int], Location], scope: Scope) -> None:
    """Only a row that is missing from an even run of them is taken as a mistake.

    Clocks change in spring, and a profile may leave out a leap day or hold a few typical days.
    """
    steps = [b - a for a, b in pairwise(dates)]
    usual, count = Counter(steps).most_common(1)[0] if steps else (timedelta(), 0)
    if usual <= timedelta() or 2 * count <= len(steps):
        return
    if not 0.9 < usual / _UNITS[scope.time_unit] < 1.1:
        cause = (
            f"the rows are {usual / _HOUR:g} h apart, but each counts as one {scope.time_unit}: "
            "`lole` is in rows, and `eens` in performance times rows"
        )
        scope.warnings.append(located(cause, place(0)))
    twice = (row for row, step in enumerate(steps, 1) if not step)
    if row := next((row for row in twice if not _clocks_change(dates[row])), 0):
        cause = f"two rows are for {dates[row]:%F %R}, and both count"
        scope.warnings.append(located(cause, place(row)))
    for row, step in enumerate(steps, 1):
        if step < 1.5 * usual or _is_customary(dates[row - 1], step - usual):
            continue
        at = place(row)
        cause = f"the profile has a gap: it goes from {dates[row - 1]:%F %R} to {dates[row]:%F %R}"
        if step < usual + 24 * _HOUR or usual >= 24 * _HOUR > step - 2 * usual:
            raise InputError(cause, at, "Add the missing rows, or remove the column of dates.")
        scope.warnings.append(located(f"{cause}, and only its rows count", at))
        return


def _is_customary(last: datetime, missing: timedelta) -> bool:
    """The hour that a change to summer time skips, or a leap day."""
    leap = missing == 24 * _HOUR and (last.month, last.day) == (2, 28)
    return leap or (missing == _HOUR and _clocks_change(last + _HOUR))


def _clocks_change(date: datetime) -> bool:
    return date.weekday() == 6 and date.month in (3, 4, 9, 10, 11) and date.hour <= 3
