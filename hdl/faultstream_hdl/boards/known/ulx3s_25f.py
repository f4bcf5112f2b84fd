"""The ULX3S with a Lattice ECP5 25F."""

from dataclasses import replace

from faultstream_hdl.boards.known import ulx3s_85f

BOARD = replace(
    ulx3s_85f.BOARD,
    platform="ulx3s.ULX3S_25F_Platform",
    luts=24288,
    flip_flops=24288,
    block_rams=56,
    multipliers=28,
)
