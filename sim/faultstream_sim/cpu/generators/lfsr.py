"""The `lfsr` generator: each block's draws and bits are written out before its first tile."""

from collections.abc import Callable

from faultstream_sim.cpu.context import Context
from faultstream_sim.cpu.generators import streams
from faultstream_sim.cpu.generators.sources import Sources
from faultstream_sim.cpu.ir import I32, I64, Function, Type, Value, Variable
from faultstream_sim.cpu.memory import CACHE_LINE


class Lfsrs(Sources):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        work = context.memory.work
        self._draw_bytes, self._bit_bytes = 2 * self.length + CACHE_LINE, self.length // 8
        self._draws = work.reserve(len(self.uniforms) * self._draw_bytes)
        self._tap_draws = work.reserve(self._draw_bytes)
        self._bits = work.reserve(len(self.taps) * self._bit_bytes)

    def prepare(self, f: Function) -> None:
        """Nothing lasts from one block to the next."""

    def start_block(self, f: Function, block: Value) -> None:
        module, seed = self.context.module, self.context.seed(f)

        def draw(source: Value, out: Value) -> Value:
            """Returns the source's fixed bits."""
            start = streams.source_number(seed, source, block)
            f.call(streams.lfsr_draws(module), start, self.length, out)
            return self.fixed_part(streams.source_number(seed, source, block, second=True))

        if self.uniforms:
            with f.loop(len(self.uniforms)) as i:
                source = f.data.at(i * 4 + self.uniform_sources).load(I32)
                fixed = draw(source, f.work.at(i * self._draw_bytes + self._draws))
                f.work.at(i * 8 + self.fixed).store(fixed)
        if self.taps:
            draws = f.work.at(self._tap_draws)
            last_source, last_fixed = Variable(f.constant(I32, -1)), Variable(f.constant(I64, 0))
            with f.loop(len(self.taps)) as tap:
                source = f.data.at(tap * 4 + self.tap_sources).load(I32)
                with f.when(source.differs(last_source.get())):
                    last_fixed.set(draw(source, draws))
                    last_source.set(source)
                tie_is_below = last_fixed.get() < f.data.at(tap * 8 + self.fixed_limits).load(I64)
                limit = f.data.at(tap * 8 + self.draw_limits).load(I64) + tie_is_below.resize(64)
                bits = f.work.at(tap * self._bit_bytes + self._bits)
                f.call(streams.draws_below(module, self.length), draws, limit, bits)

    def bits_at(self, sample: Value, type_: Type) -> Callable[[Value | int], Value]:
        work = sample.function.work.at(sample >> 3).opaque()
        return lambda tap: work.at(tap * self._bit_bytes + self._bits).load(type_)

    def draws(self, source: int, sample: Value, lanes: int) -> Value:
        start = self._draws + self.uniforms[source] * self._draw_bytes
        return sample.function.work.at(sample * 2 + start).load(Type(16, lanes)).resize(32) << 16

    def position(self, sample: Value) -> Value:
        return sample
