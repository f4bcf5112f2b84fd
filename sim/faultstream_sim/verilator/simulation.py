"""A running simulation, as bytes in and bytes out."""

import ctypes
from pathlib import Path
from typing import Any

from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS

QUIET_HEARTBEATS = 4
QUIET_CLOCKS = QUIET_HEARTBEATS * SIMULATED_HEARTBEAT_CLOCKS
"""A device that says nothing for this long has nothing left to do."""
# Short, so that the bytes of even a very slow simulation come out before the host gives up.
_STEP_CLOCKS = 256


class Simulation:
    """One instance of a library from `compile_design`. Time passes only within its methods."""

    def __init__(self, library: Path, quiet_clocks: int = QUIET_CLOCKS) -> None:
        self._quiet_clocks = quiet_clocks
        self._library = harness = ctypes.CDLL(str(library))
        handle, size = ctypes.c_void_p, ctypes.c_size_t
        prototypes: tuple[tuple[Any, Any, list[Any]], ...] = (
            (harness.simulation_open, handle, []),
            (harness.simulation_close, None, [handle]),
            (harness.simulation_reset, None, [handle, ctypes.c_bool]),
            (harness.simulation_write, None, [handle, ctypes.c_char_p, size]),
            (harness.simulation_unsent, size, [handle]),
            (harness.simulation_clocks, ctypes.c_uint64, [handle]),
            (harness.simulation_advance, size, [handle, size, ctypes.c_char_p]),
        )
        for function, result, arguments in prototypes:
            function.restype, function.argtypes = result, arguments
        self._output = ctypes.create_string_buffer(QUIET_CLOCKS)
        self._open: int | None = harness.simulation_open()
        self.reset()

    @property
    def _handle(self) -> int:
        if self._open is None:
            raise ValueError("the simulation is closed")
        return self._open

    @property
    def clocks(self) -> int:
        """How many have passed."""
        return int(self._library.simulation_clocks(self._handle))

    def reset(self) -> None:
        """Press the reset button, and wait until the design is up. Bytes meanwhile are lost."""
        for held, clocks in ((True, 8), (False, QUIET_CLOCKS)):
            self._library.simulation_reset(self._handle, held)
            self._advance(clocks)

    def write(self, data: bytes) -> None:
        self._library.simulation_write(self._handle, data, len(data))

    def read(self) -> bytes:
        """Run until the design sends something. Empty once it has all its input and is quiet."""
        quiet = 0
        while quiet < self._quiet_clocks:
            unsent = self._library.simulation_unsent(self._handle)
            if data := self._advance(_STEP_CLOCKS):
                return data
            took_input = self._library.simulation_unsent(self._handle) < unsent
            quiet = 0 if took_input else quiet + _STEP_CLOCKS
        return b""

    def close(self) -> None:
        if self._open is not None:
            self._library.simulation_close(self._open)
            self._open = None

    def _advance(self, clocks: int) -> bytes:
        size = self._library.simulation_advance(self._handle, clocks, self._output)
        return ctypes.string_at(self._output, size)
