"""A user's program, written against release 0.1.0. It uses every public name, flag and JSON key.

It must keep working as it stands: python user_script.py FOLDER_FOR_OUTPUTS
"""

import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import faultstream
from faultstream import baselines
from faultstream.cli import main
from faultstream_hdl import protocol
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.gateware.core import Core
from faultstream_hdl.gateware.verilog import to_verilog
from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import CpuEngine, compile_count, instruction_set
from faultstream_sim.testbench import verify_core
from faultstream_sim.testbench.components import verify_components

MODELS = Path(__file__).parent / "models"
OUT = Path(sys.argv[1])
PUMPS, PUMPS_TOP = MODELS / "pumps.yaml", 0.00548794


def command(*words, status=0):
    with redirect_stdout(StringIO()) as printed, redirect_stderr(StringIO()) as said:
        try:
            ended = main(list(map(str, words)))
        except SystemExit as stop:
            ended = stop.code
    assert ended == status, (words, said.getvalue())
    return printed.getvalue()


def document(verb, model, flags=""):
    return json.loads(command(verb, MODELS / model, *flags.split(), "--json"))


def has(mapping, keys):
    assert set(keys.split()) <= mapping.keys(), set(keys.split()) - mapping.keys()


def raises(kind, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except kind as error:
        return error
    raise AssertionError(f"{kind.__name__} was not raised")


def functions():
    model = faultstream.load(PUMPS)
    assert isinstance(model, faultstream.Model)
    assert (model.name[:5], model.times, model.warnings) == ("Three", (), ())
    assert faultstream.exact(model.with_values({"tank_empty": 1})).value == 1
    assert abs(faultstream.exact(str(PUMPS), top="no_cooling").value - PUMPS_TOP) < 1e-8

    calls = []
    result = faultstream.run(
        model, progress=lambda done, expected: calls.append(done), importance=True, seed=1
    )
    assert isinstance(result, faultstream.Result)
    assert result.version == faultstream.__version__
    assert calls[-1] == result.samples
    assert result.converged
    assert result.interval[0] < result.value < result.interval[1]
    (entry,) = result.results
    assert isinstance(entry, faultstream.Entry)
    assert (entry.name, entry.cuts, len(entry.importance)) == ("no_cooling", None, 6)
    assert json.loads(result.to_json()) == result.to_dict()
    columns = "name measure time quantity alpha at event value interval_low interval_high note"
    assert result.to_csv().splitlines()[0].replace('"', "").split(",")[:11] == columns.split()
    for text in (str(result), result.to_html(), result._repr_html_()):
        assert "no_cooling" in text
    assert "importance" in result.figures()

    spread = faultstream.sequences(model, 20, length=1024)
    assert isinstance(spread, faultstream.Sequences)
    assert (spread.length, len(spread.values)) == (1024, 20)
    assert 0 < spread.sd < spread.mean

    # Every option was accepted by both functions.
    options = {
        **{"top": None, "demand": None, "time": [1], "alphas": [0, 1], "membership": ()},
        **{"importance": False, "mttf": False, "gates": True, "backend": "golden", "port": ()},
        **{"baud": None, "threads": 1, "scheduler": None, "checkpoint": None, "rel_error": 0.5},
        **{"abs_error": 0.1, "max_samples": 1e5, "samples": None, "seed": 2, "rare": "off"},
        **{"compare": True, "length": 256, "generator": "lfsr", "arithmetic": "binary"},
        **{"inner_length": 64, "experts": "mean", "lanes": 4, "max_seconds": 60, "max_memory": 1},
    }
    assert faultstream.run(model, **options).backend == "golden"
    assert faultstream.exact(model, **options).method == "exact"
    assert faultstream.exact(model, backend="board", port="none").method == "exact"


def errors():
    (OUT / "bad.yaml").write_text("gates:\n  top: {or: [a]}\nevents:\n  a: {rat: 1}\n")
    error = raises(faultstream.InputError, faultstream.load, OUT / "bad.yaml")
    assert isinstance(error, faultstream.FaultstreamError)
    assert (Path(error.at.file).name, error.at.line) == ("bad.yaml", 4)
    assert error.cause
    assert error.remedy
    raises(faultstream.TooLargeError, faultstream.exact, MODELS / "ieee-rts.yaml", max_memory=1e-9)

    def press_ctrl_c(done, expected):
        raise KeyboardInterrupt

    stop = raises(faultstream.Interrupted, faultstream.run, PUMPS, progress=press_ctrl_c)
    assert isinstance(stop, KeyboardInterrupt)
    assert not stop.result.converged
    command("run", OUT / "bad.yaml", status=2)


def older_fuzzy_methods():
    model = MODELS / "radiation.yaml"
    opinion = baselines.fuzzy_input(model, "b1")
    assert isinstance(opinion, baselines.Trapezoid)
    assert opinion.corners[0] < opinion.expected < opinion.corners[3]
    number = baselines.lr_arithmetic(model, spread=0.0556, top=None, time=None)
    assert isinstance(number, baselines.LRNumber)
    assert (round(number.centre, 5), round(number.left, 5)) == (0.26108, 0.02508)
    assert number.membership(number.centre + number.right) < 0.51
    assert round(baselines.possibilistic_mean(model, top=None, time=None)[0], 5) == 0.15616
    assert baselines.to_probabilities([1, 1]) == (0.5, 0.5)


def flags_and_keys():
    outputs = f"--report {OUT}/r.html --csv {OUT}/r.csv --checkpoint {OUT}/r.checkpoint"
    found = document(
        "run",
        "pumps.yaml",
        "--top no_cooling --time 0:2:1 --gates --importance --compare --rel-error 0.2 "
        "--abs-error 1e-3 --max-samples 1e7 --max-seconds 60 --max-memory 1 --seed 7 --rare on "
        f"--length 1024 --generator permutation --lanes 4 --backend cpu --threads 1 {outputs}",
    )
    assert all((OUT / f"r.{kind}").stat().st_size for kind in ("html", "csv", "checkpoint"))
    has(found, "format version method name seed samples backend converged sampling_seconds")
    has(found, "circuit options warnings results")
    has(found["circuit"], "length generator arithmetic inner_length rare lanes hash nodes settings")
    entry = found["results"][0]
    has(entry, "name measure time value interval counts effective_samples trusted exact")
    has(entry["importance"][0], "event birnbaum criticality diagnostic raw rrw intervals")

    flags = "--alphas 0,1 --membership 0.84 --gates --samples 1e5"
    entry = document("run", "grinding.yaml", flags)["results"][0]
    has(entry, "signed_distance signed_distance_interval rank")
    has(entry["cuts"][0], "alpha lower upper bound lower_interval upper_interval")
    has(entry["average"], "lower upper")
    has(entry["memberships"][0], "value degree")
    has(entry["interval_valued"], "levels inner outer")

    entry = document("run", "fuzzy-flow.yaml", "--alphas 0,1 --samples 1e5")["results"][0]
    has(entry["distribution_boxes"][0], "alpha performance lower upper")
    entry = document("exact", "ieee-rts.yaml", "--demand 2500")["results"][0]
    has(entry, "notes")
    has(entry["distribution"][0], "performance probability bin")
    has(entry["mean_performance"], "value interval")
    has(entry["expected_shortfall"], "value interval")

    assert document("exact", "cooling.dft", "--mttf")["results"][0]["measure"] == "mttf"
    esl = "--arithmetic esl --inner-length 64 --samples 1e3 --length 64"
    assert document("run", "dependent.yaml", esl)["circuit"]["arithmetic"] == "esl"
    assert document("run", "radiation.yaml", "--experts stochastic --samples 1e5")["converged"]
    has(document("check", "pumps.yaml"), "name kind tops events gates gate_kinds times warnings")
    has(document("check", "dependent.yaml"), "kind components dependent states fuzzy_inputs")
    has(document("export", "pumps.yaml", f"-o {OUT}/core --lanes 2"), "files circuit")
    assert "properties" in json.loads(command("schema"))
    assert faultstream.__version__ in command("--version")

    # These need a board, a cluster or a long build. Other tests run them.
    for verb, names in {
        "run": "--port --baud --scheduler",
        "verify": "--verilog --lanes --json",
        "build": "--board --baud --program --output",
        "virtual-board": "--board --lanes",
    }.items():
        assert all(name in command(verb, "--help") for name in names.split())


def gateware():
    b = NetlistBuilder()
    pumps = [b.below(source, b.thresholds()) for source in range(3)]
    b.count_ones(b.atleast(2, pumps))
    netlist = b.finish(Stream())
    parameters = [round(0.03 * 2**64)] * 3
    netlist.check_parameters(parameters)
    netlist.check_span(range(4))
    core = Core(netlist, lanes=8)
    assert core.clocks_per_block == 1024
    assert "module faultstream_core" in to_verilog(core, "faultstream_core")
    assert CpuEngine(netlist).count(0, parameters, [range(4)]).shape == (1, netlist.counts)
    assert all(map(callable, (compile_count, instruction_set, verify_core, verify_components)))
    assert protocol.VERSION >= 1


for part in (functions, errors, older_fuzzy_methods, flags_and_keys, gateware):
    part()
print("the script ran")
