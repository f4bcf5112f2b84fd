"""What fixes the numbers that performances and the demand are made of."""

from fractions import Fraction
from typing import NamedTuple

from faultstream.model.expression import exact_decimal
from faultstream.model.system import System
from faultstream.multistate.terms import Term

LEAVES = frozenset({"number", "time", "variable", "end", "upper"})


class OperatingPoint(NamedTuple):
    time: float | None = None
    alpha: float | None = None
    """None puts each fuzzy variable at its expected value."""
    upper: bool = False
    """Which end of the α-cut is wanted."""

    def of(self, *terms: Term) -> "OperatingPoint":
        """Without what makes no difference to the terms."""
        time = self.time if any(term.timed for term in terms) else None
        return (
            self._replace(time=time) if any(term.fuzzy for term in terms) else OperatingPoint(time)
        )


def leaf_value(term: Term, system: System, point: OperatingPoint) -> Fraction:
    match term.op:
        case "number":
            return Fraction(term.data)
        case "time":
            return exact_decimal(point.time or 0.0)
        case "upper":
            return Fraction(point.upper)
    name, opposite = term.data if term.op == "end" else (term.data, False)
    variable = system.variables[name]
    if point.alpha is None:
        return variable.expected
    return variable.cut(point.alpha)[point.upper != bool(opposite)]
