"""The build's decisions, with the tools' verdicts scripted. test_bitstream.py runs the tools."""

import json
import sys
from pathlib import Path

import pytest

from faultstream.core.errors import FaultstreamError, InputError
from faultstream.hardware import build as build_module
from faultstream.hardware import tools
from faultstream.hardware.build import build
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.protocol import Identity
from faultstream_hdl.stream import DEFAULT_LENGTH, Stream

ROOMY = {"luts": (100, 5280)}
CROWDED = {"luts": (100, 5280), "block_rams": (31, 30)}


def wide_or(events):
    def make_netlist(stream):
        builder = NetlistBuilder()
        builder.count_ones(
            builder.or_(builder.below(s, builder.thresholds()) for s in range(events))
        )
        return builder.finish(stream)

    return make_netlist


def build_in(directory, events=3, **options):
    defaults = {"board": "icebreaker", "lanes": None, "length_is_free": True, "program": False}
    options = {**defaults, "baud": None, "say": lambda _: None, **options}
    return build(wide_or(events), Stream(), directory=directory, **options)


@pytest.fixture
def script(monkeypatch):
    """Stands in for a project. It logs each try, and its verdicts can be replaced."""

    class Scripted:
        tries = []  # noqa: RUF012 - the class is made anew for each test
        usage = staticmethod(lambda lanes, length: ROOMY)
        fmax = staticmethod(lambda lanes: 50.0)

        def __init__(self, core, board, clock, baud, name, folder):
            core._MustUse__silence = True
            stream, self.folder = core.netlist.stream, folder
            self.identity = Identity(
                core.netlist.digest, stream, core.lanes, int(clock.hz), core.clocks_per_block, 0, 1
            )
            self.tries.append((core.lanes, stream.length, clock.hz / 1e6))

        def synthesise(self, tools):
            return self.usage(*self.tries[-1][:2])

        def place_and_route(self, tools):
            return self.fmax(self.identity.lanes), ROOMY

        def pack(self, tools):
            (self.folder / "icebreaker.bin").write_text(str(self.tries[-1]))
            return "icebreaker.bin"

    monkeypatch.setattr(build_module, "Project", Scripted)
    return Scripted


def fake_program(folder, name, body):
    program = folder / name
    program.write_text(f"#!{sys.executable}\nimport sys\n{body}\n")
    program.chmod(0o755)
    return program


def test_a_small_tree_gets_the_most_lanes_and_the_default_length(script, tmp_path):
    report = build_in(tmp_path)
    assert script.tries == [(16, DEFAULT_LENGTH, 36)]
    assert sorted(report.files) == sorted(tmp_path.iterdir())
    summary = json.loads((tmp_path / "icebreaker.build.json").read_text())
    assert summary == report.to_dict()
    assert (summary["fmax_mhz"], summary["samples_per_second"]) == (50, 16 * 36e6)
    assert "576 M samples/s" in str(report)


def test_a_timing_miss_is_tried_again_slower(script, tmp_path):
    script.fmax = staticmethod(lambda lanes: 30.0)
    report = build_in(tmp_path).to_dict()
    assert len(script.tries) == 2
    assert 28 < report["clock_mhz"] <= report["fmax_mhz"] == 30
    assert (tmp_path / "icebreaker.bin").read_text() == str(script.tries[-1])


def test_what_overflows_or_will_not_route_is_tried_again_smaller(script, tmp_path):
    def fmax(lanes):
        if lanes == 8:
            raise tools.ToolError("nextpnr failed")
        return 50.0

    script.usage = staticmethod(lambda lanes, length: CROWDED if lanes == 16 else ROOMY)
    script.fmax = staticmethod(fmax)
    assert build_in(tmp_path).identity.lanes == 4
    assert {length for _, length, _ in script.tries} == {DEFAULT_LENGTH}


def test_the_length_changes_only_as_a_last_resort_and_only_if_free(script, tmp_path):
    script.usage = staticmethod(lambda lanes, length: ROOMY if length < 8192 else CROWDED)
    with pytest.raises(FaultstreamError, match=r"does not fit icebreaker: it needs 31 block RAMs"):
        build_in(tmp_path, length_is_free=False)
    said = []
    assert build_in(tmp_path, say=said.append).identity.stream.length == 4096
    assert any("--length 4096" in line for line in said)


