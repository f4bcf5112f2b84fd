"""Compiles Verilog and the harness to a shared library, which the user's cache folder keeps."""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from platformdirs import user_cache_path

from faultstream_sim.toolchain import verilator_environment

TOP_MODULE = "faultstream_simulated"
_KEEP_SECONDS = 30 * 24 * 3600
_VERILATOR_FLAGS = ("--cc", "--prefix", "Vdesign", "--top-module", TOP_MODULE, "--no-timing")
_VERILATOR_SPEED = ("-O3", "--x-assign", "fast", "--x-initial", "fast", "-Wno-fatal", "-Wno-lint")
# Small functions keep the C++ compiler's time linear in the design.
_VERILATOR_SPLIT = ("--output-split-cfuncs", "500")
_CXX = "c++" if sys.platform == "darwin" else "g++"
_CXX_FLAGS = ("-std=c++17", "-O1", "-w", "-fPIC", "-fvisibility=hidden", "-pthread")


class CompileError(RuntimeError):
    """Verilator or the C++ compiler failed, or the cache cannot be written."""


def compile_design(verilog: str, *, clocks_per_bit: float | None = None) -> Path:
    """A library for `Simulation`, of Verilog whose top is TOP_MODULE.

    That is a `Device`, or given `clocks_per_bit`, a board's `Top` with a UART at that rate.
    """
    tools = _Tools()
    harness = files(__package__).joinpath("harness.cpp").read_text()
    defines = [] if clocks_per_bit is None else [f"-DCLOCKS_PER_BIT={clocks_per_bit}"]
    flags = [*_VERILATOR_FLAGS, *_VERILATOR_SPEED, *_VERILATOR_SPLIT]

    def make_runtime(folder: Path) -> None:
        tools.compile(folder, _including(["verilated.cpp", "verilated_threads.cpp"]), ["-c"])

    def make_library(folder: Path) -> None:
        runtime = _cached([tools.identity], ".o", make_runtime)
        (folder / "design.v").write_text(verilog)
        tools.run(["verilator", *flags, "--Mdir", ".", "design.v"], folder)
        # As one unit, Verilator's large headers are read only once.
        parts = _including(sorted(path.name for path in folder.glob("Vdesign*.cpp")))
        tools.compile(folder, parts + harness, [*defines, "-shared", str(runtime)])

    try:
        return _cached([tools.identity, verilog, harness, *flags, *defines], ".so", make_library)
    except OSError as error:
        raise CompileError(f"cannot use {error.filename or _cache()}: {error.strerror}") from error


class _Tools:
    def __init__(self) -> None:
        self._environment = verilator_environment()
        self._include = Path(self.run(["verilator", "--getenv", "VERILATOR_ROOT"]), "include")
        versions = [self.run([tool, "--version"]) for tool in ("verilator", _CXX)]
        self.identity = repr((versions, os.uname().machine, _CXX_FLAGS))

    def compile(self, folder: Path, source: str, flags: Sequence[str]) -> None:
        (folder / "unit.cpp").write_text(source)
        includes = [f"-I{self._include}", f"-I{self._include / 'vltstd'}"]
        self.run([_CXX, *_CXX_FLAGS, *includes, "unit.cpp", *flags, "-o", "product"], folder)

    def run(self, command: Sequence[str], folder: Path | None = None) -> str:
        done = subprocess.run(
            command, cwd=folder, env=self._environment, capture_output=True, errors="replace"
        )
        if done.returncode:
            ending = "\n".join(done.stderr.splitlines()[-8:])
            raise CompileError(f"{command[0]} failed with status {done.returncode}:\n{ending}")
        return done.stdout.strip()


def _including(names: Sequence[str]) -> str:
    return "".join(f'#include "{name}"\n' for name in names)


def _cache() -> Path:
    return user_cache_path("faultstream") / "verilator"


def _cached(key: Sequence[str], suffix: str, make: Callable[[Path], None]) -> Path:
    """The file `product` that `make` leaves in a folder. It enters the cache whole, by a rename."""
    path = _cache() / (hashlib.sha256(repr(key).encode()).hexdigest()[:32] + suffix)
    with suppress(FileNotFoundError):
        os.utime(path)
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    for old in path.parent.iterdir():
        with suppress(OSError):
            if old.stat().st_mtime < time.time() - _KEEP_SECONDS:
                old.unlink()
    with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as folder:
        make(Path(folder))
        with Path(folder, "product").open("rb") as product:
            os.fsync(product.fileno())
        Path(folder, "product").replace(path)
    return path
