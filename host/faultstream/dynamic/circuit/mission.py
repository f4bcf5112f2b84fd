"""The circuit for a few points in time. Only the dynamic parts of a tree get times in it.

The static gates above them work on one bit for each point, and so do the events that only such
gates read, whatever their law. Each dynamic part counts in digits or in words, as is cheaper.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from faultstream.dynamic.circuit.digits import Digits, DigitSources
from faultstream.dynamic.circuit.equations import Instants, failure_times
from faultstream.dynamic.circuit.lifetimes import Draws, Lifetime, Sources, coin_sources
from faultstream.dynamic.circuit.netlist import Frame, Size, tick_for
from faultstream.dynamic.circuit.words import NARROW, Contents, Words
from faultstream.dynamic.clusters import timed_parts
from faultstream.dynamic.graphs import strong_components
from faultstream.dynamic.numbers import Numbers
from faultstream.dynamic.structure import Structure, needed
from faultstream.model.tree import Law
from faultstream.sampling.experiment import bit_threshold, fill_memory
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import Op
from faultstream_hdl.stream import Stream

POINTS = (1, 3, 5, 8)
DIGITS = (21, 26, 32)

_GRID_DIGITS = 4
_MOST_STEPS, _STEPS_PER_LIFE = 150, 3
"""In digits a comparison or a sum is some 90 gates. In words a life is some 50 nodes."""
_CHEAP_STEPS = {Op.UNIFORM, Op.SELECT}


class Part(NamedTuple):
    """Nodes whose times depend on one another."""

    outputs: list[str]
    """Those that a static gate or a question reads."""
    instants: Instants
    lives: list[str]
    suits_digits: bool


def grid_reach(times: Sequence[float]) -> float | None:
    """The end of a short grid that holds all the times. It is less than twice the last."""
    steps, last = 1 << _GRID_DIGITS, max(times) or 1.0
    for place in range(steps, steps // 2, -1):
        if all(math.isclose(x := time / last * place, round(x), rel_tol=1e-12) for time in times):
            return max(times) / place * steps
    return None


def parts_of(structure: Structure, names: Sequence[str]) -> list[Part]:
    owners, nodes = timed_parts(structure, names), structure.relevant(names)
    read = [
        *names,
        *(n for node in nodes if node not in owners for n in structure.influences(node)),
    ]
    outputs: dict[str, list[str]] = {}
    for node in dict.fromkeys(read):
        if node in owners:
            outputs.setdefault(owners[node], []).append(node)
    parts, room = [], float(_MOST_STEPS)
    for own in outputs.values():
        instants = Instants(structure, own)
        lives = structure.timed(instants.nodes)
        suits = room > 0 and all(
            structure.tree.events[name].law is Law.EXPONENTIAL for name in lives
        )
        if suits:
            steps = _steps(structure, own, instants)
            suits = steps <= min(room, _STEPS_PER_LIFE * len(lives))
            room -= steps * suits
        parts.append(Part(own, instants, lives, suits))
    return parts


def _steps(structure: Structure, outputs: Sequence[str], instants: Instants) -> float:
    words, numbers = Words(NARROW), count()
    b = words.builder

    def given() -> int:
        return b.uniform(next(numbers), NARROW)

    lifetimes = {
        name: Lifetime(given(), given() if structure.waits_in(name) else None)
        for name in structure.timed(instants.nodes)
    }
    draws = Draws(lifetimes, coin_sources(b, structure, instants.nodes)[1])
    for time in failure_times(words, structure, outputs, instants, draws).values():
        b.count_sum(time)
    nodes = b.finish(Stream()).nodes
    on_times = (n for n in nodes if n.op in (Op.COMPARE, Op.UNIFORM) or n.width == NARROW)
    return sum(0.25 if node.op in _CHEAP_STEPS else 1 for node in on_times)


class MissionCircuit:
    """Its last point is the frame's latest time. Spare points before the others stay at 0."""

    def __init__(
        self,
        structure: Structure,
        names: Sequence[str],
        parts: Sequence[Part],
        size: Size,
        stream: Stream,
    ) -> None:
        self.size, self._structure, tree = size, structure, structure.tree
        b = self._builder = NetlistBuilder()
        self._words, self._digits = Words(size.width, b), Digits(size.digits, b)
        self._places = {name: i for i, name in enumerate([*tree.events, *tree.gates])}
        self._loaders: list[Callable[[Numbers, Sequence[float]], Contents]] = []
        self.in_digits = [part for part in parts if size.digits and part.suits_digits]
        self.has_words = len(self.in_digits) < len(parts)
        failed = self._in_digits(self.in_digits) if self.in_digits else {}
        if self.has_words:
            failed |= self._in_words([p for p in parts if not (size.digits and p.suits_digits)])
        timed = {node for part in parts for node in part.instants.nodes}
        self._above([node for node in structure.relevant(names) if node not in timed], failed)
        self._columns = {name: [b.count_ones(bit) for bit in failed[name]] for name in names}
        self.netlist = b.finish(stream)
        labels = {
            column: f"failures of {name} by time point {point}"
            for name, columns in reversed(self._columns.items())
            for point, column in enumerate(columns)
        }
        self.count_labels = [labels[column] for column in range(self.netlist.counts)]

    def columns(self, name: str, frame: Frame, time: float) -> Sequence[int]:
        return [self._columns[name][frame.times.index(time) - len(frame.times)]]

    def memory(self, numbers: Numbers, frame: Frame) -> list[int]:
        times = [0.0] * (self.size.slots - len(frame.times)) + list(frame.times)
        contents = dict(self._words.tables)
        for load in self._loaders:
            contents |= load(numbers, times)
        return fill_memory(self.netlist, contents)

    def _in_digits(self, parts: Sequence[Part]) -> dict[str, list[int]]:
        digits, b, on_grid = self._digits, self._builder, self.size.on_grid
        # Off a grid the times end at the last point, which so needs no comparison.
        width, points = (
            _GRID_DIGITS + 1 if on_grid else digits.width,
            self.size.slots - (not on_grid),
        )
        addresses = [b.name(b.parameters(width, 1), "time") for _ in range(points)]
        deadlines = [[b.parameter(own[i : i + 1]) for i in range(width)] for own in addresses]
        failed, numbers, drawn = {}, count(len(self._places)), []
        for part in parts:
            drawn.append(DigitSources(digits, self._structure, part.outputs, numbers))
            for name, time in self._times(digits, part, drawn[-1].draws).items():
                failed[name] = [digits.is_before(time, deadline) for deadline in deadlines]
                failed[name] += [] if on_grid else [b.not_(digits.is_late(time))]

        def load(numbers: Numbers, times: Sequence[float]) -> Contents:
            contents: Contents = {}
            reach = grid_reach(times) if on_grid else times[-1]
            assert reach is not None
            for own, time in zip(addresses, times, strict=False):
                ticks = round(math.ldexp(time / reach if reach else 1, width - 1))
                contents[own] = [ticks >> place & 1 for place in range(width)]
            for sources in drawn:
                contents |= sources.load(numbers, reach)
            return contents

        self._loaders.append(load)
        return failed

    def _in_words(self, parts: Sequence[Part]) -> dict[str, list[int]]:
        words, b = self._words, self._builder
        addresses = b.name(b.parameters(self.size.slots, words.width), "time")
        deadlines = [b.parameter(addresses[i : i + 1]) for i in range(len(addresses))]
        failed, drawn = {}, []
        for part in parts:
            drawn.append(Sources(words, self._structure, part.outputs))
            for name, time in self._times(words, part, drawn[-1].draws).items():
                failed[name] = [words.before(time, deadline) for deadline in deadlines]

        def load(numbers: Numbers, times: Sequence[float]) -> Contents:
            tick = tick_for(times[-1], words.width)
            contents: Contents = {addresses: Frame(tick, tuple(times)).edges(words.width)}
            for sources in drawn:
                contents |= sources.load(numbers, tick)
            return contents

        self._loaders.append(load)
        return failed

    def _times(self, words: Words, part: Part, draws: Draws) -> Mapping[str, int]:
        return failure_times(words, self._structure, part.outputs, part.instants, draws)

    def _above(self, nodes: Sequence[str], failed: dict[str, list[int]]) -> None:
        """Here a dependency is just an OR."""
        structure, b, points = self._structure, self._builder, range(self.size.slots)
        addresses, coins = coin_sources(b, structure, nodes)
        lives = {name: b.name(b.thresholds(len(points)), name) for name in structure.timed(nodes)}

        def event(name: str, point: int) -> int:
            ways = [
                b.and_([coins[coin] if coin else b.true, failed[cause][point] if cause else b.true])
                for cause, coin in structure.causes.get(name, ())
            ]
            if name in lives:
                ways.append(b.below(self._places[name], lives[name][point : point + 1]))
            return b.or_(ways)

        needs = {node: [n for n in structure.influences(node) if n not in failed] for node in nodes}
        for (node,) in strong_components(needs):
            if gate := structure.gates.get(node):
                inputs = ([failed[name][point] for name in gate.inputs] for point in points)
                failed[node] = [b.atleast(needed(gate), bits) for bits in inputs]
            else:
                failed[node] = [event(node, point) for point in points]

        def load(numbers: Numbers, times: Sequence[float]) -> Contents:
            contents: Contents = {
                own: [bit_threshold(*numbers.coins[name])] for name, own in addresses.items()
            }
            for name, own in lives.items():
                hazards = map(numbers.lives[name].hazard, times)
                contents[own] = [bit_threshold(-math.expm1(-h), math.exp(-h)) for h in hazards]
            return contents

        self._loaders.append(load)
