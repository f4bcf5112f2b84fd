"""The virtual board: a board's top level in Verilator, behind a pseudo-terminal."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from faultstream.hardware.cores import make_core
from faultstream.hardware.fitting import find_board, fitting_shapes
from faultstream.hardware.simulated import simulate
from faultstream_hdl.boards.top import Top
from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS, Device
from faultstream_hdl.link.uart import MIN_CLOCKS_PER_BIT
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import DEFAULT_BAUD
from faultstream_sim.verilator.terminal import serve_on_terminal


@contextmanager
def virtual_board(
    netlist: Netlist, *, board: str = "icebreaker", lanes: int | None = None
) -> Iterator[str]:
    """Gives the port's path. The core is the one that `build` would try first, if any fits.

    In place of the PLL stands the slowest clock that the UART allows, so that few simulated clocks
    go on the link.
    """
    if shapes := fitting_shapes(netlist, find_board(board), lanes):
        core = make_core(netlist, shapes[0].lanes, shapes[0].sources)
    else:
        core = make_core(netlist, 1 if lanes is None else lanes)
    device = Device(
        core,
        clock_hz=DEFAULT_BAUD * MIN_CLOCKS_PER_BIT,
        heartbeat_clocks=SIMULATED_HEARTBEAT_CLOCKS,
    )
    with closing(simulate(Top(device, DEFAULT_BAUD), MIN_CLOCKS_PER_BIT)) as simulation:
        with serve_on_terminal(simulation) as port:
            yield port
