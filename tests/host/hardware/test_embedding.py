"""An export as someone else uses it: from its folder, with simulators and a C compiler alone."""

import json
import re
import shutil
import subprocess

import pytest

from faultstream.cli import main
from faultstream_sim.golden import GoldenEngine
from faultstream_sim.toolchain import verilator_environment
from tests.support.circuits import circuit

pytestmark = pytest.mark.slow
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")

BUSES = {"left": "wishbone", "right": "axi-lite"}


def run(folder, *command):
    done = subprocess.run(
        command, cwd=folder, env=verilator_environment(), capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def sources(folder, prefix=""):
    return sorted(file.name for file in folder.glob(f"{prefix}*.v"))


def icarus(folder, prefix):
    assert run(folder, "iverilog", "-g2012", "-o", "bench", *sources(folder, prefix)) == (0, "")
    return run(folder, "vvp", "bench")


@pytest.fixture(scope="module")
def folder(examples, tmp_path_factory):
    """Two cores side by side."""
    folder = tmp_path_factory.mktemp("embedded")
    for module, bus in BUSES.items():
        flags = ["--length", "64", "--lanes", "2", "--module", module, "--bus", bus]
        assert main(["export", str(examples / "pumps.yaml"), "-o", str(folder), *flags]) == 0
    return folder


@needs_icarus
@pytest.mark.parametrize("module", BUSES)
def test_the_testbench_passes_under_icarus(folder, module):
    status, output = icarus(folder, module)
    assert status == 0
    assert "PASS" in output.splitlines()


@needs_icarus
def test_two_cores_compile_together(folder):
    assert run(folder, "iverilog", "-g2012", "-o", "both", *sources(folder)) == (0, "")


@needs_icarus
@pytest.mark.parametrize("damage", ["gate", "script"])
def test_the_testbench_fails_when_it_should(folder, tmp_path, damage):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    if damage == "script":
        (tmp_path / "left_testbench.mem").unlink()
    else:
        core = tmp_path / "left_core.v"
        text, changed = re.subn(r"(= \w*below_\w+) \| ", r"\1 ^ ", core.read_text(), count=1)
        if not changed:
            text, changed = re.subn(r"(node_\d+ = \w+) \| ", r"\1 ^ ", text, count=1)
        assert changed
        core.write_text(text)
    status, output = icarus(tmp_path, "left")
    assert status != 0
    assert "FATAL" in output
    assert "PASS" not in output


@pytest.mark.parametrize("module", BUSES)
def test_the_strictest_lint_is_silent(folder, module):
    command = ["verilator", "--lint-only", "--quiet", "-Wall", f"{module}.vlt"]
    assert run(folder, *command, *sources(folder, module)) == (0, "")


def test_the_testbench_passes_under_verilator(folder):
    quick = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "-CFLAGS", "-fcoroutines"]
    quick += ["--output-split", "0"]
    command = ["verilator", "--binary", *quick, "-o", "bench", "left.vlt", *sources(folder, "left")]
    status, output = run(folder, *command)
    assert status == 0, output
    assert "PASS" in run(folder, folder / "obj_dir/bench")[1].splitlines()


def test_the_header_and_the_image_hold_the_parameters(folder):
    (folder / "main.c").write_text(
        '#include <stdio.h>\n#include "left.h"\n#include "right.h"\n'
        "int main(void) { for (int a = 0; a < LEFT_PARAMETERS; a++) {"
        " const uint32_t *w = left_parameters[0][a];"
        ' printf("%x%08x%08x\\n", w[2], w[1], w[0]); } return RIGHT_COUNT_NO_COOLING; }'
    )
    assert run(folder, "gcc", "-Wall", "-Werror", "-o", "main", "main.c") == (0, "")
    (only,) = json.loads((folder / "parameters.json").read_text())["parameter_sets"]
    values = [int(value, 16) for value in only["values"]]
    assert round(0.05 * 2**64) in values
    assert [int(word, 16) for word in run(folder, folder / "main")[1].split()] == values
    image = re.findall(r"^(\w+) // \d+: (\w+)", (folder / "left_parameters.hex").read_text(), re.M)
    assert [int(word, 16) for word, _ in image] == values
    header = (folder / "left.h").read_text()
    assert all(f"LEFT_PARAMETER_{name} {a} " in header for a, (_, name) in enumerate(image))


@needs_icarus
@pytest.mark.parametrize("module", BUSES)
def test_a_published_bus_model_gets_the_golden_counts(folder, examples, tmp_path, module):
    from cocotb_tools.runner import get_results, get_runner

    lowered, seed = circuit(examples / "pumps.yaml", length=64), 2**63 + 5
    parameters = [9 * value for value in lowered.settings[0].parameters]
    spans = [range(3, 40, 4), range(2**43, 2**43 + 5)]
    rows = GoldenEngine(lowered.netlist).count(seed, parameters, spans)
    assert rows.all()
    job = {
        "header": str(folder / f"{module}.h"),
        "seed": seed,
        "parameters": parameters,
        "spans": [(span.start, len(span), span.step) for span in spans],
        "rows": rows.tolist(),
    }
    runner, top = get_runner("icarus"), f"{module}_{BUSES[module].replace('-', '_')}"
    files = [folder / name for name in sources(folder, module)]
    runner.build(sources=files, hdl_toplevel=top, build_dir=tmp_path, timescale=("1ns", "1ns"))
    results = runner.test("tests.support.bus_driver", top, extra_env={"JOB": json.dumps(job)})
    assert get_results(results) == (1, 0)


@pytest.mark.parametrize("name", ["", "9lives", "../up", "a b", "x" * 65])
def test_a_bad_module_name_writes_nothing(examples, tmp_path, capsys, name):
    assert (
        main(["export", str(examples / "pumps.yaml"), "-o", str(tmp_path), "--module", name]) == 2
    )
    assert "--module" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
