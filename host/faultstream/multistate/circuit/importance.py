"""Sampled importance: two more settings for each component, on the same samples."""

from collections.abc import Sequence
from dataclasses import replace

from faultstream.multistate.check import Checked
from faultstream.multistate.circuit.sweep import Probe, Reading
from faultstream.multistate.exact.meter import Spend
from faultstream.multistate.measures.importance import Unit, importance
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.results.entry import Entry
from faultstream.results.estimate import Estimate
from faultstream.sampling.intervals import mean


class SampledImportance:
    def __init__(self, checked: Checked, units: Sequence[Unit], spend: Spend) -> None:
        self._units, structure = units, checked.structure
        self.probes = [
            Probe(OperatingPoint(time), held, f" with {unit.name} at its {level}")
            for time, chances in checked.chances.items()
            for unit in units
            for held, level in zip(
                unit.extremes(structure, chances, time), ("best", "worst"), strict=True
            )
        ]
        self._chances = [
            unit.chance_of_worst(structure, chances, time, spend)
            for time, chances in checked.chances.items()
            for unit in units
        ]

    def added(self, entries: Sequence[Entry], readings: Sequence[Reading]) -> list[Entry]:
        each = zip(self._chances, readings[::2], readings[1::2], strict=True)
        found = []
        for entry in entries:
            usual = Estimate(entry.unavailability or 0.0, entry.unavailability_interval)
            rows = tuple(
                importance(
                    unit.name,
                    chance,
                    [usual, best.unavailability, worst.unavailability],
                    _paired_difference(best, worst),
                )
                for unit, (chance, best, worst) in zip(self._units, each, strict=False)
            )
            found.append(replace(entry, importance=rows))
        return found


def _paired_difference(best: Reading, worst: Reading) -> Estimate | None:
    """Untilted settings differ only in the samples that the unit decides."""
    if best.unavailability.effective_samples or worst.unavailability.effective_samples:
        return None
    better, worse = (each.tally.batch_sums(each.counters.met) for each in (best, worst))
    return mean(best.tally, better - worse, (-1.0, 1.0))
