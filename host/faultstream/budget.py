"""The caps on an exact method's time and memory."""

import time

from faultstream.errors import Location, TooLargeError
from faultstream.options import Options

_REMEDY = "Use `faultstream run`, which samples the model instead, or raise {flag}."


class Budget:
    """The clock starts when it is made."""

    def __init__(self, options: Options, at: Location) -> None:
        self.bytes = int(options.max_memory * 1e9)
        self.seconds = options.max_seconds
        self._deadline = time.monotonic() + options.max_seconds
        self._at = at

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def check(self, what: str, bytes_needed: float = 0) -> None:
        """Call this often, and before a large allocation. `what` is the thing that grows."""
        if bytes_needed > self.bytes:
            raise self.out_of_memory(what)
        if self.seconds_left < 0:
            raise self.out_of_time(what)

    def out_of_memory(self, what: str) -> TooLargeError:
        cause = f"too large to solve exactly: {what} passed the cap of {self.bytes / 1e9:g} GB"
        return TooLargeError(cause, self._at, _REMEDY.format(flag="--max-memory"))

    def out_of_time(self, what: str) -> TooLargeError:
        cause = f"too large to solve exactly: {what} passed the cap of {self.seconds:g} s"
        return TooLargeError(cause, self._at, _REMEDY.format(flag="--max-seconds"))
