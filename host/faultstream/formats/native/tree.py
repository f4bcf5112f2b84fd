"""The keys of a fault tree."""

from collections.abc import Collection
from dataclasses import replace

from faultstream.core.errors import InputError, located, suggestion
from faultstream.core.lists import first_quoted
from faultstream.formats.native.document import ABSENT, Node, one_of, optional_text
from faultstream.formats.native.events import LAWS, EventReader, event_fields
from faultstream.formats.native.gates import read_gates
from faultstream.formats.native.quantities import PLAIN, Scope
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.common_cause import CommonCause, FactorModel
from faultstream.model.event_tree import EventTrees
from faultstream.model.tree import Event, FaultTree
from faultstream.model.uncertain import Measured, Opinions

KEYS = ("top", "gates", "events", "experts", "confidence", "common_causes", "data", "event_trees")

_FACTOR_MODELS = {model.name.lower(): model for model in FactorModel}


def read_tree(fields: dict[str, Node], common: Model, scope: Scope) -> FaultTree:
    """The readers of the rarer keys are imported only when they are needed."""
    gate_nodes = fields.get("gates", ABSENT).entries("'gates'")
    event_nodes = fields.get("events", ABSENT).entries("'events'")
    top = (fields["top"].text("the top"), fields["top"].at) if "top" in fields else None
    gates = read_gates(gate_nodes, {*gate_nodes, *event_nodes}, scope)

    inputs = {name for gate in gates for name in gate.inputs}
    names = {*event_nodes, *inputs, *(top[:1] if top else ())}
    reader = EventReader(scope, fields, names)
    opinions = reader.panel.table if "experts" in fields else {}
    rows, table_groups = dict[str, Node](), dict[str, Node]()
    if "data" in fields:
        from faultstream.formats.native.data import read_data

        rows, table_groups = read_data(fields["data"], scope)
    if "event_trees" not in fields:  # which may name further events
        _drop_unknown_rows(rows, names, scope)
    events = _events(reader, event_nodes, [opinions, rows])
    groups = _groups(fields.get("common_causes", ABSENT), table_groups, scope)
    event_trees = EventTrees()
    if "event_trees" in fields:
        from faultstream.formats.native.event_trees import read_event_trees

        defined = {*gate_nodes, *inputs, *(event.name for event in events)}
        with scope.mistakes:
            event_trees = read_event_trees(fields["event_trees"], scope, defined)
            _drop_unknown_rows(rows, {*names, *event_trees.used}, scope)
    if "confidence" in fields:
        with scope.mistakes:
            _ = reader.confidence  # it is checked even if no sample needs it
    for key, user in (("experts", Opinions), ("confidence", Measured)):
        if key in fields and not any(isinstance(v, user) for v in scope.variables.values()):
            scope.warnings.append(located(f"no event makes use of {key!r}", fields[key].at))

    roots = {gate.name for gate in gates} - inputs
    tree = assemble_tree(
        Model(**scope.common(common)),
        events,
        gates,
        top,
        common_causes=groups,
        event_trees=event_trees,
        roots_are_tops=not (event_trees and roots <= set(event_trees.used)),
        mistakes=scope.mistakes,
    )
    if len(tree.tops) <= 1:
        return tree
    shown = first_quoted(tree.tops)
    warning = (
        f"there is no 'top', and {len(tree.tops)} gates have no parent: each is a top ({shown})"
    )
    return replace(tree, warnings=(*tree.warnings, located(warning, fields["gates"].at)))


def _events(
    reader: EventReader, nodes: dict[str, Node], tables: list[dict[str, Node]]
) -> list[Event]:
    """An event's keys may be spread over the model file and the tables."""
    places = dict(nodes)
    for table in tables:
        places |= {name: row for name, row in table.items() if name not in places}
    events = []
    for name, place in places.items():
        event = None
        with reader.scope.mistakes:
            fields = event_fields(name, place) if name in nodes else {}
            for row in (table[name] for table in tables if name in table):
                fields = _merged(name, fields, row)
            event = reader.read(name, fields, place.at)
        events.append(event or Event.without_numbers(name, place.at))
    return events


def _merged(name: str, fields: dict[str, Node], row: Node) -> dict[str, Node]:
    cells = row.entries("the row")
    for key, node in fields.items():
        for other, cell in cells.items():
            if (key == other != "label") or (key in LAWS and other in LAWS):
                cause = f"the event {name!r} has {key!r} here, and {other} at {cell.at}"
                raise InputError(cause, node.at, "Keep one.")
    return cells | fields


def _drop_unknown_rows(rows: dict[str, Node], names: Collection[str], scope: Scope) -> None:
    for name, row in list(rows.items()):
        if name not in names:
            del rows[name]
            alike = [known for known in names if known.lower() == name.lower()]
            remedy = f"Did you mean {alike[0]!r}?" if alike else suggestion(name, names)
            cause = f"the model has no event {name!r}"
            scope.mistakes.add(InputError(cause, row.at, remedy or "Remove the row."))


def _groups(node: Node, of_table: dict[str, Node], scope: Scope) -> list[CommonCause]:
    written = node.entries("'common_causes'")
    groups = []
    for name, group in [*written.items(), *of_table.items()]:
        with scope.mistakes:
            if written.get(name, group) is not group:
                cause = f"the group {name!r} is defined twice: also at {written[name].at}"
                raise InputError(cause, group.at, "Keep one.")
            groups.append(_group(name, group, scope))
    return groups


def _group(name: str, node: Node, scope: Scope) -> CommonCause:
    what = f"the common-cause group {name!r}"
    fields = node.fields(what, ("members", *_FACTOR_MODELS, "label"), ("members",))
    key = one_of(fields, _FACTOR_MODELS, what, node.at)
    given = fields[key]
    listed = given.items(what) if isinstance(given.value, list) else [given]
    factors = [
        scope.quantity(one, f"{key} factor" + f" {n}" * (len(listed) > 1), name, dimension=PLAIN)
        for n, one in enumerate(listed, 1)
    ]
    return CommonCause(
        name,
        tuple(one.text(f"a member of {what}") for one in fields["members"].items("'members'")),
        _FACTOR_MODELS[key],
        tuple(factors),
        node.at,
        optional_text(fields, "label"),
    )
