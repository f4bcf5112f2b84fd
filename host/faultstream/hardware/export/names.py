"""Names for an export's addresses and counts, and a user's text made harmless in each language."""

import re
import unicodedata
from collections.abc import Sequence

from faultstream_hdl.netlist import SOURCE_OPS, Netlist

_LONGEST_IDENTIFIER = 80


def parameter_names(netlist: Netlist) -> list[str]:
    """What the lowering called each address, or else what reads it."""
    names = [f"unused {address}" for address in range(len(netlist.parameter_widths))]
    for index, node in reversed(list(enumerate(netlist.nodes))):
        drawn = node.op in SOURCE_OPS
        reader = f"source {node.source}" if drawn else f"{node.op} {index}"
        for role, addresses in (
            ("threshold" if drawn else "edge", node.edges),
            ("value", node.values),
        ):
            for place, address in enumerate(addresses):
                names[address] = f"{reader} {role}" + f" {place}" * (len(addresses) > 1)
    return [netlist.parameter_names.get(address, name) for address, name in enumerate(names)]


def identifiers(names: Sequence[str]) -> list[str]:
    """Capitals, digits and underscores, all different."""
    taken: dict[str, None] = {}
    for place, name in enumerate(names):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().upper()
        identifier = "_".join(re.findall("[A-Z0-9]+", plain))[:_LONGEST_IDENTIFIER] or str(place)
        while identifier in taken:
            identifier += f"_{place}"
        taken[identifier] = None
    return list(taken)


def c_string(text: str) -> str:
    data = text.encode(errors="replace")
    safe = re.sub(rb"[^\w .,:=+-]", lambda byte: b"\\%03o" % byte[0][0], data)
    return f'"{safe.decode()}"'


def markdown(text: str) -> str:
    """One line that shows the text and does nothing else."""
    line = "".join(character if character.isprintable() else " " for character in text)
    return re.sub(r"[\\`*_\[\]<>|&#!~$:@]", r"\\\g<0>", line)
