"""The counters on a system's circuit, and the estimates that they give."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from faultstream.multistate.adequacy import Adequacy, box_marks
from faultstream.multistate.circuit.netlist import Boundary, Circuit
from faultstream.multistate.hazards import refusal
from faultstream.multistate.levels import Floats, combine, common_step
from faultstream.multistate.measures.bins import BINS, MAX_LISTED, Classes, round_edges
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Hazard
from faultstream.multistate.terms import Term
from faultstream.results.entry import Entry
from faultstream.results.systems import Quantity
from faultstream.sampling.intervals import mean, proportion
from faultstream.sampling.tally import Tally
from faultstream_hdl.netlist import MAX_SUM_WIDTH

_Sums = Callable[[Tally, OperatingPoint], Floats]
"""The sum of some quantity over each batch."""


class Counters:
    """The circuit's roots are an `Adequacy`, the condition that it is met, and the hazards.

    Under an α the histogram's classes end at the `box_marks`. Otherwise they are `classes`.
    """

    def __init__(self, circuit: Circuit, hazards: Sequence[Hazard], *, hybrid: bool) -> None:
        self._circuit, self._builder = circuit, circuit.builder
        self.labels: list[str] = []
        self._marks: dict[float | None, Sequence[Fraction]] = {}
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
            self._shortfall = lambda tally, point: needed(tally, point) - supplied(tally, point)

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

    def classes(self, point: OperatingPoint) -> Classes:
        span = self._circuit.spans(self._adequacy.performance, point)
        if span.count <= self._bins:
            return Classes(span.listed.fractions(), binned=False)
        return Classes(round_edges(span.low, span.high), binned=True)

    def marks(self, time: float | None) -> Sequence[Fraction]:
        if time not in self._marks:
            self._marks[time] = box_marks(self._adequacy.performance, self._circuit.spans, time)
        return self._marks[time]

    def completed(self, entry: Entry, tally: Tally, point: OperatingPoint) -> Entry:
        """With the distribution and the mean performance."""
        classes = self.classes(point)
        columns = self.histogram[: len(classes)]
        seen = [i for i, count in enumerate(tally.totals(columns)) if count]
        performance = self._circuit.spans(self._adequacy.performance, point)
        if self._performance:
            sums = self._performance(tally, point)
        else:
            sums = tally.batch_sums(columns, np.array(classes.marks, dtype=float))
        notes = (*(entry.notes or ()), *classes.notes)
        return replace(
            entry,
            distribution=classes.levels((i, proportion(tally, columns[i])) for i in seen),
            mean_performance=_mean(tally, sums, performance.low, performance.high),
            notes=notes or None,
        )

    def shortfall(self, tally: Tally, point: OperatingPoint) -> Quantity:
        _, supply, need = (self._circuit.spans(term, point) for term in self._adequacy)
        if self._shortfall:
            lacking = np.maximum(self._shortfall(tally, point), 0)
        else:
            lacks = [max(float(need.low - x), 0.0) for x in self.classes(point).marks]
            lacking = tally.batch_sums(self.histogram[: len(lacks)], lacks)
        return _mean(tally, lacking, Fraction(), need.high - supply.low)

    def lack_bounds(self, point: OperatingPoint) -> tuple[float, float]:
        """Of what a state that misses the demand may lack."""
        _, supply, need = (self._circuit.spans(term, point) for term in self._adequacy)
        least = common_step([supply.step, need.step]) or Fraction()
        if supply.levels and need.levels:
            below = supply.levels.count_below(need.levels)
            nearest = supply.levels.take(np.maximum(below - 1, 0))
            lacks = combine("-", [need.levels, nearest]).floats()[below > 0]
            least = Fraction(lacks.min()) if len(lacks) else least
        return float(least), float(max(need.high - supply.low, least))

    def _boundaries(self, point: OperatingPoint) -> list[Boundary]:
        if point.alpha is not None:
            return [Boundary(mark, strict=True) for mark in self.marks(point.time)][: BINS - 1]
        classes = self.classes(point)
        return [Boundary(mark) for mark in classes.marks[1 : len(classes)]]

    def _class_of_constant(self, point: OperatingPoint) -> int:
        value = self._circuit.spans(self._adequacy.performance, point).low
        return sum(value > x if strict else value >= x for x, strict in self._boundaries(point))

    def _total(self, term: Term, when: int, label: str) -> _Sums:
        builder, spans = self._builder, self._circuit.spans

        def samples(tally: Tally) -> Floats:
            met = 0 if when == builder.true else tally.batch_sums(self.met)
            return tally.batch_samples - met

        if not term.random:
            return lambda tally, point: samples(tally) * float(spans(term, point).low)
        word, scale = self._circuit.word(term)
        starts, columns = range(0, scale.width, MAX_SUM_WIDTH), []
        for start in starts:
            part = builder.slice(word, start, min(scale.width - start, MAX_SUM_WIDTH))
            columns.append(column := builder.count_sum(part, when))
            self.name(range(column, column + 1), f"sum of {label}, from bit {start}")

        def sums(tally: Tally, point: OperatingPoint) -> Floats:
            words = tally.batch_sums(columns, [2.0**start for start in starts])
            return (words - samples(tally) * scale.bias[point]) * float(scale.step[point])

        return sums


def _mean(tally: Tally, sums: Floats, low: Fraction, high: Fraction) -> Quantity:
    value = float(sums.sum()) / tally.samples
    estimate = mean(tally, sums, (min(float(low), value), max(float(high), value)))
    return Quantity(estimate.value, estimate.interval)
