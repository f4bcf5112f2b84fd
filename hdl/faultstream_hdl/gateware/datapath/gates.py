"""Boolean gates on vectors that have a bit for each lane."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_, xor

from amaranth import Cat, Const, Module, Value

from faultstream_hdl.gateware.datapath.pipeline import (
    count_ones,
    count_ones_latency,
    register,
    tree,
    tree_latency,
)
from faultstream_hdl.netlist import Op

WIDEST_GATE = 16
"""Two levels of four-input LUTs."""
_WIDEST_VOTE = 6

JUNCTIONS: dict[Op, Callable[[Value, Value], Value]] = {Op.AND: and_, Op.OR: or_, Op.XOR: xor}


def junction(m: Module, op: Op, inputs: Sequence[Value], width: int) -> Value:
    if not inputs:
        return Const((1 << width) - 1 if op is Op.AND else 0, width)
    if len(inputs) <= WIDEST_GATE:
        return reduce(JUNCTIONS[op], inputs)
    return tree(m, inputs, lambda group: reduce(JUNCTIONS[op], group), WIDEST_GATE)


def junction_latency(inputs: int) -> int:
    return 0 if inputs <= WIDEST_GATE else tree_latency(inputs, WIDEST_GATE)


def at_least(m: Module, amount: int, inputs: Sequence[Value], lanes: int) -> Value:
    if len(inputs) > _WIDEST_VOTE:
        counts = [count_ones(m, Cat(bits[lane] for bits in inputs)) for lane in range(lanes)]
        return register(m, Cat(count >= amount for count in counts))
    # reached[k]: at least k of the inputs so far are set.
    reached: list[Value] = [Const(1).replicate(lanes)] + [Const(0, lanes)] * amount
    for bits in inputs:
        reached[1:] = [reached[k + 1] | reached[k] & bits for k in range(amount)]
    return reached[amount]


def at_least_latency(inputs: int) -> int:
    return count_ones_latency(inputs) + 1 if inputs > _WIDEST_VOTE else 0
