"""The ULX3S with a Lattice ECP5 12F."""

from dataclasses import replace

from faultstream_hdl.boards.known import ulx3s_85f

BOARD = replace(
    ulx3s_85f.BOARD,
    platform="ulx3s.ULX3S_12F_Platform",
    luts=12144,
    flip_flops=12144,
    block_rams=32,
    multipliers=28,
)
