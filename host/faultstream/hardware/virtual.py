"""The virtual board: a board's top level in Verilator, behind a pseudo-terminal."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from faultstream.hardware.cores import make_core
from faultstream.hardware.fitting import find_board, fitting_shapes
from faultstream.hardware.simulated import simulate
from faultstream_hdl.boards.top import Top
from faultstream_hdl.gateware.estimate import estimate_resources
from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS, Device
from faultstream_hdl.link.uart import MIN_CLOCKS_PER_BIT
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import DEFAULT_BAUD
from faultstream_sim.verilator.terminal import serve_on_terminal

_LUT_CLOCKS_A_HEARTBEAT = 1 << 26
"""Some hundredths of a second of simulation, so that it beats about as often as a real board."""


@contextmanager
def virtual_board(
    netlist: Netlist,
    *,
    board: str = "icebreaker",
    lanes: int | None = None,
    copies_worth: float = 0,
) -> Iterator[str]:
    """Gives the port's path. The core is the one that `build` would try first, if any fits.

    In place of the PLL stands the slowest clock that the UART allows, so that few simulated clocks
    go on the link.
    """
    if shapes := fitting_shapes(netlist, find_board(board), lanes, copies_worth):
        core = make_core(shapes[0].netlist, shapes[0].lanes, shapes[0].sources)
    else:
        core = make_core(netlist, 1 if lanes is None else lanes)
    luts = estimate_resources(core.netlist, core.lanes, core.sources, "ecp5").luts
    heartbeat = max(SIMULATED_HEARTBEAT_CLOCKS, _LUT_CLOCKS_A_HEARTBEAT >> luts.bit_length())
    device = Device(core, clock_hz=DEFAULT_BAUD * MIN_CLOCKS_PER_BIT, heartbeat_clocks=heartbeat)
    with closing(simulate(Top(device, DEFAULT_BAUD), MIN_CLOCKS_PER_BIT, heartbeat)) as simulation:
        with serve_on_terminal(simulation) as port:
            yield port
