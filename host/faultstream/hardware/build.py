"""From a netlist to a bitstream: tries designs, largest first, until one fits and meets timing."""

import json
import math
import os
import shlex
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from faultstream.core.errors import FaultstreamError, InputError, Location, missing_extra
from faultstream.core.files import write_files
from faultstream.hardware.build_report import BuildReport
from faultstream.hardware.cores import make_core
from faultstream.hardware.fitting import (
    Shape,
    Usage,
    does_not_fit,
    find_board,
    overfull,
    shapes_to_try,
)
from faultstream.hardware.flow import OPEN_TOOLS, Project
from faultstream.hardware.tools import ToolError, find_program, find_tools, run_tool
from faultstream_hdl.boards import BOARD_NAMES
from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.pll import PllSetting
from faultstream_hdl.link.uart import MIN_CLOCKS_PER_BIT
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.protocol import DEFAULT_BAUD
from faultstream_hdl.stream import Stream

__all__ = ["BOARD_NAMES", "BuildReport", "build"]

_SLOWEST_BAUD = 1200
_BAUD_TOLERANCE = 0.02
_CLOCKS_TO_TRY = 4
# Each retry places afresh, so it aims a little below what the last one reached.
_RETRY_MARGIN = 0.97
_LOADING_SECONDS = 600


def build(
    make_netlist: Callable[[Stream], Netlist],
    stream: Stream,
    *,
    board: str,
    directory: Path,
    lanes: int | None,
    length_is_free: bool,
    program: bool,
    baud: int | None,
    say: Callable[[str], None],
    clock_mhz: float | None = None,
    copies_worth: float = 0,
) -> BuildReport:
    """Nothing in `directory` changes unless the build succeeds. `say` is told of each step.

    The clock is at most `clock_mhz`. For `copies_worth`, see `fitting_shapes`.
    """
    builder = _Builder(board, DEFAULT_BAUD if baud is None else baud, clock_mhz, say)
    loader = _find_loader(builder.board, board) if program else None
    _check_writable(directory)
    make_netlist = cache(make_netlist)
    shapes = shapes_to_try(make_netlist, stream, builder.board, lanes, length_is_free, copies_worth)
    try:
        with tempfile.TemporaryDirectory(prefix="faultstream-") as scratch:
            report, folder = builder.first_that_works(shapes, Path(scratch))
            contents = {directory / p.name: p.read_bytes() for p in sorted(folder.iterdir())}
    except _Miss as miss:
        raise does_not_fit(make_netlist(stream), board, lanes, str(miss)) from None
    except OSError as error:
        raise FaultstreamError(f"cannot use the scratch folder: {error.strerror}") from error

    summary = directory / f"{builder.name}.build.json"
    bitstream = report.bitstream and directory / report.bitstream
    report = replace(report, bitstream=bitstream, files=(*contents, summary))
    write_files({**contents, summary: json.dumps(report.to_dict(), indent=2).encode() + b"\n"})
    length = report.identity.stream.length
    if report.identity.stream.generator != stream.generator:
        say("Other back ends give these counts with --generator copies.")
    elif length != stream.length:
        say(f"Blocks had to be shorter: other back ends give these counts with --length {length}.")
    if not bitstream:
        say(f"To make the bitstream with Vivado, run `sh build_{builder.name}.sh` in {directory}.")
        return report
    if not loader:
        say(f"Load it with: {shlex.join([*builder.board.loader, str(bitstream)])}")
        return report
    say("Loading the bitstream.")
    try:
        run_tool([*loader, bitstream.name], directory, _LOADING_SECONDS)
    except ToolError as error:
        remedy = f"The build is in {directory}. Plug the board in, and load {bitstream.name}."
        raise FaultstreamError(error.cause, remedy=remedy) from error
    return replace(report, programmed=True)


class _Miss(Exception):
    """This shape will not do, for the reason given, but a smaller one may."""


