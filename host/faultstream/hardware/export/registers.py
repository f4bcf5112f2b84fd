"""The register map of the bus wrappers. The Verilog, the C header and the description show it."""

from enum import IntFlag
from typing import NamedTuple


class Register(NamedTuple):
    name: str
    offset: int
    access: str
    meaning: str


class Status(IntFlag):
    IDLE = 1
    READY = 2
    LAST = 4
    REFUSED = 8


_MAP = (
    ("ID", "read", "The first eight hex digits of the netlist's hash."),
    ("STATUS", "both", "Bits 0 to 3: idle, a count is ready, it is the last, a write was refused."),
    ("SEED_LOW", "both", "The seed, bits 31:0."),
    ("SEED_HIGH", "both", "Bits 63:32."),
    ("VALUE_LOW", "both", "A parameter, bits 31:0."),
    ("VALUE_HIGH", "both", "Bits 63:32."),
    ("VALUE_TOP", "both", "Bit 64."),
    ("STORE", "write", "Stores that value at the address written."),
    ("FIRST_LOW", "both", "A span's first block, bits 31:0."),
    ("FIRST_HIGH", "both", "Bits 43:32."),
    ("STEP", "both", "The step between its blocks, 1 to 65535. It is 1 after a reset."),
    ("START", "write", "Starts a span of the number of blocks written."),
    ("COUNT_LOW", "read", "The count that is ready, bits 31:0."),
    ("COUNT_HIGH", "read", "Bits 63:32."),
    ("NEXT", "write", "Takes that count, which brings on the next one."),
)
REGISTERS = [Register(name, 4 * place, *rest) for place, (name, *rest) in enumerate(_MAP)]
OFFSETS = {register.name: register.offset for register in REGISTERS}
