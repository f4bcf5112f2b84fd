"""The Digilent Arty A7-100T: a Xilinx Artix-7."""

from dataclasses import replace

from faultstream_hdl.boards.known import arty_a7_35

BOARD = replace(
    arty_a7_35.BOARD,
    platform="arty_a7.ArtyA7_100Platform",
    luts=63400,
    flip_flops=126800,
    block_rams=270,
    multipliers=240,
    loader=("openFPGALoader", "--board", "arty_a7_100t"),
)
