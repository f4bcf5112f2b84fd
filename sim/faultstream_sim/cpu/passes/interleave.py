"""Orders a piece's nodes so that several chains of slow operations are under way at once.

The processor looks too few instructions ahead to overlap whole lifetimes by itself.
"""

from collections.abc import Sequence

from faultstream_hdl.netlist import Node

# Measured on dynamic trees. With more, too many values are live for the registers.
_WINDOW = 100
_DISTANCE = 6


def interleaved(order: Sequence[int], nodes: Sequence[Node]) -> list[int]:
    """The same nodes, each still after its inputs, and where possible some way after them."""
    waiting, result = list(order), list[int]()
    usable_from: dict[int, float] = dict.fromkeys(order, float("inf"))

    def earliest(index: int) -> float:
        return max([len(result), *(usable_from.get(i, 0) for i in nodes[index].inputs)])

    while waiting:
        chosen = min(waiting[:_WINDOW], key=earliest)
        waiting.remove(chosen)
        usable_from[chosen] = len(result) + _DISTANCE
        result.append(chosen)
    return result
