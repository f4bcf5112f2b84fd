"""Looks up parameters by a vector of indices: in registers where the table is small."""

from collections.abc import Sequence

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.ir import I32, Type, Value, joined
from faultstream_sim.cpu.targets import Permute

# A gather costs about as much as this many permutes and selects.
_MOST_PARTS = 8


def look_up(context: Context, addresses: Sequence[int], index: Value, bits: int) -> Value:
    """The parameter at addresses[index], in lanes of at least `bits`. The index is in range."""
    f, lanes = index.function, index.type.lanes
    permute = _best_permute(context, len(addresses), bits) if len(addresses) > 2 else None
    entries = permute.entries if permute else 1
    if len(addresses) > _MOST_PARTS * entries:
        return _gather(context, addresses, index, bits)
    if permute:
        index = index.resize(permute.lane_bits)
        padded = [*addresses, *[addresses[-1]] * (-len(addresses) % entries)]
        parts = [
            _permute(context, permute, padded[i : i + entries], index)
            for i in range(0, len(padded), entries)
        ]
    else:
        parts = [context.parameter(f, address, Type(bits, lanes)) for address in addresses]
    while len(parts) > 1:
        odd = (index & entries).differs(0)
        pairs = [parts[i : i + 2] for i in range(0, len(parts), 2)]
        parts = [odd.select(pair[1], pair[0]) if pair[1:] else pair[0] for pair in pairs]
        entries *= 2
    return parts[0]


def edges_passed(context: Context, edges: range, word: Value) -> Value:
    """The number of edges <= word, by binary search. The lanes hold the edges and the result."""
    passed, levels = word.like(0), len(edges).bit_length()
    for level in reversed(range(levels)):
        # Past the end the last edge repeats, and the final minimum makes up for that.
        middles = range((1 << level) - 1, (1 << levels) - 1, 2 << level)
        addresses = [edges[min(i, len(edges) - 1)] for i in middles]
        edge = look_up(context, addresses, passed, word.type.bits).resize(word.type.bits)
        passed += passed
        passed = (word >= edge).select(passed + 1, passed)
    return passed.apply("umin", len(edges))


def _best_permute(context: Context, entries: int, bits: int) -> Permute | None:
    usable = [
        p
        for p in context.target.permutes
        if p.lane_bits >= bits and entries <= min(_MOST_PARTS * p.entries, 1 << p.lane_bits)
    ]
    return min(usable, key=lambda p: p.lane_bits * -(-entries // p.entries), default=None)


def _permute(context: Context, permute: Permute, addresses: Sequence[int], index: Value) -> Value:
    f = index.function
    register = Type(permute.lane_bits, context.target.vector_bits // permute.lane_bits)
    result = index.type
    if permute.entries < register.lanes:
        # This shuffle stays within each half of the register, and zeroes on an index's top bit.
        addresses, index = [*addresses] * 2, index & permute.entries - 1
        if permute.lane_bits == 16:  # It moves bytes, so a word takes two indices.
            index = (index * 0x0202 + 0x0100).view(Type(8, 2 * index.type.lanes))
            register = Type(8, register.bytes)
    table = f.data.at(context.memory.table(addresses, permute.lane_bits))
    first, *second = (
        table.at(i * register.bytes).load(register)
        for i in range(len(addresses) * permute.lane_bits // 8 // register.bytes)
    )
    parts = [
        f.intrinsic(register, permute.intrinsic, first, indices, *second)
        for start in range(0, index.type.lanes, register.lanes)
        for indices in [index.shuffle(range(start, start + register.lanes))]
    ]
    return joined(parts).view(result)


def _gather(context: Context, addresses: Sequence[int], index: Value, bits: int) -> Value:
    f, result = index.function, Type(max(bits, 32), index.type.lanes)
    table = f.data.at(context.memory.table(addresses, result.bits))
    places = table.at(index.resize(32) * (result.bits // 8))
    everywhere = f.constant(Type(1, result.lanes), 1)
    alignment = f.constant(I32, 4)
    return f.intrinsic(
        result,
        f"masked.gather.v{result.lanes}i{result.bits}.v{result.lanes}p0",
        places,
        alignment,
        everywhere,
        f.constant(result, 0),
    )
