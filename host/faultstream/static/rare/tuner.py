"""What a static tree needs when a gate is seldom or never seen to change."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from faultstream.model.tree import FaultTree, Kind
from faultstream.sampling.rare.annealing import Population, States, resample
from faultstream.sampling.rare.tilt import Tilt
from faultstream.sampling.rare.tuning import Tuner
from faultstream.sampling.tally import Floats
from faultstream.static.gates import gates_below, lower_gates
from faultstream.static.polarity import polarities
from faultstream.static.rare.packed import PackedGate
from faultstream_hdl.builder import NetlistBuilder


class Certainties:
    """Finds the gates that cannot occur, or must, given which events cannot or must."""

    def __init__(self, tree: FaultTree, events: Sequence[str]) -> None:
        self._tree, self._events = tree, events
        self._proven = cache(self._prove)

    def holds(self, name: str, chances: Floats) -> bool:
        fixed = np.flatnonzero(chances.min(axis=1, initial=1) == 0).tolist()
        return self._proven(name, tuple((self._events[i], bool(chances[i, 0])) for i in fixed))

    def needed_events(self, name: str) -> frozenset[str]:
        """Events that the gate cannot occur without. In a coherent tree, all of them."""
        needs = {event: frozenset([event]) for event in self._events}
        for gate in gates_below(self._tree, [name]):
            k = {Kind.AND: len(gate.inputs), Kind.OR: 1, Kind.ATLEAST: gate.k}.get(gate.kind)
            votes = Counter(event for child in gate.inputs for event in needs[child]) if k else {}
            spare = len(gate.inputs) - (k or 0)
            needs[gate.name] = frozenset(event for event, count in votes.items() if count > spare)
        return needs[name]

    def _prove(self, name: str, fixed: tuple[tuple[str, bool], ...]) -> bool:
        builder, signs = NetlistBuilder(), polarities(self._tree, name)
        threshold = builder.thresholds()
        bits = {event: builder.below(source, threshold) for source, event in enumerate(signs)}
        bits |= {event: builder.true if on else builder.false for event, on in fixed}
        if lower_gates(builder, self._tree, [name], bits)[name] in (builder.false, builder.true):
            return True
        if all(signs.values()):  # folding finds every constant of such a tree
            return False
        from faultstream.static.exact.diagram import proven_constant

        return proven_constant(self._tree, name, dict(fixed)) is not None


class GateTuner(Tuner):
    """Tunes tilts that make one gate occur or, if negated, not occur."""

    def __init__(
        self,
        tree: FaultTree,
        events: Sequence[str],
        name: str,
        negate: bool,
        seed: int,
        thrifty: bool,
    ) -> None:
        signs = polarities(tree, name)
        self._rows = [row for row, event in enumerate(events) if event in signs]
        own = [events[row] for row in self._rows]
        self._gate, self._negate = PackedGate(tree, name, own), negate
        pushes = [signs[event] * (-1 if negate else 1) for event in own]
        super().__init__([(p > 0, p < 0) for p in pushes], list(map(bool, pushes)), seed, thrifty)

    def tune(self, chances: Floats, most: int, most_shift: int) -> list[Tilt]:
        tilts = self.tilts(chances[self._rows].tolist(), self._occurs, most, most_shift)
        return [tilt.among(chances.tolist(), self._rows) for tilt in tilts]

    def _hints(self, log_p: Floats, count: int) -> Population | None:
        occurs, stays = np.exp(log_p).T
        guesses, chance = self._gate.guesses(occurs, stays, not self._negate, count, self._rng)
        states: States = (~guesses).astype(np.uint8)
        right = self._occurs(states, self._rng)
        if not (chance := chance * right.mean()):
            return None
        states = resample(states, right / right.sum(), count, self._rng)
        return Population(states, math.log(chance), [], may_overstate=True)

    def _occurs(self, states: States, _: np.random.Generator) -> NDArray[np.bool_]:
        occurs = self._gate(states == 0)
        return ~occurs if self._negate else occurs
