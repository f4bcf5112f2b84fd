"""A device that release 0.1.0 built, under the command line of that release."""

import gzip
import json
from contextlib import closing
from pathlib import Path

import pytest

from faultstream.cli import main
from faultstream_sim.verilator.library import compile_design
from faultstream_sim.verilator.simulation import Simulation
from faultstream_sim.verilator.terminal import serve_on_terminal

RELEASED = Path(__file__).parent / "released"


@pytest.mark.slow
def test_it_gives_the_counts_of_that_release(capsys):
    verilog = gzip.decompress((RELEASED / "pairs.v.gz").read_bytes()).decode()
    simulation = Simulation(compile_design(verilog, clocks_per_bit=6))
    with closing(simulation), serve_on_terminal(simulation) as port:
        flags = ["--backend", "board", "--port", port, "--samples", "2e5", "--seed", "5", "--json"]
        assert main(["run", str(RELEASED / "pairs.yaml"), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["samples"], result["results"][0]["counts"]) == (204800, [9881])
