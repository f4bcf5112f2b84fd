"""Numbers, expressions, fuzzy numbers and deviates, as Faultstream's own file has them."""

import re
from collections import Counter
from fractions import Fraction
from itertools import pairwise
from typing import Any

from faultstream.core.errors import InputError, Location
from faultstream.formats.expressions import check_name
from faultstream.formats.writers.draft import SET_A_NUMBER, Draft
from faultstream.formats.writers.infix import OPERATORS, decimal, infix
from faultstream.model.deviate import DEFAULT_LEVEL, Deviate, Distribution
from faultstream.model.expression import TIME, Call, Expression, Formula, Name, Number, Real, call
from faultstream.model.uncertain import FuzzyNumber, Measured, Opinions

_FUNCTIONS = OPERATORS | {"min", "max", "sum", "exp", "log", "sqrt"}
ARGUMENTS = {
    Distribution.LOGNORMAL: ("mean", "error_factor", "level"),
    Distribution.LOGNORMAL_BY_MEDIAN: ("median", "error_factor", "level"),
    Distribution.LOGNORMAL_BY_LOGS: ("mu", "sigma"),
    Distribution.NORMAL: ("mean", "sd"),
    Distribution.GAMMA: ("shape", "scale"),
    Distribution.BETA: ("alpha", "beta"),
}
_LARGEST_DENOMINATOR = 10**15


def number(value: Real) -> int | float | str:
    """Text, where a double would lose digits."""
    text = _exact(value).strip("()")
    if "/" in text or Fraction(text) != Fraction(repr(float(text))):
        return text
    return int(text) if text.lstrip("-").isdigit() else float(text)


def _exact(value: Real) -> str:
    text = decimal(value)
    inexact = isinstance(value, Fraction) and Fraction(text) != value
    return f"({value})" if inexact and Fraction(value).denominator < _LARGEST_DENOMINATOR else text


class Quantities:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._tree = draft, (tree := draft.tree)
        formulas = [*draft.formulas, *(tree.parameters[n] for n in draft.reach if self._plain(n))]
        formulas += [
            f for n in draft.reach if n in tree.deviates for f in tree.deviates[n].arguments
        ]
        uses = Counter(name for formula in formulas for name in formula.names)
        whole = {f.expression for event in draft.events.values() for f in event.formulas}
        self._in_place = {
            name
            for name in draft.reach
            if " " in name and uses[name] == 1 and Name(name) in whole and not self._plain(name)
        }
        declared = (n for n in draft.reach if n != TIME and n not in self._in_place)
        self._names = draft.legal_names(declared, _parameter_name)

    def parameters(self) -> dict[str, Any]:
        return {new: self._definition(name) for name, new in self._names.items()}

    def of(self, formula: Formula, owner: str) -> Any:
        match formula.expression:
            case Name(name) if name in self._in_place:
                return self._definition(name)
        plain = self._rewritten(formula.expression, owner, formula.at)
        return number(plain.value) if isinstance(plain, Number) else infix(plain, _exact)

    def _plain(self, name: str) -> bool:
        return name in self._tree.parameters and name not in self._tree.deviates

    def _definition(self, name: str) -> Any:
        if name in self._tree.variables:
            return self._fuzzy(name, self._tree.variables[name])
        if name in self._tree.deviates:
            return self._deviate(name, self._tree.deviates[name])
        return self.of(self._tree.parameters[name], name)

    def _fuzzy(self, name: str, variable: FuzzyNumber) -> dict[str, Any]:
        if isinstance(variable, Opinions | Measured):
            cause = f"convert does not write opinions or samples, and the {name} has them"
            raise InputError(cause, variable.at, f"Keep the file as it is. {SET_A_NUMBER}")
        a, b, c, d = map(number, variable.corners)
        if (a, c) == (b, d):
            return {"interval": [a, d]}
        return {"triangular": [a, b, d]} if b == c else {"trapezoidal": [a, b, c, d]}

    def _deviate(self, name: str, deviate: Deviate) -> dict[str, Any]:
        arguments = [self.of(argument, name) for argument in deviate.arguments]
        match deviate.distribution:
            case Distribution.UNIFORM:
                return {"uniform": arguments}
            case Distribution.BINS:
                bounds = [arguments[0], *arguments[1::2]]
                return {"histogram": {"bounds": bounds, "weights": arguments[2::2]}}
            case Distribution.HISTOGRAM:
                ends = pairwise([deviate.arguments[0], *deviate.arguments[1::2]])
                widths = (Formula(call("-", b.expression, a.expression), a.at) for a, b in ends)
                weights = [self.of(w, name) if w.names else number(w.value({})) for w in widths]
                return {"histogram": {"values": arguments[2::2], "weights": weights}}
        named = dict(zip(ARGUMENTS[deviate.distribution], arguments, strict=True))
        if named.get("level") == float(DEFAULT_LEVEL):
            del named["level"]
        return {deviate.distribution.partition("_")[0]: named}

    def _rewritten(self, expression: Expression, owner: str, at: Location) -> Expression:
        """With the file's names and functions alone."""
        if isinstance(expression, Name):
            return Name(self._names.get(expression.name, expression.name))
        if isinstance(expression, Number):
            return expression
        if expression.function not in _FUNCTIONS:
            if (spelled := _spelled_out(expression)) is not None:
                return self._rewritten(spelled, owner, at)
            if not (formula := Formula(expression, at)).names:
                return Number(formula.value({}))
            self._draft.refuse(f"this use of {expression.function}", owner, at)
        parts = tuple(self._rewritten(part, owner, at) for part in expression.arguments)
        return Call(expression.function, parts)


def _spelled_out(built_in: Call) -> Expression | None:
    def failed(hazard: Expression) -> Expression:
        return call("-", 1, call("exp", call("neg", hazard)))

    match built_in.function, built_in.arguments:
        case "exponential", (rate, time):
            return failed(call("*", rate, time))
        case "Weibull", (scale, shape, shift, time):
            hazard = call("**", call("/", call("max", call("-", time, shift), 0), scale), shape)
            return failed(hazard)
        case "GLM", (on_demand, rate, repair, time):
            total = call("+", rate, repair)
            moved = failed(call("*", total, time))
            step = call("*", call("-", call("/", rate, total), on_demand), moved)
            return call("if", total, call("+", on_demand, step), on_demand)
        case "abs", (x,):
            return call("max", x, call("neg", x))
        case "log10", (x,):
            return call("/", call("log", x), call("log", 10))
        case "expm1", (x,):
            return call("-", call("exp", x), 1)
    return None


def _parameter_name(name: str) -> str:
    for candidate in (name, re.sub(r"\W", "_", name)):
        try:
            check_name(candidate, "parameter", Location(""))
        except InputError:
            continue
        return candidate
    return "_" + re.sub(r"\W", "_", name, flags=re.ASCII)
