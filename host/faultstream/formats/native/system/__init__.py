"""The keys of a multi-state system. `faultstream.multistate` checks what they mean."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from faultstream.core.errors import InputError, Location, located
from faultstream.formats import limits
from faultstream.formats.expressions import check_name
from faultstream.formats.native.document import Node
from faultstream.formats.native.quantities import Scope, expression
from faultstream.formats.native.system.components import read_component
from faultstream.formats.native.system.networks import read_network
from faultstream.formats.native.system.profile import read_profile
from faultstream.formats.native.system.units import read_units
from faultstream.model.base import Model
from faultstream.model.expression import TIME, Formula
from faultstream.model.system import System
from faultstream.model.system_parts import Component

KEYS = ("components", "kind", "define", "system", "demand", "data", "profile", "networks")
T = TypeVar("T")


def read_system(document: Node, fields: dict[str, Node], common: Model, scope: Scope) -> System:
    stands_alone = fields.keys().isdisjoint(("data", "networks", "profile"))
    required = ("components", "system") if stands_alone else ("system",)
    document.fields("the multi-state system", fields, required=required)
    kind = fields["kind"].text("the kind").lower() if "kind" in fields else "flow"
    if kind not in ("flow", "task"):
        fields["kind"].refuse("the kind", "flow or task")
    parts, defined, networks = (
        fields[key].entries(repr(key)) if key in fields else {}
        for key in ("components", "define", "networks")
    )
    if "data" in fields:
        parts = _merged(parts, read_units(fields["data"], scope))
    names = _Names(scope)
    groups = _groups(parts, names)
    grouped = {member for members in groups.values() for member in members}
    for what, entries in (("component", parts), ("definition", defined), ("network", networks)):
        for name, node in entries.items():
            # A member of a group may have any name, as no expression need use it.
            with scope.mistakes:
                names.add(name, what, node.at, usable=name not in grouped or name == TIME)
    demand, structure = None, None
    components = _each(parts, scope, read_component)
    _check_count(components)
    definitions = _each(defined, scope, _definition)
    flows = _each(networks, scope, read_network)
    with scope.mistakes:
        structure = expression(fields["system"], "the system", system=True)
    if "demand" in fields:
        demand = scope.quantity(fields["demand"], "demand", "the system", system=True)
    scope.mistakes.raise_any()
    assert structure
    system = System(
        kind="task" if kind == "task" else "flow",
        components=components,
        groups=groups,
        definitions=definitions,
        networks=flows,
        structure=structure,
        demand=demand,
        **scope.common(common),
    )
    if "profile" in fields:
        used = {name for formula in system.formulas for name in formula.names} - {TIME}
        profile = read_profile(fields["profile"], scope, used | names.kinds.keys())
        columns = {name: column for name, column in profile.columns.items() if name != TIME}
        for name, column in columns.items():
            names.add(name, "column of the profile", column.at, usable=False)
        if used.isdisjoint(columns):
            scope.warnings.append(located("no column of the profile is used", profile.at))
        system = replace(system, profile=replace(profile, columns=columns), **scope.common(common))
    return system


class _Names:
    """All that an expression may name share one space."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.kinds = dict.fromkeys(
            [*scope.parameters, *scope.variables, *scope.deviates], "parameter"
        )

    def add(self, name: str, what: str, at: Location, *, usable: bool = True) -> None:
        if usable:
            check_name(name, what, at)
        if self.kinds.setdefault(name, what) != what:
            cause = f"{name!r} is defined twice: as a {self.kinds[name]} and as a {what}"
            raise InputError(cause, at, "Rename one of the two.")
        self._scope.taken.add(name)


def _merged(written: Mapping[str, Node], rows: Mapping[str, Node]) -> dict[str, Node]:
    """A row may add keys to a component of the model file, such as its group."""
    parts = dict(written)
    for name, row in rows.items():
        own = written[name].entries(f"the component {name!r}") if name in written else {}
        cells = row.entries("the row")
        for key in sorted(own.keys() & cells.keys()):
            cause = f"the {key} of {name!r} is given twice: it is also at {own[key].at}"
            raise InputError(cause, cells[key].at, "Remove one of the two.")
        parts[name] = Node(own | cells, written.get(name, row).at)
    return parts


def _groups(parts: Mapping[str, Node], names: _Names) -> dict[str, tuple[str, ...]]:
    groups: dict[str, list[str]] = {}
    for name, node in parts.items():
        if isinstance(node.value, dict) and (given := node.entries(name).get("group")):
            group = given.text(f"the group of {name!r}")
            names.add(group, "group", given.at)
            groups.setdefault(group, []).append(name)
    return {group: tuple(members) for group, members in groups.items()}


def _each(
    entries: Mapping[str, Node], scope: Scope, read: Callable[[str, Node, Scope], T]
) -> dict[str, T]:
    """A mistake in one does not hide those in the others."""
    found = {}
    for name, node in entries.items():
        with scope.mistakes:
            found[name] = read(name, node, scope)
    return found


def _definition(name: str, node: Node, scope: Scope) -> Formula:
    return scope.quantity(node, "value", name, system=True)


def _check_count(components: Mapping[str, Component]) -> None:
    total = 0
    for component in components.values():
        total += component.copies or 1
        limits.within(total, limits.COMPONENTS, "components and copies", component.at, "Use fewer.")
