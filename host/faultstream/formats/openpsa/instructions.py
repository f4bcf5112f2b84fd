"""The instructions of event trees."""

from collections.abc import Iterable
from dataclasses import dataclass

from faultstream.core.errors import InputError
from faultstream.formats.openpsa.definitions import Definitions
from faultstream.formats.openpsa.elements import Element
from faultstream.formats.openpsa.logic import Logic
from faultstream.formats.openpsa.stochastic import Stochastic
from faultstream.formats.openpsa.units import HOUR, YEAR, declared
from faultstream.model.event_tree import (
    FALSE,
    TRUE,
    CollectExpression,
    CollectFormula,
    Condition,
    If,
    Instruction,
    Link,
    Rule,
    SetEvent,
    SetGate,
    SetParameter,
    names_of,
)
from faultstream.model.expression import Formula, Number, call

_SETTINGS = ("set-house-event", "set-gate", "set-basic-event", "set-parameter")
TAGS = ("collect-formula", "collect-expression", *_SETTINGS, "if", "block", "rule", "event-tree")
_DIRECTIONS = ("forward", "backward", "both")


@dataclass
class Instructions:
    definitions: Definitions
    stochastic: Stochastic
    span = HOUR
    """The hours in the unit of time of the frequencies."""
    has_rates = False

    def __post_init__(self) -> None:
        self._logic = Logic(self.definitions)
        basic = (d for d in self.definitions.everything if d.kind == "basic-event")
        empty = {
            event.name for event in basic if not event.is_member and not event.element.children
        }
        self._numberless = empty - self.definitions.used
        """These would keep the fault trees from being analysed, which do not need them."""

    def note_unit(self, element: Element, container: str = "") -> None:
        """Frequencies are per year as soon as one is written so."""
        unit = self.stochastic.units.of(element, container)
        self.has_rates |= unit.power == -1
        self.span = YEAR if unit == (YEAR, -1) else self.span

    def per_span(self, formula: Formula, element: Element, container: str = "") -> Formula:
        """If `element` is a rate, the formula is scaled from per hour to the frequencies' unit."""
        if self.span == HOUR or self.stochastic.units.of(element, container).power != -1:
            return formula
        return Formula(call("*", formula.expression, Number(self.span)), formula.at)

    def condition(self, element: Element) -> Condition:
        condition = self._logic.condition(element)
        for name in names_of(condition):
            if self.definitions.has_numbers and name in self._numberless:
                cause, at = f"the basic event {name!r} has no probability", element.at
                raise InputError(cause, at, 'Add one, as in <float value="0.01"/>.')
        return condition

    def read(self, elements: Iterable[Element], owner: str) -> tuple[Instruction, ...]:
        found: list[Instruction] = []
        for element in elements:
            if element.tag == "block":
                found += self.read(element.allow().children, owner)
            else:
                found.append(self._one(element, owner))
        return tuple(found)

    def _one(self, element: Element, owner: str) -> Instruction:
        match element.tag:
            case "collect-formula":
                return CollectFormula(self.condition(element.allow().expect(1)[0]), element.at)
            case "collect-expression":
                value = self.stochastic.formula(element.allow(), "", f"factor in {owner}")
                return CollectExpression(self.per_span(value, element.children[0]))
            case "if":
                test, then, *otherwise = element.allow().expect(2, 3)
                condition = self.stochastic.expression(test, "", f"condition in {owner}")
                return If(condition, self.read([then], owner), self.read(otherwise, owner))
            case "rule" | "event-tree":
                element.allow("name").expect(0)
                return (Rule if element.tag == "rule" else Link)(element.get("name"), element.at)
            case tag if tag in _SETTINGS:
                return self._setting(element, owner)
        raise element.unsupported("as an instruction", TAGS)

    def _setting(self, element: Element, owner: str) -> Instruction:
        kind = element.tag.removeprefix("set-")
        (value,) = element.allow("name", "direction").expect(1)
        direction = element.choice("direction", _DIRECTIONS, "forward")
        target = self.definitions.resolve(element, kind, "")
        if kind in ("house-event", "gate"):
            house = kind == "house-event"
            condition = (TRUE if value.truth() else FALSE) if house else self.condition(value)
            return SetGate(target.name, condition, element.at, direction)
        unit = declared(target.element) if kind == "parameter" else None
        formula = self.stochastic.expression(value, "", f"{target.name} in {owner}", unit)
        return (SetParameter if kind == "parameter" else SetEvent)(target.name, formula, direction)
