"""The keys of an event."""

from collections.abc import Container, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from faultstream.core.errors import InputError, Location
from faultstream.formats.native.deviates import with_error_factor
from faultstream.formats.native.document import ABSENT, Node, one_of, optional_text
from faultstream.formats.native.quantities import FORMS, PLAIN, RATE, TIME, Scope
from faultstream.model.event import ROLES, Event, Law
from faultstream.model.expression import Formula, Name, Number
from faultstream.model.uncertain import Confidence

if TYPE_CHECKING:
    from faultstream.formats.native.experts import Panel

LAWS = {
    "probability": Law.PROBABILITY,
    "rate": Law.EXPONENTIAL,
    "weibull": Law.WEIBULL,
    "erlang": Law.ERLANG,
    "lognormal_life": Law.LOGNORMAL,
    "opinions": Law.PROBABILITY,
    "sample": Law.PROBABILITY,
}
UPKEEP = ("mttr", "test_interval", "first_test")
KEYS = (*LAWS, *UPKEEP, "error_factor", "dormancy", "transient", "label")
DIMENSIONS = {"rate": RATE, **dict.fromkeys(("scale", "median", *UPKEEP), TIME)}
"""Of the roles that are not plain numbers."""
ERROR_FACTOR = ", error factor "
"""Joins it to the text of its mean, in `Event.written`."""

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def event_fields(name: str, node: Node) -> dict[str, Node]:
    """A bare quantity is a probability."""
    if node.value is None:
        return {}
    if not isinstance(node.value, dict):
        return {"probability": node}
    if forms := {key: part for key, part in node.value.items() if key.lower() in FORMS}:
        others = {key: part for key, part in node.value.items() if key not in forms}
        fields = Node(others, node.at).fields(f"the event {name!r}", KEYS)
        if "probability" not in fields:
            return {"probability": Node(forms, node.at), **fields}
    return node.fields(f"the event {name!r}", KEYS)


def truth(node: Node, what: str) -> bool:
    if (word := node.text(what).lower()) not in _TRUTHS:
        node.refuse(what, "true or false")
    return _TRUTHS[word]


def check_upkeep(event: Event) -> None:
    """Refuse inputs that do not go together."""
    what, inputs = f"the event {event.name!r}", event.inputs
    given = [role for role in UPKEEP if role in inputs] + ["transient"] * event.transient
    if given and event.law is not Law.EXPONENTIAL:
        cause = f"{what} has {given[0]!r}, which needs a constant failure rate"
        raise InputError(cause, event.at, "Give it a 'rate', or remove that.")
    if event.first_test and not event.test_interval:
        cause = f"{what} has a 'first_test', but no 'test_interval'"
        raise InputError(cause, event.first_test.at, "Add the time between tests.")
    if event.transient and event.is_restored:
        cause = f"{what} is transient, so there is nothing for {given[0]!r} to restore"
        raise InputError(cause, event.at, "Remove one of the two.")


class EventReader:
    """Opinions and samples are rare, so their readers are imported only when they are needed."""

    def __init__(self, scope: Scope, model: Mapping[str, Node], names: Container[str]) -> None:
        """`model` has the keys of the whole file, and `names` those that can be events."""
        self.scope, self._model, self._names = scope, model, names

    @cached_property
    def panel(self) -> "Panel":
        from faultstream.formats.native.experts import Panel

        return Panel.read(self._model.get("experts", ABSENT), self._names, self.scope)

    @cached_property
    def confidence(self) -> Confidence:
        from faultstream.formats.native.samples import read_confidence

        return read_confidence(self._model.get("confidence", ABSENT))

    def read(self, name: str, fields: dict[str, Node], at: Location) -> Event:
        what, label = f"the event {name!r}", optional_text(fields, "label")
        if fields.keys() <= {"label"}:
            return Event.without_numbers(name, at, label)
        key = one_of(fields, LAWS, what, at)
        law, nodes = LAWS[key], {role: fields.get(role) for role in ("dormancy", *UPKEEP)}
        role, shape = ROLES[law]
        if law in (Law.PROBABILITY, Law.EXPONENTIAL):
            nodes[role] = fields[key]
        else:
            nodes |= fields[key].fields(f"{key!r} of {name!r}", ROLES[law], ROLES[law])
        given = {role: node for role, node in nodes.items() if node}
        written = {role: node.written() for role, node in given.items()}
        inputs = {r: self._input(key, r, node, name) for r, node in given.items()}
        if factor := fields.get("error_factor"):
            inputs[role] = self.spread(inputs[role], factor, key, name)
            written[role] += ERROR_FACTOR + factor.written()
        if "test_interval" in inputs and "mttr" in inputs and _is_zero(inputs["mttr"]):
            del inputs["mttr"], written["mttr"]
        event = Event(
            name,
            law,
            inputs[role],
            at,
            inputs.get(shape),
            inputs.get("dormancy"),
            label,
            inputs.get("mttr"),
            inputs.get("test_interval"),
            inputs.get("first_test"),
            "transient" in fields and truth(fields["transient"], f"'transient' of {name!r}"),
            written=written,
        )
        if len(fields) > 1:
            check_upkeep(event)
        if self.scope.variables:
            self._check_corners(event)
        return event

    def _input(self, key: str, role: str, node: Node, name: str) -> Formula:
        if (key, role) == ("opinions", "probability"):
            return self.scope.variable(self.panel.weigh(node, name), role, name, node.at)
        if (key, role) == ("sample", "probability"):
            from faultstream.formats.native.samples import read_sample

            measured = read_sample(node, name, self.confidence, self.scope)
            return self.scope.variable(measured, role, name, node.at)
        if role == "phases" and isinstance(node.value, dict):
            node.refuse(f"the number of phases of {name!r}", "a whole number")
        return self.scope.quantity(node, role, name, dimension=DIMENSIONS.get(role, PLAIN))

    def spread(self, mean: Formula, node: Node, key: str, name: str) -> Formula:
        if key not in ("probability", "rate") or _is_made_up(mean):
            cause = (
                f"the error factor of {name!r} needs a plain 'probability' or 'rate' as its mean"
            )
            raise InputError(cause, node.at, "Remove it.")
        factor, _ = self.scope.measured(node, f"the error factor of {name!r}", PLAIN)
        if _is_zero(mean):
            return mean
        deviate = with_error_factor(mean, factor, f"the {key} of {name!r}")
        return self.scope.variable(deviate, key, name, mean.at)

    def _check_corners(self, event: Event) -> None:
        """A fuzzy input must be valid at both its ends, and not only at its expected value."""
        names = {name for formula in event.formulas for name in formula.names}
        variables = self.scope.variables
        if names and names <= variables.keys():
            for end in (0, 3):
                event.check({name: variables[name].corners[end] for name in names})


def _is_zero(formula: Formula) -> bool:
    return isinstance(formula.expression, Number) and not formula.expression.value


def _is_made_up(formula: Formula) -> bool:
    return isinstance(formula.expression, Name) and " " in formula.expression.name
