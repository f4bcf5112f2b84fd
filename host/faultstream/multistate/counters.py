"""The counters on a system's circuit, and the estimates that they give."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from faultstream.multistate.adequacy import Adequacy, box_points
from faultstream.multistate.bins import BINS, Classes, round_edges
from faultstream.multistate.circuit import MAX_LISTED, Boundary, Circuit
from faultstream.multistate.hazards import refusal
from faultstream.multistate.levels import Floats
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.structure import Hazard
from faultstream.multistate.terms import Term
from faultstream.results import Entry, Quantity
from faultstream.sampling.intervals import mean, proportion
from faultstream.sampling.tally import Tally
from faultstream_hdl.netlist import MAX_SUM_WIDTH

_Sums = Callable[[Tally, Scenario], Floats]
"""The sum of some quantity over each batch."""


class Counters:
    """The circuit's roots are an `Adequacy`, the condition that it is met, and the hazards.

    Under an α the histogram's classes end at the `box_points`. Otherwise they are `classes`.
    """

    def __init__(self, circuit: Circuit, hazards: Sequence[Hazard], *, hybrid: bool) -> None:
        self._circuit, self._builder = circuit, circuit.builder
        self.labels: list[str] = []
        self._points: dict[float | None, Sequence[Fraction]] = {}
        self._adequacy = performance, supply, need = Adequacy(*circuit.roots[:3])
        self.met_bit = circuit.bit(circuit.roots[3])
        self.met = self.ones(self.met_bit, "demand met")
        self._alarms = [
            (hazard, self.ones(circuit.bit(root), hazard.cause))
            for hazard, root in zip(hazards, circuit.roots[4:], strict=False)
        ]
        slots = circuit.slots(performance)
        fixed = slots <= MAX_LISTED and not hybrid
        if performance.varies and circuit.most_levels(performance) > MAX_LISTED:
            fixed = False
        self._bins = int(slots) if fixed else BINS
        if not performance.random:
            classes = circuit.constant(BINS.bit_length(), self._class_of_constant)
        elif fixed:
            classes = circuit.index(performance)
        else:
            classes = circuit.passed(performance, BINS - 1, self._boundaries)
        self.histogram = self._builder.count_histogram(classes, self._bins)
        self.name(self.histogram, "performance class")
        self._performance = self._shortfall = None
        if not fixed:
            self._performance = self._total(performance, self._builder.true, "performance")
        if not fixed or need.random:
            short = self._builder.not_(self.met_bit)
            needed = self._total(need, short, "unmet demand")
            supplied = self._total(supply, short, "performance short of the demand")
            self._shortfall = lambda tally, s: needed(tally, s) - supplied(tally, s)

    def ones(self, bit: int, label: str) -> int:
        column = self._builder.count_ones(bit)
        self.name(range(column, column + 1), label)
        return column

    def name(self, columns: range, label: str) -> None:
        """Equal counters are shared, and keep their first name."""
        if columns.start == len(self.labels):
            self.labels += [f"{label} {i}" for i in range(len(columns))] if columns[1:] else [label]

    def refuse_alarms(self, tallies: Sequence[Tally], time: float | None) -> None:
        for hazard, column in self._alarms:
            if any(tally.totals(column)[0] for tally in tallies):
                raise refusal(hazard, time, " in a sampled state")

    def classes(self, s: Scenario) -> Classes:
        span = self._circuit.spans(self._adequacy.performance, s)
        if span.count <= self._bins:
            return Classes(span.listed.fractions(), binned=False)
        return Classes(round_edges(span.low, span.high), binned=True)

    def points(self, time: float | None) -> Sequence[Fraction]:
        if time not in self._points:
            self._points[time] = box_points(self._adequacy.performance, self._circuit.spans, time)
        return self._points[time]

    def completed(self, entry: Entry, tally: Tally, s: Scenario) -> Entry:
        """With the distribution, the mean performance and the expected shortfall."""
        classes = self.classes(s)
        columns = self.histogram[: len(classes)]
        seen = [i for i, count in enumerate(tally.totals(columns)) if count]
        performance, supply, need = (self._circuit.spans(term, s) for term in self._adequacy)
        if self._performance:
            sums = self._performance(tally, s)
        else:
            sums = tally.batch_sums(columns, np.array(classes.marks, dtype=float))
        if self._shortfall:
            lacking = np.maximum(self._shortfall(tally, s), 0)
        else:
            lacking = tally.batch_sums(
                columns, [max(float(need.low - x), 0.0) for x in classes.marks]
            )
        notes = (*(entry.notes or ()), *classes.notes)
        return replace(
            entry,
            distribution=classes.levels((i, proportion(tally, columns[i])) for i in seen),
            mean_performance=_mean(tally, sums, performance.low, performance.high),
            expected_shortfall=_mean(tally, lacking, Fraction(), need.high - supply.low),
            notes=notes or None,
        )

    def _boundaries(self, s: Scenario) -> list[Boundary]:
        if s.alpha is not None:
            return [Boundary(point, strict=True) for point in self.points(s.time)][: BINS - 1]
        classes = self.classes(s)
        return [Boundary(mark) for mark in classes.marks[1 : len(classes)]]

    def _class_of_constant(self, s: Scenario) -> int:
        value = self._circuit.spans(self._adequacy.performance, s).low
        return sum(value > x if strict else value >= x for x, strict in self._boundaries(s))

    def _total(self, term: Term, when: int, label: str) -> _Sums:
        builder, spans = self._builder, self._circuit.spans

        def samples(tally: Tally) -> Floats:
            met = 0 if when == builder.true else tally.batch_sums(self.met)
            return tally.batch_samples - met

        if not term.random:
            return lambda tally, s: samples(tally) * float(spans(term, s).low)
        word, scale = self._circuit.word(term)
        starts, columns = range(0, scale.width, MAX_SUM_WIDTH), []
        for start in starts:
            part = builder.slice(word, start, min(scale.width - start, MAX_SUM_WIDTH))
            columns.append(column := builder.count_sum(part, when))
            self.name(range(column, column + 1), f"sum of {label}, from bit {start}")

        def sums(tally: Tally, s: Scenario) -> Floats:
            words = tally.batch_sums(columns, [2.0**start for start in starts])
            return (words - samples(tally) * scale.bias[s]) * float(scale.step[s])

        return sums


def _mean(tally: Tally, sums: Floats, low: Fraction, high: Fraction) -> Quantity:
    value = float(sums.sum()) / tally.samples
    estimate = mean(tally, sums, (min(float(low), value), max(float(high), value)))
    return Quantity(estimate.value, estimate.interval)
