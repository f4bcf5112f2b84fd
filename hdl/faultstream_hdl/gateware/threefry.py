"""Threefry2x32-20, the counter-based generator behind every stream."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from faultstream_hdl.gateware.datapath.pipeline import choose, echoes, register, split
from faultstream_hdl.stream import THREEFRY_PARITY, THREEFRY_ROTATIONS, THREEFRY_ROUNDS

_GROUP = 4
"""Rounds between two injections of the key."""
_INJECTIONS = THREEFRY_ROUNDS // _GROUP + 1

LATENCY = THREEFRY_ROUNDS + _INJECTIONS
FOLDED_INTERVAL = _INJECTIONS


class Threefry(wiring.Component):
    """Turns a counter into a random number.

    With `start` and `ready` high it takes `counter`; `latency` clocks later `done` is high and
    `number` holds the result, for that clock. `key` must be steady from three clocks before.

    Unrolled, it is always ready. Folded, it has four rounds in a loop and under half the area, and
    is ready for starts that lie a multiple of `interval` clocks apart.
    """

    key: Signal
    counter: Signal
    start: Signal
    ready: Signal
    number: Signal
    done: Signal

    latency = LATENCY

    def __init__(self, *, unrolled: bool = False) -> None:
        self.unrolled = unrolled
        self.interval = 1 if unrolled else FOLDED_INTERVAL
        super().__init__(
            {
                "key": In(64),
                "counter": In(64),
                "start": In(1),
                "ready": Out(1),
                "number": Out(64),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (self._unroll if self.unrolled else self._fold)(m)
        return m

    def _unroll(self, m: Module) -> None:
        keys = split(self.key, 2)
        keys.append(register(m, keys[0] ^ keys[1] ^ THREEFRY_PARITY))
        x0, x1 = _add(m, self.counter[:32], keys[0]), _add(m, self.counter[32:], keys[1])
        for done in range(1, THREEFRY_ROUNDS + 1):
            x0, x1 = _round(m, x0, x1, x1.rotate_left(THREEFRY_ROTATIONS[(done - 1) % 8]))
            if done % _GROUP == 0:
                injection = done // _GROUP
                x0 = _add(m, x0, keys[injection % 3])
                x1 = _add(m, x1, _add(m, keys[(injection + 1) % 3], injection))
        m.d.comb += [
            self.ready.eq(1),
            self.number.eq(Cat(x0, x1)),
            self.done.eq(echoes(m, self.start, LATENCY)[-1]),
        ]

    def _fold(self, m: Module) -> None:
        # How many injections the number in each stage has had; 0 where the stage is empty.
        injected = [Signal(3, name=f"injected_{stage}") for stage in range(_GROUP + 1)]
        returning = Signal()
        m.d.sync += [
            returning.eq(injected[-2] != 0),
            injected[0].eq(Mux(returning | self.start, injected[-1] + 1, 0)),
            injected[1].eq(Mux(self.done, 0, injected[0])),
            *(injected[stage + 1].eq(injected[stage]) for stage in range(1, _GROUP)),
        ]
        key0 = self._key_word(m, injected[-3], 0)
        key1 = _add(m, self._key_word(m, injected[-4], 1), injected[-2])

        looped = Signal(64)
        entering = Mux(returning, looped, self.counter)
        x0, x1 = _add(m, entering[:32], key0), _add(m, entering[32:], key1)
        m.d.comb += [
            self.ready.eq(~returning),
            self.number.eq(Cat(x0, x1)),
            self.done.eq(injected[0] == _INJECTIONS),
        ]
        for stage in range(_GROUP):
            odd, even = (x1.rotate_left(by) for by in THREEFRY_ROTATIONS[stage::_GROUP])
            x0, x1 = _round(m, x0, x1, Mux(injected[stage][0], odd, even))
        m.d.comb += looped.eq(Cat(x0, x1))

    def _key_word(self, m: Module, injection: Value, ahead: int) -> Value:
        """Word (injection + ahead) mod 3 of the key schedule, two clocks later."""
        # The third word is the XOR of the others, so a bit for each half picks in a single LUT.
        halves = register(m, choose(injection, [(i + ahead) % 3 + 1 for i in range(8)]))
        low, high = (Mux(halves[i], half, 0) for i, half in enumerate(split(self.key, 2)))
        return register(m, low ^ high ^ Mux(halves.all(), THREEFRY_PARITY, 0))


def _add(m: Module, a: Value, b: Value | int) -> Value:
    return register(m, (a + b)[:32])


def _round(m: Module, x0: Value, x1: Value, rotated: Value) -> tuple[Value, Value]:
    mixed = (x0 + x1)[:32]
    return register(m, mixed, name="x0"), register(m, rotated ^ mixed, name="x1")
