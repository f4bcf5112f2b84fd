"""The expressions of the stochastic layer."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from faultstream.errors import InputError, Location, located
from faultstream.formats.expressions import check_size
from faultstream.formats.literals import parse_number
from faultstream.formats.openpsa.definitions import Definition, Definitions
from faultstream.formats.openpsa.elements import Element
from faultstream.model.expression import TIME, Call, Expression, Formula, Name, Number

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
    **dict.fromkeys(("uniform-deviate", "normal-deviate", "gamma-deviate", "beta-deviate"), (2,)),
    "lognormal-deviate": (2, 3),
}
_OTHERS = ("float", "int", "bool", "pi", "parameter", "system-mission-time", "mean", "switch")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands", "years", "years-1", "fit")
_NOT_HOURS = _UNITS[-3:]
_HISTOGRAM_NOTE = (
    "a histogram's <bin> is read as a bound and a value, as the format defines it; "
    "SCRAM reads it as a bound and a weight, and gives another mean"
)


def call(function: str, *arguments: Expression | int) -> Call:
    terms = (Number(Fraction(a)) if isinstance(a, int) else a for a in arguments)
    return Call(function, tuple(terms))


@dataclass
class Stochastic:
    definitions: Definitions
    _deviates: list[Location] = field(default_factory=list)
    _notes: dict[str, Location] = field(default_factory=dict)

    def formula(self, holder: Element, container: str) -> Formula:
        """The one expression in `holder`."""
        (element,) = holder.expect(1)
        formula = Formula(self._expression(element, container), element.at)
        check_size(formula)
        return formula

    def parameter(self, definition: Definition) -> Formula:
        self._unit(definition.element)
        return self.formula(definition.element, definition.container)

    def warnings(self) -> list[str]:
        notes = dict(self._notes)
        if count := len(self._deviates):
            many = f"each of {count} random deviates" if count > 1 else "a random deviate"
            notes[f"{many} counts as its mean"] = self._deviates[0]
        return [located(note, at) for note, at in notes.items()]

    def _unit(self, element: Element) -> str:
        unit = element.choice("unit", _UNITS, "")
        if unit in _NOT_HOURS:
            note = f"the unit {unit!r} is not converted: numbers are used as they are written"
            self._notes.setdefault(note, element.at)
        return unit

    def _expression(self, element: Element, container: str) -> Expression:
        def arguments(holder: Element, *counts: int) -> list[Expression]:
            return [self._expression(child, container) for child in holder.allow().expect(*counts)]

        match tag := element.tag:
            case "float" | "int":
                element.allow("value").expect(0)
                return Number(parse_number(element.get("value"), element.at))
            case "bool" | "constant":
                return Number(Fraction(element.truth()))
            case "pi":
                arguments(element, 0)
                return Number(math.pi)
            case "system-mission-time":
                element.allow("unit").expect(0)
                self._unit(element)
                return Name(TIME)
            case "parameter":
                return self._reference(element, container)
            case "mean":
                return call("/", call("+", *arguments(element)), len(element.children))
            case "switch":
                *cases, default = element.allow().expect()
                result = self._expression(default, container)
                for case in reversed(_all_of("case", cases)):
                    result = call("if", *arguments(case, 2), result)
                return result
            case "histogram":
                self._deviates.append(element.at)
                self._notes.setdefault(_HISTOGRAM_NOTE, element.at)
                start, *bins = element.allow().expect()
                pairs = [arguments(one, 2) for one in _all_of("bin", bins)]
                return _histogram_mean(self._expression(start, container), pairs, element.at)
        if tag in _DEVIATES:
            self._deviates.append(element.at)
            return _mean(tag, arguments(element, *_DEVIATES[tag]))
        if tag not in _CALLS:
            raise element.unsupported("in an expression", (*_CALLS, *_DEVIATES, *_OTHERS))
        function, counts = _CALLS[tag]
        if tag in ("sub", "div") and len(element.children) == 1:
            counts = (2,)
        return call(function, *arguments(element, *counts))

    def _reference(self, element: Element, container: str) -> Name:
        element.allow("name", "unit").expect(0)
        parameter = self.definitions.resolve(element, "parameter", container)
        here, there = self._unit(element), self._unit(parameter.element)
        if here and there and here != there:
            raise InputError(
                f"{parameter.name!r} is used in {here}, but defined in {there}",
                element.at,
                "Use one unit: none is converted.",
            )
        return Name(parameter.name)


def _all_of(tag: str, elements: list[Element]) -> list[Element]:
    for element in elements:
        if element.tag != tag:
            raise element.unsupported(f"where a <{tag}> should be", (tag,))
    return elements


def _mean(deviate: str, arguments: list[Expression]) -> Expression:
    a, b, *level = arguments
    match deviate:
        case "uniform-deviate":
            return call("/", call("+", a, b), 2)
        case "gamma-deviate":
            return call("*", a, b)
        case "beta-deviate":
            return call("/", a, call("+", a, b))
        case "lognormal-deviate" if not level:  # μ and σ of the logarithm
            return call("exp", call("+", a, call("/", call("**", b, 2), 2)))
    return a


def _histogram_mean(start: Expression, bins: list[list[Expression]], at: Location) -> Expression:
    """Each bin is an upper bound and a value. Its width is its weight."""
    if not bins:
        raise InputError("the histogram has no <bin>", at, "Add one.")
    bounds = [start, *(bound for bound, _ in bins)]
    numbers = [bound.value for bound in bounds if isinstance(bound, Number)]
    if any(low >= high for low, high in pairwise(numbers)):
        raise InputError("the bounds of the histogram are out of order", at, "List them ascending.")
    areas = (
        call("*", call("-", high, low), value)
        for (low, high), (_, value) in zip(pairwise(bounds), bins, strict=True)
    )
    return call("/", call("+", *areas), call("-", bounds[-1], start))
