"""Finds and runs the FPGA tools."""

import os
import re
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from faultstream.core.errors import FaultstreamError, missing_extra

_OLDEST_YOSYS = (0, 40)


class ToolError(FaultstreamError):
    """A tool ran and failed."""


def find_tools(names: Sequence[str]) -> dict[str, str]:
    """The system's if it has them all with a recent Yosys, since they are faster; else YoWASP's.

    They go as a set because an old nextpnr cannot read a new Yosys's netlist.
    """
    native = all(map(shutil.which, names)) and _yosys_version() >= _OLDEST_YOSYS
    # Under pipx, or in a venv that is not activated, the scripts folder is not on PATH.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    tools = {}
    for name in names:
        found = find_program(name if native else f"yowasp-{name}", name, None if native else path)
        if not found:
            raise missing_extra(name, "fpga")
        tools[name] = found
    return tools


def find_program(program: str, name: str, path: str | None = None) -> str | None:
    """As in Amaranth, `$NEXTPNR_ICE40` overrides the program for the name nextpnr-ice40."""
    variable = name.upper().replace("-", "_")
    chosen = os.environ.get(variable)
    found = shutil.which(chosen or program, path=path)
    if chosen and not found:
        raise FaultstreamError(f"${variable} names {chosen!r}, which is not a program")
    return found and os.path.abspath(found)


def run_tool(command: Sequence[str], folder: Path, seconds: float | None = None) -> str:
    """Its output. Give it paths relative to `folder`: YoWASP's tools have a /tmp of their own."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=seconds,
        )
    except subprocess.TimeoutExpired as error:
        raise ToolError(f"{name} did not finish in {error.timeout / 60:.0f} minutes") from error
    except OSError as error:
        raise FaultstreamError(f"cannot run {name}: {error.strerror}") from error
    if done.returncode:
        lines = done.stdout.splitlines()
        ending = [line for line in lines if line.startswith("ERROR")][:3] or lines[-3:]
        raise ToolError("\n".join([f"{name} failed with status {done.returncode}", *ending]))
    return done.stdout


def _yosys_version() -> tuple[int, ...]:
    try:
        match = re.match(r"Yosys (\d+)\.(\d+)", run_tool(["yosys", "-V"], Path()))
    except FaultstreamError:
        return ()
    return tuple(map(int, match.groups())) if match else ()
