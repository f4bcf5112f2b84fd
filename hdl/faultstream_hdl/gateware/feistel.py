"""The keyed permutation that shuffles a source's positions."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import cat, register, require, resize, split, wire
from faultstream_hdl.stream import FEISTEL_KEY_BITS, FEISTEL_ROTATION, FEISTEL_ROUNDS, FEISTEL_SBOX

KEY_BITS = FEISTEL_ROUNDS * FEISTEL_KEY_BITS

_TRUTH_TABLES = [
    sum((entry >> bit & 1) << i for i, entry in enumerate(FEISTEL_SBOX)) for bit in range(4)
]


class Feistel(wiring.Component):
    """A bijection of the numbers of `bits` bits, one a clock.

    `rank` follows `position` after `latency` clocks, during which `key` must be steady. More
    `rounds_per_stage` save registers and lower the clock rate.
    """

    key: Signal
    position: Signal
    rank: Signal

    def __init__(self, bits: int, *, rounds_per_stage: int = 1) -> None:
        require(2 <= bits <= 16, f"a permutation has 2 to 16 bits, not {bits}")
        require(
            rounds_per_stage >= 1 and FEISTEL_ROUNDS % rounds_per_stage == 0,
            f"the rounds in a stage must divide {FEISTEL_ROUNDS}, not be {rounds_per_stage}",
        )
        self.rounds_per_stage = rounds_per_stage
        self.latency = FEISTEL_ROUNDS // rounds_per_stage
        super().__init__({"key": In(KEY_BITS), "position": In(bits), "rank": Out(bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        value: Value = self.position
        low_bits = (len(value) + 1) // 2
        for done, key in enumerate(split(self.key, FEISTEL_ROUNDS), start=1):
            low, high = value[:low_bits], value[low_bits:]
            boxed = Cat(map(_substitute, split(resize(low, 8) ^ key, 2)))
            mixed = boxed ^ boxed.rotate_left(FEISTEL_ROTATION)
            value = Cat(high ^ mixed[: len(high)], low)
            value = wire(m, value) if done % self.rounds_per_stage else register(m, value)
        m.d.comb += self.rank.eq(value)
        return m


def _substitute(nibble: Value) -> Value:
    return cat((Const(table, 16) >> nibble)[0] for table in _TRUTH_TABLES)
