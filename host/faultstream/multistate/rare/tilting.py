"""Importance sampling for a system that nearly always, or hardly ever, meets its demand."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultstream.model.expression import Real
from faultstream.multistate.chances import Chances
from faultstream.multistate.circuit.counters import Counters
from faultstream.multistate.circuit.netlist import Circuit
from faultstream.multistate.floats import Evaluator
from faultstream.multistate.levels import Floats
from faultstream.multistate.monotony import Monotony
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, in_order
from faultstream.results.estimate import Estimate
from faultstream.results.systems import Quantity
from faultstream.sampling.rare.annealing import Oracle, States
from faultstream.sampling.rare.tilt import Tilt, TiltCircuit
from faultstream.sampling.rare.tuning import Tuner
from faultstream.sampling.rare.verdict import (
    MIN_EFFECTIVE_SAMPLES,
    Tuning,
    part_estimate,
    weighted_estimate,
)
from faultstream.sampling.tally import Tally

ROOMS = (1, 4, 16)
"""How many rival tilts a circuit may have room for."""

_MOST_TERMS = 50_000

Memory = Mapping[range, Sequence[int]]


class TiltCounters:
    """Weighs the samples with the rare outcome, and those that stand for the shortfall.

    A sample stands for the shortfall with a probability in proportion to what it lacks, so that
    this too is a count of weight classes.
    """

    def __init__(
        self, circuit: Circuit, counters: Counters, states: Sequence[Term], room: int
    ) -> None:
        builder, self._states = circuit.builder, states
        bits = [
            [builder.below(number, edges[i : i + 1]) for i in range(len(edges))]
            for number, edges in map(circuit.sources.__getitem__, states)
        ]
        self._weights = TiltCircuit(builder, bits, room - 1)
        self._inverts = builder.parameters(1, 1)
        rare = builder.xor([counters.met_bit, builder.parameter(self._inverts)])
        self.outcome = self._weights.count(rare)
        counters.name(self.outcome, "rare outcome, weight class")
        self._full_lack: dict[OperatingPoint, float] = {}
        if circuit.roots[-1].random:
            self._lacking = self._weights.count(self._thinned(circuit, circuit.roots[-1]))
            counters.name(self._lacking, "share of the shortfall, weight class")

    def settings(self, tuning: Tuning) -> Iterator[tuple[dict[Term, Sequence[Real]], Memory]]:
        """For each tilt, the probabilities to draw with and the other words to load."""
        for tilt in tuning.tilts:
            inverts = {self._inverts: [int(tuning.negated)]}
            shares = zip(self._states, tilt.probabilities, strict=True)
            yield dict(shares), self._weights.memory(tilt, tuning.tilts) | inverts

    def shortfall(
        self, point: OperatingPoint, tuning: Tuning, tallies: Sequence[Tally], unmet: Estimate
    ) -> Quantity | None:
        if not (self._full_lack and tuning.negated):
            return None
        share = weighted_estimate(tuning.runs(tallies), self._lacking)
        if not share.trusted:
            share = part_estimate(tuning.runs(tallies), self._lacking, unmet)
            if (share.effective_samples or 0) >= MIN_EFFECTIVE_SAMPLES:
                # The doubt is that some samples were weighed too heavy.
                share = Estimate(0.0, (0.0, share.value + share.half_width))
        assert share.interval
        full, (low, high) = self._full_lack[point], share.interval
        return Quantity(share.value * full, (low * full, high * full))

    def _thinned(self, circuit: Circuit, lack: Term) -> int:
        builder = circuit.builder
        word, scale = circuit.word(lack)
        word = builder.subtract(word, circuit.constant(scale.width, scale.bias.__getitem__))
        bits = {}
        for point in circuit.points:
            bits[point] = math.ceil(
                circuit.spans(lack, point).high / scale.step[point]
            ).bit_length()
            self._full_lack[point] = float(scale.step[point] * 2 ** bits[point])
        unused = circuit.constant(scale.width.bit_length(), lambda point: scale.width - bits[point])
        draw = builder.shift_right(builder.uniform(len(circuit.sources), scale.width), unused)
        return builder.not_(builder.compare(draw, word))


class Tilting:
    """The circuit draws every case apart, so dependent components are tilted like the others."""

    def __init__(self, circuit: Circuit, structure: Structure, seed: int) -> None:
        self._circuit, self._seed = circuit, seed
        self._met = circuit.roots[3]
        self._order = in_order([self._met], lambda term: not term.random)
        self._states = [term for term in self._order if term.op == "state"]
        self._directions = Monotony(structure).directions(
            structure.terms.make(">=", structure.performance, structure.demand)
        )
        self._picks = {term.args[0]: term for term in self._directions if term.op == "pick"}
        self._rows = {term.args[0]: term for term in self._order if term.op == "row"}
        self._tuners: dict[tuple[OperatingPoint, bool], tuple[Tuner, Oracle]] = {}
        terms = sum(len(state.data.case.states) for state in self._states)
        self.affordable = max(n for n in ROOMS if n == 1 or n * n * terms <= _MOST_TERMS)

    def tune(
        self, point: OperatingPoint, chances: Chances, counts_failures: bool, most: int
    ) -> list[Tilt]:
        if (point, counts_failures) not in self._tuners:
            proven = [
                x in self._picks and self._directions[self._picks[x]] != 0 for x in self._states
            ]
            tuner = Tuner(self._severities(point, -1 if counts_failures else 1), proven, self._seed)
            self._tuners[point, counts_failures] = tuner, self._oracle(point, counts_failures)
        tuner, oracle = self._tuners[point, counts_failures]
        shares = [list(map(float, chances[state.data])) for state in self._states]
        return tuner.tilts(shares, oracle, most)

    def count(self, counters: Counters, room: int) -> TiltCounters:
        """Completes the circuit, with room for so many rival tilts."""
        return TiltCounters(self._circuit, counters, self._states, room)

    def _severities(self, point: OperatingPoint, sign: int) -> list[list[float]]:
        """From 0 to 1 in each component. If its effect is not known, more is taken to be better."""
        severities = []
        for state in self._states:
            if pick := self._picks.get(state):
                levels = self._performances(pick, OperatingPoint(point.time))
                levels *= sign * (self._directions[pick] or 1)
                severities.append((levels - levels.min()) / (np.ptp(levels) or 1))
            elif state in self._rows:
                severities.append(np.linspace(0, 1, len(state.data.shares))[::sign])
            else:
                severities.append(np.zeros(len(state.data.case.states)))
        return [each.tolist() for each in severities]

    def _performances(self, pick: Term, point: OperatingPoint) -> Floats:
        return np.array([self._circuit.spans(arg, point).low for arg in pick.args[1:]], dtype=float)

    def _oracle(self, point: OperatingPoint, counts_failures: bool) -> Oracle:
        """In floating point: a tie that it gets wrong costs variance, and nothing else."""
        met = Evaluator(self._met, self._circuit.spans, point)

        def oracle(states: States, rng: np.random.Generator) -> NDArray[np.bool_]:
            leaves: dict[Term, Any] = dict(zip(self._states, states, strict=True))
            for band, row in self._rows.items():
                leaves[row] = row.data.drawn(leaves[band].astype(np.intp), rng)
            rare: NDArray[np.bool_] = met(leaves) != counts_failures
            return rare

        return oracle
