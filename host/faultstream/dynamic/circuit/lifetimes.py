"""The random inputs of a circuit of failure times: lifetimes in ticks, and coins."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultstream.core.errors import InputError
from faultstream.dynamic.circuit.quantiles import (
    EXPONENT_BITS,
    EXPONENT_POINT,
    SIGMAS,
    Quantile,
    depth_of,
)
from faultstream.dynamic.circuit.words import FRACTION, NARROW, SHARE_BITS, Contents, Hazard, Words
from faultstream.dynamic.numbers import Life, Numbers
from faultstream.dynamic.structure import Structure
from faultstream.model.tree import Event, Law
from faultstream.sampling.experiment import threshold
from faultstream_hdl.builder import NetlistBuilder

SHAPES = (0.02, 1000.0)
"""The Weibull shapes that the circuit's words can hold."""

_OCTAVES = 32


class Lifetime(NamedTuple):
    """The nodes of one event."""

    active: int
    """How long it lasts in service."""
    dormant: int | None = None
    """How long it lasts if it is never activated."""
    saved: int | None = None
    """1 - dormancy: the share of its waiting time that does not age it. If only this is None,
    the two lives are independent, and the one in service starts afresh."""


class Draws(NamedTuple):
    lifetimes: Mapping[str, Lifetime]
    """An event that is missing never wears out by itself."""
    coins: Mapping[str, int]


class _Exponential:
    """A hazard times a mean life that has a mantissa and an exponent of its own."""

    def __init__(self, words: Words, hazard: Hazard) -> None:
        b, self._words = words.builder, words
        self._mantissa_bits = FRACTION - 1 if words.width == NARROW else words.width - 1 - FRACTION
        # Both terms are a bit narrower than a time, so their sum need not saturate.
        self._starts = b.parameters(_OCTAVES, words.width - 1)
        self._cap, cap = words.slot(FRACTION)
        self._left, left = words.slot(6)
        self._mantissa, mantissa = words.slot(self._mantissa_bits)
        raised = b.shift_left(b.min(hazard.rest, cap), left)
        if words.width == NARROW:
            self._right, within = None, b.multiply(raised, mantissa, FRACTION)
        else:
            self._right, right = words.slot(6)
            within = b.shift_right(b.multiply(raised, mantissa), right)
        self.time = words.plus(b.table(hazard.octaves, self._starts), within)

    def load(self, life: Life, tick: float) -> Contents:
        never, bits = (1 << self._words.width - 1) - 1, self._mantissa_bits
        per_tick = life.rate * tick
        if per_tick < 2.0**-100:
            return {self._starts: [never] * _OCTAVES}
        mean = 1 / per_tick
        step = mean / 2**FRACTION
        starts = [step / 2 + octave * math.log(2) * mean for octave in range(_OCTAVES)]
        size = math.frexp(step)[1]
        left = max(0, size - bits + (FRACTION if self._right is None else 0))
        right = FRACTION if self._right is None else min(max(0, bits - size), 63)
        contents: Contents = {
            self._starts: [round(min(start, never)) for start in starts],
            self._cap: [(1 << FRACTION) - 1 >> left],
            self._left: [min(left, 63)],
            self._mantissa: [min(round(math.ldexp(step, right - left)), (1 << bits) - 1)],
        }
        return contents if self._right is None else contents | {self._right: [right]}


class _Weibull:
    """A hazard to the power 1 / shape, by way of its logarithm."""

    def __init__(self, words: Words, hazard: Hazard) -> None:
        b = words.builder
        # This word stays 0. Released bitstreams have it.
        _, spent = words.slot(FRACTION + 6)
        self._slope, slope = words.slot(32)
        self._offset, offset = words.slot(EXPONENT_BITS)
        # The last bit is half a step, and keeps the logarithm finite.
        total = b.concat([b.true, b.add(words.joined(hazard), spent, FRACTION + 6)])
        log = b.slice(words.joined(words.minus_log(total)), 6, 32)
        drop = b.multiply(log, slope, 26 + 25 - EXPONENT_POINT)
        self.time = words.power_of_two(b.subtract(offset, drop), EXPONENT_POINT)

    def load(self, life: Life, tick: float) -> Contents:
        offset = (1 << EXPONENT_BITS) - 1
        if life.rate and tick:
            exponent = 6 / life.shape - math.log2(life.rate) - math.log2(tick)
            offset = round(min(max(exponent, 0) * 2**EXPONENT_POINT, offset))
        return {
            self._slope: [round(2**25 / (life.shape * math.log(2)))],
            self._offset: [offset],
        }


