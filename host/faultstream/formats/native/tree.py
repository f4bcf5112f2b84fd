"""The keys of a fault tree."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

from faultstream.errors import InputError, located
from faultstream.formats.literals import fresh, whole
from faultstream.formats.native.document import Node, one_of, optional_text
from faultstream.formats.native.experts import Panel
from faultstream.formats.native.quantities import SHAPES, Scope, number
from faultstream.formats.native.samples import read_confidence, read_sample
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.tree import CONSTRAINTS, Event, FaultTree, Gate, Kind, Law
from faultstream.model.uncertain import Confidence, Measured, Opinions

KEYS = ("top", "gates", "events", "experts", "confidence")

_KINDS = tuple(kind.value for kind in Kind)
_GATE_KEYS = (*_KINDS, "of", "probability", "label")
_LAWS = ("probability", "rate", "weibull", "opinions", "sample")
_EVENT_KEYS = (*_LAWS, "label", "dormancy")


def read_tree(fields: dict[str, Node], common: Model, scope: Scope, folder: Path) -> FaultTree:
    absent = Node(None, common.at)
    gate_nodes = fields.get("gates", absent).entries("'gates'")
    event_nodes = fields.get("events", absent).entries("'events'")
    top = (fields["top"].text("the top"), fields["top"].at) if "top" in fields else None
    gates = _Gates(scope, {*gate_nodes, *event_nodes}).read(gate_nodes)

    names = {*event_nodes, *(name for gate in gates for name in gate.inputs)}
    names.update([top[0]] if top else [])
    panel = Panel.read(fields.get("experts", absent), folder, names, scope)
    confidence = read_confidence(fields.get("confidence", absent))
    event_nodes = event_nodes | {
        name: Node({}, row.at) for name, row in panel.table.items() if name not in event_nodes
    }
    events = [_event(name, node, scope, panel, confidence) for name, node in event_nodes.items()]
    for key, user in (("experts", Opinions), ("confidence", Measured)):
        if key in fields and not any(isinstance(v, user) for v in scope.variables.values()):
            scope.warnings.append(located(f"no event makes use of {key!r}", fields[key].at))

    common = replace(
        common,
        parameters=scope.parameters,
        variables=scope.variables,
        files=tuple(scope.files),
        warnings=tuple(scope.warnings),
    )
    tree = assemble_tree(common, events, gates, top)
    if len(tree.tops) == 1:
        return tree
    shown = ", ".join(map(repr, tree.tops[:5])) + (" …" if len(tree.tops) > 5 else "")
    warning = (
        f"there is no 'top', and {len(tree.tops)} gates have no parent: each is a top ({shown})"
    )
    return replace(tree, warnings=(*tree.warnings, located(warning, fields["gates"].at)))


class _Gates:
    def __init__(self, scope: Scope, taken: set[str]) -> None:
        self.scope, self.taken = scope, taken
        self.gates: list[Gate] = []

    def read(self, nodes: dict[str, Node]) -> list[Gate]:
        for name, node in nodes.items():
            self._gate(name, node, name, count(1))
        return self.gates

    def _gate(self, name: str, node: Node, owner: str, numbers: Iterator[int]) -> None:
        """`owner` is the named gate that this one is, or is nested in."""
        what = f"the gate {name!r}" if name == owner else f"a gate in {owner!r}"
        if not isinstance(node.value, dict):
            node.refuse(what, "a mapping, as in {or: [a, b]}")
        fields = node.fields(what, _GATE_KEYS)
        kind = Kind(one_of(fields, _KINDS, what, node.at))
        extra = {Kind.ATLEAST: ("of",), Kind.PDEP: ("probability",)}.get(kind, ())
        node.fields(what, (kind, *extra, "label"), extra)
        if kind in CONSTRAINTS and name != owner:
            raise InputError(
                f"a {kind} has no output, so it cannot be an input of {owner!r}",
                node.at,
                "Give it a name of its own under 'gates'.",
            )
        listed = fields["of" if kind is Kind.ATLEAST else kind]
        single = kind is Kind.NOT and not isinstance(listed.value, list)
        arguments = [listed] if single else listed.items(f"the inputs of {what}")
        if not arguments:
            raise InputError(f"{what} has no inputs", listed.at, "List at least one.")
        inputs, nested = [], []
        for argument in arguments:
            if isinstance(argument.value, dict):
                inputs.append(fresh(f"{owner} #{next(numbers)}", self.taken))
                nested.append((inputs[-1], argument))
                self.taken.add(inputs[-1])
            else:
                inputs.append(argument.text(f"an input of {what}"))
        k, chance = 0, fields.get("probability")
        if kind is Kind.ATLEAST:
            k = whole(number(fields[kind], f"k of {what}"), f"k of {what}", fields[kind].at)
        probability = self.scope.quantity(chance, "probability", name) if chance else None
        label = optional_text(fields, "label")
        gate = Gate(name, kind, tuple(inputs), node.at, k, probability, label, name == owner)
        self.gates.append(gate)
        for made_up, argument in nested:
            self._gate(made_up, argument, owner, numbers)


def _event(name: str, node: Node, scope: Scope, panel: Panel, confidence: Confidence) -> Event:
    what = f"the event {name!r}"
    if not isinstance(node.value, dict) or node.keywords() & SHAPES.keys():
        fields = {} if node.value is None and name in panel.table else {"probability": node}
    else:
        fields = node.fields(what, _EVENT_KEYS)
    if row := panel.table.get(name):
        if given := [key for key in fields if key in _LAWS]:
            raise InputError(
                f"{what} has {given[0]!r} here, and opinions at {row.at}", node.at, "Keep one."
            )
        fields = row.entries(what) | fields
    key = one_of(fields, _LAWS, what, node.at)
    law, shape, at = Law.PROBABILITY, None, fields[key].at
    if key == "opinions":
        value = scope.variable(panel.weigh(fields[key], name), "probability", name, at)
    elif key == "sample":
        measured = read_sample(fields[key], name, confidence, scope)
        value = scope.variable(measured, "probability", name, at)
    elif key == "weibull":
        both = ("scale", "shape")
        parts = fields[key].fields(f"'weibull' of {name!r}", both, both)
        value, shape = (scope.quantity(parts[part], part, name) for part in both)
        law = Law.WEIBULL
    else:
        value = scope.quantity(fields[key], key, name)
        law = Law.EXPONENTIAL if key == "rate" else law
    waiting = fields.get("dormancy")
    dormancy = scope.quantity(waiting, "dormancy", name) if waiting else None
    event = Event(name, law, value, node.at, shape, dormancy, optional_text(fields, "label"))
    _check_corners(event, scope)
    return event


def _check_corners(event: Event, scope: Scope) -> None:
    """A fuzzy input must be valid at both its ends, and not only at its expected value."""
    names = {name for formula in event.formulas for name in formula.names}
    if names and names <= scope.variables.keys():
        for end in (0, 3):
            event.numbers({name: scope.variables[name].corners[end] for name in names})
