"""The iCEBreaker: a Lattice iCE40 UP5K."""

from faultstream_hdl.boards.board import Board
from faultstream_hdl.boards.bridge import FT2232H
from faultstream_hdl.boards.pll import Ice40Pll

BOARD = Board(
    platform="icebreaker.ICEBreakerPlatform",
    pll=Ice40Pll(12e6),
    bridge=FT2232H,
    clock_mhz=36,
    most_lanes=16,
    easy_fill=0.85,
    luts=5280,
    flip_flops=5280,
    block_rams=30,
    multipliers=8,
    reply_rams=1,
    loader=("iceprog",),
)