class _Tabled:
    def __init__(self, words: Words, hazard: Hazard) -> None:
        b = words.builder
        self._offset, offset = words.slot(EXPONENT_BITS)
        log = b.slice(
            words.joined(words.minus_log(b.concat([b.true, words.joined(hazard)]))), 6, 32
        )
        self._quantile = Quantile(words, log, words.constant(depth_of(6), 32), offset)
        self.time = self._quantile.time

    def load(self, life: Life, tick: float) -> Contents:
        contents, offset = self._quantile.load(life, tick)
        return contents | {self._offset: [offset]}


_UNITS: dict[Law, type[_Exponential | _Weibull | _Tabled]] = {
    Law.EXPONENTIAL: _Exponential,
    Law.WEIBULL: _Weibull,
}


def require_in_range(event: Event, life: Life) -> None:
    least, most = SIGMAS if life.law is Law.LOGNORMAL else SHAPES
    if life.law is not Law.ERLANG and not least <= life.shape <= most:
        what, law = ("sigma", "lognormal") if life.law is Law.LOGNORMAL else ("shape", "Weibull")
        raise InputError(
            f"the {what} of {event.name!r} is {life.shape:g}, but a sampled {law} "
            f"lifetime needs one from {least:g} to {most:g}",
            event.at,
        )


class _Source:
    def __init__(self, words: Words, event: Event, source: int, waits: bool) -> None:
        self._event, hazard = event, words.exponential(words.builder.uniform(source, FRACTION))
        law = _UNITS.get(event.law, _Tabled)
        self._units = [law(words, hazard) for _ in range(1 + waits)]
        self.lifetime = Lifetime(self._units[0].time)
        if waits:
            self._saved, saved = words.slot(SHARE_BITS + 1)
            self.lifetime = Lifetime(self._units[0].time, self._units[1].time, saved)

    def load(self, life: Life, tick: float) -> Contents:
        require_in_range(self._event, life)
        contents: Contents = {}
        waiting = life._replace(rate=life.rate * life.dormancy)
        for unit, law in zip(self._units, (life, waiting), strict=False):
            contents |= unit.load(law, tick)
        if self.lifetime.saved is not None:
            contents[self._saved] = [round((1 - life.dormancy) * 2**SHARE_BITS)]
        return contents


class Sources:
    """Draws every lifetime and coin that the names need."""

    def __init__(self, words: Words, structure: Structure, names: Sequence[str]) -> None:
        b, tree = words.builder, structure.tree
        self._pools = pools(structure, names)
        places = {name: i for i, name in enumerate([*tree.events, *tree.gates])}
        self._thresholds, coins = coin_sources(b, structure, structure.relevant(names))
        self._sources = {
            name: _Source(
                words, tree.events[name], places[name], structure.waits_in(name) is not None
            )
            for name in self._pools
        }
        self.draws = Draws({name: s.lifetime for name, s in self._sources.items()}, coins)

    def load(self, numbers: Numbers, tick: float) -> Contents:
        contents: Contents = {}
        for name, address in self._thresholds.items():
            up, down = numbers.coins[name]
            contents[address] = [threshold(up) if up <= down else (1 << 64) - threshold(down)]
        for name, life in pooled(numbers, self._pools).lives.items():
            contents |= self._sources[name].load(life, tick)
        return contents


def coin_sources(
    builder: NetlistBuilder, structure: Structure, nodes: Sequence[str]
) -> tuple[dict[str, range], dict[str, int]]:
    """The threshold of each coin that the nodes toss, and its bit."""
    tree, coins = structure.tree, structure.coins(nodes)
    places = {name: i for i, name in enumerate([*tree.events, *tree.gates])} if coins else {}
    thresholds = {name: builder.name(builder.thresholds(), name) for name in coins}
    return thresholds, {name: builder.below(places[name], at) for name, at in thresholds.items()}


def pools(structure: Structure, names: Sequence[str]) -> dict[str, list[str]]:
    """The lives to draw. Exponential events that one OR gate alone can see are drawn as one."""
    found: dict[tuple[str, str], list[str]] = {}
    for name in structure.timed(structure.relevant(names)):
        gate = None if name in names else structure.only_or_gate(name)
        found.setdefault(("gate", gate) if gate else ("event", name), []).append(name)
    return {pool[0]: pool for pool in found.values()}


def pooled(numbers: Numbers, groups: Mapping[str, Sequence[str]]) -> Numbers:
    """With one life for each pool, which has the sum of its rates."""
    lives = numbers.lives
    rates = {name: sum(lives[member].rate for member in pool) for name, pool in groups.items()}
    return numbers._replace(lives={n: lives[n]._replace(rate=rate) for n, rate in rates.items()})
