"""Default builds for real boards: timing, size, and speed with the pauses counted in simulation.

Place and route takes some tens of minutes in all. Name rows to run only those:
`python bench/boards.py pumps radiation`.
"""

import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from effective import cpu_rate, effective_share
from timing import EXAMPLES, public_models, report

from faultstream.analysis import methods
from faultstream.analysis.prepare import prepare
from faultstream.core.options import Options
from faultstream.hardware.build import BuildReport, build
from faultstream.hardware.cores import make_core
from faultstream.hardware.driver import Driver
from faultstream.hardware.simulated import simulate
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.generators import copies_worth
from faultstream.sampling.pilot import Pilot
from faultstream_hdl.link.device import SIMULATED_HEARTBEAT_CLOCKS, Device
from faultstream_hdl.stream import Stream

# name: model, board, options, and the least millions of samples a second
ROWS = {
    "pumps": ("pumps.yaml", "icebreaker", {}, 150),
    "pumps-ecp5": ("pumps.yaml", "ulx3s-85f", {}, None),
    "radiation": ("radiation.yaml", "icebreaker", {"generator": "lfsr"}, None),
    "task-esl": ("three-units-task.yaml", "icebreaker", {"arithmetic": "esl"}, None),
    "task-binary": ("three-units-task.yaml", "icebreaker", {}, None),
    "dependent": ("dependent.yaml", "ulx3s-85f", {}, 2280),
    "engine-dynamic": ("engine-dynamic.yaml", "ulx3s-85f", {}, 225),
    "baobab1": ("aralia/baobab1.xml", "ulx3s-85f", {}, 20_000),
}
EFFECTIVE = {"baobab1": 15_000}


def clocks_per_block(experiment: Experiment[object], built: BuildReport) -> float:
    """In Verilator: what a longer span takes beyond a shorter one, for each further block."""
    netlist, parameters = experiment.netlist, experiment.settings[0].parameters
    core = make_core(netlist, built.identity.lanes, built.sources)
    simulation = simulate(Device(core, heartbeat_clocks=SIMULATED_HEARTBEAT_CLOCKS))
    more = max(1, 200_000 // core.clocks_per_block)
    with closing(Driver(simulation, "verilator")) as driver:
        clocks = []
        for blocks in (1, 1, 1 + more):
            start = simulation.clocks
            driver.count(netlist, 0, parameters, [range(blocks)])
            clocks.append(simulation.clocks - start)
    return (clocks[2] - clocks[1]) / more


def two_threads(path: Path) -> float:
    """The CPU's samples a second. As on the board, each α level or time draws its own."""
    samples, result = cpu_rate(path, 1e8, 2, generator="copies")
    best = max(cpu_rate(path, samples, 2, generator="copies")[0] for _ in range(3))
    return best * result.circuit["settings"]


def measure(name: str) -> None:
    file, board, chosen, target = ROWS[name]
    options = Options(**chosen)
    path = (public_models() if "/" in file else EXAMPLES) / file
    model = prepare(path, options)

    def lower(stream: Stream) -> Experiment[object]:
        return methods.lower(model, Pilot(options, stream))

    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        built = build(
            lambda stream: lower(stream).netlist,
            options.stream(Stream()),
            board=board,
            directory=Path(folder),
            lanes=None,
            length_is_free=True,
            program=False,
            baud=None,
            say=lambda line: print(line, file=sys.stderr),
            copies_worth=copies_worth(lower(options.stream(Stream())), options),
        )
    minutes, identity = (time.perf_counter() - start) / 60, built.identity
    what = f"{name} on {board}"
    report(f"{what}: minutes to build", minutes, at_most=5 if file == "pumps.yaml" else None)
    report(f"{what}: lanes", identity.lanes)
    for resource, (used, _) in built.utilization.items():
        report(f"{what}: {resource}", used)
    report(f"{what}: Fmax, MHz", built.fmax_mhz or 0, at_least=identity.clock_hz / 1e6)
    # ESL takes one sample at a time, and a whole block of them would take minutes to simulate.
    stream = replace(identity.stream, length=64) if "arithmetic" in chosen else identity.stream
    clocks = clocks_per_block(lower(stream), built) / stream.length
    report(f"{what}: simulated clocks a sample", clocks)
    rate = identity.clock_hz / clocks
    report(f"{what}: M samples/s", rate / 1e6, at_least=target)
    if stream.generator == "copies":
        effective = rate * effective_share(path, generator="copies")
        report(f"{what}: M effective samples/s", effective / 1e6, at_least=EFFECTIVE.get(name))
        # The same circuit and generator, so raw and effective samples give the same ratio.
        report(f"{what}: the board / two CPU threads", rate / two_threads(path))


if __name__ == "__main__":
    for row in sys.argv[1:] or ROWS:
        measure(row)
