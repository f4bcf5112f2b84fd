"""A smaller tree with the same meaning. No probability decides any of it."""

from collections.abc import Iterable
from dataclasses import replace

from faultstream.model.tree import CONSTRAINTS, DYNAMIC, FaultTree, Kind
from faultstream.transforms.logic import logic_of
from faultstream.transforms.rewriting import collector_paused, reduced
from faultstream.transforms.writing import GateWriter

_ORDER_BLIND = {Kind.AND, Kind.OR, Kind.ATLEAST}


@collector_paused()
def simplify(tree: FaultTree, keep: Iterable[str] = (), timed: bool = False) -> FaultTree:
    """The tops and the gates in `keep` stay, each with its function. Other gates may go.

    The events all stay, in their order, though some may no longer be under any gate. `timed`
    says that failure times are wanted: a gate that has none stays, to be refused by its name.
    """
    names = [*tree.tops, *keep]
    frozen: dict[str, None] = {}
    kinds = {gate.kind for gate in tree.gates.values()}
    if (timed or tree.is_dynamic) and not kinds <= _ORDER_BLIND | DYNAMIC:
        return tree
    if tree.is_dynamic:
        # Under a dynamic gate the shape matters too: it says what a spare wakes, and what is first.
        frozen = dict.fromkeys(tree.below(g.name for g in tree.gates.values() if g.kind in DYNAMIC))
        used = {name for gate in tree.gates.values() for name in gate.inputs}
        names += [
            g.name for g in tree.gates.values() if g.kind not in CONSTRAINTS and g.name not in used
        ]
    names = [name for name in dict.fromkeys(names) if name in tree.gates and name not in frozen]
    leaves = [name for name in tree.below(names) if name in tree.events or name in frozen]
    logic, roots = reduced(*logic_of(tree, names, leaves, {}))
    writer = GateWriter(tree, logic, {2 * node: name for node, name in enumerate(leaves, start=1)})
    gates = {name: gate for name, gate in tree.gates.items() if name in frozen}
    simple = replace(tree, gates=gates | writer.gates(dict(zip(names, roots, strict=True))))
    return simple if not frozen or _reaches_the_same(tree, simple, frozen) else tree


def _reaches_the_same(tree: FaultTree, simple: FaultTree, frozen: dict[str, None]) -> bool:
    """Whether a top still has each dynamic part under it, which is what makes that part active."""

    def joined(model: FaultTree) -> set[str]:
        gates = (model.gates[name] for name in model.below(model.tops) if name in model.gates)
        return {name for g in gates if g.name not in frozen for name in g.inputs if name in frozen}

    return joined(tree) == joined(simple)
