"""Importance sampling for a system that nearly always, or hardly ever, meets its demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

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
from faultstream.sampling.annealing import Oracle, States
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally
from faultstream.sampling.tilt import MIN_EFFECTIVE_SAMPLES, Tilt, TiltCircuit
from faultstream.sampling.tuning import Tuner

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


@dataclass(frozen=True)
class Twin:
    """The tilted setting of one probe."""

    tilt: Tilt
    shares: dict[Term, Sequence[Real]]
    memory: dict[range, list[int]]
    columns: range
    counts_failures: bool

    def availability(self, tally: Tally, plain: Estimate) -> Estimate:
        """`plain` is the untilted estimate, which serves where the tilt fails and it does not."""
        rare = plain.complement() if self.counts_failures else plain
        assert rare.interval
        estimate = self.tilt.estimate(tally, self.columns, ceiling=rare.interval[1])
        if not estimate.trusted and plain.scale * tally.samples >= MIN_EFFECTIVE_SAMPLES:
            return plain
        return estimate.complement() if self.counts_failures else estimate


class Tilting:
    """The circuit draws every case apart, so dependent components are tilted like the others."""

    def __init__(
        self, circuit: Circuit, counters: Counters, structure: Structure, pilot: Pilot
    ) -> None:
        builder, self._circuit, self._seed = circuit.builder, circuit, pilot.seed
        self._met = circuit.roots[3]
        self._order = in_order([self._met], lambda term: not term.random)
        self._states = [term for term in self._order if term.op == "state"]
        bits = [
            [builder.below(number, edges[i : i + 1]) for i in range(len(edges))]
            for number, edges in map(circuit.sources.__getitem__, self._states)
        ]
        self._weights = TiltCircuit(builder, bits)
        self._inverts = builder.parameters(1, 1)
        rare = builder.xor([counters.met_bit, builder.parameter(self._inverts)])
        self._columns = self._weights.count(rare)
        counters.name(self._columns, "rare outcome, weight class")
        self._directions = Monotony(structure).directions(
            structure.terms.make(">=", structure.performance, structure.demand)
        )
        self._tuners: dict[tuple[Scenario, bool], tuple[Tuner, Oracle]] = {}

    def twin(self, s: Scenario, chances: Chances, counts_failures: bool) -> Twin | None:
        if (s, counts_failures) not in self._tuners:
            tuner = Tuner(self._severities(s, -1 if counts_failures else 1), self._seed)
            self._tuners[s, counts_failures] = tuner, self._oracle(s, counts_failures)
        tuner, oracle = self._tuners[s, counts_failures]
        tilt = tuner.tilt([list(map(float, chances[state.data])) for state in self._states], oracle)
        if tilt is None:
            return None
        shares: dict[Term, Sequence[Real]] = {t: chances[t.data] for t in self._circuit.sources}
        shares |= zip(self._states, tilt.probabilities, strict=True)
        memory = self._weights.memory(tilt) | {self._inverts: [int(counts_failures)]}
        return Twin(tilt, shares, memory, self._columns, counts_failures)

    def _severities(self, s: Scenario, sign: int) -> list[Floats]:
        """From 0 to 1 in each component. If its effect is not known, more is taken to be better."""
        picks = {term.args[0]: term for term in self._directions if term.op == "pick"}
        severities = []
        for state in self._states:
            if pick := picks.get(state):
                levels = self._performances(pick, Scenario(s.time))
                levels *= sign * (self._directions[pick] or 1)
                severities.append((levels - levels.min()) / (np.ptp(levels) or 1))
            else:
                severities.append(np.zeros(len(state.data.case.states)))
        return severities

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
