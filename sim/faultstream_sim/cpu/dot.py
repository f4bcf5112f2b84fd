"""DOT on packed bits, by carry-save adders.

Each binary digit of the result adds the inputs whose weight has that digit set, and the carries
from the digit below. Those inputs are listed afresh for each call, so the code does not grow with
their number, and a weight of zero costs nothing.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.ir import I32, I64, POINTER, Function, Type, Value, Variable
from faultstream_sim.cpu.memory import Parameters, Words
from faultstream_sim.cpu.passes.schedule import stored_bits

_VECTORS_AT_ONCE = 2


def call_dot(context: Context, f: Function, index: int) -> None:
    node, memory = context.nodes[index], context.memory
    width, weights = node.width, node.values
    zeros = memory.work.reserve(context.tile // 8)
    places = np.array([context.schedule.places[i] for i in node.inputs], dtype=np.uint32)

    def columns(parameters: Parameters) -> NDArray[np.uint32]:
        return _columns(parameters.words[weights.start : weights.stop], width, places, zeros)

    listed = memory.derived(4 * width * (len(places) + 5), columns)
    vector = Type(64, min(context.tile // 64, _VECTORS_AT_ONCE * context.packed.lanes))
    carries = memory.work.reserve((len(places) + 6) * vector.bytes)
    bits = stored_bits(node)
    name = f.module.define(
        f"{context.name}_dot{width}",
        [POINTER] * 3,
        lambda g: _write(context, g, vector, width, bits),
    )
    f.call(name, f.data.at(listed), f.work.at(carries), context.place(f, index))


def _columns(
    numbers: Words, width: int, places: NDArray[np.uint32], zeros: int
) -> NDArray[np.uint32]:
    """For each digit: the offset's digit, pairs of inputs to add, and pairs to invert and add.

    A list of pairs starts with its length. `zeros` is the place that fills up an odd list.
    """
    # A small negative weight has many digits set, but w * x is also w + -w * (not x).
    weights, negated = numbers[1:], -numbers[1:] & np.uint64((1 << width) - 1)
    inverts = np.bitwise_count(negated) < np.bitwise_count(weights)
    weights, offset = (
        np.where(inverts, negated, weights),
        int(numbers[0]) - int(negated[inverts].sum()),
    )
    is_set = weights >> np.arange(width, dtype=np.uint64)[:, None] & 1 == 1
    lists = [(places[row & ~inverts], places[row & inverts]) for row in is_set]
    offset -= sum(len(inverted) % 2 << digit for digit, (_, inverted) in enumerate(lists))
    parts: list[ArrayLike] = []
    for digit, column in enumerate(lists):
        parts.append([offset >> digit & 1])
        for chosen in column:
            parts += [(len(chosen) + 1) // 2], chosen, [zeros] * (len(chosen) % 2)
    return np.concatenate(parts).astype(np.uint32)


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
        packed = context.packed
        with f.loop(plane_bytes, packed.bytes) as i:
            rows = [planes.at(i + j * plane_bytes).load(packed) for j in range(width)]
            rows += [f.constant(packed, 0)] * (bits - width)
            octets = [_transposed(rows[j : j + 8]) for j in range(0, bits, 8)]
            # Byte b of each sample 8 * n + k is now in octets[b][k][n].
            out.at(i * bits).store(_interleaved([octet[k] for k in range(8) for octet in octets]))


def _transposed(rows: list[Value]) -> list[Value]:
    """Swaps bit k of each byte of row j with bit j of that byte of row k."""
    for step, mask in (4, 0x0F), (2, 0x33), (1, 0x55):
        for j in (j for j in range(8) if not j & step):
            differ = (rows[j] >> step ^ rows[j + step]) & mask * 0x0101010101010101
            rows[j], rows[j + step] = rows[j] ^ differ << step, rows[j + step] ^ differ
    return rows


def _interleaved(rows: list[Value]) -> Value:
    """The first byte of each row, then the second of each, and so on."""
    lanes, unit = rows[0].type.bytes, 8
    while len(rows) > 1:
        # Past 64 bits, neighbouring lanes move together.
        each = max(1, unit // 64)
        count = lanes * each
        halves = [row.view(Type(unit // each, count)) for row in rows]
        picks = [
            side + i + j for i in range(0, count, each) for side in (0, count) for j in range(each)
        ]
        rows = [a.shuffle(picks, b) for a, b in zip(halves[::2], halves[1::2], strict=True)]
        unit *= 2
    return rows[0]


def _add_column(
    work: Value, vector: Type, column: Variable, carries: Value, carried: Variable
) -> Value:
    """One digit. The carries out overwrite the carries in, of which there are `carried` bytes."""
    f, head, incoming = work.function, column.get(), carried.get()
    total = Variable((-head.load(I32).resize(64)).splat(vector.lanes))

    def add(a: Value, b: Value) -> None:
        c = total.get()
        carries.at(carried.get()).store(a & b | c & (a | b))
        carried.set(carried.get() + vector.bytes)
        total.set(a ^ b ^ c)

    carries.at(incoming).store(f.constant(vector, 0))
    carried.set(incoming.like(0))
    with f.loop(incoming, 2 * vector.bytes) as i:
        add(carries.at(i).load(vector), carries.at(i + vector.bytes).load(vector))
    head = head.at(4)
    for flip in (0, -1):
        pair_bytes, pairs = head.load(I32).resize(64) * 8, head.at(4)
        with f.loop(pair_bytes, 8) as i:
            places = (pairs.at(i + j).load(I32).resize(64) for j in (0, 4))
            add(*(work.at(place).load(vector) ^ flip for place in places))
        head = pairs.at(pair_bytes)
    column.set(head)
    return total.get()
