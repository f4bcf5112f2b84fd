"""From a multi-state system to an experiment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from faultstream.core.budget import Budget
from faultstream.model.system import System
from faultstream.multistate.adequacy import is_hybrid, question
from faultstream.multistate.ceilings import BEYOND_WORDS, CUT_OFF, FAR_APART
from faultstream.multistate.check import Checked, ready
from faultstream.multistate.circuit.boxes import SampledBoxes
from faultstream.multistate.circuit.credit import SampledCredit
from faultstream.multistate.circuit.importance import SampledImportance
from faultstream.multistate.circuit.periods import UNSEEN, periods_of
from faultstream.multistate.circuit.probes import Prober
from faultstream.multistate.circuit.sweep import Probe, Reading
from faultstream.multistate.exact.meter import Meter
from faultstream.multistate.measures.credit import require_unit, with_absent_state
from faultstream.multistate.measures.importance import Unit, with_units
from faultstream.multistate.measures.totals import with_totals
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.results.entry import Entry
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot


class _Measure(Protocol):
    """What needs more settings of the circuit than the availability does."""

    @property
    def probes(self) -> Sequence[Probe]: ...

    def added(self, entries: Sequence[Entry], readings: Sequence[Reading]) -> list[Entry]: ...


def experiment(system: System, pilot: Pilot) -> Experiment[list[Entry]]:
    checked, others = _prepared(system, pilot)
    prober, structure = Prober(checked, pilot), checked.structure
    values = [Probe(OperatingPoint(time), chances) for time, chances in checked.chances.items()]
    measures: list[_Measure] = [*others]
    if is_hybrid(structure):
        measures.insert(0, SampledBoxes(prober, values))

    def entries(readings: list[Reading]) -> list[Entry]:
        found = [
            reading.completed(Entry.of(question(time), reading.availability))
            for time, reading in zip(checked.chances, readings, strict=False)
        ]
        start = len(values)
        for measure in measures:
            found = measure.added(found, readings[start : (start := start + len(measure.probes))])
        return [_over_the_profile(entry, checked, prober) for entry in found]

    probes = [*values, *(probe for measure in measures for probe in measure.probes)]
    lowered = prober.experiment(probes, len(values), pilot).then(entries)
    if CUT_OFF in checked.warnings and CUT_OFF not in system.warnings:
        return replace(lowered, warnings=(*lowered.warnings, CUT_OFF))
    return lowered


def _prepared(system: System, pilot: Pilot) -> tuple[Checked, list[_Measure]]:
    """The system with what --importance and --elcc add to it, and these measures."""
    options, credit, units = pilot.options, None, list[Unit]()
    if options.elcc:
        require_unit(system, options.elcc)
    if options.importance:
        system, units = with_units(ready(system).structure)
    if options.elcc:
        name = next((unit.single for unit in units if unit.name == options.elcc), options.elcc)
        credit = SampledCredit(*with_absent_state(system, name), pilot)
        system = credit.system
    far_apart = FAR_APART if options.simplify == "on" else BEYOND_WORDS
    checked = ready(system, far_apart=far_apart, in_words=True)
    measures: list[_Measure] = []
    if units or credit:
        # A unit that is held may reach states that it otherwise never does.
        checked = replace(checked, open_hazards=checked.hazards)
    if units:
        meter = Meter(Budget(options, system.at, by_work=True))
        measures.append(SampledImportance(checked, units, meter))
    if credit:
        credit.prepare(checked)
        measures.append(credit)
    return checked, measures


def _over_the_profile(entry: Entry, checked: Checked, prober: Prober) -> Entry:
    if not checked.structure.periods:
        return entry
    entry = with_totals(entry, checked.structure.periods)
    if periods := periods_of(entry, prober, checked.chances[entry.time]):
        return replace(entry, periods=periods)
    return replace(entry, notes=(*(entry.notes or ()), UNSEEN))
