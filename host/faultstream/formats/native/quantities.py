"""Numbers, expressions, fuzzy numbers and uncertain quantities, and the parameters they make."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from faultstream.core.errors import InputError, Location
from faultstream.formats.expressions import Units, check_name, parse_expression, parse_with_units
from faultstream.formats.literals import fresh, quoted
from faultstream.formats.native.deviates import DISTRIBUTIONS, read_deviate
from faultstream.formats.native.document import Node, one_of
from faultstream.formats.units import Dimension
from faultstream.model.base import Model
from faultstream.model.deviate import Deviate
from faultstream.model.expression import Formula, Name, Number, exact_decimal
from faultstream.model.mistakes import Mistakes
from faultstream.model.uncertain import FuzzyNumber

SHAPES = {"triangular": (0, 1, 1, 2), "trapezoidal": (0, 1, 2, 3), "interval": (0, 0, 1, 1)}
"""Which of the values given is each corner of the trapezoid."""
FORMS = (*SHAPES, *DISTRIBUTIONS)
"""The keys of a quantity that is a mapping."""
RATE, PLAIN, TIME = Dimension.RATE, Dimension.PLAIN, Dimension.TIME

_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]{1,16}|0o[0-7]{1,22}")
_EXAMPLES = {
    RATE: "Write a rate such as 50 FIT, 1e-6 /h or 0.1 /year.",
    TIME: "Write a time such as 8 h or 0.5 years.",
    PLAIN: "Write it without a unit. A failure rate goes under the key 'rate'.",
}


def expression(node: Node, what: str, system: bool = False) -> Formula:
    """Without units."""
    return parse_expression(_text(node, what), node.at, system=system)


def number(node: Node, what: str) -> Fraction:
    """A number, or arithmetic on numbers such as 1/3."""
    return _constant(expression(node, what), node, what)


def fuzzy_number(node: Node, what: str) -> FuzzyNumber:
    places, items = _corners(node, what)
    return _trapezoid(places, [number(item, f"a corner of {what}") for item in items], node.at)


def _text(node: Node, what: str) -> str:
    if not isinstance(node.value, str):
        node.refuse(what, "a number or an expression")
    return str(int(node.value, 0)) if _OTHER_BASE.fullmatch(node.value) else node.text(what)


def _constant(formula: Formula, node: Node, what: str) -> Fraction:
    if formula.names:
        raise InputError(f"{what} is {quoted(node.text(what))}, but must be a number", node.at)
    return exact_decimal(formula.value({}))


def _corners(node: Node, what: str) -> tuple[tuple[int, ...], list[Node]]:
    fields = node.fields(what, SHAPES)
    shape = one_of(fields, SHAPES, what, node.at)
    return SHAPES[shape], fields[shape].items(f"{shape!r} in {what}", SHAPES[shape][-1] + 1)


def _trapezoid(places: Sequence[int], values: Sequence[Fraction], at: Location) -> FuzzyNumber:
    a, b, c, d = (values[place] for place in places)
    return FuzzyNumber((a, b, c, d), at=at)


@dataclass
class Scope:
    """What the reading of one model gathers on the way."""

    folder: Path = Path()
    time_unit: str = "hour"
    parameters: dict[str, Formula] = field(default_factory=dict)
    variables: dict[str, FuzzyNumber] = field(default_factory=dict)
    deviates: dict[str, Deviate] = field(default_factory=dict)
    written: dict[str, str] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)
    """The model's own names, which win over those of units."""
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    """Of the parameters that were written with a unit."""
    files: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    mistakes: Mistakes = field(default_factory=Mistakes)

    def common(self, model: Model) -> dict[str, Any]:
        """The fields that every model has. `model` gives the name and the times."""
        return {
            "name": model.name,
            "at": model.at,
            "times": model.times,
            "time_unit": self.time_unit,
            "parameters": self.parameters,
            "variables": self.variables,
            "deviates": self.deviates,
            "written": self.written,
            "files": tuple(self.files),
            "warnings": tuple(self.warnings),
        }

    def declare(self, parameters: Node) -> None:
        entries = parameters.entries("'parameters'")
        self.taken.update(entries)
        for name, node in entries.items():
            with self.mistakes:
                check_name(name, "parameter", node.at)
            with self.mistakes:
                self.define(name, node)
            if name not in self.written:  # so that its uses are not mistakes too
                self.parameters[name] = Formula(Number(Fraction(1)), node.at)

    def define(self, name: str, node: Node, dimension: Dimension | None = None) -> None:
        value, found = self._read(node, f"the parameter {name!r}", dimension)
        self._store(name, value)
        self.written[name] = node.written()
        if found:
            self.dimensions[name] = found

    def quantity(
        self,
        node: Node,
        role: str,
        owner: str,
        system: bool = False,
        dimension: Dimension | None = None,
    ) -> Formula:
        """An expression of a `system` has no units. Any other must not contradict `dimension`."""
        what = f"the {role} of {owner!r}"
        if system and not isinstance(node.value, dict):
            return expression(node, what, system)
        value, _ = self._read(node, what, dimension)
        return value if isinstance(value, Formula) else self.variable(value, role, owner, node.at)

    def variable(
        self, value: FuzzyNumber | Deviate, role: str, owner: str, at: Location
    ) -> Formula:
        """Its name has spaces, so that no parameter can have it and no expression can use it."""
        name = fresh(f"{role} of {owner}", self)
        self._store(name, value)
        return Formula(Name(name), at)

    def __contains__(self, name: object) -> bool:
        return name in self.parameters or name in self.variables or name in self.deviates

    def measured(
        self, node: Node, what: str, wanted: Dimension | None
    ) -> tuple[Formula, Dimension | None]:
        """An expression that may have units, and its dimension where that is plain to see."""
        units = Units(self.time_unit, self.taken)
        formula, found = parse_with_units(_text(node, what), node.at, units)
        if isinstance(formula.expression, Name):
            found = self.dimensions.get(formula.expression.name)
        if found and wanted and found is not wanted:
            cause = f"{what} is {quoted(node.text(what))}, which is {found}, but must be {wanted}"
            raise InputError(cause, node.at, _EXAMPLES[wanted])
        return formula, found

    def _store(self, name: str, value: Formula | FuzzyNumber | Deviate) -> None:
        if isinstance(value, Formula):
            self.parameters[name] = value
        elif isinstance(value, Deviate):
            self.deviates[name] = value
        else:
            self.variables[name] = value

    def _read(
        self, node: Node, what: str, wanted: Dimension | None
    ) -> tuple[Formula | FuzzyNumber | Deviate, Dimension | None]:
        if not isinstance(node.value, dict):
            return self.measured(node, what, wanted)
        shared: list[Dimension] = []

        def alike(nodes: Sequence[Node], scaled: bool) -> list[Formula]:
            if not scaled:
                return [self.measured(one, f"a value in {what}", PLAIN)[0] for one in nodes]
            read = [self.measured(one, f"a value in {what}", wanted) for one in nodes]
            shared.extend(_shared_dimension(read, what, node.at))
            return [formula for formula, _ in read]

        value: FuzzyNumber | Deviate
        fields = node.fields(what, FORMS)
        if (form := one_of(fields, FORMS, what, node.at)) in DISTRIBUTIONS:
            value = read_deviate(form, fields[form], what, alike)
        else:
            places, items = _corners(node, what)
            corners = zip(alike(items, True), items, strict=True)
            values = [_constant(formula, item, f"a corner of {what}") for formula, item in corners]
            value = _trapezoid(places, values, node.at)
        return value, next(iter(shared), None)


def _shared_dimension(
    read: Sequence[tuple[Formula, Dimension | None]], what: str, at: Location
) -> set[Dimension]:
    """In [10, 20, 50 FIT] the unit is surely meant for all, but it would not be read so."""
    numbers = [(f.expression, d) for f, d in read if isinstance(f.expression, Number)]
    if len({dimension for number, dimension in numbers if number.value}) > 1:
        raise InputError(f"only some values in {what} have a unit", at, "Give each its unit.")
    return {dimension for _, dimension in read if dimension}
