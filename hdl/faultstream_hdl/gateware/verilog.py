"""Turns a component into Verilog."""

from amaranth.back import verilog
from amaranth.lib import wiring


def to_verilog(component: wiring.Component, name: str) -> str:
    """Verilog-2005 whose top module is `name`. It holds no path of the machine that made it."""
    text: str = verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True)
    return text
