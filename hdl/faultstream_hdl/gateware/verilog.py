"""Turns a component into Verilog that any simulator runs and a strict linter accepts.

Amaranth's own Verilog leaves it to the language to widen operands, and puts logic in `always @*`
blocks, which a SystemVerilog simulator does not run until an input changes. So its RTLIL is given
explicit widths here, and Yosys turns all the logic into continuous assignments.
"""

import re

from amaranth._toolchain.yosys import find_yosys
from amaranth.back import rtlil
from amaranth.lib import wiring

_ARITHMETIC = ("add", "sub", "mul", "neg", "not", "and", "or", "xor")
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_SHIFTS = ("shl", "shr", "shift")
_CELL = re.compile(
    rf"^  cell \$({'|'.join(_ARITHMETIC + _COMPARISONS + _SHIFTS)}) (\S+)\n(.*?)^  end\n",
    re.MULTILINE | re.DOTALL,
)
_FIELD = re.compile(r"^    \w+ \\(\w+) (.*)$", re.MULTILINE)
_FUNCTION = re.compile(r"^  function .*?^  endfunction", re.MULTILINE | re.DOTALL)
_ARGUMENT = re.compile(r"(?<=[ (])([abs])\b")
_INTERNAL = ("generator", "top", "src", "amaranth.hierarchy", "amaranth.decoding", "full_case")
# Amaranth spells out a zero for each word of a RAM, which would be most of the text. They are
# written before they are used, so only a simulator needs the zeros, to keep unknowns out.
_RAM = re.compile(
    r"(no_rw_check = 1 \*\)\n *reg \[(\d+):0\] (\S+) +\[(\d+):0\];\n)"
    r" *initial begin\n(?:.*;\n)* *end\n"
)


def to_verilog(component: wiring.Component, name: str) -> str:
    """Verilog-2005 whose modules' names all start with `name`, the top one's.

    It holds no path of the machine that made it.
    """
    design = _CELL.sub(_with_equal_widths, rtlil.convert(component, name=name, emit_src=False))
    removals = " ".join(f"-remove {attribute}" for attribute in _INTERNAL)
    script = [
        f"read_rtlil <<rtlil\n{design}\nrtlil",
        "proc -norom -noopt",
        "memory_collect",
        f"attrmap {removals}",
        f"attrmap -modattr {removals}",
        "write_verilog -noparallelcase",
    ]
    yosys = find_yosys(lambda version: version >= (0, 40))
    text = yosys.run(["-q", "-"], "\n".join(script), ignore_warnings=True)
    # The arguments of Yosys's multiplexer functions would hide any signals of the same names.
    text = _FUNCTION.sub(lambda function: _ARGUMENT.sub(r"mux_\1", function[0]), text)
    return _RAM.sub(_zeroed, text)


def _zeroed(ram: re.Match[str]) -> str:
    declaration, top_bit, name, last = ram.groups()
    return (
        f"{declaration}`ifndef SYNTHESIS\n"
        f"  initial begin : zero_{re.sub(r'[^a-zA-Z0-9]', '_', name)}\n"
        f"    integer i;\n"
        f"    for (i = 0; i <= {last}; i = i + 1) {name} [i] = {int(top_bit) + 1}'h0;\n"
        f"  end\n`endif\n"
    )


def _with_equal_widths(cell: re.Match[str]) -> str:
    kind, name, fields = cell[1], cell[2], dict(_FIELD.findall(cell[3]))
    ports = [port for port in "ABY" if port in fields]
    if kind in _SHIFTS:
        kind, ports = kind.replace("shift", "shr"), ["A", "Y"]
    elif kind in _COMPARISONS:
        ports.remove("Y")
    width = max(1, *(int(fields[f"{port}_WIDTH"]) for port in ports))
    lines = []
    for port in ports:
        given, wire = int(fields[f"{port}_WIDTH"]), f"{name}${port}"
        if given == width:
            continue
        if port == "Y":
            lines += [
                f"wire width {width} {wire}",
                f"connect {fields[port]} {wire} [{given - 1}:0]",
            ]
            fields[port] = wire
        elif given and fields[f"{port}_SIGNED"] == "1":
            lines += [f"wire width {given} {wire}", f"connect {wire} {fields[port]}"]
            fields[port] = f"{{ {f'{wire} [{given - 1}] ' * (width - given)}{wire} }}"
        else:
            fields[port] = f"{{ {width - given}'{'0' * (width - given)} {fields[port]} }}"
        fields[f"{port}_WIDTH"] = str(width)
    lines.append(f"cell ${kind} {name}")
    lines += [f"{'parameter' if '_' in k else 'connect'} \\{k} {v}" for k, v in fields.items()]
    return "\n".join([*lines, "end\n"])
