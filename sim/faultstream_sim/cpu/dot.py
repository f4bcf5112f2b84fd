"""DOT on packed bits, by carry-save adders.

Each binary digit of the result adds the inputs whose weight has that digit set, and the carries
from the digit below. Those inputs are listed afresh for each call, so the code does not grow with
their number, and a weight of zero costs nothing.
"""

import numpy as np
from numpy.typing import NDArray

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.ir import I32, I64, POINTER, Function, Type, Value, Variable
from faultstream_sim.cpu.memory import Parameters
from faultstream_sim.cpu.schedule import stored_bits
from faultstream_sim.cpu.streams import words_from_planes

_VECTORS_AT_ONCE = 2


def call_dot(context: Context, f: Function, index: int) -> None:
    node, memory = context.nodes[index], context.memory
    width, weights = node.width, node.values
    zeros = memory.work.reserve(context.tile // 8)
    places = np.array([context.schedule.places[i] for i in node.inputs], dtype=np.uint32)
    digits = np.arange(width, dtype=np.uint64)[:, None]

    def columns(parameters: Parameters) -> NDArray[np.uint32]:
        """For each digit: the offset's digit, a number of pairs, and the pairs' places."""
        is_set = parameters.words[weights.start : weights.stop] >> digits & 1 == 1
        parts = []
        for row in is_set:
            chosen = places[row[1:]]
            parts += [[row[0], (len(chosen) + 1) // 2], chosen, [zeros] * (len(chosen) % 2)]
        return np.concatenate(parts).astype(np.uint32)

    listed = memory.derived(4 * width * (len(places) + 3), columns)
    vector = Type(64, min(context.tile // 64, _VECTORS_AT_ONCE * context.packed.lanes))
    carries = memory.work.reserve((len(places) + 4) * vector.bytes)
    bits = stored_bits(node)
    name = f.module.define(
        f"dot{width}", [POINTER] * 3, lambda g: _write(context, g, vector, width, bits)
    )
    f.call(name, f.data.at(listed), f.work.at(carries), context.place(f, index))


def _write(context: Context, f: Function, vector: Type, width: int, bits: int) -> None:
    columns, carries, out = f.arguments
    plane_bytes = context.tile // 8
    planes = out if bits == 1 else f.work.at(context.memory.work.reserve(width * plane_bytes))
    with f.loop(plane_bytes, vector.bytes) as i:
        column, carried = Variable(columns), Variable(f.constant(I64, 0))
        with f.loop(width) as digit:
            total = _add_column(f.work.at(i), vector, column, carries, carried)
            planes.at(digit * plane_bytes + i).store(total)
    if bits > 1:
        words, rows = context.lanes(bits), [planes.at(j * plane_bytes) for j in range(width)]
        with f.loop(context.tile, words.lanes) as i:
            out.at(i * (bits // 8)).store(words_from_planes(rows, i, words))


def _add_column(
    work: Value, vector: Type, column: Variable, carries: Value, carried: Variable
) -> Value:
    """One digit. The carries out overwrite the carries in, of which there are `carried` bytes."""
    f, head, incoming = work.function, column.get(), carried.get()
    total = Variable((-head.load(I32).resize(64)).splat(vector.lanes))
    pair_bytes, pairs = head.at(4).load(I32).resize(64) * 8, head.at(8)

    def add(a: Value, b: Value) -> None:
        c = total.get()
        carries.at(carried.get()).store(a & b | c & (a | b))
        carried.set(carried.get() + vector.bytes)
        total.set(a ^ b ^ c)

    carries.at(incoming).store(f.constant(vector, 0))
    carried.set(incoming.like(0))
    with f.loop(incoming, 2 * vector.bytes) as i:
        add(carries.at(i).load(vector), carries.at(i + vector.bytes).load(vector))
    with f.loop(pair_bytes, 8) as i:
        add(*(work.at(pairs.at(i + j).load(I32).resize(64)).load(vector) for j in (0, 4)))
    column.set(pairs.at(pair_bytes))
    return total.get()
