"""Lifetimes that a tilt can act on: first a band is drawn, and then a place within it.

A band is a range of a life's cumulative hazard H = -ln(1 - U), so it suits any law. Its edges are
parameters. The last band is all that outlasts the frame, and never fails.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from faultstream.dynamic.circuit.lifetimes import Draws, Lifetime, pooled, pools
from faultstream.dynamic.circuit.links import Link, Window, links
from faultstream.dynamic.circuit.quantiles import (
    EXPONENT_BITS,
    EXPONENT_POINT,
    NEVER,
    Quantile,
    depth_of,
)
from faultstream.dynamic.circuit.words import FRACTION, NARROW, SHARE_BITS, Contents, Hazard, Words
from faultstream.dynamic.numbers import Life, Numbers
from faultstream.dynamic.structure import STATIC, Structure
from faultstream.model.tree import Law
from faultstream.sampling.experiment import thresholds

MOST_SHIFT = 1023
MOST_HAZARD = 1000
"""A band may not start later than this. Such a life is less likely than a float can say."""

_POINT = 27
"""Bits after the point of a hazard that has to fit into 32."""
_WHOLE_BITS = MOST_HAZARD.bit_length()
_MANY_LIVES = 96


class Banding(NamedTuple):
    """How one variable is drawn. A coin has no edges, and comes up in its first state."""

    edges: Sequence[float]
    """The hazard at which each band but the last ends."""
    probabilities: Sequence[float]
    window: float = 0.0
    """One of the edges. Below it, a life in a long order is drawn as a step from another."""


class _Band(NamedTuple):
    start: float
    end: float

    @property
    def shift(self) -> int:
        """The circuit's hazard is 2**shift times the true one, which keeps its digits."""
        return min(max(0, -1 - math.frexp(self.end)[1]), 900)


class _Draw:
    """The band, and how far past its start the hazard lies.

    Given a `turn`, the bands in the window are parts of it, and the place in the window is turned.
    """

    def __init__(self, words: Words, source: int, bits: Sequence[int], turn: int | None) -> None:
        b = self._builder = words.builder
        self.words, self._bands = words, len(bits) + 1
        width = len(bits).bit_length()
        weights = b.parameters(self._bands, width)
        words.tables[weights] = [len(bits), *[(1 << width) - 1] * len(bits)]
        self._band = b.dot(bits, weights) if len(bits) > 1 else b.not_(bits[0])
        self._chances, chance = self.table(FRACTION)
        self._shifts, shift = self.table(10)
        uniform, self._parts = b.uniform(source, FRACTION), list[range]()
        if turn is not None:
            parts = [self.table(width) for width in (FRACTION, FRACTION, 1)]
            self._parts, (start, length, inside) = [a for a, _ in parts], (n for _, n in parts)
            step = b.add(start, b.multiply(uniform, length, FRACTION), FRACTION)
            turned = b.slice(b.add(step, turn), 0, FRACTION)
            uniform = b.select(inside, turned, uniform)
            self.place = b.select(inside, turned, b.false)
        self.excess: Hazard = words.truncated_exponential(uniform, chance, shift)

    def table(self, width: int) -> tuple[range, int]:
        """The addresses of a parameter for each band, and the node of the band's own."""
        addresses = self._builder.parameters(self._bands, width)
        return addresses, self._builder.table(self._band, addresses)

    def load(self, banding: Banding) -> tuple[Contents, list[_Band]]:
        """With the range of hazards that each band's excess is drawn in."""
        bands = [_Band(*ends) for ends in pairwise([0.0, *banding.edges])]
        contents: Contents = {}
        if self._parts:
            inside = sum(0 < banding.window >= end for end in banding.edges)
            scale, rest = math.expm1(-banding.window), [0] * (self._bands - inside)
            places = [0, *(math.expm1(-end) / scale for end in banding.edges[:inside])]
            starts = [round(place * ((1 << FRACTION) - 1)) for place in places]
            columns = (starts[:-1], [b - a for a, b in pairwise(starts)], [1] * inside)
            contents = {a: [*own, *rest] for a, own in zip(self._parts, columns, strict=True)}
            bands[:inside] = [_Band(0.0, banding.window)] * inside
        chances = (math.ldexp(-math.expm1(b.start - b.end), FRACTION + b.shift) for b in bands)
        contents[self._chances] = [*(min(round(c), (1 << FRACTION) - 1) for c in chances), 0]
        contents[self._shifts] = [*(band.shift for band in bands), 0]
        return contents, bands


