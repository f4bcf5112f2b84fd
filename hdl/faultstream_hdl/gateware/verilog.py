"""Turns a component into Verilog."""

import re

from amaranth.back import verilog
from amaranth.lib import wiring

# Amaranth spells out a zero for each word of a RAM. Those of `pipeline.ram` are written before they
# are read, and the zeros would be most of the text and of the time that tools take to read it.
_RAM_CONTENTS = re.compile(r"(no_rw_check = 1 \*\)\n[^;]*;\n) *initial begin\n(?:.*;\n)* *end\n")


def to_verilog(component: wiring.Component, name: str) -> str:
    """Verilog-2005 whose top module is `name`. It holds no path of the machine that made it."""
    text = verilog.convert(component, name=name, emit_src=False, strip_internal_attrs=True)
    return _RAM_CONTENTS.sub(r"\1", text)
