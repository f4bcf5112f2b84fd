"""Builds Verilog with Verilator and runs cocotb test modules on it."""

import json
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from faultstream_sim.toolchain import INSTALL_SIMULATOR, MissingTool, verilator_environment

SOURCE_FILE, _SCRIPT_FILE, RESULTS_FILE = "design.v", "script.json", "results.xml"
BUILD_FOLDER = "build"

_runtimes: dict[str, dict[str, bytes]] = {}
"""Verilator's own object files at each optimisation level. Compiling them is most of a build."""


@dataclass(frozen=True)
class Verdict:
    passed: bool
    tests: int
    """How many tests ran. It is 0 if the Verilog did not build."""
    failures: int
    log: str
    """What the tools printed. It names each test, and each count that differs."""


def simulator_environment() -> dict[str, str]:
    """Raises MissingTool unless cocotb and Verilator are there."""
    if find_spec("cocotb") is None:
        raise MissingTool(f"cocotb was not found; {INSTALL_SIMULATOR}")
    # The caller's settings for cocotb and pytest could skip tests, or move their results.
    return {
        name: value
        for name, value in verilator_environment().items()
        if not name.startswith(("COCOTB_", "PYTEST_")) and name not in ("WAVES", "GUI")
    }


def run_benches(
    verilog: str,
    top: str,
    modules: Sequence[str],
    script: Mapping[str, object] | None = None,
    *,
    optimise: bool = False,
) -> Verdict:
    """Runs the tests of `modules`, which get `script` from `read_script`.

    `optimise` buys a faster simulation with a slower build.
    """
    environment = simulator_environment()
    level = f"-O{int(optimise)}"
    environment["MAKEFLAGS"] += f" OPT_FAST={level} OPT_GLOBAL={level}"
    with TemporaryDirectory(prefix="faultstream-") as name:
        folder = Path(name)
        (folder / SOURCE_FILE).write_text(verilog, encoding="utf-8")
        (folder / _SCRIPT_FILE).write_text(json.dumps(script))
        if runtime := _runtimes.get(level):
            for file, contents in runtime.items():
                (folder / file).write_bytes(contents)
            linked = "\\ ".join(f"../{file}" for file in runtime)
            environment["MAKEFLAGS"] += f" VK_GLOBAL_OBJS= LOADLIBES={linked}"
        # cocotb's runner reads os.environ and prints, so it gets a process of its own.
        command = [sys.executable, "-m", "faultstream_sim.testbench.simulate", top, *modules]
        run = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        tests, failures = _read_results(folder / RESULTS_FILE)
        if tests and not runtime:
            objects = (folder / BUILD_FOLDER).glob("verilated*.o")
            _runtimes[level] = {path.name: path.read_bytes() for path in objects}
    return Verdict(run.returncode == 0 and tests > 0 and not failures, tests, failures, run.stdout)


def read_script() -> Any:
    """For a bench: the script that it is being run with."""
    return json.loads(Path(_SCRIPT_FILE).read_text())


def _read_results(path: Path) -> tuple[int, int]:
    if not path.is_file():
        return 0, 0
    cases = list(ElementTree.parse(path).iter("testcase"))
    bad = ("failure", "error", "skipped")
    return len(cases), sum(any(child.tag in bad for child in case) for case in cases)
