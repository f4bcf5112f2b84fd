"""Numbers, expressions and fuzzy numbers, and the parameters that they make."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from faultstream.errors import InputError, Location
from faultstream.formats.expressions import check_name, parse_expression
from faultstream.formats.literals import fresh, quoted
from faultstream.formats.native.document import Node, one_of
from faultstream.model.expression import Formula, Name, Number, exact_decimal
from faultstream.model.uncertain import FuzzyNumber

SHAPES = {"triangular": (0, 1, 1, 2), "trapezoidal": (0, 1, 2, 3), "interval": (0, 0, 1, 1)}
"""Which of the values given is each corner of the trapezoid."""

_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]{1,16}|0o[0-7]{1,22}")


def expression(node: Node, what: str, system: bool = False) -> Formula:
    if not isinstance(node.value, str):
        node.refuse(what, "a number or an expression")
    if _OTHER_BASE.fullmatch(node.value):
        return Formula(Number(Fraction(int(node.value, 0))), node.at)
    return parse_expression(node.text(what), node.at, system=system)


def number(node: Node, what: str) -> Fraction:
    """A number, or arithmetic on numbers such as 1/3."""
    formula = expression(node, what)
    if formula.names:
        raise InputError(f"{what} is {quoted(node.text(what))}, but must be a number", node.at)
    return exact_decimal(formula.value({}))


def fuzzy_number(node: Node, what: str) -> FuzzyNumber:
    fields = node.fields(what, SHAPES)
    shape = one_of(fields, SHAPES, what, node.at)
    places = SHAPES[shape]
    items = fields[shape].items(f"{shape!r} in {what}", places[-1] + 1)
    values = [number(item, f"a corner of {what}") for item in items]
    a, b, c, d = (values[place] for place in places)
    return FuzzyNumber((a, b, c, d), at=node.at)


@dataclass
class Scope:
    """What the reading of one model gathers on the way."""

    parameters: dict[str, Formula] = field(default_factory=dict)
    variables: dict[str, FuzzyNumber] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def declare(self, parameters: Node) -> None:
        for name, node in parameters.entries("'parameters'").items():
            check_name(name, "parameter", node.at)
            if isinstance(node.value, dict):
                self.variables[name] = fuzzy_number(node, f"the parameter {name!r}")
            else:
                self.parameters[name] = expression(node, f"the parameter {name!r}")

    def quantity(self, node: Node, role: str, owner: str, system: bool = False) -> Formula:
        what = f"the {role} of {owner!r}"
        if isinstance(node.value, dict):
            return self.variable(fuzzy_number(node, what), role, owner, node.at)
        return expression(node, what, system)

    def variable(self, fuzzy: FuzzyNumber, role: str, owner: str, at: Location) -> Formula:
        """Its name has spaces, so that no parameter can have it and no expression can use it."""
        name = fresh(f"{role} of {owner}", self.variables)
        self.variables[name] = fuzzy
        return Formula(Name(name), at)
