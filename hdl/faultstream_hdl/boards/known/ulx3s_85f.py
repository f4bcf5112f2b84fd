"""The ULX3S with a Lattice ECP5 85F."""

from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.bridge import FT231X
from faultstream_hdl.boards.pll import Ecp5Pll

BOARD = Board(
    platform="ulx3s.ULX3S_85F_Platform",
    pll=Ecp5Pll(25e6),
    bridge=FT231X,
    clock_mhz=95,
    most_lanes=32,
    easy_fill=0.48,
    luts=83640,
    flip_flops=83640,
    block_rams=208,
    multipliers=156,
    reply_rams=4,
    loader=("openFPGALoader", "--board", "ulx3s"),
    # Left low, the ESP32's GPIO0 lets it reboot the board. From v3.1 that is the pin named `en`.
    held_high={"esp32": ("gpio0", "en")},
    crowded_mhz=87.5,
    multiplying_mhz=70,
)
