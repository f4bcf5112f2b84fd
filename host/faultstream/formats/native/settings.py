"""`--set NAME=VALUE`: another value for a parameter or an event, in a model of any format."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from numbers import Real
from typing import TypeVar

from faultstream.core.errors import InputError, Location, located, suggestion
from faultstream.formats.native.document import Node, parse_inline
from faultstream.formats.native.events import (
    DIMENSIONS,
    ERROR_FACTOR,
    UPKEEP,
    EventReader,
    check_upkeep,
    event_fields,
    truth,
)
from faultstream.formats.native.quantities import FORMS, PLAIN, RATE, Scope
from faultstream.formats.units import Dimension
from faultstream.model.base import Model
from faultstream.model.common_cause import CommonCause
from faultstream.model.event import ROLES, Event, Law
from faultstream.model.expression import Formula, Name, Number
from faultstream.model.tree import FaultTree, Gate, Kind

M = TypeVar("M", bound=Model)

_SWITCHES = {"probability": Law.PROBABILITY, "rate": Law.EXPONENTIAL}


def with_settings(model: M, settings: Mapping[str, object]) -> M:
    """A name is a parameter's, an event's or a common-cause group's, or has a key: `pump.mttr`.

    A value is a number, or text as a model file would have it.
    """
    setter = _Setter(model)
    for name, value in settings.items():
        at = Location(f"--set {name}")
        if not isinstance(value, str | Real):
            raise InputError(f"the value must be a number or text, not {value!r}", at)
        setter.set(str(name), parse_inline(str(value).strip(), at))
    changed = replace(model, **setter.scope.common(model))
    if isinstance(changed, FaultTree):
        groups = tuple(setter.groups.values())
        changed = replace(changed, events=setter.events, gates=setter.gates, common_causes=groups)
    changed.check_names(setter.formulas)
    changed.reach(changed.parameters)
    return changed


class _Setter:
    def __init__(self, model: Model) -> None:
        self.scope = Scope(
            time_unit=model.time_unit,
            parameters=dict(model.parameters),
            variables=dict(model.variables),
            deviates=dict(model.deviates),
            written=dict(model.written),
            taken={*model.parameters, *model.variables},
            files=list(model.files),
            warnings=list(model.warnings),
        )
        self.reader = EventReader(self.scope, {}, ())
        self.events = dict(model.events) if isinstance(model, FaultTree) else {}
        self.gates = dict(model.gates) if isinstance(model, FaultTree) else {}
        groups = model.common_causes if isinstance(model, FaultTree) else ()
        self.groups = {group.name: group for group in groups}
        self.formulas: list[Formula] = []
        """The new ones."""

    def set(self, name: str, node: Node) -> None:
        owner, _, key = name.rpartition(".")
        deviates = dict(self.scope.deviates)
        self._set(name, owner, key.lower(), node)
        for name, deviate in self.scope.deviates.items():
            self.formulas += deviate.arguments if deviates.get(name) is not deviate else ()

    def _set(self, name: str, owner: str, key: str, node: Node) -> None:
        if name in self.events and name in self.scope:
            cause = f"{name!r} is an event as well as a parameter"
            raise InputError(cause, node.at, f"For the event, write as in {name}.probability=0.1.")
        if name in self.events:
            self._change(self.events[name], None, node)
        elif name in self.scope:
            self._parameter(name, node)
        elif owner in self.events:
            self._change(self.events[owner], key, node)
        elif name in self.groups:
            self._group(self.groups[name], None, node)
        elif owner in self.groups:
            self._group(self.groups[owner], key, node)
        elif group := next((g for g in self.groups.values() if g.has_event(name)), None):
            given = {**group.given, name: self._plain(node, "probability", name)}
            self.groups[group.name] = replace(group, given=given)
        elif name in self.gates:
            self.gates[name] = _house_event(self.gates[name], node)
        else:
            remedy = suggestion(name, [*self.scope.taken, *self.events, *self.groups])
            raise InputError(f"there is no parameter or event {name!r}", node.at, remedy)

    def _parameter(self, name: str, node: Node) -> None:
        before = self.scope.written.get(name, "")
        dimension = self._dimension(before, node.at)
        self._forget(name)
        self.scope.define(name, node, dimension)
        self._mind_unit(before, node)
        self.formulas += [self.scope.parameters[name]] if name in self.scope.parameters else []

    def _group(self, group: CommonCause, key: str | None, node: Node) -> None:
        """Its factors, or an input of all its members, which must stay equal."""
        if key == group.model.name.lower():
            listed = node.items("the factors") if isinstance(node.value, list) else [node]
            factors = tuple(self._plain(one, f"{key} factor", group.name) for one in listed)
            self.groups[group.name] = replace(group, factors=factors)
        else:
            for member in filter(self.events.__contains__, group.members):
                self._change(self.events[member], key, node)

    def _plain(self, node: Node, role: str, owner: str) -> Formula:
        self.formulas.append(self.scope.quantity(node, role, owner, dimension=PLAIN))
        return self.formulas[-1]

    def _change(self, old: Event, key: str | None, node: Node) -> None:
        if key is None and node.keywords() - set(FORMS):
            new = self.reader.read(old.name, event_fields(old.name, node), old.at)
            new = replace(new, label=new.label or old.label)
        elif key is None and str(node.value).lower() in ("true", "false"):
            chance = Node(str(int(truth(node, "the value"))), node.at)
            new = self._with_input(old, "probability", chance)
        elif key == "transient":
            new = replace(old, transient=truth(node, "the value"))
        else:
            new = self._with_input(old, key or self._main_role(old, node), node)
        check_upkeep(new)
        if not any(formula.names for formula in new.formulas):
            new.check({})
        self.events[old.name] = new
        self.formulas += new.formulas
        for formula in old.formulas:
            self._drop_if_orphaned(formula)

    def _main_role(self, event: Event, node: Node) -> str:
        if not event.quantified and self._dimension(node.written(), node.at) is RATE:
            return "rate"
        role = ROLES[event.law][0]
        if role != "probability" and node.value in ("1", "1.0"):
            warning = f"this sets the {role}: for a certain failure, write {event.name}=true"
            self.scope.warnings.append(located(warning, node.at))
        return role

    def _with_input(self, event: Event, role: str, node: Node) -> Event:
        if role in _SWITCHES and role != ROLES[event.law][0]:
            nothing = Formula(Number(Fraction()), node.at)
            event = Event(event.name, _SWITCHES[role], nothing, event.at, label=event.label)
        value, shape = ROLES[event.law]
        slots = {value: "value", **({shape: "shape"} if event.shape else {})}
        slots |= {key: key for key in ("dormancy", *UPKEEP)}
        if role not in slots:
            keys = ", ".join({**_SWITCHES, **slots})
            raise InputError(f"{event.name!r} has no {role!r}", node.at, f"Set one of: {keys}.")
        dimension = DIMENSIONS.get(role, PLAIN)
        formula = self.scope.quantity(node, role, event.name, dimension=dimension)
        before, spread, factor = event.written.get(role, "").partition(ERROR_FACTOR)
        self._mind_unit(before, node)
        written = node.written()
        if spread and not isinstance(node.value, dict):  # the new number is the new mean
            formula = self.reader.spread(formula, Node(factor, node.at), role, event.name)
            written += spread + factor
        return replace(
            event,
            **{slots[role]: formula},  # type: ignore[arg-type]
            quantified=event.quantified or role == value,
            written={**event.written, role: written},
        )

    def _dimension(self, written: str, at: Location) -> Dimension | None:
        """Of a quantity as it was written. Another format's text may mean nothing here."""
        scratch = Scope(time_unit=self.scope.time_unit, taken=self.scope.taken)
        with suppress(InputError):
            scratch.define("it", parse_inline(written, at))
        return scratch.dimensions.get("it")

    def _mind_unit(self, before: str, node: Node) -> None:
        dimension = self._dimension(before, node.at)
        bare = node.value != "0" and not self._dimension(node.written(), node.at)
        if dimension and dimension is not PLAIN and bare:
            unit = self.scope.time_unit
            meaning = f"per {unit}" if dimension is RATE else f"in {unit}s"
            warning = f"the model has {before}, but {node.written()} has no unit and is {meaning}"
            self.scope.warnings.append(located(warning, node.at))

    def _drop_if_orphaned(self, formula: Formula) -> None:
        """A fuzzy or uncertain quantity that was written in place goes with its place."""
        name = formula.expression.name if isinstance(formula.expression, Name) else ""
        of_events = (other for event in self.events.values() for other in event.formulas)
        others = chain(of_events, self.scope.parameters.values())
        if " " in name and not any(name in other.names for other in others):
            self._forget(name)

    def _forget(self, name: str) -> None:
        for store in (self.scope.parameters, self.scope.variables, self.scope.deviates):
            store.pop(name, None)


def _house_event(gate: Gate, node: Node) -> Gate:
    if gate.inputs:
        cause = f"{gate.name!r} is a gate, and only parameters and events can be set"
        raise InputError(cause, node.at)
    return replace(gate, kind=Kind.AND if truth(node, "a house event") else Kind.OR)
