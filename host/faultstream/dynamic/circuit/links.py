"""Lives that have to come in a long order, each drawn as a step from the one before.

Within a *window* of hazards that starts at 0, a life's place is a uniform fraction. Add any
function of the previous life's place, modulo 1, and it is still uniform and independent of that
life. So the laws stay as they are. But with a function that means "at the same time", the fraction
drawn is the step between the two, and a tilt towards short steps is one towards the order.
"""

import math
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultstream.core.graph import post_order
from faultstream.dynamic.circuit.words import FRACTION, Contents, Words
from faultstream.dynamic.numbers import Life
from faultstream.dynamic.structure import Structure
from faultstream.model.tree import Kind
from faultstream.sampling.tally import Floats

_SEGMENT_BITS = 5
KNOTS = np.linspace(0, 1, (1 << _SEGMENT_BITS) + 1)

_SHORTEST_ORDER = 5
"""A tilt of independent lives serves fewer well enough."""


class Window(NamedTuple):
    life: Life
    end: float
    """Its cumulative hazard. At 0 the life is drawn by itself."""


def links(structure: Structure, drawn: Collection[str]) -> dict[str, str | None]:
    """The life before each one in a long order, which comes first here too."""
    ends: dict[str, tuple[str | None, str | None]] = {name: (name, name) for name in drawn}
    before: dict[str, str] = {}

    def first_of(name: str) -> str:
        while name in before:
            name = before[name]
        return name

    for gate in structure.gates.values():
        own = [ends.get(name, (None, None)) for name in gate.inputs]
        known = [pair for pair in own if any(pair)]
        if gate.kind is Kind.PAND and known:
            ends[gate.name] = known[0][0], known[-1][1]
            for (_, earlier), (later, _) in pairwise(known):
                if earlier and later and later not in before and first_of(earlier) != later:
                    before[later] = earlier
        elif gate.kind is Kind.OR and len(known) == 1:  # its other events are in the same pool
            ends[gate.name] = known[0]
    orders: dict[str, list[str]] = {}
    for name in before:
        orders.setdefault(first_of(name), []).append(name)
    linked = [name for rest in orders.values() if len(rest) + 1 >= _SHORTEST_ORDER for name in rest]
    ordered = post_order(linked, lambda name: [before[name]] if name in before else [])
    return {name: before.get(name) for name in ordered}


def same_time(earlier: Window, later: Window) -> Floats:
    """At each of the earlier life's `KNOTS`: the later one's place at that time, or a bit less."""
    if not (earlier.end and later.end):
        return np.zeros_like(KNOTS)
    places = np.linspace(0, 1, 2 * len(KNOTS) - 1)
    with np.errstate(divide="ignore"):
        times = earlier.life.times(-np.log1p(places * math.expm1(-earlier.end)))
    exact = np.fmin(np.expm1(-later.life.hazards(times)) / math.expm1(-later.end), 1)
    knots = exact[::2]
    # A line that passes above the curve would put the next life too late to be next.
    excess = np.pad(np.maximum((knots[1:] + knots[:-1]) / 2 - exact[1::2], 0), 1)
    lowered = np.clip(knots - 1.5 * np.maximum(excess[1:], excess[:-1]), 0, 1 - 2.0**-FRACTION)
    return np.minimum.accumulate(lowered[::-1])[::-1]


class Link:
    """The circuit's `same_time`, from a place of FRACTION bits."""

    def __init__(self, words: Words, place: int) -> None:
        b, rest = words.builder, FRACTION - _SEGMENT_BITS
        self._starts, self._rises = (b.parameters(len(KNOTS) - 1, FRACTION) for _ in range(2))
        segment = b.slice(place, rest, _SEGMENT_BITS)
        rise = b.multiply(b.table(segment, self._rises), b.slice(place, 0, rest), rest)
        self.place = b.add(b.table(segment, self._starts), rise, FRACTION)

    def load(self, earlier: Window, later: Window) -> Contents:
        knots = np.floor(same_time(earlier, later) * 2**FRACTION).astype(np.int64)
        return {self._starts: knots[:-1].tolist(), self._rises: np.diff(knots).tolist()}
