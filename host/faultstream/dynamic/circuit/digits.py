"""Failure times as separate bits, for lives that need no logarithm.

The binary digits of an exponential lifetime are independent: the digit that is worth a time w is 1
with the odds exp(-rate * w). So each digit is an ordinary bit source, and gates do the arithmetic.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

from faultstream.dynamic.circuit.lifetimes import Draws, Lifetime, coin_sources
from faultstream.dynamic.circuit.words import Contents, Words
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.structure import Structure
from faultstream.sampling.experiment import bit_threshold
from faultstream_hdl.builder import NetlistBuilder


class Digits(Words):
    """A time is a handle for a row of bits, the lowest first. The last says that it is too late.

    The other bits of a late time need not be right. Gates that nothing reads are dropped, so a
    time that is only asked whether it is late costs next to nothing.
    """

    def __init__(self, digits: int, builder: NetlistBuilder) -> None:
        self._rows: list[tuple[int, ...]] = []
        self._handles: dict[tuple[int, ...], int] = {}
        super().__init__(digits + 1, builder)

    def time(self, bits: Sequence[int]) -> int:
        handle = self._handles.setdefault(tuple(bits), len(self._rows))
        if handle == len(self._rows):
            self._rows.append(tuple(bits))
        return handle

    def is_late(self, time: int) -> int:
        return self._rows[time][-1]

    def is_before(self, time: int, leading: Sequence[int]) -> int:
        """Than the time that has these highest bits, and zeros below them."""
        return self.before(self.time(self._rows[time][-len(leading) :]), self.time(leading))

    def constant(self, value: int, width: int) -> int:
        b = self.builder
        return self.time([b.true if value >> place & 1 else b.false for place in range(width)])

    def not_before(self, a: int, b: int) -> int:
        return reduce(
            lambda lower, pair: self._majority(pair[0], self.builder.not_(pair[1]), lower),
            zip(self._rows[a], self._rows[b], strict=True),
            self.builder.true,
        )

    def choose(self, condition: int, if_set: int, if_clear: int) -> int:
        pairs = zip(self._rows[if_set], self._rows[if_clear], strict=True)
        return self.time([self._pick(condition, x, y) for x, y in pairs])

    def only_if(self, condition: int, time: int) -> int:
        b, (*digits, late) = self.builder, self._rows[time]
        if condition == b.false or time == self.never:
            return self.never
        return self.time([*digits, b.or_([late, b.not_(condition)])])

    def plus(self, a: int, b: int) -> int:
        if self.never in (a, b):
            return self.never
        (*digits, _), carries = self._sum(self._rows[a], self._rows[b], self.builder.false)
        return self.time([*digits, self.builder.or_([*map(self.is_late, (a, b)), carries[-2]])])

    def minus(self, a: int, b: int) -> int:
        builder = self.builder
        negated = [builder.not_(bit) for bit in self._rows[b]]
        digits, carries = self._sum(self._rows[a], negated, builder.true)
        return self.time([builder.and_([digit, carries[-1]]) for digit in digits])

    def with_turn(self, time: int, turn: int, bits: int) -> int:
        return self.time([*self._rows[self.constant(turn, bits)], *self._rows[time][bits:]])

    def _earlier(self, a: int, b: int) -> int:
        *digits, _ = self._rows[self.choose(self.not_before(max(a, b), min(a, b)), *sorted((a, b)))]
        return self.time([*digits, self.builder.and_(map(self.is_late, (a, b)))])

    def _later(self, a: int, b: int) -> int:
        *digits, _ = self._rows[
            self.choose(self.not_before(max(a, b), min(a, b)), max(a, b), min(a, b))
        ]
        return self.time([*digits, self.builder.or_(map(self.is_late, (a, b)))])

    def _sum(self, a: Sequence[int], b: Sequence[int], carry: int) -> tuple[list[int], list[int]]:
        """The digits, and the carry out of each."""
        digits, carries = [], [carry]
        for x, y in zip(a, b, strict=True):
            digits.append(self.builder.xor([self.builder.xor([x, y]), carries[-1]]))
            carries.append(self._majority(x, y, carries[-1]))
        return digits, carries[1:]

    def _majority(self, x: int, y: int, z: int) -> int:
        b = self.builder
        return b.or_([b.and_([x, y]), b.and_([b.or_([x, y]), z])])

    def _pick(self, condition: int, if_set: int, if_clear: int) -> int:
        b = self.builder
        if {if_set, if_clear}.isdisjoint((b.true, b.false)) or if_set == if_clear:
            return b.select(condition, if_set, if_clear)
        return b.or_([b.and_([condition, if_set]), b.and_([b.not_(condition), if_clear])])


class DigitSources:
    """Draws the lives and coins that the names need. All the lives must be exponential.

    Such a life has no memory, so a spare draws one for its wait and another for its service.
    """

    def __init__(
        self, digits: Digits, structure: Structure, names: Sequence[str], numbers: Iterator[int]
    ) -> None:
        """`numbers` gives each bit a source of its own."""
        b, nodes = digits.builder, structure.relevant(names)
        self._coins, coins = coin_sources(b, structure, nodes)
        self._thresholds: dict[tuple[str, bool], range] = {}

        def draw(name: str, dormant: bool) -> int:
            label = f"{name}{' dormant' * dormant} digit"
            own = self._thresholds[name, dormant] = b.name(b.thresholds(digits.width), label)
            return digits.time([b.below(next(numbers), own[i : i + 1]) for i in range(len(own))])

        lifetimes = {}
        for name in structure.timed(nodes):
            dormancy = structure.tree.events[name].dormancy if structure.waits_in(name) else None
            fixed = 1 if dormancy is None else None if dormancy.names else dormancy.value({})
            waiting = None if fixed == 1 else digits.never if fixed == 0 else draw(name, True)
            lifetimes[name] = Lifetime(draw(name, False), waiting)
        self.draws = Draws(lifetimes, coins)

    def load(self, numbers: Numbers, reach: float) -> Contents:
        """A time is late from `reach` on."""
        contents: Contents = {
            address: [bit_threshold(*numbers.coins[name])] for name, address in self._coins.items()
        }
        for (name, dormant), addresses in self._thresholds.items():
            life = numbers.lives[name]
            hazard = min(life.rate * (life.dormancy if dormant else 1) * reach, 1e300)
            odds = [math.exp(-math.ldexp(hazard, -down)) for down in range(len(addresses))[:0:-1]]
            contents[addresses] = [
                *(bit_threshold(x / (1 + x), 1 / (1 + x)) for x in odds),
                bit_threshold(math.exp(-hazard), -math.expm1(-hazard)),
            ]
        return contents
