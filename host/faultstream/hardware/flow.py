"""One design's way through Yosys, nextpnr and the packer, in a scratch folder."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path

from faultstream.core.errors import FaultstreamError
from faultstream.hardware.fitting import Usage
from faultstream.hardware.tools import ToolError, run_tool
from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.pll import PllSetting
from faultstream_hdl.boards.top import Chip, Top
from faultstream_hdl.gateware.core import Core
from faultstream_hdl.link.device import Device

OPEN_TOOLS = {
    "ice40": ("yosys", "nextpnr-ice40", "icepack"),
    "ecp5": ("yosys", "nextpnr-ecp5", "ecppack"),
}
"""For other families a build stops at the vendor's project."""

_HEARTBEATS_PER_SECOND = 8
# A router that cannot finish keeps trying for ever.
_ROUTING_SECONDS = 3 * 3600
# An iCE40's tile has one clock enable, so many small ones can make placement take hours. An ECP5's
# wide LUTs tie slices together, which makes a large design harder to route.
_SYNTHESIS_OPTIONS = {"ice40": "-dsp -dffe_min_ce_use 8", "ecp5": "-nowidelut"}
# With nextpnr's defaults a large ECP5 design routes many times slower.
_PLACING_OPTIONS = {"ecp5": "--placer static --router router2"}
_RESOURCES = {
    "ICESTORM_LC": "luts",
    "ICESTORM_RAM": "block_rams",
    "ICESTORM_DSP": "multipliers",
    "TRELLIS_COMB": "luts",
    "TRELLIS_FF": "flip_flops",
    "DP16KD": "block_rams",
    "MULT18X18D": "multipliers",
}
_HOLD_VIOLATION = re.compile(r"hold(/min)? time violation", re.IGNORECASE)
# Vivado writes a bitstream whether or not it met timing.
_SLACK_CHECK = """\
foreach kind {setup hold} {
    set slack [get_property SLACK [get_timing_paths -$kind -max_paths 1]]
    if {$slack eq "" || $slack < 0} {
        puts "ERROR: the $kind slack is $slack ns. Build again with a lower --clock."
        exit 1
    }
}
"""


def _with_slack_check(script: str) -> str:
    before, command, after = script.partition("write_bitstream")
    if not command:
        raise FaultstreamError("Amaranth's Vivado script has no place for the timing check")
    return before + _SLACK_CHECK + command + after


class Project:
    """Writes the sources, constraints and scripts into an empty folder, all named `name`."""

    def __init__(
        self, core: Core, board: Board, clock: PllSetting, baud: int, name: str, folder: Path
    ) -> None:
        self._folder, self._mhz = folder, clock.hz / 1e6
        self._report_file = folder / f"{name}.timing.json"
        heartbeat = 1 << int(clock.hz / _HEARTBEATS_PER_SECOND).bit_length() - 1
        device = Device(
            core,
            clock_hz=round(clock.hz),
            heartbeat_clocks=heartbeat,
            reply_bytes=board.reply_rams * board.ram_bytes,
        )
        self.identity = device.identity
        plan = board.make_platform().prepare(
            Chip(Top(device, baud), board, clock),
            name,
            # Source locations would make the placement depend on where Faultstream is installed.
            emit_src=False,
            synth_opts=_SYNTHESIS_OPTIONS.get(board.pll.family, ""),
            nextpnr_opts=f"--seed 1 --report {name}.timing.json "
            + _PLACING_OPTIONS.get(board.pll.family, ""),
        )
        if script := plan.files.get(f"{name}.tcl"):
            plan.files[f"{name}.tcl"] = _with_slack_check(script)
        plan.extract(folder)
        self._commands: list[list[str]] = json.loads(plan.files[f"build_{name}.json"])["commands"]
        for unused in (f"{name}.debug.v", f"build_{name}.json"):
            (folder / unused).unlink()

    def synthesise(self, tools: Mapping[str, str]) -> Usage:
        self._run(tools, self._commands[0])
        # Packing alone takes seconds, and gives the true counts. The last option is the output.
        self._run(tools, [*self._commands[1][:-2], "--pack-only"])
        return self._usage()

    def place_and_route(self, tools: Mapping[str, str]) -> tuple[float, Usage]:
        """The highest clock that the result allows, in MHz."""
        self._report_file.unlink(missing_ok=True)
        try:
            log = self._run(tools, self._commands[1], _ROUTING_SECONDS)
        except ToolError:
            # A slower clock cures a missed set-up time. Any other failure stands.
            if not self._report_file.exists() or self._fmax() >= self._mhz:
                raise
        else:
            if _HOLD_VIOLATION.search(log):
                raise ToolError("nextpnr found a hold time violation")
        return self._fmax(), self._usage()

    def _fmax(self) -> float:
        clocks = json.loads(self._report_file.read_text())["fmax"].values()
        ours = [c for c in clocks if math.isclose(c["constraint"], self._mhz, rel_tol=0.005)]
        if not ours:
            raise FaultstreamError(f"nextpnr did not time the design at {self._mhz:g} MHz")
        return float(min(clock["achieved"] for clock in ours))

    def pack(self, tools: Mapping[str, str]) -> str:
        """The name of the bitstream's file."""
        self._run(tools, self._commands[2])
        (self._folder / self._commands[1][-1]).unlink()
        return next(word for word in self._commands[2] if word.endswith((".bin", ".bit")))

    def _run(self, tools: Mapping[str, str], command: list[str], seconds: int | None = None) -> str:
        return run_tool([tools[command[0]], *command[1:]], self._folder, seconds)

    def _usage(self) -> Usage:
        cells = json.loads(self._report_file.read_text())["utilization"]
        return {
            resource: (cells[cell]["used"], cells[cell]["available"])
            for cell, resource in _RESOURCES.items()
            if cell in cells
        }