class _Builder:
    def __init__(
        self, board: str, baud: int, clock_mhz: float | None, say: Callable[[str], None]
    ) -> None:
        self.board, self.name = find_board(board), board.replace("-", "_")
        self._title, self._baud, self._say = board, baud, say
        self._asked_mhz = clock_mhz
        self._check_baud(
            self._check_clock(self.board.clock_mhz if clock_mhz is None else clock_mhz)
        )
        if not find_spec("amaranth_boards"):
            raise missing_extra("amaranth-boards", "fpga")
        self._tools: Mapping[str, str] = find_tools(OPEN_TOOLS.get(self.board.pll.family, ()))

    def _check_clock(self, mhz: float) -> PllSetting:
        offered = [setting.hz / 1e6 for setting in self.board.pll.settings()]
        clock = self.board.pll.at_most(mhz * 1e6)
        if not clock or not mhz <= max(offered):
            raise InputError(
                f"--clock must be {math.ceil(min(offered))} to {int(max(offered))} MHz "
                f"on {self._title}, not {mhz:g}"
            )
        return clock

    def _check_baud(self, clock: PllSetting) -> None:
        baud, bridge = self._baud, self.board.bridge
        fastest = min(int(clock.hz / MIN_CLOCKS_PER_BIT), bridge.fastest_baud)
        if not _SLOWEST_BAUD <= baud <= fastest:
            limit = f"a clock of {clock.hz / 1e6:g} MHz"
            raise InputError(
                f"--baud must be {_SLOWEST_BAUD} to {fastest} on {self._title}, not {baud}",
                remedy=f"The limit is that of its {bridge.name}."
                if fastest == bridge.fastest_baud
                else f"The limit is that of {limit}.",
            )
        if not math.isclose(nearest := bridge.nearest_baud(baud), baud, rel_tol=_BAUD_TOLERANCE):
            raise InputError(
                f"the {bridge.name} of {self._title} cannot make --baud {baud}",
                remedy=f"The nearest rate that it can make is {nearest}.",
            )

    def _first_clock(self, shape: Shape) -> PllSetting | None:
        return self.board.pll.at_most((self._asked_mhz or shape.likely_mhz(self.board)) * 1e6)

    def first_that_works(self, shapes: Iterable[Shape], scratch: Path) -> tuple[BuildReport, Path]:
        reason = ""
        for shape in shapes:
            if not reason and any("yowasp" in Path(tool).name for tool in self._tools.values()):
                self._say("The first use of a YoWASP tool compiles it, which can take two minutes.")
            try:
                return self._fastest(shape, scratch)
            except _Miss as miss:
                reason = str(miss)
                self._say(f"That does not work: {reason}.")
        raise _Miss(reason)

    def _fastest(self, shape: Shape, scratch: Path) -> tuple[BuildReport, Path]:
        clock = self._first_clock(shape)
        for _ in range(_CLOCKS_TO_TRY):
            if not clock or clock.hz < self._baud * MIN_CLOCKS_PER_BIT:
                break
            mhz = clock.hz / 1e6
            self._say(f"Trying {shape} at {mhz:g} MHz.")
            folder = Path(tempfile.mkdtemp(dir=scratch))
            core = make_core(shape.netlist, shape.lanes, shape.sources)
            project = Project(core, self.board, clock, self._baud, self.name, folder)
            report = BuildReport(
                self._title, project.identity, shape.sources, self._baud, shape.usage
            )
            if not self._tools:
                return report, folder
            fmax, usage = self._implement(project)
            if fmax >= mhz:
                bitstream = Path(project.pack(self._tools))
                report = replace(report, utilization=usage, bitstream=bitstream)
                return replace(report, fmax_mhz=round(fmax, 2)), folder
            self._say(f"It reaches only {fmax:.1f} MHz.")
            clock = self.board.pll.at_most(fmax * 1e6 * _RETRY_MARGIN)
        raise _Miss("it meets timing at no clock that the PLL and the baud rate allow")

    def _implement(self, project: Project) -> tuple[float, Usage]:
        usage = project.synthesise(self._tools)
        if excess := overfull(usage):
            raise _Miss(f"it needs {excess}")
        used, available = usage["luts"]
        self._say(f"Placing and routing {used:,} of {available:,} LUTs. This can take minutes.")
        try:
            return project.place_and_route(self._tools)
        except ToolError as error:
            raise _Miss(" ".join(error.cause.splitlines())) from error


def _find_loader(board: Board, title: str) -> list[str]:
    name, *options = board.loader
    if board.pll.family not in OPEN_TOOLS:
        raise InputError(
            f"--program needs a bitstream, and for {title} only Vivado can make one",
            remedy=f"Build without it, run the project's script, then {shlex.join(board.loader)}.",
        )
    if not (found := find_program(name, name)):
        raise FaultstreamError(
            f"{name} is not installed", remedy="Install it, or build without --program."
        )
    return [found, *options]


def _check_writable(directory: Path) -> None:
    """Fail now rather than after the minutes of a build."""
    nearest = next(p for p in (directory, *directory.absolute().parents) if os.path.exists(p))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise FaultstreamError(
            "cannot write: not a folder that you may change", Location(str(nearest))
        )