def test_the_clock_never_falls_below_what_the_baud_rate_needs(script, tmp_path):
    script.fmax = staticmethod(lambda lanes: 20.0)
    with pytest.raises(FaultstreamError, match="meets timing at no clock"):
        build_in(tmp_path, baud=4_000_000, lanes=4)
    assert {(lanes, mhz) for lanes, _, mhz in script.tries} == {(4, 36)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("events", "lanes", "advice"), [(70, None, "--board ulx3s-85f"), (8, 64, "fewer --lanes")]
)
def test_what_cannot_fit_is_refused_untried(script, tmp_path, events, lanes, advice):
    with pytest.raises(FaultstreamError, match=r"does not fit icebreaker.*the part has") as refusal:
        build_in(tmp_path / "out", events, lanes=lanes)
    assert advice in refusal.value.remedy
    assert not script.tries
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("failure", [KeyboardInterrupt, FaultstreamError])
def test_a_failure_leaves_the_earlier_build_as_it_was(script, tmp_path, monkeypatch, failure):
    def fail(lanes):
        raise failure("stop")

    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    before = {file: file.read_bytes() for file in build_in(tmp_path / "out").files}
    script.fmax = staticmethod(fail)
    with pytest.raises(failure):
        build_in(tmp_path / "out", lanes=2)
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"board": "icebraker"}, "Did you mean 'icebreaker'"),
        ({"lanes": 3}, "lanes"),
        ({"baud": 7_000_000}, "--baud must be 1200 to 6000000"),
        ({"board": "ulx3s-85f", "baud": 12_000_000}, "1200 to 3000000.*\n.*FT231X"),
        ({"board": "ulx3s-25f", "baud": 2_400_000}, "nearest rate that it can make is 2000000"),
        ({"clock_mhz": 5}, "--clock must be"),
        ({"clock_mhz": float("nan")}, "--clock must be"),
        ({"board": "arty-a7-35", "program": True}, "only Vivado"),
    ],
)
def test_bad_arguments(script, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        build_in(tmp_path, **options)
    assert not script.tries


def test_a_bad_folder_or_a_missing_loader_is_found_before_the_work(script, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(FaultstreamError, match="file: cannot write"):
        build_in(tmp_path / "file" / "out")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FaultstreamError, match="iceprog is not installed"):
        build_in(tmp_path, program=True)
    assert not script.tries


def test_program_hands_the_bitstream_to_the_loader(script, tmp_path, monkeypatch):
    copy = f"import shutil; shutil.copy(sys.argv[1], {str(tmp_path / 'loaded')!r})"
    monkeypatch.setenv("ICEPROG", str(fake_program(tmp_path, "loader", copy)))
    report = build_in(tmp_path / "-my $folder", program=True)
    assert report.programmed
    assert (tmp_path / "loaded").read_bytes() == report.bitstream.read_bytes()

    fake_program(tmp_path, "loader", "sys.exit('no FTDI device')")
    with pytest.raises(FaultstreamError, match="no FTDI device\nThe build is in"):
        build_in(tmp_path / "kept", program=True)
    assert (tmp_path / "kept" / "icebreaker.bin").exists()


@pytest.mark.parametrize(("version", "native"), [("0.55+3", True), ("0.23", False)])
def test_the_systems_tools_are_used_if_recent(tmp_path, monkeypatch, version, native):
    names = ["yosys", "nextpnr-ice40"]
    for name in names:
        fake_program(tmp_path, name, f"print('Yosys {version} (git sha1 0)')")
    monkeypatch.setenv("PATH", str(tmp_path))
    found = [Path(path).name for path in tools.find_tools(names).values()]
    assert found == [name if native else f"yowasp-{name}" for name in names]


def test_a_missing_tool_says_what_to_install():
    with pytest.raises(FaultstreamError, match=r"nextpnr-none is not installed\n.*\[fpga\]"):
        tools.find_tools(["nextpnr-none"])


@pytest.mark.slow
def test_the_arty_gets_a_whole_vivado_project(tmp_path):
    report = build_in(tmp_path, board="arty-a7-35", lanes=2)
    assert (report.bitstream, report.fmax_mhz) == (None, None)
    tcl = (tmp_path / "arty_a7_35.tcl").read_text()
    assert "-part xc7a35ticsg324-1L" in tcl
    for name in ("arty_a7_35.v", "arty_a7_35.xdc"):
        assert name in tcl
        assert tmp_path / name in report.files
    script = (
        "read_verilog -lib +/xilinx/cells_sim.v +/xilinx/cells_xtra.v; read_verilog arty_a7_35.v; "
        "hierarchy -check -top arty_a7_35; select -assert-count 1 t:PLLE2_BASE"
    )
    tools.run_tool([tools.find_tools(["yosys"])["yosys"], "-q", "-p", script], tmp_path)


def test_an_ecp5_gets_copies_and_an_ice40_does_not(script, tmp_path):
    script.fmax = staticmethod(lambda lanes: 200.0)
    for board in ("ulx3s-45f", "icebreaker"):
        build_in(tmp_path, board=board, copies_worth=0.85)
    assert script.tries == [(256, 8 * DEFAULT_LENGTH, 95), (16, DEFAULT_LENGTH, 36)]


def test_the_clock_can_be_chosen(script, tmp_path):
    assert build_in(tmp_path, board="arty-a7-100", clock_mhz=62.5).to_dict()["clock_mhz"] == 62.5
