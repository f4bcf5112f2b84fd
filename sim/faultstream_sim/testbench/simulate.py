"""The process that `run_benches` starts, in its folder: `simulate TOP MODULE...`."""

import sys
from pathlib import Path
from subprocess import CalledProcessError

from cocotb_tools.runner import get_runner

from faultstream_sim.testbench.runner import BUILD_FOLDER, RESULTS_FILE, SOURCE_FILE
from faultstream_sim.toolchain import LINT_WAIVERS


def main(top: str, *modules: str) -> None:
    folder = Path.cwd()
    # cocotb would expose every signal, which keeps Verilator from optimising any of them.
    ports = folder / "ports.vlt"
    ports.write_text(f'`verilator_config\npublic_flat_rw -module "{top}" -port "*"\n')
    runner = get_runner("verilator")
    try:
        runner.build(
            sources=[ports, folder / SOURCE_FILE],
            hdl_toplevel=top,
            build_args=[*LINT_WAIVERS, "--no-public-flat-rw", "--output-split", "0"],
            build_dir=folder / BUILD_FOLDER,
            timescale=("1ns", "1ns"),
        )
    except (RuntimeError, CalledProcessError):
        sys.exit("The Verilog did not build.")
    runner.test(modules, top, test_dir=folder, results_xml=str(folder / RESULTS_FILE), seed=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
