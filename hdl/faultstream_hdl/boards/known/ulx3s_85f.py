"""The ULX3S with a Lattice ECP5 85F."""

from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.pll import Ecp5Pll

BOARD = Board(
    platform="ulx3s.ULX3S_85F_Platform",
    pll=Ecp5Pll(25e6),
    clock_mhz=95,
    most_lanes=32,
    easy_fill=0.33,
    luts=83640,
    flip_flops=83640,
    block_rams=208,
    multipliers=156,
    reply_rams=4,
    loader=("openFPGALoader", "--board", "ulx3s"),
    # Left low, this pin lets the ESP32 reboot the board.
    held_high={"esp32": "gpio0"},
)