class _Exponential:
    """The band's start, and the excess times a mean life with a mantissa and an exponent."""

    def __init__(self, draw: _Draw, dormant: bool) -> None:
        words, b = draw.words, draw.words.builder
        self._never, narrow = (1 << words.width - 1) - 1, words.width == NARROW
        self._dropped, self._mantissa_bits = (_POINT, 32) if narrow else (0, 30)
        ln2 = words.constant(round(math.log(2) * 2**_POINT), _POINT)
        whole = b.multiply(b.slice(draw.excess.octaves, 0, FRACTION - _POINT), ln2)
        excess = b.add(whole, b.slice(draw.excess.rest, FRACTION - _POINT, _POINT), FRACTION)
        self._tables = [draw.table(bits) for bits in (words.width - 1, self._mantissa_bits, 6)]
        if dormant or not narrow:
            # Such a band can be too long for the mantissa alone.
            self._tables += [draw.table(FRACTION), draw.table(6)]
            excess = b.shift_left(b.min(excess, self._tables[3][1]), self._tables[4][1])
        start, mantissa, right = (node for _, node in self._tables[:3])
        product = b.multiply(excess, mantissa, self._dropped, words.width)
        self.time = words.plus(start, b.shift_right(product, right))

    def load(self, life: Life, tick: float, bands: Sequence[_Band]) -> Contents:
        rows = [*(self._row(life.rate * tick, band) for band in bands), self._row(0, bands[0])]
        columns = zip(*rows, strict=True)
        return {table: column for (table, _), column in zip(self._tables, columns, strict=False)}

    def _row(self, per_tick: float, band: _Band) -> tuple[int, int, int, int, int]:
        if math.ldexp(per_tick, band.shift) < 2.0**-100:
            return self._never, 0, 0, 0, 0
        step = math.ldexp(1 / per_tick, -band.shift - _POINT)
        start = round(min(band.start / per_tick + step / 2 + 0.5, self._never))
        size = math.frexp(step)[1] + self._dropped
        left = min(max(size - self._mantissa_bits, 0), 63)
        # A product that is to be shifted right must not have saturated.
        right = min(max((self._dropped or self._mantissa_bits) - size, 0), 63)
        mantissa = min(math.ldexp(step, self._dropped + right - left), 2**self._mantissa_bits - 1)
        return start, round(mantissa), right, (1 << FRACTION) - 1 >> left, left


class _Logarithm:
    """-ln of the hazard, as a fraction of 2**_WHOLE_BITS and scaled by its band's shift."""

    def __init__(self, draw: _Draw) -> None:
        words, b = draw.words, draw.words.builder
        self._starts, start = draw.table(FRACTION + _WHOLE_BITS)
        hazard = b.add(words.joined(draw.excess), start, FRACTION + _WHOLE_BITS)
        # The last bit is half a step, and keeps the logarithm finite.
        self.node = b.slice(words.joined(words.minus_log(b.concat([b.true, hazard]))), 6, 32)

    def load(self, bands: Sequence[_Band]) -> Contents:
        starts = (math.ldexp(min(b.start, MOST_HAZARD), FRACTION + b.shift) for b in bands)
        return {self._starts: [*map(round, starts), 0]}


class _Weibull:
    """The hazard to the power 1 / shape, by way of its logarithm."""

    def __init__(self, draw: _Draw, dormant: bool) -> None:
        words, b, self._log = draw.words, draw.words.builder, _Logarithm(draw)
        self._offsets, offset = draw.table(EXPONENT_BITS)
        self._slope, slope = words.slot(32)
        drop = b.multiply(self._log.node, slope, 26 + 25 - EXPONENT_POINT)
        self.time = words.power_of_two(b.subtract(offset, drop), EXPONENT_POINT)

    def load(self, life: Life, tick: float, bands: Sequence[_Band]) -> Contents:
        def offset(band: _Band) -> int:
            if not (life.rate and tick):
                return NEVER
            scale = math.log2(life.rate) + math.log2(tick)
            exponent = (_WHOLE_BITS - band.shift) / life.shape - scale
            return round(min(max(exponent, 0) * 2**EXPONENT_POINT, NEVER))

        return self._log.load(bands) | {
            self._offsets: [*map(offset, bands), NEVER],
            self._slope: [round(2**25 / (life.shape * math.log(2)))],
        }


class _Tabled:
    def __init__(self, draw: _Draw, dormant: bool) -> None:
        self._log = _Logarithm(draw)
        (self._depths, depth), (self._offsets, offset) = draw.table(32), draw.table(EXPONENT_BITS)
        self._quantile = Quantile(draw.words, self._log.node, depth, offset)
        self.time = self._quantile.time

    def load(self, life: Life, tick: float, bands: Sequence[_Band]) -> Contents:
        contents, offset = self._quantile.load(life, tick)
        contents[self._depths] = [*(depth_of(_WHOLE_BITS - b.shift) for b in bands), depth_of(0)]
        contents[self._offsets] = [*[offset] * len(bands), NEVER]
        return contents | self._log.load(bands)


