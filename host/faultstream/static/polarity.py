"""What the shape of a static tree says, whatever its numbers."""

from faultstream.model.tree import FaultTree, Gate, Kind


def polarities(tree: FaultTree, name: str) -> dict[str, int]:
    """For each event under the gate: +1 if it can only cause it, -1 if only prevent it, else 0."""
    signs = {name: 1}
    for node in reversed(tree.below([name])):
        gate = tree.gates.get(node)
        for place, child in enumerate(gate.inputs) if gate else ():
            sign = signs[node] * _sign(tree.gates[node], place)
            signs[child] = sign if signs.get(child, sign) == sign else 0
    return {event: sign for event, sign in signs.items() if event in tree.events}


def _sign(gate: Gate, place: int) -> int:
    if gate.kind in (Kind.NOT, Kind.NAND, Kind.NOR):
        return -1
    return 0 if gate.kind is Kind.XOR or (gate.kind is Kind.MUX and place == 0) else 1
