"""Finds the events whose rate can only push a tree's unreliability one way."""

from faultstream.dynamic.structure import PRIORITY, STATIC, Structure
from faultstream.model.tree import FaultTree, Kind


def monotone_events(tree: FaultTree, name: str) -> set[str]:
    """The events for which a higher rate or probability never makes `name` fail later.

    That holds sample by sample unless the event has a bearing on a later input of a priority gate,
    on a contest for a spare, on a ban, or on a dynamic gate that a repair can bring back. It holds
    too for a higher dormancy or a lower scale.
    """
    structure = Structure(tree)
    doubtful = structure.contests([name])
    for gate in map(structure.gates.get, structure.relevant([name])):
        if gate and gate.kind not in STATIC and gate.kind is not Kind.SPARE:
            doubtful += gate.inputs[1:] if gate.kind in PRIORITY else gate.inputs
        if gate and gate.kind not in STATIC and gate.name in structure.recovering:
            doubtful.append(gate.name)
    return set(tree.events).difference(structure.relevant(doubtful))
