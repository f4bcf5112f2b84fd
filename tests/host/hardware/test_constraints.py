# amaranth: UnusedElaboratable=no
"""What a build hands to the tools, against `constraints/` and the vendors' PLL calculators."""

from pathlib import Path

import pytest

from faultstream.hardware.flow import Project
from faultstream_hdl.boards import BOARD_NAMES, load_board
from faultstream_hdl.boards.pll import PllSetting
from tests.support.echo_core import EchoCore

CONSTRAINTS = Path(__file__).parents[3] / "constraints"


def statements(file):
    lines = (line.strip() for line in file.read_text().splitlines())
    return sorted(line for line in lines if line and not line.startswith("#"))


def test_each_board_has_one_file():
    assert sorted(file.stem for file in CONSTRAINTS.iterdir()) == list(BOARD_NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", BOARD_NAMES)
def test_the_build_uses_these_pins_and_this_clock(name, tmp_path):
    board = load_board(name)
    (expected,) = CONSTRAINTS.glob(f"{name}.*")
    Project(EchoCore(), board, board.pll.at_most(board.clock_mhz * 1e6), 115200, "top", tmp_path)
    assert statements(tmp_path / f"top{expected.suffix}") == statements(expected)
    assert board.pll.oscillator_hz == board.make_platform().default_clk_frequency


@pytest.mark.parametrize("part", ["12f", "25f", "45f", "85f"])
def test_both_pins_that_have_been_the_esp32s_gpio0_are_driven(part):
    assert load_board(f"ulx3s-{part}").make_platform().device == f"LFE5U-{part.upper()}"
    pins = (CONSTRAINTS / f"ulx3s-{part}.lpf").read_text()
    assert 'SITE "F1"' in pins and 'SITE "L2"' in pins


@pytest.mark.parametrize(
    ("name", "limit", "setting"),
    [
        ("icebreaker", 36e6, PllSetting(36e6, 1, 48, 16)),  # icepll -i 12 -o 36
        ("icebreaker", 24.1e6, PllSetting(24e6, 1, 64, 32)),  # icepll -i 12 -o 24
        ("ulx3s-85f", 95e6, PllSetting(95e6, 1, 19, 5)),
        ("ulx3s-85f", 100e6, PllSetting(100e6, 1, 24, 6)),
        ("icebreaker", 15e6, None),
    ],
)
def test_the_pll_is_set_as_the_calculators_say(name, limit, setting):
    assert load_board(name).pll.at_most(limit) == setting
