"""The DOT node: an offset, and the weights of the inputs that are set."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value

from faultstream_hdl.gateware.datapath.parameters import ParameterMemory
from faultstream_hdl.gateware.datapath.pipeline import cat, delay, ram, resize, total, tree_latency

GROUP = 4
"""The address bits of a LUT RAM."""
_LEAST_LANES = 8
_REFILL_BITS = GROUP + 1


def uses_tables(inputs: int, lanes: int) -> bool:
    """With few lanes, filling the tables takes more logic than they save."""
    return lanes >= _LEAST_LANES and inputs >= 2 * GROUP


def latency(inputs: int) -> int:
    return tree_latency(inputs + 1, 2)


def weighted_sum(
    m: Module,
    memory: ParameterMemory,
    words: Sequence[Value],
    inputs: Sequence[Value],
    width: int,
    lanes: int,
) -> Value:
    """`words` are the offset and the weights. Each input has a bit for each lane."""
    offset, *weights = words
    if not uses_tables(len(inputs), lanes):
        return cat(
            _sum(m, [offset, *_terms([bits[lane] for bits in inputs], weights)], width)
            for lane in range(lanes)
        )
    # Each lane looks up the sum of a few weights at once. The tables are written again after any
    # parameter is, which is over before the dealer has its first number.
    refill = Signal(_REFILL_BITS + 1, name="refill")
    m.d.sync += refill.eq(Mux(memory.bus.write, 0, refill + ~refill[-1]))
    parts: list[list[Value]] = [[] for _ in range(lanes)]
    for first in range(0, len(inputs), GROUP):
        group = inputs[first : first + GROUP]
        entry = refill[: len(group)]
        terms = _terms(list(entry), weights[first : first + GROUP]) + [offset] * (not first)
        partial = total(m, terms, width)
        place = delay(m, entry, tree_latency(len(terms), 2))
        for lane, sums in enumerate(parts):
            chosen = cat(bits[lane] for bits in group)
            sums.append(ram(m, 1 << len(group), ~refill[-1], place, partial, chosen))
    spare = latency(len(inputs)) - 1 - tree_latency(len(parts[0]), 2)
    return cat(delay(m, _sum(m, sums, width), spare) for sums in parts)


def _terms(bits: Sequence[Value], weights: Sequence[Value]) -> list[Value]:
    return [Mux(bit, weight, 0) for bit, weight in zip(bits, weights, strict=True)]


def _sum(m: Module, terms: Sequence[Value], width: int) -> Value:
    return resize(total(m, terms, width), width)
