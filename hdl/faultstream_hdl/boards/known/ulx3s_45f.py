"""The ULX3S with a Lattice ECP5 45F."""

from dataclasses import replace

from faultstream_hdl.boards.known import ulx3s_85f

BOARD = replace(
    ulx3s_85f.BOARD,
    platform="ulx3s.ULX3S_45F_Platform",
    luts=43848,
    flip_flops=43848,
    block_rams=108,
    multipliers=72,
)
