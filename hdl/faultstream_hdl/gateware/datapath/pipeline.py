"""Registers, delays, trees, memories and timers: what every other component is written in."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any, cast

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.memory import Memory

LONGEST_REGISTER_DELAY = 32


def require(condition: bool, rule: str) -> None:
    if not condition:
        raise ValueError(rule)


def log2(what: str, number: int) -> int:
    require(
        isinstance(number, int) and number >= 1 and not number & (number - 1),
        f"{what} must be a power of two, not {number!r}",
    )
    return number.bit_length() - 1


def index_signal(count: int, name: str) -> Signal:
    """Holds 0 to count - 1. Verilog has no empty vectors, so it has at least one bit."""
    return Signal(range(max(count, 2)), name=name)


def cat(*parts: Any) -> Value:
    """Amaranth's `Cat`, with a type."""
    return cast(Value, Cat(*parts))


def wire(m: Module, value: Value, name: str = "net") -> Signal:
    net = Signal(len(value), name=name)
    m.d.comb += net.eq(value)
    return net


def register(m: Module, value: Value, enable: Value | None = None, name: str = "stage") -> Signal:
    """The value one clock later. The reset leaves it alone."""
    held = Signal(len(value), reset_less=True, name=name)
    m.d.sync += held.eq(value if enable is None else Mux(enable, value, held))
    return held


def less(a: Value, b: Value) -> Value:
    """a < b, on a carry chain that takes b inverted."""
    return cat((a - b)[-1])


def bound(m: Module, value: Value, enable: Value | None = None, name: str = "bound") -> Value:
    """A register for the b of `less`. It stores the inverse, which saves an iCE40 a LUT a bit."""
    return cat(~register(m, ~value, enable, name))


def delay(m: Module, value: Value, clocks: int) -> Value:
    if clocks > LONGEST_REGISTER_DELAY:
        head = Signal(range(clocks), reset_less=True)
        m.d.sync += head.eq(head + 1)
        tail = register(m, (head + ((1 << len(head)) - clocks + 3))[: len(head)])
        return register(m, ram(m, 1 << len(head), Const(1), head, value, tail))
    for _ in range(clocks):
        value = register(m, value, name="delayed")
    return value


def echoes(m: Module, pulse: Value, clocks: int) -> Value:
    """Bit i is the pulse of i clocks ago, up to `clocks`. The reset clears it."""
    if not clocks:
        return pulse
    line = Signal(clocks, name="echoes")
    m.d.sync += line.eq(Cat(pulse, line))
    return cat(pulse, line)


def split(value: Value, parts: int) -> list[Value]:
    width = len(value) // parts
    return [value[i * width : (i + 1) * width] for i in range(parts)]


def resize(value: Value, width: int) -> Value:
    return cat(value[:width] if len(value) >= width else (value, Const(0, width - len(value))))


def choose(index: Value, options: Sequence[Value | int]) -> Value:
    return cast(Value, Value.cast(options[0] if len(options) == 1 else Array(options)[index]))


def tree(
    m: Module, values: Sequence[Value], combine: Callable[[Sequence[Value]], Value], fan_in: int
) -> Value:
    """Combines groups of values, with a register after each level, until one is left."""
    while len(values) > 1:
        groups = [values[i : i + fan_in] for i in range(0, len(values), fan_in)]
        values = [register(m, combine(group)) for group in groups]
    return values[0]


def tree_latency(count: int, fan_in: int) -> int:
    levels = 0
    while fan_in**levels < count:
        levels += 1
    return levels


def total(m: Module, words: Sequence[Value], width: int) -> Value:
    """The sum modulo 2**width, after `tree_latency(len(words), 2)` clocks."""
    return tree(m, words, lambda pair: reduce(add, pair)[:width], 2)


def count_ones(m: Module, bits: Value) -> Value:
    third = -(-len(bits) // 3)
    padded = resize(bits, 3 * third)
    a, b, c = (wire(m, padded[first::3]) for first in range(3))
    ones, twos = register(m, a ^ b ^ c), register(m, a & b | c & (a | b))
    return total(m, [Cat(ones[i], twos[i]) for i in range(third)], len(bits).bit_length())


def count_ones_latency(bits: int) -> int:
    return 1 + tree_latency(-(-bits // 3), 2)


def ram(
    m: Module,
    depth: int,
    write: Value,
    write_address: Value,
    data: Value,
    read_address: Value,
    *,
    block: bool = False,
) -> Value:
    """The word at `read_address`, one clock later. It is undefined while that word is written.

    `block` asks for a block RAM even where synthesis would think it too small for one.
    """
    attributes = {"no_rw_check": 1, **({"ram_style": "block"} if block else {})}
    memory = Memory(shape=len(data), depth=max(depth, 2), init=[], attrs=attributes)
    m.submodules += memory
    writer, reader = memory.write_port(), memory.read_port(domain="comb")
    m.d.comb += [
        writer.en.eq(write),
        writer.addr.eq(write_address),
        writer.data.eq(data),
        reader.addr.eq(read_address),
    ]
    # Yosys heeds no_rw_check only where it merges the register into the port itself. Without
    # that it builds bypass logic as wide as the word around each iCE40 RAM.
    return register(m, reader.data, name="word")


def rom(m: Module, words: Sequence[int], address: Value) -> Value:
    """The word at `address`, two clocks later."""
    width = max(1, max(words).bit_length())
    m.submodules += (memory := Memory(shape=width, depth=1 << len(address), init=words))
    reader = memory.read_port()
    m.d.comb += reader.addr.eq(address)
    return register(m, reader.data)


class Timer:
    """Times the states of a state machine. Make it outside the machine."""

    def __init__(self, m: Module, longest: int) -> None:
        self._left = Signal(signed(longest.bit_length() + 1), init=-1, name="clocks_left")
        self.expired = self._left[-1]
        with m.If(~self.expired):
            m.d.sync += self._left.eq(self._left - 1)

    def start(self, clocks: int) -> Any:
        """A statement for `m.d.sync`, after which `expired` rises in `clocks` clocks."""
        return self._left.eq(clocks - 2)
