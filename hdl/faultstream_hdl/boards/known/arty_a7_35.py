"""The Digilent Arty A7-35T: a Xilinx Artix-7."""

from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.bridge import FT2232H
from faultstream_hdl.boards.pll import Xc7Pll

BOARD = Board(
    platform="arty_a7.ArtyA7_35Platform",
    pll=Xc7Pll(100e6),
    bridge=FT2232H,
    clock_mhz=100,
    most_lanes=32,
    easy_fill=0.7,
    luts=20800,
    flip_flops=41600,
    block_rams=100,
    multipliers=90,
    reply_rams=4,
    loader=("openFPGALoader", "--board", "arty_a7_35t"),
)
