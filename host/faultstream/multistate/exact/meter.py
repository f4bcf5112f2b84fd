"""Counts the work and the memory of generating functions before each step."""

from typing import Protocol

from faultstream.core.budget import Budget

_WHAT = "the generating function"
_STEP_ROWS = 1000
_FRACTION_ROWS = 100
_ROW_SECONDS = 5e-8
_FRACTION_BYTES = 400
_CELLS_IN_A_ROW = 40


class Spend(Protocol):
    """Any method may raise."""

    def __call__(self, rows: int, columns: int, slow: bool) -> None:
        """Before a step on so many rows and columns. It is `slow` if it needs fractions."""

    def foresee(self, work: float) -> None:
        """Much more is to come, in the units of `work_of`."""

    def hold(self, rows: int, columns: int) -> None:
        """So much is being kept for a later step."""


class OutOfWork(Exception):
    pass


class Work:
    """A cap that counts rows alone, for what may as well be left undone."""

    def __init__(self, rows: float = 3e5) -> None:
        self.left = rows

    def __call__(self, rows: int, columns: int, slow: bool) -> None:
        self.left -= work_of(rows, slow)
        self.foresee(0)

    def foresee(self, work: float) -> None:
        if self.left < work:
            raise OutOfWork

    def hold(self, rows: int, columns: int) -> None:
        self.foresee(rows)


class Meter:
    """Holds the user's caps. A step is never begun that would overrun them."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.work = 0

    def __call__(self, rows: int, columns: int, slow: bool) -> None:
        self.work += (work := work_of(rows, slow))
        seconds = (work * (3 if slow else 1) + rows * row_cost(columns)) * _ROW_SECONDS
        self._budget.spend(_WHAT, seconds, _bytes(rows, columns) + rows * slow * _FRACTION_BYTES)
        if seconds > self._budget.seconds_left:
            raise self._budget.out_of_time(_WHAT)

    def hold(self, rows: int, columns: int) -> None:
        self._budget.check(_WHAT, _bytes(rows, columns))

    def foresee(self, work: float) -> None:
        # The reckoning may be too gloomy for this machine, so the clock gets the benefit of doubt.
        if work * _ROW_SECONDS > min(self._budget.work_left, 3 * self._budget.seconds_left):
            raise self._budget.out_of_time(_WHAT)


def _bytes(rows: int, columns: int) -> int:
    """With the copies that sorting and collecting make, as measured."""
    return rows * (28 * columns + 100)


def row_cost(columns: int) -> float:
    """What its columns add to a row's work. Many no longer fit one number to sort by."""
    return columns / 8 + max(columns - 8, 0) / 3


def work_of(rows: int, slow: bool) -> int:
    return _STEP_ROWS + rows * (_FRACTION_ROWS if slow else 1)


def spend_on_arrays(spend: Spend, length: int, passes: int) -> None:
    """For plain passes over an array of probabilities, which cost far less than rows do."""
    spend.foresee(length * passes / _CELLS_IN_A_ROW)
    spend(length // 2, 0, False)
    for _ in range(2 * passes // _CELLS_IN_A_ROW if length > _STEP_ROWS else 0):
        spend(length // 2, 0, False)
