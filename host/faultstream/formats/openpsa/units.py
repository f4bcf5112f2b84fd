"""The format's units. The model is in hours, and so is every number that has no unit."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from faultstream.core.errors import InputError
from faultstream.core.graph import post_order
from faultstream.formats.literals import NUMBER, parse_number
from faultstream.formats.openpsa.definitions import Definition, Definitions
from faultstream.formats.openpsa.elements import Element

HOUR, YEAR, GIGAHOUR = Fraction(1), Fraction(8760), Fraction(10**9)
MISSION_TIME_TAGS = ("system-mission-time", "mission-time")


class Unit(NamedTuple):
    """`span` hours, to the `power`."""

    span: Fraction = HOUR
    power: int = 0


_UNITS = {
    "hours": Unit(HOUR, 1),
    "hours-1": Unit(HOUR, -1),
    "years": Unit(YEAR, 1),
    "years-1": Unit(YEAR, -1),
    "fit": Unit(GIGAHOUR, -1),
    **dict.fromkeys(("bool", "int", "float", "demands"), Unit()),
}
_LIKE_THEIR_ARGUMENTS = {
    *[
        "add",
        "sub",
        "neg",
        "abs",
        "min",
        "max",
        "mean",
        "mod",
        "ceil",
        "floor",
        "expression",
        "histogram",
    ],
    *(f"{kind}-deviate" for kind in ("uniform", "normal", "lognormal", "gamma")),
}
_BY_HAND = {
    **{(YEAR, Fraction(hours)): HOUR for hours in (8760, 8766)},
    **{(HOUR, Fraction(1, hours)): YEAR for hours in (8760, 8766)},
    (GIGAHOUR, GIGAHOUR): HOUR,
}
"""The span that a time is in, after that in one span is multiplied by a number."""
_CONVERTERS = {factor**sign for _, factor in _BY_HAND for sign in (1, -1)}


class Conversion(NamedTuple):
    part: Element
    span: Fraction
    """In which the part is taken."""
    result: Unit


def declared(element: Element) -> Unit | None:
    return _UNITS.get(element.choice("unit", _UNITS, ""))


@dataclass
class Units:
    definitions: Definitions
    _of_parameters: dict[str, Unit] = field(default_factory=dict)

    def of(self, element: Element, container: str) -> Unit:
        """Of an expression, as far as the declared units of its parameters tell."""
        tag, parts = element.tag, element.children
        if tag in MISSION_TIME_TAGS:
            return _UNITS["hours"]
        if tag == "parameter":
            own = self.of_parameter(self.definitions.resolve(element, "parameter", container))
            return own if own.power else declared(element) or own
        if tag in ("mul", "div"):
            units = [self.of(part, container) for part in parts]
            signs = [1 if tag == "mul" or not place else -1 for place in range(len(parts))]
            power = sum(sign * unit.power for sign, unit in zip(signs, units, strict=True))
            return Unit(max((unit.span for unit in units), default=HOUR), power)
        if tag in ("ite", "case", "bin"):
            parts = parts[1:]
        elif tag != "switch" and tag not in _LIKE_THEIR_ARGUMENTS:
            return Unit()
        return next((u for part in parts if (u := self.of(part, container)).power), Unit())

    def of_parameter(self, parameter: Definition) -> Unit:
        found, waiting = self._of_parameters, {parameter.name: parameter}

        def needs(name: str) -> list[str]:
            if declared(waiting[name].element):
                return []
            needed = self._parameters_in(waiting[name].element, waiting[name].container)
            waiting.update(needed)
            return [other for other in needed if other not in found]

        if parameter.name not in found:
            for name in post_order([parameter.name], needs, lambda n: waiting[n].element.at):
                element, container = waiting[name].element, waiting[name].container
                found[name] = declared(element) or self.of(element.expect(1)[0], container)
        return found[parameter.name]

    def scale(self, reference: Element, parameter: Definition, span: Fraction) -> Fraction:
        """From the parameter's value to an expression that counts time in `span` hours."""
        here, there = declared(reference), self.of_parameter(parameter)
        stated = declared(parameter.element)
        if here and stated and here.power != stated.power:
            used, defined = reference.get("unit"), parameter.element.get("unit")
            raise InputError(
                f"{parameter.name!r} is used in {used}, but defined in {defined}",
                reference.at,
                "Correct one of the two: a time, a rate and a plain number do not convert.",
            )
        if here and not there.power:  # a bare number, which has its unit from here
            return (here.span / span) ** here.power
        return span**-there.power

    def by_hand(self, product: Element, container: str) -> Conversion | None:
        """If a number in the product converts the unit of another factor, as 8760 may."""
        parts = product.children
        signs = [1 if product.tag == "mul" or not place else -1 for place in range(len(parts))]
        numbers = [self._number(part, container) for part in parts]
        factors = {number**sign for number, sign in zip(numbers, signs, strict=True) if number}
        for part, sign in zip(parts, signs, strict=True) if factors & _CONVERTERS else ():
            named = part.tag in ("parameter", *MISSION_TIME_TAGS)
            span, power = self.of(part, container) if named else Unit()
            for factor in factors if abs(power) == 1 else ():
                if target := _BY_HAND.get((span, factor ** (sign * power))):
                    return Conversion(part, span, Unit(target, sign * power))
        return None

    def has_yearly_rate(self, element: Element, container: str) -> bool:
        return Unit(YEAR, -1) in map(
            self.of_parameter, self._parameters_in(element, container).values()
        )

    def _number(self, element: Element, container: str) -> Fraction | None:
        if element.tag == "parameter":
            holder = self.definitions.resolve(element, "parameter", container).element
            if len(holder.children) != 1 or (declared(holder) or Unit()).power:
                return None
            element = holder.children[0]
        text = element.attributes.get("value", "")
        return parse_number(text, element.at) if NUMBER.fullmatch(text) else None

    def _parameters_in(self, element: Element, container: str) -> dict[str, Definition]:
        found, waiting = {}, [element]
        while waiting:
            part = waiting.pop()
            waiting += part.children
            if part.tag == "parameter":
                parameter = self.definitions.resolve(part, "parameter", container)
                found[parameter.name] = parameter
        return found
