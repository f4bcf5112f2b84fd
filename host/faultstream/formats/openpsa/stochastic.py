"""The expressions of the stochastic layer."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from faultstream.core.errors import InputError, Location, located
from faultstream.formats.expressions import check_size
from faultstream.formats.literals import fresh, parse_number
from faultstream.formats.openpsa.definitions import Definition, Definitions
from faultstream.formats.openpsa.elements import TRUTHS, Element
from faultstream.formats.openpsa.units import (
    HOUR,
    MISSION_TIME_TAGS,
    YEAR,
    Conversion,
    Unit,
    Units,
    declared,
)
from faultstream.model.deviate import Deviate, Distribution
from faultstream.model.expression import TIME, Expression, Formula, Name, Number, call

_OF_ONE = "neg not abs acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_OF_TWO = {"pow": "**", "eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
_OF_MANY = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_CALLS: dict[str, tuple[str, tuple[int, ...]]] = {
    **{tag: (tag, (1,)) for tag in _OF_ONE.split()},
    **{tag: (function, (2,)) for tag, function in _OF_TWO.items()},
    **{tag: (function, ()) for tag, function in _OF_MANY.items()},
    **{tag: (tag, ()) for tag in ("min", "max", "and", "or")},
    "mod": ("remainder", (2,)),
    "ite": ("if", (3,)),
    "exponential": ("exponential", (2,)),
    "glm": ("GLM", (4,)),
    "weibull": ("Weibull", (4,)),
    "periodic-test": ("periodic-test", (4, 5, 11)),
}
"""The function of each tag, and the numbers of arguments that it takes, if they are fixed."""
_DEVIATES = {
    "uniform-deviate": {2: Distribution.UNIFORM},
    "normal-deviate": {2: Distribution.NORMAL},
    "gamma-deviate": {2: Distribution.GAMMA},
    "beta-deviate": {2: Distribution.BETA},
    "lognormal-deviate": {2: Distribution.LOGNORMAL_BY_LOGS, 3: Distribution.LOGNORMAL},
}
"""By the number of arguments."""
_OTHERS = ("float", "int", "bool", "pi", "parameter", "system-mission-time", "mean", "switch")
_HISTOGRAM_NOTE = (
    "a histogram's <bin> is read as a bound and a value, as the format defines it; "
    "SCRAM reads it as a bound and a weight, and gives another mean"
)
_MISSION_NOTE = (
    "the mission time is asked for in years, but counts in hours beside numbers without a unit; "
    'give a rate per year as a parameter with unit="years-1"'
)
_YEARS_NOTE = (
    "this looks like a time in years, but it counts as hours beside a rate in years-1; "
    'give its parameter unit="years"'
)
_MOST_NOTES = 20


class Test(NamedTuple):
    name: str
    state: str | None
    """None for an initiating event."""


class _Context(NamedTuple):
    whole: Element
    container: str
    owner: str
    """What to call a deviate that stands here."""
    span: Fraction = HOUR
    """The hours in the unit of time that the expression is written in."""


@dataclass
class Stochastic:
    definitions: Definitions
    deviates: dict[str, Deviate] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    tests: dict[Test, tuple[str, Location]] = field(default_factory=dict)
    """Each test of an event, with the name of the parameter that stands for it."""
    _notes: dict[str, Location] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.units = Units(self.definitions)
        self._taken = {d.name for d in self.definitions.everything if d.kind == "parameter"}
        self._in_years: Location | None = None
        self._converts = False

    def formula(self, holder: Element, container: str, owner: str) -> Formula:
        """The one expression in `holder`."""
        return self.expression(holder.expect(1)[0], container, owner)

    def expression(
        self, element: Element, container: str, owner: str, unit: Unit | None = None
    ) -> Formula:
        """In hours, whatever the `unit` that it is written in."""
        span, power = unit or Unit()
        self._in_years, self._converts = None, span != HOUR
        expression = self._expression(element, _Context(element, container, owner, span))
        formula = Formula(_scaled(expression, span**power), element.at)
        check_size(formula)
        if self._in_years and not self._converts:
            self._note(_MISSION_NOTE, self._in_years)
        return formula

    def parameter(self, definition: Definition) -> Formula | None:
        """None if it is a deviate and nothing more."""
        name, holder = definition.name, definition.element
        (element,), unit = holder.expect(1), declared(holder)
        if unit and unit.power and "value" in element.attributes:
            self.written[name] = f"{element.get('value')} {holder.get('unit')}"
        formula = self.expression(element, definition.container, f"value of {name}", unit)
        match formula.expression:
            case Name(made_up) if element.tag == "histogram" or element.tag in _DEVIATES:
                self.deviates[name] = self.deviates.pop(made_up)
                return None
        return formula

    def warnings(self) -> list[str]:
        notes = dict(self._notes)
        if count := len(self.deviates):
            many = f"each of {count} random deviates" if count > 1 else "a random deviate"
            note = f"{many} counts as its mean, except in the trials of --uncertainty"
            notes[note] = next(iter(self.deviates.values())).at
        return [located(note, at) for note, at in notes.items()]

    def _note(self, note: str, at: Location) -> None:
        if len(self._notes) < _MOST_NOTES:
            self._notes.setdefault(note, at)

    def _expression(self, element: Element, context: _Context) -> Expression:
        def arguments(holder: Element, *counts: int) -> list[Expression]:
            return [self._expression(child, context) for child in holder.allow().expect(*counts)]

        match tag := element.tag:
            case "float" | "int":
                return self._number(element)
            case _ if tag in TRUTHS:
                return Number(Fraction(element.truth()))
            case "expression":
                return arguments(element, 1)[0]
            case "pi":
                arguments(element, 0)
                return Number(math.pi)
            case _ if tag in MISSION_TIME_TAGS:
                return self._mission_time(element, context)
            case "parameter":
                return self._reference(element, context)
            case "test-initiating-event" | "test-functional-event":
                return self._test(element)
            case "mean":
                return call("/", call("+", *arguments(element)), len(element.children))
            case "switch":
                *cases, default = element.allow().expect()
                result = self._expression(default, context)
                for case in reversed(_all_of("case", cases)):
                    result = call("if", *arguments(case, 2), result)
                return result
            case "histogram":
                self._note(_HISTOGRAM_NOTE, element.at)
                start, *bins = element.allow().expect()
                parts = [self._expression(start, context)]
                parts += [part for one in _all_of("bin", bins) for part in arguments(one, 2)]
                _check_bins(parts, element.at)
                return self._deviate(Distribution.HISTOGRAM, parts, element.at, context)
            case "mul" | "div" if conversion := self._by_hand(element, context):
                return self._converted(element, conversion, context)
        if tag in _DEVIATES:
            parts = arguments(element, *_DEVIATES[tag])
            return self._deviate(_DEVIATES[tag][len(parts)], parts, element.at, context)
        if tag not in _CALLS:
            raise element.unsupported("in an expression", (*_CALLS, *_DEVIATES, *_OTHERS))
        function, counts = _CALLS[
            "glm" if (tag, len(element.children)) == ("exponential", 4) else tag
        ]
        if tag in ("sub", "div") and len(element.children) == 1:
            counts = (2,)
        return call(function, *arguments(element, *counts))

    def _number(self, element: Element) -> Number:
        element.allow("value").expect(0)
        number = parse_number(text := element.get("value"), element.at)
        if element.tag == "int" and number.denominator != 1:
            note = f"<int> has the value {text}, which is no whole number; it is used as written"
            self._note(note, element.at)
        return Number(number)

    def _mission_time(self, element: Element, context: _Context) -> Expression:
        element.allow("unit").expect(0)
        unit = declared(element)
        if unit and unit.span != HOUR:
            self._in_years = element.at
        return _scaled(Name(TIME), 1 / context.span)

    def _reference(self, element: Element, context: _Context) -> Expression:
        element.allow("name", "unit").expect(0)
        parameter = self.definitions.resolve(element, "parameter", context.container)
        self._converts |= self.units.of(element, context.container).span != HOUR
        return _scaled(Name(parameter.name), self.units.scale(element, parameter, context.span))

    def _by_hand(self, product: Element, context: _Context) -> Conversion | None:
        """A conversion into years counts only where years are plainly meant."""
        found = self.units.by_hand(product, context.container)
        if not found or found.result.span in (HOUR, context.span):
            return found
        is_time = self.units.of(found.part, context.container).power == 1
        if is_time and self.units.has_yearly_rate(context.whole, context.container):
            return found
        if is_time and self._has_yearly_rates:
            self._note(_YEARS_NOTE, product.at)
        return None

    def _converted(self, product: Element, conversion: Conversion, context: _Context) -> Expression:
        name = conversion.part.attributes.get("name", "the mission time")
        self._note(
            f"the expression converts the unit of {name} itself, so nothing else does", product.at
        )
        own, parts = context._replace(span=conversion.span), product.allow().children
        factors = [self._expression(p, own if p is conversion.part else context) for p in parts]
        span, power = conversion.result
        return _scaled(call(_OF_MANY[product.tag], *factors), (span / context.span) ** power)

    @cached_property
    def _has_yearly_rates(self) -> bool:
        parameters = (d for d in self.definitions.everything if d.kind == "parameter")
        return any(declared(parameter.element) == (YEAR, -1) for parameter in parameters)

    def _test(self, element: Element) -> Name:
        functional = element.tag == "test-functional-event"
        element.allow("name", *["state"] * functional).expect(0)
        test = Test(element.get("name"), element.get("state") if functional else None)
        if test not in self.tests:
            name = self._fresh(f"test that {test.name} is {test.state or 'the initiator'}")
            self.tests[test] = name, element.at
        return Name(self.tests[test][0])

    def _deviate(
        self, distribution: Distribution, parts: list[Expression], at: Location, context: _Context
    ) -> Name:
        deviate = Deviate(distribution, tuple(Formula(part, at) for part in parts), at)
        check_size(deviate.mean)
        self.deviates[name := self._fresh(context.owner)] = deviate
        return Name(name)

    def _fresh(self, name: str) -> str:
        self._taken.add(name := fresh(name, self._taken))
        return name


def _scaled(expression: Expression, scale: Fraction) -> Expression:
    return expression if scale == 1 else call("*", expression, Number(scale))


def _all_of(tag: str, elements: list[Element]) -> list[Element]:
    for element in elements:
        if element.tag != tag:
            raise element.unsupported(f"where a <{tag}> should be", (tag,))
    return elements


def _check_bins(parts: list[Expression], at: Location) -> None:
    """After the start, each bin has an upper bound and a value."""
    if len(parts) == 1:
        raise InputError("the histogram has no <bin>", at, "Add one.")
    bounds = [bound.value for bound in [parts[0], *parts[1::2]] if isinstance(bound, Number)]
    if any(low >= high for low, high in pairwise(bounds)):
        raise InputError("the bounds of the histogram are out of order", at, "List them ascending.")
