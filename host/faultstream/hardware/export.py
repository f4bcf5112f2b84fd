"""Writes a netlist as Verilog, with a description and the parameters to load."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from string import Template

from faultstream.files import write_files
from faultstream.hardware.cores import make_core
from faultstream.version import __version__
from faultstream_hdl import protocol
from faultstream_hdl.gateware.verilog import to_verilog
from faultstream_hdl.link.device import Device
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES, Netlist


def export(
    netlist: Netlist,
    parameter_sets: Mapping[str, Sequence[int]],
    count_labels: Sequence[str],
    directory: Path,
    *,
    lanes: int,
    title: str,
) -> list[Path]:
    """`parameter_sets` are by label, and `count_labels` name the counts of a row in order."""
    if len(count_labels) != netlist.counts:
        raise ValueError(f"{netlist.counts} counts cannot have {len(count_labels)} labels")
    for parameters in parameter_sets.values():
        netlist.check_parameters(parameters)
    core = make_core(netlist, lanes)
    facts = {
        "version": __version__,
        "protocol": protocol.VERSION,
        "digest": netlist.digest.hex(),
        **asdict(netlist.stream),
        "lanes": lanes,
        "clocks_per_block": core.clocks_per_block,
        "setup_clocks": core.setup_clocks,
        "most_blocks_in_a_span": MAX_SPAN_SAMPLES // netlist.stream.length,
        "block_limit": netlist.max_blocks,
    }
    circuit = {
        "format": 1,
        "title": title,
        **facts,
        "counts": list(count_labels),
        "parameter_widths": netlist.parameter_widths,
        # As text, because many JSON readers round a 65-bit number.
        "parameter_sets": [
            {"label": label, "values": [f"0x{value:x}" for value in values]}
            for label, values in parameter_sets.items()
        ],
    }
    description = Template(files(__package__).joinpath("export.md").read_text("utf-8")).substitute(
        facts,
        title=_quoted(title),
        parameters=len(netlist.parameter_widths),
        counts=netlist.counts,
        queue_bytes=protocol.QUEUE_BYTES,
        count_table="\n".join(
            f"| {i} | {_quoted(label)} |" for i, label in enumerate(count_labels)
        ),
    )
    header = f"// Made by Faultstream {__version__} from circuit {facts['digest']}.\n"
    texts = {
        "faultstream_core.v": header + to_verilog(core, "faultstream_core"),
        "faultstream_device.v": header
        + to_verilog(Device(make_core(netlist, lanes)), "faultstream_device"),
        "faultstream.md": description,
        "parameters.json": json.dumps(circuit, indent=1) + "\n",
    }
    write_files({directory / name: text for name, text in texts.items()})
    return [directory / name for name in texts]


def _quoted(text: str) -> str:
    """A user's text as one line of Markdown that shows it and does nothing else."""
    line = "".join(character if character.isprintable() else " " for character in text)
    return re.sub(r"[\\`*_\[\]<>|&#!~$:@]", r"\\\g<0>", line)
