"""The commands that turn a model into hardware: export, verify, build and virtual-board."""

import signal
import time
from argparse import Namespace
from functools import cache, partial
from pathlib import Path

from faultstream.analysis import methods
from faultstream.analysis.runs import describe_circuit
from faultstream.cli.shared import prepared_model, print_json
from faultstream.cli.terminal import complain, say, warn
from faultstream.core.errors import FaultstreamError, InputError, Location, missing_extra
from faultstream.core.options import Options
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.sampling.backends import DEFAULT_LANES
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.generators import copies_worth
from faultstream.sampling.pilot import Pilot
from faultstream.text.numbers import printable
from faultstream_hdl.stream import Stream

_LOG_LINES = 25
_SHORT_ESL = Stream(length=64, inner_length=16)
"""At the usual lengths one block of ESL is too many clocks for a testbench."""


def export(arguments: Namespace) -> int:
    from faultstream.hardware.export import export

    model, options = prepared_model(arguments)
    experiment, lanes = _lower(model, options), options.lanes or DEFAULT_LANES
    settings = {f"{i}: {s.label}": s.parameters for i, s in enumerate(experiment.settings)}
    files = export(
        experiment.netlist,
        settings,
        experiment.count_labels,
        _folder(arguments),
        lanes=lanes,
        title=model.name,
        bus=getattr(arguments, "bus", None),
        module=arguments.module,
    )
    if arguments.json:
        circuit = describe_circuit(experiment, options, lanes)
        print_json({"files": list(map(str, files)), "circuit": circuit})
    else:
        print(*(printable(f"wrote {file}") for file in files), sep="\n")
    return 0


def verify(arguments: Namespace) -> int:
    model, options = prepared_model(arguments)
    stream = options.stream(_SHORT_ESL if options.arithmetic == "esl" else Stream())
    experiment, lanes = _lower(model, options, stream), options.lanes or DEFAULT_LANES
    verilog = _read_text(arguments.verilog) if "verilog" in arguments else None
    from faultstream_sim.toolchain import MissingTool

    try:
        from faultstream_sim.testbench import verify_core

        inner = f", inner length {stream.inner_length}" if experiment.netlist.has_esl else ""
        say(f"building the testbench with Verilator: {lanes} lanes, length {stream.length}{inner}")
        memories = [setting.parameters for setting in experiment.settings]
        verdict = verify_core(
            experiment.netlist, memories, lanes=lanes, seed=options.seed, verilog=verilog
        )
    except ImportError:
        raise missing_extra("cocotb", "sim") from None
    except MissingTool as error:
        raise FaultstreamError(str(error)) from None
    except ValueError as error:
        raise InputError(str(error)) from None
    if arguments.json:
        circuit = describe_circuit(experiment, options, lanes)
        tests = {"tests": verdict.tests, "failures": verdict.failures}
        print_json({"passed": verdict.passed, **tests, "circuit": circuit})
    elif verdict.passed:
        print(f"passed: the Verilog gave the golden model's counts in all {verdict.tests} tests")
    if not verdict.passed:
        end = verdict.log.splitlines()[-_LOG_LINES:]
        complain("failed", "\n".join(["the Verilog did not give the golden model's counts", *end]))
    return 0 if verdict.passed else 1


def build(arguments: Namespace) -> int:
    from faultstream.hardware.build import build

    model, options = prepared_model(arguments)
    lower, stream = cache(partial(_lower, model, options)), options.stream(Stream())
    report = build(
        lambda stream: lower(stream).netlist,
        stream,
        board=arguments.board,
        directory=_folder(arguments),
        lanes=options.lanes,
        length_is_free=options.length is None,
        program=arguments.program,
        baud=options.baud,
        say=say,
        clock_mhz=getattr(arguments, "clock", None),
        copies_worth=copies_worth(lower(stream), options),
    )
    if arguments.json:
        print_json(report.to_dict())
    else:
        print(*map(printable, str(report).splitlines()), sep="\n")
    return 0


def virtual_board(arguments: Namespace) -> int:
    from faultstream.hardware.virtual import virtual_board

    model, options = prepared_model(arguments)
    experiment = _lower(model, options)
    worth = copies_worth(experiment, options)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with virtual_board(
        experiment.netlist, board=arguments.board, lanes=options.lanes, copies_worth=worth
    ) as port:
        try:
            say(f"Use --backend board --port {port} in another terminal. Ctrl-C ends this one.")
            if arguments.json:
                print_json({"board": arguments.board, "port": str(port)})
            else:
                print(port, flush=True)
            while True:
                time.sleep(60)
        except KeyboardInterrupt:
            return 0


def _lower(
    model: FaultTree | System, options: Options, stream: Stream | None = None
) -> Experiment[object]:
    experiment = methods.lower(model, Pilot(options, stream or options.stream(Stream())))
    warn(experiment.warnings)
    return experiment


def _folder(arguments: Namespace) -> Path:
    default = Path("build", Path(arguments.models[0]).stem)
    return getattr(arguments, "output", default)


def _read_text(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", Location(str(path))) from None
