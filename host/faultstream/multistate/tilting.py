"""Importance sampling for a system that nearly always, or hardly ever, meets its demand."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultstream.estimate import Estimate
from faultstream.model.expression import Real
from faultstream.multistate.chances import Chances
from faultstream.multistate.circuit import Circuit
from faultstream.multistate.counters import Counters
from faultstream.multistate.levels import Floats, grid_cells
from faultstream.multistate.monotony import Monotony
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.structure import Structure
from faultstream.multistate.terms import Term, in_order
from faultstream.results import Quantity
from faultstream.sampling.annealing import Oracle, States
from faultstream.sampling.tally import Tally
from faultstream.sampling.tilt import (
    MIN_EFFECTIVE_SAMPLES,
    Tilt,
    TiltCircuit,
    outcome_estimate,
    weighted_estimate,
)
from faultstream.sampling.tuning import Tuner

ROOMS = (1, 4, 16)
"""How many rival tilts a circuit may have room for."""

_MOST_TERMS = 50_000
_TIE = 1e-12
_ON_FLOATS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "harmonic": lambda a, b: 1 / (1 / a + 1 / b),
    "if": np.where,
    ">=": lambda a, b: a >= b - _TIE * abs(b),
    "not": np.logical_not,
    "and": np.logical_and,
    "or": np.logical_or,
}


Memory = Mapping[range, Sequence[int]]


class Twin(NamedTuple):
    """The rival tilts of one probe. There are none if no state with the rare outcome was found."""

    scenario: Scenario
    tilts: Sequence[Tilt]
    counts_failures: bool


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
        self._outcome = self._weights.count(rare)
        counters.name(self._outcome, "rare outcome, weight class")
        self._full_lack: dict[Scenario, float] = {}
        if circuit.roots[-1].random:
            self._lacking = self._weights.count(self._thinned(circuit, circuit.roots[-1]))
            counters.name(self._lacking, "share of the shortfall, weight class")

    def settings(self, twin: Twin) -> Iterator[tuple[dict[Term, Sequence[Real]], Memory]]:
        """For each tilt, the probabilities to draw with and the other words to load."""
        for tilt in twin.tilts:
            inverts = {self._inverts: [int(twin.counts_failures)]}
            shares = zip(self._states, tilt.probabilities, strict=True)
            yield dict(shares), self._weights.memory(tilt, twin.tilts) | inverts

    def availability(self, twin: Twin, tallies: Sequence[Tally], plain: Estimate) -> Estimate:
        """`plain` is the untilted estimate, which serves where the tilt fails and it does not."""
        if not twin.tilts:
            return replace(plain, hopeless=plain.scale == 0)
        rare = plain.complement() if twin.counts_failures else plain
        assert rare.interval
        runs = list(zip(twin.tilts, tallies, strict=True))
        estimate = outcome_estimate(runs, self._outcome, ceiling=rare.interval[1])
        if not estimate.trusted and plain.scale * tallies[0].samples >= MIN_EFFECTIVE_SAMPLES:
            return plain
        return estimate.complement() if twin.counts_failures else estimate

    def shortfall(self, twin: Twin, tallies: Sequence[Tally]) -> Quantity | None:
        if not (self._full_lack and twin.counts_failures):
            return None
        share = weighted_estimate(list(zip(twin.tilts, tallies, strict=True)), self._lacking)
        if not (share.trusted and share.interval):
            return None
        full, (low, high) = self._full_lack[twin.scenario], share.interval
        return Quantity(share.value * full, (low * full, high * full))

    def _thinned(self, circuit: Circuit, lack: Term) -> int:
        builder = circuit.builder
        word, scale = circuit.word(lack)
        word = builder.subtract(word, circuit.constant(scale.width, scale.bias.__getitem__))
        bits = {}
        for s in circuit.scenarios:
            bits[s] = math.ceil(circuit.spans(lack, s).high / scale.step[s]).bit_length()
            self._full_lack[s] = float(scale.step[s] * 2 ** bits[s])
        unused = circuit.constant(scale.width.bit_length(), lambda s: scale.width - bits[s])
        draw = builder.shift_right(builder.uniform(len(circuit.sources), scale.width), unused)
        return builder.not_(builder.compare(draw, word))


class Tilting:
    """The circuit draws every case apart, so dependent components are tilted like the others."""

    def __init__(self, circuit: Circuit, structure: Structure, seed: int, room: int | None) -> None:
        self._circuit, self._seed, self._room = circuit, seed, room
        self._met = circuit.roots[3]
        self._order = in_order([self._met], lambda term: not term.random)
        self._states = [term for term in self._order if term.op == "state"]
        self._directions = Monotony(structure).directions(
            structure.terms.make(">=", structure.performance, structure.demand)
        )
        self._picks = {term.args[0]: term for term in self._directions if term.op == "pick"}
        self._tuners: dict[tuple[Scenario, bool], tuple[Tuner, Oracle]] = {}
        self._needed = 1

    def twin(self, s: Scenario, chances: Chances, counts_failures: bool) -> Twin:
        if (s, counts_failures) not in self._tuners:
            proven = [
                x in self._picks and self._directions[self._picks[x]] != 0 for x in self._states
            ]
            tuner = Tuner(self._severities(s, -1 if counts_failures else 1), proven, self._seed)
            self._tuners[s, counts_failures] = tuner, self._oracle(s, counts_failures)
        tuner, oracle = self._tuners[s, counts_failures]
        shares = [list(map(float, chances[state.data])) for state in self._states]
        affordable = max(n for n in ROOMS if n == 1 or n * n * sum(map(len, shares)) <= _MOST_TERMS)
        tilts = tuner.tilts(shares, oracle, self._room or affordable)
        self._needed = max(self._needed, len(tilts))
        return Twin(s, tilts, counts_failures)

    def count(self, counters: Counters) -> TiltCounters:
        """Completes the circuit, once every twin is tuned."""
        room = self._room or next(n for n in ROOMS if n >= self._needed)
        return TiltCounters(self._circuit, counters, self._states, room)

    def _severities(self, s: Scenario, sign: int) -> list[list[float]]:
        """From 0 to 1 in each component. If its effect is not known, more is taken to be better."""
        severities = []
        for state in self._states:
            if pick := self._picks.get(state):
                levels = self._performances(pick, Scenario(s.time))
                levels *= sign * (self._directions[pick] or 1)
                severities.append((levels - levels.min()) / (np.ptp(levels) or 1))
            else:
                severities.append(np.zeros(len(state.data.case.states)))
        return [each.tolist() for each in severities]

    def _performances(self, pick: Term, s: Scenario) -> Floats:
        return np.array([self._circuit.spans(arg, s).low for arg in pick.args[1:]], dtype=float)

    def _oracle(self, s: Scenario, counts_failures: bool) -> Oracle:
        """In floating point: a tie that it gets wrong costs variance, and nothing else."""
        spans = self._circuit.spans
        args = {arg for term in self._order for arg in term.args} | {self._met}
        constants = {arg: np.float64(spans(arg, s).low) for arg in args if not arg.random}
        picks = {term: self._performances(term, s) for term in self._order if term.op == "pick"}

        def from_table(term: Term, values: list[Any]) -> Floats:
            levels = [spans(arg, s).listed.floats() for arg in term.args]
            middles = [(each[1:] + each[:-1]) / 2 for each in levels]
            cells = grid_cells(list(map(np.searchsorted, middles, values)), list(map(len, levels)))
            span = spans(term, s)
            return np.take(span.listed.floats()[span.cells], cells)

        def oracle(states: States, rng: np.random.Generator) -> NDArray[np.bool_]:
            values: dict[Term, Any] = constants | dict(zip(self._states, states, strict=True))
            with np.errstate(all="ignore"):
                for term in self._order:
                    if term.op == "pick":
                        values[term] = picks[term][values[term.args[0]]]
                    elif term.op == "range":
                        values[term] = from_table(term, [values[arg] for arg in term.args])
                    elif term.op != "state":
                        values[term] = _ON_FLOATS[term.op](*(values[arg] for arg in term.args))
            rare: NDArray[np.bool_] = values[self._met] != counts_failures
            return rare

        return oracle
