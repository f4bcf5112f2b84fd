"""Open-PSA's names, expressions and deviates, as XML elements."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from faultstream.formats.units import TIME_UNITS
from faultstream.formats.writers.draft import SET_A_NUMBER, Draft
from faultstream.formats.writers.infix import decimal
from faultstream.model.deviate import Distribution
from faultstream.model.expression import TIME, Call, Expression, Name, Number, call, names_in

_TAGS = {
    **{"+": "add", "sum": "add", "-": "sub", "*": "mul", "/": "div", "**": "pow"},
    **{"==": "eq", "!=": "df", "<": "lt", ">": "gt", "<=": "leq", ">=": "geq"},
    **{"remainder": "mod", "if": "ite"},
}
_OF_MANY = ("+", "sum", "*", "min", "max")
_DIMENSIONS = {
    ("exponential", 1): (-1,),
    ("GLM", 3): (0, -1, -1),
    ("Weibull", 3): (1, 0, 1),
    ("periodic-test", 3): (-1, 1, 1),
    ("periodic-test", 4): (-1, -1, 1, 1),
}
"""The power of time in each argument of a built-in, before the time itself."""
_NOT_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_NAMES = re.compile(r"[^A-Za-z0-9_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я一-龥-]|^-|-$|(?<=-)-")
"""The format's names are XML's, in which tools allow different letters. All allow these."""


def element(tag: str, children: Iterable[Element] = (), /, **attributes: str) -> Element:
    made = Element(tag, {key.replace("_", "-"): text for key, text in attributes.items()})
    made.extend(list(children))
    return made


def definition(kind: str, name: str, label: str | None, children: Iterable[Element]) -> Element:
    made = element(f"define-{kind}", children, name=name)
    add_label(made, label)
    return made


def add_label(owner: Element, label: str | None) -> None:
    if text := _NOT_XML.sub(" ", label or "").strip():
        owner.insert(0, Element("label"))
        owner[0].text = text


def identifier(name: str) -> str:
    legal = _NOT_IN_NAMES.sub("_", name.replace(" #", "_"))
    return f"_{legal}" if legal[:1].isdigit() or not legal else legal


class Expressions:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._tree = draft, draft.tree
        self.hours = TIME_UNITS[draft.tree.time_unit]
        """In the model's unit of time. The format's mission time is in hours."""
        self.names = draft.legal_names((name for name in draft.reach if name != TIME), identifier)

    def parameters(self) -> list[Element]:
        return [
            definition("parameter", new, None, [self._parameter(name)])
            for name, new in self.names.items()
            if name in self._tree.parameters
        ]

    def of(self, expression: Expression) -> Element:
        time = element("system-mission-time")
        match expression:
            case Number(value):
                return element("float", value=decimal(value))
            case Name(name) if name == TIME:
                hours = element("float", value=decimal(self.hours))
                return time if self.hours == 1 else element("div", [time, hours])
            case Name(name):
                return element("parameter", name=self.names[name])
            case Call(function, (*parts, _)) if self._converts_arguments(expression):
                in_hours = map(self._in_hours, parts, _DIMENSIONS[function, len(parts)])
                return element(function, [*map(self.of, in_hours), time])
            case Call("expm1", (power,)):
                return self.of(call("-", call("exp", power), 1))
            case Call(function, (only,)) if function in _OF_MANY:
                return self.of(only)
        function = expression.function
        return element(_TAGS.get(function, function), map(self.of, expression.arguments))

    def _converts_arguments(self, built_in: Call) -> bool:
        """Or else its time is converted: SCRAM refuses a rate that is a deviate over a number."""
        *parts, last = built_in.arguments
        if (
            self.hours == 1
            or last != Name(TIME)
            or (built_in.function, len(parts)) not in _DIMENSIONS
        ):
            return False
        return self._tree.deviates.keys().isdisjoint(self._tree.reach(names_in(built_in)))

    def _in_hours(self, amount: Expression, power: int) -> Expression:
        return call("*" if power > 0 else "/", amount, self.hours) if power else amount

    def _parameter(self, name: str) -> Element:
        deviate = self._tree.deviates.get(name)
        if deviate is None:
            return self.of(self._tree.parameters[name].expression)
        arguments = [self.of(argument.expression) for argument in deviate.arguments]
        match deviate.distribution:
            case Distribution.LOGNORMAL_BY_MEDIAN:
                mean = deviate.mean
                arguments[0] = self.of(mean.expression if mean.names else Number(mean.value({})))
            case Distribution.BINS:
                self._draft.refuse("histograms of even bins", name, deviate.at, SET_A_NUMBER)
            case Distribution.HISTOGRAM:
                warning = f"SCRAM takes the values in the histogram of {name!r} for weights"
                self._draft.warnings.append(warning)
                pairs = zip(arguments[1::2], arguments[2::2], strict=True)
                return element("histogram", [arguments[0], *(element("bin", p) for p in pairs)])
        return element(f"{deviate.distribution.partition('_')[0]}-deviate", arguments)
