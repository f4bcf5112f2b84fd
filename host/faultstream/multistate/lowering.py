"""From a multi-state system to an experiment."""

from faultstream.model.system import System
from faultstream.multistate.adequacy import is_hybrid, question
from faultstream.multistate.check import ready
from faultstream.multistate.probes import Probes
from faultstream.multistate.sampled_boxes import SampledBoxes
from faultstream.multistate.scenario import Scenario
from faultstream.multistate.sweep import Probe, Reading
from faultstream.multistate.tilting import ROOMS
from faultstream.results import Entry
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot

_RARE = 0.01


def experiment(system: System, pilot: Pilot) -> Experiment[list[Entry]]:
    checked = ready(system)
    lowering = Probes(checked, pilot)
    values = [Probe(Scenario(time), chances) for time, chances in checked.chances.items()]
    boxes = SampledBoxes(lowering) if is_hybrid(checked.structure) else None

    def probes() -> list[Probe]:
        return [*values, *(boxes.probes if boxes else ())]

    def entries(readings: list[Reading]) -> list[Entry]:
        found = [
            reading.completed(Entry.of(question(time), reading.availability))
            for time, reading in zip(checked.chances, readings, strict=False)
        ]
        return boxes.added(found, readings[len(values) :]) if boxes else found

    chosen = lowering.plain(probes(), len(values))
    if boxes and boxes.refine(pilot.run(chosen)[len(values) :]):
        chosen = lowering.plain(probes(), len(values))
    if likely := _likely_outcomes(chosen, pilot, len(values)):
        # On a board the room for rival tilts is built in.
        for room in (None, *ROOMS):
            chosen = lowering.tilted(probes(), len(values), likely, room)
            if not pilot.holds or pilot.holds(chosen.netlist):
                break
    return chosen.then(entries)


def _likely_outcomes(plain: Experiment[list[Reading]], pilot: Pilot, values: int) -> list[bool]:
    """For each probe, whether it mostly meets the demand. Empty if a tilt is not wanted."""
    insists = pilot.options.rare == "on" or pilot.holds is not None
    # ESL is slow whatever the value, and its own error swamps a rare one.
    if not (insists or pilot.options.arithmetic == "binary") or not pilot.wants_tilt(plain):
        return []
    trial = [reading.availability for reading in pilot.run(plain)]
    if insists or any(e.scale < _RARE and not e.certain for e in trial[:values]):
        return [estimate.value > 0.5 for estimate in trial]
    return []
