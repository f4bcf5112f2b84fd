"""What carries bytes to a device, and the serial port that usually does."""

import errno
import os
import sys
from contextlib import suppress
from typing import Protocol

import serial

from faultstream.core.errors import FaultstreamError, InputError, Location

SILENCE_SECONDS = 2.0


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        """Wait for some bytes. Empty if the device was silent for longer than a busy one can be."""
        ...

    def close(self) -> None: ...


class SerialTransport:
    def __init__(self, port: str, baud: int) -> None:
        if not 0 < baud < 1 << 31:
            raise InputError(f"{baud} is not a baud rate")
        self._at = Location(port)
        try:
            self._serial = serial.Serial(
                port, baud, timeout=SILENCE_SECONDS, write_timeout=SILENCE_SECONDS, exclusive=True
            )
        except ValueError as error:
            raise InputError(f"cannot use the port at {baud} baud: {error}", self._at) from error
        except OSError as error:
            raise self._cannot_open(error) from error
        # A USB adapter otherwise holds a short reply back for 16 ms. Not every port can do this.
        if sys.platform == "linux":
            with suppress(ValueError):
                self._serial.set_low_latency_mode(True)

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def read(self) -> bytes:
        try:
            return bytes(self._serial.read(self._serial.in_waiting or 1))
        except OSError as error:
            raise self._lost(error) from error

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _lost(self, error: OSError) -> FaultstreamError:
        return FaultstreamError(
            f"the port stopped working: {error}", self._at, "Check the cable, and run again."
        )

    def _cannot_open(self, error: OSError) -> FaultstreamError:
        if error.errno == errno.ENOENT:
            from serial.tools.list_ports import comports

            ports = ", ".join(sorted(port.device for port in comports())) or "none"
            cause = "there is no such port"
            remedy = (
                f"Plug the board in, or start `faultstream virtual-board`. Ports here: {ports}."
            )
        elif error.errno == errno.EACCES:
            cause = "you may not open this port"
            remedy = "Join the group that owns it (often dialout), and log in again."
        elif error.errno in (errno.EBUSY, errno.EWOULDBLOCK):
            cause, remedy = "another program is using this port", "Let it finish, or close it."
        else:
            reason = os.strerror(error.errno) if error.errno else error
            cause, remedy = f"this is not a serial port ({reason})", "Check --port."
        return FaultstreamError(cause, self._at, remedy)
