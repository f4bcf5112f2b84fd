"""Writes a netlist as Verilog, with a testbench, a description and the parameters to load."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import jinja2

from faultstream.core.errors import InputError
from faultstream.core.files import write_files
from faultstream.hardware.cores import make_core
from faultstream.hardware.export import names, registers
from faultstream.hardware.export.script import Step, testbench_script
from faultstream.version import __version__
from faultstream_hdl import protocol
from faultstream_hdl.gateware.verilog import to_verilog
from faultstream_hdl.link.device import Device
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES, Netlist

BUSES = ("wishbone", "axi-lite")
DEFAULT_MODULE = "faultstream"


def export(
    netlist: Netlist,
    parameter_sets: Mapping[str, Sequence[int]],
    count_labels: Sequence[str],
    directory: Path,
    *,
    lanes: int,
    title: str,
    bus: str | None = None,
    module: str = DEFAULT_MODULE,
) -> list[Path]:
    """`parameter_sets` are by label, and `count_labels` name the counts of a row in order.

    `module` starts the name of each module and file.
    """
    _check_choices(bus, module)
    if len(count_labels) != netlist.counts:
        raise ValueError(f"{netlist.counts} counts cannot have {len(count_labels)} labels")
    for parameters in parameter_sets.values():
        netlist.check_parameters(parameters)
    core = make_core(netlist, lanes)
    device = Device(make_core(netlist, lanes))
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
    parameter_names = names.parameter_names(netlist)
    circuit = {
        "format": 1,
        "title": title,
        **facts,
        "counts": list(count_labels),
        "parameter_names": parameter_names,
        "parameter_widths": netlist.parameter_widths,
        # As text, because many JSON readers round a 65-bit number.
        "parameter_sets": [
            {"label": label, "values": [f"0x{value:x}" for value in values]}
            for label, values in parameter_sets.items()
        ],
    }
    wrapper = bus and bus.replace("-", "_")
    script = testbench_script(netlist, list(parameter_sets.values()), device.identity, bool(bus))
    known = facts | {
        "title": title,
        "module": module,
        "wrapper": wrapper,
        "sets": parameter_sets,
        "parameters": names.identifiers(parameter_names),
        "widths": netlist.parameter_widths,
        "counts": dict(zip(names.identifiers(count_labels), count_labels, strict=True)),
        "registers": registers.REGISTERS,
        "flags": registers.Status,
        "steps": Step,
        "script": script,
        "queue_bytes": protocol.QUEUE_BYTES,
    }
    templates = {
        f"{module}_testbench.v": "testbench.v",
        f"{module}_testbench.mem": "script.mem",
        f"{module}_parameters.hex": "parameters.hex",
        f"{module}.h": "header.h",
        f"{module}.vlt": "waivers.vlt",
        f"{module}.md": "description.md",
    }
    if wrapper:
        templates |= {f"{module}_{part}.v": f"{part}.v" for part in (wrapper, "registers")}
    header = f"// Made by Faultstream {__version__} from circuit {facts['digest']}.\n"
    environment = _environment()
    texts = {
        f"{module}_core.v": header + to_verilog(core, f"{module}_core"),
        f"{module}_device.v": header + to_verilog(device, f"{module}_device"),
        **{file: environment.get_template(name).render(known) for file, name in templates.items()},
        "parameters.json": json.dumps(circuit, indent=1) + "\n",
    }
    write_files({directory / name: text for name, text in texts.items()})
    return [directory / name for name in texts]


def _check_choices(bus: str | None, module: str) -> None:
    if bus not in (None, *BUSES):
        raise InputError(f"--bus must be {' or '.join(BUSES)}, not {bus!r}")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", module):
        raise InputError(
            f"--module {module[:80]!r} is not a name in Verilog and C",
            remedy="Give a letter, then up to 63 letters, digits and underscores.",
        )


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"markdown": names.markdown, "c_string": names.c_string}
    environment.filters["hex"] = lambda number, digits: f"{number:0{digits}x}"
    return environment
