"""The definition of each node that is a function of its inputs and parameters alone."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from faultstream_hdl.netlist import Node, Op
from faultstream_sim.golden.streams import Words


def edges_passed(edges: Sequence[int], word: Words) -> Words:
    """The number of edges <= word. An edge of 2**64 is never passed."""
    reachable = np.array([edge for edge in edges if edge < 1 << 64], dtype=np.uint64)
    return np.searchsorted(reachable, word, side="right").astype(np.uint64)


def look_up(values: Sequence[int], index: Words) -> Words:
    return np.array(values, dtype=np.uint64)[np.minimum(index, len(values) - 1)]


def evaluate(
    node: Node, inputs: Sequence[Words], widths: Sequence[int], parameters: Sequence[int]
) -> Words:
    """The node's word for each sample. One that is the same for all may be a single element."""
    values = parameters[node.values.start : node.values.stop]
    top = (1 << node.width) - 1
    zero: Words = np.zeros(1, dtype=np.uint64)
    match node.op, inputs:
        case Op.NOT, [a]:
            return a ^ 1
        case Op.AND, _:
            return reduce(np.bitwise_and, inputs, zero + 1)
        case Op.OR, _:
            return reduce(np.bitwise_or, inputs, zero)
        case Op.XOR, _:
            return reduce(np.bitwise_xor, inputs, zero)
        case Op.ATLEAST, _:
            return (sum(inputs, zero) >= node.amount).astype(np.uint64)
        case Op.SELECT, [condition, a, b]:
            return np.where(condition, a, b)
        case Op.PARAMETER, _:
            return zero + values[0]
        case Op.ADD, [a, b]:
            return np.minimum(a + b, top)
        case Op.SUBTRACT, [a, b]:
            return np.subtract(a, np.minimum(a, b))
        case Op.MULTIPLY, [a, b]:
            return np.minimum(a * b >> node.amount, top)
        case Op.MIN, [a, b]:
            return np.minimum(a, b)
        case Op.MAX, [a, b]:
            return np.maximum(a, b)
        case Op.COMPARE, [a, b]:
            return (a >= b).astype(np.uint64)
        case Op.TABLE, [a]:
            return look_up(values, a)
        case Op.BIN, [a]:
            return edges_passed(parameters[node.edges.start : node.edges.stop], a)
        case Op.DOT, _:
            return sum(map(np.multiply, inputs, values[1:]), zero + values[0]) & top
        case Op.LEADING_ZEROS, [a]:
            return widths[0] - edges_passed([1 << bit for bit in range(widths[0])], a)
        case Op.SHIFT_LEFT, [a, b]:
            return np.left_shift(a, np.minimum(b, 63)) & top
        case Op.SHIFT_RIGHT, [a, b]:
            return np.right_shift(a, np.minimum(b, 63))
        case Op.SLICE, [a]:
            return a >> node.amount & top
        case Op.CONCAT, _:
            return sum((word << sum(widths[:i]) for i, word in enumerate(inputs)), zero)
        case Op.MVSO, _:
            return reduce(np.minimum, _valid_or(top, inputs))
        case Op.MVUO, _:
            return reduce(np.bitwise_or, _valid_or(0, inputs))
    raise ValueError(f"{node.op} is not a function of {len(inputs)} inputs")


def _valid_or(invalid: int, pairs: Sequence[Words]) -> list[Words]:
    branches = zip(pairs[::2], pairs[1::2], strict=True)
    return [np.where(valid, word, invalid) for valid, word in branches]
