"""The boards. Each module in `known/` defines one `BOARD`, and is named after it."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from faultstream_hdl.boards import known

if TYPE_CHECKING:
    from faultstream_hdl.boards.board import Board

BOARD_NAMES = tuple(
    sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(known.__path__))
)


def load_board(name: str) -> "Board":
    if name not in BOARD_NAMES:
        raise ValueError(f"there is no board {name!r}")
    board: Board = importlib.import_module(f"{known.__name__}.{name.replace('-', '_')}").BOARD
    return board
