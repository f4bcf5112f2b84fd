"""Opens the back end that the options name."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.sampling.pilot import Pilot
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import Stream
from faultstream_sim.engine import Engine

DEFAULT_LANES = 8


class Backend(NamedTuple):
    pilot: Pilot
    engine: Callable[[Netlist], Engine]
    lanes: int | None = None
    call_seconds: float = 0.25
    """How long one call to the engine should work."""


@contextmanager
def open_backend(options: Options) -> Iterator[Backend]:
    if options.backend == "board":
        with _open_boards(options) as backend:
            yield backend
        return
    pilot = Pilot(options, options.stream(Stream()))
    if options.backend == "verilator":
        from faultstream.hardware.simulated import open_verilator

        lanes = options.lanes or DEFAULT_LANES
        yield Backend(pilot, lambda netlist: open_verilator(netlist, lanes), lanes)
    elif options.backend == "golden":
        from faultstream_sim.golden import GoldenEngine

        yield Backend(pilot, GoldenEngine)
    elif options.scheduler is not None:
        from faultstream.sampling.cluster import ClusterEngine

        yield Backend(pilot, lambda n: ClusterEngine(n, options.scheduler), call_seconds=5.0)
    else:
        from faultstream_sim.cpu import CpuEngine

        yield Backend(pilot, lambda netlist: CpuEngine(netlist, options.threads))


@contextmanager
def _open_boards(options: Options) -> Iterator[Backend]:
    from faultstream.hardware.board import Boards

    with closing(Boards(options.ports, options.baud)) as boards:
        asked = vars(options.stream(boards.stream)) | {"lanes": options.lanes or boards.lanes}
        for name, built in (vars(boards.stream) | {"lanes": boards.lanes}).items():
            if asked[name] != built:
                flag = f"--{name.replace('_', '-')}"
                raise InputError(
                    f"the device was built with {flag} {built}, not {asked[name]}",
                    remedy=f"Leave {flag} out, or build again.",
                )
        yield Backend(Pilot(options, boards.stream, boards.holds), boards.engine, boards.lanes, 1.0)
