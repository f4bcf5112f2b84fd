# amaranth: UnusedElaboratable=no
"""No bitstream comes of a design that missed its timing."""

import json
import re
import sys

import pytest

from faultstream.hardware.flow import Project
from faultstream.hardware.tools import ToolError
from faultstream_hdl.boards import BOARD_NAMES, load_board
from tests.support.echo_core import EchoCore

# In MHz, from the data sheets: the phase detector, the oscillator and the output. For the ECP5's
# detector Lattice allows less, but LiteX keeps to 10.
LIMITS = {
    "ice40": ((10, 133), (533, 1066), (16, 275)),
    "ecp5": ((10, 400), (400, 800), (3.125, 400)),
    "xc7": ((19, 450), (800, 1600), (6.25, 800)),
}


def project(name, folder, mhz):
    board = load_board(name)
    return Project(EchoCore(), board, board.pll.at_most(mhz * 1e6), 115200, "top", folder)


@pytest.mark.parametrize("name", BOARD_NAMES)
def test_every_clock_is_within_the_plls_limits(name):
    pll = load_board(name).pll
    for setting in pll.settings():
        detector = pll.oscillator_hz / setting.input_divider
        vco = detector * setting.multiplier
        assert setting.hz == vco / setting.output_divider
        for hz, (low, high) in zip((detector, vco, setting.hz), LIMITS[pll.family], strict=True):
            assert low <= hz / 1e6 <= high


@pytest.mark.slow
def test_the_ecp5s_pll_feeds_back_from_a_second_output(tmp_path):
    project("ulx3s-12f", tmp_path, 95)
    cell = (tmp_path / "top.il").read_text().partition("cell \\EHXPLLL")[2].partition("end\n")[0]
    given = dict(re.findall(r"\\(\w+) (.*)", cell))
    dividers = [int(given[f"CLK{name}_DIV"]) for name in ("I", "FB", "OP", "OS")]
    assert dividers == [1, 1, 19, 5]
    assert given["CLKFB"].split()[0] == given["CLKOP"].split()[0] != given["CLKOS"].split()[0]


@pytest.fixture(scope="module")
def routing(tmp_path_factory):
    """Routes with a stand-in that, like nextpnr, fails on a violation unless told not to."""
    folder = tmp_path_factory.mktemp("routing")
    design, nextpnr = project("icebreaker", folder, 36), folder / "nextpnr"

    def route(fmax, violation=None, fatal=True):
        report = {"fmax": {"clock": {"constraint": 36, "achieved": fmax}}, "utilization": {}}
        nextpnr.write_text(
            f"#!{sys.executable}\nimport sys\n"
            f"open('top.timing.json', 'w').write({json.dumps(report)!r})\n"
            f"print('ERROR:', {violation!r})\n"
            f"sys.exit({bool(violation and fatal)} and '--timing-allow-fail' not in sys.argv)"
        )
        nextpnr.chmod(0o755)
        return design.place_and_route({"nextpnr-ice40": str(nextpnr)})[0]

    return route


@pytest.mark.slow
def test_a_missed_set_up_time_gives_the_clock_to_try_next(routing):
    assert routing(40) == 40
    assert routing(30, "Max frequency for clock: 30 MHz (FAIL at 36 MHz)") == 30


@pytest.mark.parametrize("fatal", [True, False])
def test_a_hold_violation_fails_though_the_clock_is_met(routing, fatal):
    with pytest.raises(ToolError, match=r"(?i)hold"):
        routing(40, "Hold/min time violation for clock 'posedge clk'", fatal)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slacks", "written"), [("0.2 0.01", True), ("-0.1 0.01", False), ("0.2 -0.01", False)]
)
def test_vivados_script_writes_a_bitstream_only_if_it_has_slack(tmp_path, slacks, written):
    tkinter = pytest.importorskip("tkinter")
    project("arty-a7-100", tmp_path, 80)
    script = (tmp_path / "top.tcl").read_text()
    tcl = tkinter.Tcl()
    tcl.eval(
        f"lassign {{{slacks}}} slacks(-setup) slacks(-hold); set written 0\n"
        "proc unknown args {}; proc puts args {}; proc exit args {error stopped}\n"
        "proc get_timing_paths {kind args} {return $::slacks($kind)}\n"
        "proc get_property {name path} {return $path}\n"
        "proc write_bitstream args {set ::written 1}"
    )
    stopped = tcl.eval(f"catch {{{script}}}")
    assert (int(tcl.eval("set written")), int(stopped)) == (written, not written)
