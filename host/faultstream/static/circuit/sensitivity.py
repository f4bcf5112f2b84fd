"""The circuit that tells, in each sample, which events decide a gate."""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from faultstream.model.tree import FaultTree
from faultstream.static.gates import gate_output, gates_below, propagate
from faultstream.static.polarity import polarities
from faultstream_hdl.builder import NetlistBuilder

_MAX_EXTRA_NODES = 40_000
_MAX_EXTRA_INPUTS = 1_500_000
_FAN_IN = 4


class Taps(NamedTuple):
    """The bits to count for one event. None is a bit that is never set."""

    causes: int | None
    """The top occurs with the event and not without it."""
    prevents: int | None
    either: int | None
    joint: bool = False
    """Instead `causes` is top and event, and `prevents` is top and not event."""


class _NarrowGates:
    """Splits wide gates, so that a copy with one input changed shares most of its nodes."""

    def __init__(self, builder: NetlistBuilder) -> None:
        self._builder = builder
        self.not_, self.xor = builder.not_, builder.xor
        self.atleast, self.select = builder.atleast, builder.select

    def and_(self, bits: Iterable[int]) -> int:
        return self._builder.and_(self._narrowed(list(bits), conjunction=True))

    def or_(self, bits: Iterable[int]) -> int:
        return self._builder.or_(self._narrowed(list(bits), conjunction=False))

    def _narrowed(self, bits: list[int], conjunction: bool) -> list[int]:
        join = self._builder.and_ if conjunction else self._builder.or_
        while len(bits) > _FAN_IN:
            bits = [join(bits[i : i + _FAN_IN]) for i in range(0, len(bits), _FAN_IN)]
        return bits


def importance_taps(
    builder: NetlistBuilder, tree: FaultTree, top: str, event_bits: Mapping[str, int]
) -> dict[str, Taps]:
    """Each event is flipped in a copy of the gates above it, so even one too rare to occur is
    measured. Once the copies would grow too large, the rest are counted only as they occur.
    """
    flips = _Flips(builder, tree, top, event_bits)
    top_bit, taps = flips.values[top], {}
    for event, sign in polarities(tree, top).items():
        bit, decides = event_bits[event], flips.decides(event)
        if decides is None:
            halves = (builder.and_([top_bit, x]) for x in (bit, builder.not_(bit)))
            taps[event] = Taps(next(halves), next(halves), None, joint=True)
            continue
        opposed = {1: builder.false, -1: builder.true}.get(sign, builder.xor([top_bit, bit]))
        parts = (
            builder.and_([decides, builder.not_(opposed)]),
            builder.and_([decides, opposed]),
            builder.and_([builder.not_(decides), top_bit]),
        )
        causes, prevents, either = (None if part == builder.false else part for part in parts)
        taps[event] = Taps(causes, prevents, either)
    return taps


class _Flips:
    def __init__(
        self, builder: NetlistBuilder, tree: FaultTree, top: str, event_bits: Mapping[str, int]
    ) -> None:
        self._builder, self._algebra = builder, _NarrowGates(builder)
        self._gates = gates_below(tree, [top])
        self.values = propagate(self._algebra, self._gates, event_bits)
        self._parents: dict[str, set[int]] = {}
        for place, gate in enumerate(self._gates):
            for name in gate.inputs:
                self._parents.setdefault(name, set()).add(place)
        self._decides = {top: builder.true}
        self._node_limit = len(builder) + _MAX_EXTRA_NODES
        self._inputs_left = _MAX_EXTRA_INPUTS

    def decides(self, name: str) -> int | None:
        """The bit that says whether flipping this flips the top."""
        steps: list[tuple[str, int]] = []
        while name not in self._decides:
            if len(self._builder) > self._node_limit or self._inputs_left < 0:
                return None
            funnel, flips_funnel = self._flip(name)
            steps.append((name, flips_funnel))
            name = funnel
        bit = self._decides[name]
        for name, flips_funnel in reversed(steps):
            bit = self._decides[name] = self._builder.and_([bit, flips_funnel])
        return bit

    def _flip(self, name: str) -> tuple[str, int]:
        """The nearest gate that all paths to the top pass, and whether the flip reaches it."""
        changed = {name: self._builder.not_(self.values[name])}
        queued = set(self._parents[name])
        waiting = sorted(queued)
        while True:
            gate = self._gates[heapq.heappop(waiting)]
            inputs: Sequence[int] = [changed.get(i, self.values[i]) for i in gate.inputs]
            self._inputs_left -= len(inputs)
            changed[gate.name] = gate_output(self._algebra, gate, inputs)
            if not waiting:
                return gate.name, self._builder.xor([changed[gate.name], self.values[gate.name]])
            for parent in self._parents[gate.name] - queued:
                queued.add(parent)
                heapq.heappush(waiting, parent)
