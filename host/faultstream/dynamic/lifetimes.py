"""The random inputs of a circuit of failure times: lifetimes in ticks, and coins."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from faultstream.dynamic.numbers import Life, Numbers
from faultstream.dynamic.structure import Structure
from faultstream.dynamic.words import FRACTION, NARROW, SHARE_BITS, Contents, Hazard, Words
from faultstream.errors import InputError
from faultstream.model.tree import Event, Law
from faultstream.sampling.experiment import threshold

SHAPES = (0.02, 1000.0)
"""The Weibull shapes that the circuit's words can hold."""

_OCTAVES = 32
_EXPONENT_POINT, _EXPONENT_BITS = 24, 38
_MOST_SPENT = 40.0


class Lifetime(NamedTuple):
    """The nodes of one event."""

    active: int
    """How long it lasts in service."""
    dormant: int | None = None
    """How long it lasts if it is never activated."""
    saved: int | None = None
    """1 - dormancy: the share of its waiting time that does not age it."""


class Draws(NamedTuple):
    lifetimes: Mapping[str, Lifetime]
    """An event that is missing never wears out by itself."""
    coins: Mapping[str, int]


class _Meaning(NamedTuple):
    """The cumulative hazard at failure is `spent` + the circuit's number / 2**shift."""

    spent: float = 0.0
    shift: int = 0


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

    def load(self, life: Life, tick: float, meaning: _Meaning) -> Contents:
        never, bits = (1 << self._words.width - 1) - 1, self._mantissa_bits
        per_tick = life.rate * tick
        if not per_tick or math.ldexp(per_tick, min(meaning.shift, 900)) < 2.0**-100:
            return {self._starts: [never] * _OCTAVES}
        mean = math.ldexp(1 / per_tick, -meaning.shift)
        step = mean / 2**FRACTION
        first = meaning.spent / per_tick + step / 2
        starts = [first + octave * math.log(2) * mean for octave in range(_OCTAVES)]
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
        self._spent, spent = words.slot(FRACTION + 6)
        self._slope, slope = words.slot(32)
        self._offset, offset = words.slot(_EXPONENT_BITS)
        # The last bit is half a step, and keeps the logarithm finite.
        total = b.concat([b.true, b.add(words.joined(hazard), spent, FRACTION + 6)])
        log = b.slice(words.joined(words.minus_log(total)), 6, 32)
        drop = b.multiply(log, slope, 26 + 25 - _EXPONENT_POINT)
        self.time = words.power_of_two(b.subtract(offset, drop), _EXPONENT_POINT)

    def load(self, life: Life, tick: float, meaning: _Meaning) -> Contents:
        offset = (1 << _EXPONENT_BITS) - 1
        if life.rate and tick:
            exponent = (6 - meaning.shift) / life.shape - math.log2(life.rate) - math.log2(tick)
            offset = round(min(max(exponent, 0) * 2**_EXPONENT_POINT, offset))
        return {
            self._spent: [round(min(meaning.spent, _MOST_SPENT) * 2**FRACTION)],
            self._slope: [round(2**25 / (life.shape * math.log(2)))],
            self._offset: [offset],
        }


class _Source:
    """One event's lifetime. Given the bit `short`, it is drawn on one side of a cut."""

    def __init__(
        self, words: Words, event: Event, source: int, waits: bool, short: int | None
    ) -> None:
        b, self._event = words.builder, event
        uniform = b.uniform(source, FRACTION)
        hazards = [words.exponential(uniform)]
        if short is not None:
            self._chance, chance = words.slot(FRACTION)
            self._shift, shift = words.slot(10)
            hazards.append(words.truncated_exponential(uniform, chance, shift))
        law = _Weibull if event.law is Law.WEIBULL else _Exponential
        self._units = [[law(words, hazard) for hazard in hazards] for _ in range(1 + waits)]
        times = [
            units[0].time if short is None else b.select(short, units[1].time, units[0].time)
            for units in self._units
        ]
        self.lifetime = Lifetime(times[0])
        if waits:
            self._saved, saved = words.slot(SHARE_BITS + 1)
            self.lifetime = Lifetime(times[0], times[1], saved)

    def load(self, life: Life, tick: float, cut: float) -> Contents:
        if not SHAPES[0] <= life.shape <= SHAPES[1]:
            raise InputError(
                f"the shape of {self._event.name!r} is {life.shape:g}, but a sampled Weibull "
                f"lifetime needs one from {SHAPES[0]:g} to {SHAPES[1]:g}",
                self._event.at,
            )
        contents: Contents = {}
        meanings = [_Meaning(spent=cut)]
        if len(self._units[0]) > 1:
            chance = -math.expm1(-cut)
            shift = min(max(0, -1 - math.frexp(chance)[1]), 900)
            meanings.append(_Meaning(shift=shift))
            scaled = min(round(math.ldexp(chance, FRACTION + shift)), (1 << FRACTION) - 1)
            contents |= {self._chance: [scaled], self._shift: [shift]}
        waiting = life._replace(rate=life.rate * life.dormancy)
        for units, law in zip(self._units, (life, waiting), strict=False):
            for unit, meaning in zip(units, meanings, strict=True):
                contents |= unit.load(law, tick, meaning)
        if self.lifetime.saved is not None:
            contents[self._saved] = [round((1 - life.dormancy) * 2**SHARE_BITS)]
        return contents


class Sources:
    """Draws every lifetime and coin that the names need.

    If `split`, a lifetime has a coin too, under its event's name: whether it is short. If not,
    exponential events that one OR gate alone can see are drawn as one, with the sum of their rates.
    """

    def __init__(
        self, words: Words, structure: Structure, names: Sequence[str], split: bool
    ) -> None:
        b, tree = words.builder, structure.tree
        nodes = structure.relevant(names)
        timed, pools = structure.timed(nodes), dict[tuple[str, str], list[str]]()
        for name in timed:
            gate = None if split or name in names else structure.only_or_gate(name)
            pools.setdefault(("gate", gate) if gate else ("event", name), []).append(name)
        self._pools = {pool[0]: pool for pool in pools.values()}
        places = {name: i for i, name in enumerate([*tree.events, *tree.gates])}
        sources = {name: places[name] for name in structure.coins(nodes)}
        sources |= {name: len(places) + places[name] for name in timed if split}
        self._thresholds = {name: b.thresholds() for name in sources}
        coins = {name: b.below(sources[name], at) for name, at in self._thresholds.items()}
        self._sources = {
            name: _Source(
                words,
                tree.events[name],
                places[name],
                structure.waits_in(name) is not None,
                coins.get(name),
            )
            for name in self._pools
        }
        self.draws = Draws({name: s.lifetime for name, s in self._sources.items()}, coins)

    def load(
        self,
        numbers: Numbers,
        tick: float,
        coins: Mapping[str, tuple[float, float]],
        cuts: Mapping[str, float],
    ) -> Contents:
        """A lifetime is short if its cumulative hazard is below its cut. By default none is."""
        contents: Contents = {}
        for name, address in self._thresholds.items():
            up, down = coins.get(name, (0.0, 1.0))
            contents[address] = [threshold(up) if up <= down else (1 << 64) - threshold(down)]
        for name, source in self._sources.items():
            rate = sum(numbers.lives[member].rate for member in self._pools[name])
            contents |= source.load(
                numbers.lives[name]._replace(rate=rate), tick, cuts.get(name, 0.0)
            )
        return contents