_UNITS: dict[Law, type[_Exponential | _Weibull | _Tabled]] = {
    Law.EXPONENTIAL: _Exponential,
    Law.WEIBULL: _Weibull,
}


class _Source:
    def __init__(self, draw: _Draw, law: Law, waits: bool) -> None:
        unit = _UNITS.get(law, _Tabled)
        self._draw, self._units = (
            draw,
            [unit(draw, dormant) for dormant in (False, True)[: 1 + waits]],
        )
        self.lifetime = Lifetime(self._units[0].time)
        if waits:
            self._saved, saved = draw.words.slot(SHARE_BITS + 1)
            self.lifetime = Lifetime(self._units[0].time, self._units[1].time, saved)

    def load(self, life: Life, tick: float, banding: Banding) -> Contents:
        contents, bands = self._draw.load(banding)
        waiting = life._replace(rate=life.rate * life.dormancy)
        for unit, law in zip(self._units, (life, waiting), strict=False):
            contents |= unit.load(law, tick, bands)
        if self.lifetime.saved is not None:
            contents[self._saved] = [round((1 - life.dormancy) * 2**SHARE_BITS)]
        return contents


class BandedSources:
    """Draws every lifetime and coin that the names need. Each is a variable of a tilt."""

    def __init__(self, words: Words, structure: Structure, names: Sequence[str]) -> None:
        b, tree = words.builder, structure.tree
        nodes, self.pools = structure.relevant(names), pools(structure, names)
        places = {name: i for i, name in enumerate([*tree.events, *tree.gates])}
        self.states = band_counts(structure, names) | dict.fromkeys(structure.coins(nodes), 2)
        self._thresholds = {name: b.thresholds(count - 1) for name, count in self.states.items()}
        self.bits = {
            name: [b.below(places[name], edges[i : i + 1]) for i in range(len(edges))]
            for name, edges in self._thresholds.items()
        }
        """Bit j says that the variable is in state 0 to j."""
        self._before, self._links = links(structure, self.pools), dict[str, Link]()
        draws: dict[str, _Draw] = {}
        for name in dict.fromkeys([*self._before, *self.pools]):
            turn = b.false if name in self._before else None
            if earlier := self._before.get(name):
                self._links[name] = Link(words, draws[earlier].place)
                turn = self._links[name].place
            draws[name] = _Draw(words, len(places) + places[name], self.bits[name], turn)
        self._sources = {
            name: _Source(draws[name], tree.events[name].law, structure.waits_in(name) is not None)
            for name in self.pools
        }
        self.draws = Draws(
            {name: source.lifetime for name, source in self._sources.items()},
            {name: self.bits[name][0] for name in structure.coins(nodes)},
        )

    def untilted(self, numbers: Numbers, reach: float) -> dict[str, Banding]:
        """The variables' own laws, for a frame that ends at `reach`."""
        bandings = {name: Banding((), numbers.coins[name]) for name in self.draws.coins}
        for name, life in pooled(numbers, self.pools).lives.items():
            end, empty = min(life.hazard(reach), MOST_HAZARD), [0.0] * (self.states[name] - 2)
            bandings[name] = Banding([*empty, end], [*empty, -math.expm1(-end), math.exp(-end)])
        return {name: bandings[name] for name in self.states}

    def load(self, numbers: Numbers, tick: float, bandings: Mapping[str, Banding]) -> Contents:
        contents: Contents = {
            addresses: thresholds(bandings[name].probabilities)
            for name, addresses in self._thresholds.items()
        }
        lives = pooled(numbers, self.pools).lives
        for name, life in lives.items():
            contents |= self._sources[name].load(life, tick, bandings[name])
            if earlier := self._before.get(name):
                windows = (Window(lives[n], bandings[n].window) for n in (earlier, name))
                contents |= self._links[name].load(*windows)
        return contents


def band_counts(structure: Structure, names: Sequence[str]) -> dict[str, int]:
    """Two bands serve a life if all that matters is whether it ends within the mission."""
    nodes = structure.relevant(names)
    dynamic = [n for n in nodes if n in structure.gates and structure.gates[n].kind not in STATIC]
    dynamic += [n for n in nodes if structure.restrainers(n) or structure.waits_in(n)]
    dynamic += nodes if structure.transients else []
    lives = pools(structure, names)
    timely = lives.keys() & {*structure.relevant(dynamic), *links(structure, lives)}
    count = 16 if len(timely) <= _MANY_LIVES else 8
    return {name: count if name in timely else 2 for name in lives}
