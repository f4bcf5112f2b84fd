"""From a multi-state system to an experiment."""

from faultstream.model.system import System
from faultstream.multistate.adequacy import is_hybrid, question
from faultstream.multistate.check import ready
from faultstream.multistate.probes import Probe, Probes, Reading
from faultstream.multistate.scenario import Scenario
from faultstream.results import Entry
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot

_RARE = 0.01


def experiment(system: System, pilot: Pilot) -> Experiment[list[Entry]]:
    checked = ready(system)
    lowering = Probes(checked, pilot)
    values = [Probe(Scenario(time), chances) for time, chances in checked.chances.items()]
    boxes = None
    if is_hybrid(checked.structure):
        from faultstream.multistate.sampled_boxes import SampledBoxes

        boxes = SampledBoxes(lowering, values)
    probes = [*values, *(boxes.probes if boxes else ())]
    chosen = lowering.experiment(probes, watched=len(values))
    # ESL is slow whatever the value, and its own error swamps a rare one.
    considered = pilot.options.arithmetic == "binary" or pilot.options.rare == "on" or pilot.holds
    if considered and pilot.wants_tilt(chosen):
        trial = [reading.availability for reading in pilot.run(chosen)]
        rare = any(e.scale < _RARE and not e.certain for e in trial[: len(values)])
        if rare or pilot.options.rare == "on" or pilot.holds:
            likely = [estimate.value > 0.5 for estimate in trial]
            chosen = lowering.experiment(probes, watched=len(values), likely=likely)

    def entries(readings: list[Reading]) -> list[Entry]:
        found = [
            reading.completed(Entry.of(question(probe.scenario.time), reading.availability))
            for probe, reading in zip(values, readings, strict=False)
        ]
        return boxes.added(found, readings[len(values) :]) if boxes else found

    return chosen.then(entries)
