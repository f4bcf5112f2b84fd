"""The `board` back end: one or several devices on serial ports."""

import os
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import accumulate, pairwise

import numpy as np

from faultstream.core.errors import InputError
from faultstream.hardware.audit import audited_count
from faultstream.hardware.driver import Driver, check_call
from faultstream.hardware.transport import SerialTransport
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import DEFAULT_BAUD
from faultstream_sim.cpu import CpuEngine
from faultstream_sim.engine import Counts, Engine


class Boards:
    """Opens the ports and identifies their devices. `stream` and `lanes` are the first one's."""

    def __init__(self, ports: Sequence[str], baud: int | None = None) -> None:
        if not ports:
            raise InputError("the board back end needs a port", remedy="Name it with --port.")
        for port in ports:
            if not port or "\0" in port:
                raise InputError(f"{port!r} is not the name of a port")
        if len({os.path.realpath(port) for port in ports}) < len(ports):
            raise InputError("the same port is named twice", remedy="Give each --port once.")
        self._cancel = threading.Event()
        self._drivers = []
        with ExitStack() as stack:
            for port in ports:
                transport = _Cancellable(port, DEFAULT_BAUD if baud is None else baud, self._cancel)
                self._drivers.append(Driver(transport, port))
                stack.callback(transport.close)
            stack.pop_all()
        self.stream = self._drivers[0].identity.stream
        self.lanes = self._drivers[0].identity.lanes
        self.samples_per_second = sum(d.identity.samples_per_second for d in self._drivers)

    def holds(self, netlist: Netlist) -> bool:
        return all(driver.identity.holds(netlist) for driver in self._drivers)

    def engine(self, netlist: Netlist) -> Engine:
        """Closing it leaves the ports open."""
        for driver in self._drivers:
            driver.require(netlist)
        return _BoardsEngine(netlist, self._drivers, self._cancel)

    def close(self) -> None:
        for driver in self._drivers:
            driver.close()


class _Cancellable(SerialTransport):
    """Lets a failure of one board, or Ctrl-C, stop the threads that wait on the others."""

    def __init__(self, port: str, baud: int, cancel: threading.Event) -> None:
        super().__init__(port, baud)
        self._cancel = cancel

    def read(self) -> bytes:
        if self._cancel.is_set():
            raise CancelledError
        return super().read()


class _BoardsEngine:
    def __init__(self, netlist: Netlist, drivers: list[Driver], cancel: threading.Event) -> None:
        self._netlist, self._drivers, self._cancel = netlist, drivers, cancel
        self._reference = CpuEngine(netlist, threads=1)

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        check_call(self._netlist, seed, parameters, spans)
        shares = share_out(spans, [driver.identity.samples_per_second for driver in self._drivers])
        self._cancel.clear()
        with ThreadPoolExecutor(len(self._drivers)) as pool:
            try:
                jobs = [
                    pool.submit(
                        audited_count,
                        driver,
                        self._reference,
                        self._netlist,
                        seed,
                        parameters,
                        share,
                    )
                    for driver, share in zip(self._drivers, shares, strict=True)
                ]
                finished, _ = wait(jobs, return_when=FIRST_EXCEPTION)
                counts: Counts = np.sum([job.result() for job in finished], axis=0)
                return counts
            finally:
                self._cancel.set()

    def close(self) -> None:
        """The ports belong to `Boards`."""
        self._reference.close()


def share_out(spans: Sequence[range], speeds: Sequence[float]) -> list[list[range]]:
    """For each device, its part of every span. Most spans go whole to one device."""
    if not all(speeds):
        speeds = [1.0] * len(speeds)
    starts = list(accumulate(map(len, spans), initial=0))
    cuts = [round(starts[-1] * before / sum(speeds)) for before in accumulate(speeds[:-1])]
    return [
        [
            span[max(low - start, 0) : max(high - start, 0)]
            for span, start in zip(spans, starts, strict=False)
        ]
        for low, high in pairwise([0, *cuts, starts[-1]])
    ]
