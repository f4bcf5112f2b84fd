"""Puts a simulation behind a pseudo-terminal, where it looks like a serial port."""

import os
import select
import threading
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from faultstream_sim.verilator.simulation import Simulation


@contextmanager
def serve_on_terminal(simulation: Simulation) -> Iterator[str]:
    """Run it in a thread, and give the terminal's path. It sleeps while it has nothing to do."""
    with ExitStack() as stack:
        # Holding the port's end open too lets hosts come and go.
        board, port = os.openpty()
        stopped, stop = os.pipe()
        for descriptor in (board, port, stopped, stop):
            stack.callback(os.close, descriptor)
        tty.setraw(port)
        os.set_blocking(board, False)
        thread = threading.Thread(target=_serve, args=(simulation, board, stopped), daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(os.write, stop, b"\0")
        yield os.ttyname(port)


def _serve(simulation: Simulation, board: int, stopped: int) -> None:
    output = b""
    while True:
        readable, _, _ = select.select([board, stopped], [], [], 0 if output else None)
        if stopped in readable:
            return
        if board in readable:
            with suppress(BlockingIOError):
                simulation.write(os.read(board, 4096))
        output = simulation.read()
        # As on a real line, what nobody reads in time is lost.
        with suppress(BlockingIOError):
            os.write(board, output)
