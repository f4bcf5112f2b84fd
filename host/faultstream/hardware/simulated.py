"""The `verilator` back end: the generated Verilog, through the protocol and driver of a board."""

from collections.abc import Sequence

from amaranth.lib import wiring

from faultstream.core.errors import FaultstreamError
from faultstream.hardware.cores import make_core
from faultstream.hardware.driver import Driver
from faultstream_hdl.gateware.verilog import to_verilog
from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS, Device
from faultstream_hdl.netlist import Netlist
from faultstream_sim.engine import Counts, Engine
from faultstream_sim.toolchain import MissingTool
from faultstream_sim.verilator.library import TOP_MODULE, CompileError, compile_design
from faultstream_sim.verilator.simulation import QUIET_HEARTBEATS, Simulation


def open_verilator(netlist: Netlist, lanes: int) -> Engine:
    device = Device(make_core(netlist, lanes), heartbeat_clocks=SIMULATED_HEARTBEAT_CLOCKS)
    return _SimulatedEngine(netlist, Driver(simulate(device), "verilator"))


def simulate(
    design: wiring.Component,
    clocks_per_bit: int | None = None,
    heartbeat_clocks: int = SIMULATED_HEARTBEAT_CLOCKS,
) -> Simulation:
    """Of a `Device`, or given its UART's `clocks_per_bit`, of a `Top`."""
    try:
        verilog = to_verilog(design, TOP_MODULE)
        library = compile_design(verilog, clocks_per_bit=clocks_per_bit)
        return Simulation(library, QUIET_HEARTBEATS * heartbeat_clocks)
    except MissingTool as error:
        raise FaultstreamError(str(error)) from error
    except (CompileError, OSError) as error:
        raise FaultstreamError(
            f"cannot build the simulation: {error}",
            remedy="It needs memory for g++, and a cache folder ($XDG_CACHE_HOME) to write in.",
        ) from error


class _SimulatedEngine:
    def __init__(self, netlist: Netlist, driver: Driver) -> None:
        self._netlist, self._driver = netlist, driver

    def count(self, seed: int, parameters: Sequence[int], spans: Sequence[range]) -> Counts:
        return self._driver.count(self._netlist, seed, parameters, spans)

    def close(self) -> None:
        self._driver.close()
