"""The flags of the hardware commands."""

from argparse import ArgumentParser as Parser
from pathlib import Path


def export(parser: Parser) -> None:
    _folder(parser)
    add = parser.add_argument
    add("--bus", choices=("wishbone", "axi-lite"), help="also write a wrapper with registers")
    add("--module", default="faultstream", metavar="NAME", help="the prefix of the module names")


def _folder(parser: Parser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="default: build/MODEL")


def verify(parser: Parser) -> None:
    parser.add_argument(
        "--verilog", type=Path, metavar="FILE", help="test this exported core, not a fresh one"
    )


def build(parser: Parser) -> None:
    from faultstream_hdl.boards import BOARD_NAMES

    _folder(parser)
    add = parser.add_argument
    add("--board", choices=BOARD_NAMES, required=True)
    add("--baud", type=int, metavar="N", help="the serial port's rate")
    add("--clock", type=float, metavar="MHZ", help="the highest clock to try")
    add("--program", action="store_true", default=False, help="load the bitstream into the board")


def virtual_board(parser: Parser) -> None:
    from faultstream_hdl.boards import BOARD_NAMES

    parser.add_argument("--board", choices=BOARD_NAMES, default="icebreaker")
