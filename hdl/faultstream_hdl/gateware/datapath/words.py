"""Pipelined arithmetic on one lane's unsigned words. Each operator has its latency beside it."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Value

from faultstream_hdl.gateware.datapath.pipeline import (
    cat,
    delay,
    register,
    resize,
    total,
    tree,
    tree_latency,
)

LIMB_BITS = 18
"""What an ECP5's multiplier takes."""
_NARROW = 8
"""Up to this width a carry chain and a multiplexer fit in one clock."""
_FINE_SHIFT_BITS, _SHIFT_BITS = 3, 6


def _saturate(value: Value, width: int) -> Value:
    return value[:width] | value[width:].any().replicate(width) if len(value) > width else value


def add(m: Module, a: Value, b: Value, width: int) -> Value:
    early = add_latency(len(a), len(b), width) - 1
    return register(m, _saturate(delay(m, a + b, early), width))


def add_latency(a: int, b: int, width: int) -> int:
    return 1 if max(a, b) < width else decision_latency(a, b)


def subtract(m: Module, a: Value, b: Value) -> Value:
    difference = delay(m, a - b, decision_latency(len(a), len(b)) - 1)
    return register(m, Mux(difference[-1], 0, difference[: len(a)]))


def extreme(m: Module, a: Value, b: Value, *, larger: bool) -> Value:
    early = decision_latency(len(a), len(b)) - 1
    a_wins, a, b = (delay(m, value, early) for value in (a > b if larger else a < b, a, b))
    return register(m, Mux(a_wins, a, b))


def decision_latency(*widths: int) -> int:
    """Of `subtract` and `extreme`."""
    return 1 if max(widths) <= _NARROW else 2


def multiply(m: Module, a: Value, b: Value, shift: int, width: int) -> Value:
    # Registers on both sides, because a part's multipliers lie far from its logic.
    a, b = register(m, a), register(m, b)
    products = [
        Cat(Const(0, i + j), register(m, a[i : i + LIMB_BITS] * b[j : j + LIMB_BITS]))
        for i in range(0, len(a), LIMB_BITS)
        for j in range(0, len(b), LIMB_BITS)
    ]
    return register(m, _saturate(total(m, products, len(a) + len(b))[shift:], width))


def limb_products(a: int, b: int) -> int:
    return -(-a // LIMB_BITS) * -(-b // LIMB_BITS)


def multiply_latency(a: int, b: int) -> int:
    return 3 + tree_latency(limb_products(a, b), 2)


def leading_zeros(m: Module, word: Value) -> Value:
    def merge(parts: Sequence[Value]) -> Value:
        """A part is a bit that says whether it has a one, then the zeros above its first one."""
        zeros = Cat(parts[-1][1:], Const(len(parts) - 1, 2))
        for place in reversed(range(len(parts) - 1)):
            zeros = Mux(parts[place][0], Cat(parts[place][1:], Const(place, 2)), zeros)
        return cat(Cat(part[0] for part in parts).any(), zeros)

    bits = [word[i] for i in reversed(range(len(word)))]
    return cat(tree(m, [*bits, Const(1)], merge, 4)[1:])


def leading_zeros_latency(width: int) -> int:
    return tree_latency(width + 1, 4)


def shift(m: Module, word: Value, by: Value, width: int, *, left: bool) -> Value:
    def move(value: Value, places: Value) -> Value:
        return resize(value << places, width) if left else value >> places

    word = register(m, move(word, by[:_FINE_SHIFT_BITS]))
    if len(by) <= _FINE_SHIFT_BITS:
        return word
    coarse = register(m, by[_FINE_SHIFT_BITS:_SHIFT_BITS])
    word = move(word, Cat(Const(0, _FINE_SHIFT_BITS), coarse))
    if len(by) > _SHIFT_BITS:
        word = Mux(register(m, by[_SHIFT_BITS:].any()), 0, word)
    return register(m, word)


def shift_latency(by: int) -> int:
    return 1 if by <= _FINE_SHIFT_BITS else 2
