"""Makes a core for options that a user chose."""

from faultstream.core.errors import InputError
from faultstream_hdl.gateware.core import Core
from faultstream_hdl.netlist import Netlist


def make_core(netlist: Netlist, lanes: int, sources: str = "auto") -> Core:
    try:
        return Core(netlist, lanes=lanes, sources=sources)
    except ValueError as error:
        raise InputError(str(error)) from error
