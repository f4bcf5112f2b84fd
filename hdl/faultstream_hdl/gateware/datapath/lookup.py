"""Operators on one lane that read lists of parameters: tables and searches among edges."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Value

from faultstream_hdl.gateware.datapath.gates import WIDEST_GATE
from faultstream_hdl.gateware.datapath.parameters import ParameterMemory
from faultstream_hdl.gateware.datapath.pipeline import cat, delay, ram, register, tree, tree_latency

MOST_IN_REGISTERS = 4
"""Longer tables are RAMs."""
MOST_COMPARATORS = 15
"""Longer lists of edges are searched by halves."""
_PROBE_LATENCY = 3


def table(m: Module, memory: ParameterMemory, values: range, width: int, index: Value) -> Value:
    """values[index], or the last value if the index is past the end."""
    values = values[: 1 << len(index)]
    last = len(values) - 1
    if len(values) <= MOST_IN_REGISTERS:
        word = memory.word(values[last], width)
        for place in range(last):
            word = Mux(index == place, memory.word(values[place], width), word)
        return register(m, word)
    if len(values) < 1 << len(index):
        index = Mux(index > last, last, index[: last.bit_length()])
    return register(m, memory.read(values, width, register(m, index)))


def table_latency(values: int, index_width: int) -> int:
    return 1 if min(values, 1 << index_width) <= MOST_IN_REGISTERS else 3


def count_passed(m: Module, passed: Sequence[Value]) -> Value:
    """The number of set bits, given that all of them come before the clear ones."""
    # Bit b of that number flips at every 2**b-th bit.
    latency = count_passed_latency(len(passed))
    digits = []
    for digit in range(len(passed).bit_length()):
        flips = passed[(1 << digit) - 1 :: 1 << digit]
        parity = tree(m, flips, lambda group: Cat(group).xor(), WIDEST_GATE)
        digits.append(delay(m, parity, latency - tree_latency(len(flips), WIDEST_GATE)))
    return cat(digits)


def count_passed_latency(edges: int) -> int:
    return tree_latency(edges, WIDEST_GATE)


def search(m: Module, memory: ParameterMemory, edges: range, width: int, word: Value) -> Value:
    """The number of edges <= word."""
    if len(edges) <= MOST_COMPARATORS:
        return count_passed(m, [register(m, word >= memory.word(edge, width)) for edge in edges])
    # Numbered from 1, the edges that decide bit b of the answer are the odd multiples of 2**b.
    top = len(edges).bit_length() - 1
    found: Value = register(m, word >= memory.word(edges[(1 << top) - 1], width))
    word = register(m, word)
    write, index = memory.writes(edges)
    number = index + 1
    for bit in reversed(range(top)):
        count = ((len(edges) >> bit) + 1) // 2
        mine = write & (number[: bit + 1] == 1 << bit)
        edge = register(m, ram(m, count, mine, number[bit + 1 :], memory.bus.value[:width], found))
        found, word = delay(m, found, _PROBE_LATENCY - 1), delay(m, word, _PROBE_LATENCY - 1)
        passed = word >= edge
        if count < 1 << len(found):
            passed &= found < count
        found, word = register(m, Cat(passed, found)), register(m, word)
    return found


def search_latency(edges: int) -> int:
    if edges <= MOST_COMPARATORS:
        return 1 + count_passed_latency(edges)
    return 1 + _PROBE_LATENCY * (edges.bit_length() - 1)
