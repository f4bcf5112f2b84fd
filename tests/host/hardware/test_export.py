import json
import subprocess

import pytest

from faultstream.core.errors import InputError
from faultstream.hardware.export import export
from faultstream.hardware.tools import find_tools, run_tool
from faultstream_hdl.stream import Stream
from tests.support.netlists import random_netlist

HOSTILE = '*/ `include "x" \n\r`define | <script>[a](b) $title \u202e'
MODULES = ("faultstream_core", "faultstream_device")


def exported(folder, stream, lanes, **kinds):
    netlist, draw = random_netlist(1, stream, gates=4, **kinds)
    parameters = draw()
    labels = [HOSTILE, *(f"count {i}" for i in range(1, netlist.counts))]
    files = export(netlist, {HOSTILE: parameters}, labels, folder, lanes=lanes, title=HOSTILE)
    assert sorted(files) == sorted(folder.iterdir())
    return parameters


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    return folder, exported(folder, Stream(length=256), 2)


@pytest.mark.slow
def test_both_files_can_be_read_together_and_synthesise_cleanly(tree):
    script = (
        "read_verilog faultstream_core.v faultstream_device.v; "
        "synth_ice40 -noabc9 -top faultstream_device; check -assert; "
        "select -assert-none t:$*latch*; select -assert-min 1 t:SB_RAM40_4K"
    )
    run_tool([find_tools(["yosys"])["yosys"], "-q", "-p", script], tree[0])


def test_the_parameters_survive_and_labels_stay_text(tree):
    folder, parameters = tree
    circuit = json.loads((folder / "parameters.json").read_text())
    (only,) = circuit["parameter_sets"]
    assert [int(value, 16) for value in only["values"]] == parameters
    assert only["label"] == circuit["title"] == circuit["counts"][0] == HOSTILE
    for module in MODULES:
        assert "script" not in (folder / f"{module}.v").read_text()
    for file in folder.iterdir():
        assert file.suffix in (".md", ".json") or "`define" not in file.read_text()
    subprocess.run(["gcc", "-fsyntax-only", "-Werror", "-xc", folder / "faultstream.h"], check=True)
    shown = r'\*/ \`include "x"   \`define \| \<script\>\[a\](b) \$title  '
    lines = (folder / "faultstream.md").read_text("utf-8").splitlines()
    assert lines[0] == f"# Circuit for {shown}"
    assert f"| 0 | {shown} |" in lines


@pytest.mark.parametrize("lanes", [0, 3, 128])
def test_impossible_lanes_write_nothing(tmp_path, lanes):
    with pytest.raises(InputError, match="lanes"):
        exported(tmp_path, Stream(), lanes)
    assert not list(tmp_path.iterdir())
