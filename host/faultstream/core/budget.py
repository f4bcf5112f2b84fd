"""The caps on an exact method's time, work and memory."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from faultstream.core.errors import Location, TooLargeError
from faultstream.core.options import Options

DEFAULT_SECONDS = 50.0
DEFAULT_WORK = 5.0
_REMEDY = "Use `faultstream solve`, which samples what it cannot solve, or raise {flag}."


class Budget:
    """`exact` is capped by the clock, which starts when this is made.

    `solve` is capped `by_work` instead, so that its result is the same on every machine. Work is
    in the seconds that a method reckons, from sizes alone, that an ordinary core would need.
    """

    def __init__(self, options: Options, at: Location, by_work: bool = False) -> None:
        self.bytes = int(options.max_memory * 1e9)
        self.by_work = by_work
        self.seconds = options.max_seconds or (DEFAULT_WORK if by_work else DEFAULT_SECONDS)
        self.work_left = self.seconds if by_work else math.inf
        self._deadline = math.inf if by_work else time.monotonic() + self.seconds
        self.at = at

    @property
    def seconds_left(self) -> float:
        """On the clock."""
        return self._deadline - time.monotonic()

    def check(self, what: str, bytes_needed: float = 0) -> None:
        """Call this often, and before a large allocation. `what` is the thing that grows."""
        if bytes_needed > self.bytes:
            raise self.out_of_memory(what)
        if self.seconds_left < 0:
            raise self.out_of_time(what)

    def spend(self, what: str, work: float, bytes_needed: float = 0) -> None:
        """`check`, before a step of so much work. A step that is refused costs nothing."""
        self.check(what, bytes_needed)
        if work > self.work_left:
            raise self.out_of_time(what)
        self.work_left -= work

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Meanwhile only this share of what is left may be spent."""
        deadline, now = self._deadline, time.monotonic()
        held_back = self.work_left * (1 - share) if self.by_work else 0.0
        self._deadline = now + (deadline - now) * share
        self.work_left -= held_back
        try:
            yield
        finally:
            self._deadline = deadline
            self.work_left += held_back

    def out_of_memory(self, what: str) -> TooLargeError:
        return self._passed(what, f"{self.bytes / 1e9:g} GB", "--max-memory")

    def out_of_time(self, what: str) -> TooLargeError:
        return self._passed(what, f"{self.seconds:g} s{' of work' * self.by_work}", "--max-seconds")

    def _passed(self, what: str, cap: str, flag: str) -> TooLargeError:
        cause = f"too large to solve exactly: {what} passed the cap of {cap}"
        return TooLargeError(cause, self.at, _REMEDY.format(flag=flag))
