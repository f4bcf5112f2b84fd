"""An expression and its definitions as a straight list of primitive steps, on arrays."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from faultstream.core.graph import post_order
from faultstream.fuzzy.operators import ONE, OPERATORS, Floats, Mask, Span, constant, plus, times
from faultstream.model.expression import Call, Expression, Name, Number, names_in

_Degrees = tuple[float, float]
"""Of a rational function's numerator and denominator in one input."""

_ROUNDED = frozenset({"+", "-", "*", "/", "**", "exp", "log", "sqrt"})
_TESTS = frozenset({"not negative", "not zero"})
_NUDGE = 2.0**-40
_GOLDEN = 0.618
_MOST_GAIN = 1e5


class _Step(NamedTuple):
    operator: str
    arguments: tuple[int, ...] = ()
    number: float = 0.0
    """A constant's value, or an input's place."""


class Risk(NamedTuple):
    operator: str
    guarded: bool = False
    """It is in a branch that only part of the box takes."""


Risks = dict[Risk, Mask]
"""For each operator that may leave its domain, the boxes in which that is not ruled out."""


class Enclosure(NamedTuple):
    value: Span
    slopes: dict[int, Span]
    """By the place of each input that was asked for."""
    risks: Risks


class Tape:
    """`given` names are inputs even if they have a definition. Equal steps are shared."""

    def __init__(
        self, expression: Expression, definitions: Mapping[str, Expression], given: Collection[str]
    ) -> None:
        self.inputs: list[str] = []
        self._places: dict[_Step, int] = {}
        self._named: dict[str, int] = {}
        for name in post_order(
            sorted(names_in(expression)),
            lambda name: () if name in given else sorted(names_in(definitions[name])),
        ):
            if name in given:
                self._named[name] = self._step("input", number=len(self.inputs))
                self.inputs.append(name)
            else:
                self._named[name] = self._lower(definitions[name])
        root = self._lower(expression)
        self._steps = list(self._places)[: root + 1]

    def at(self, points: Floats) -> Floats:
        """The values at points[input, point]. Raises ArithmeticError if one has none."""
        values: list[Floats] = []
        for operator, arguments, number in self._steps:
            if not arguments:
                values.append(points[int(number)] if operator == "input" else np.asarray(number))
                continue
            value = OPERATORS[operator].at(*(values[a] for a in arguments))
            failed = np.isinf(value)
            values.append(np.where(failed, np.nan, value) if failed.any() else value)
        result = np.broadcast_to(values[-1], points.shape[1:])
        if np.isnan(result).any():
            point = np.isnan(result).argmax()
            raise self._failure([np.broadcast_to(v, result.shape)[point] for v in values])
        return result

    def cancels(self, lower: Floats, upper: Floats) -> Mask:
        """The boxes in which doubles may be off by over 1e-11 of the values at the two corners.

        Each step is nudged a little, to see how much of that reaches the result.
        """
        points = np.stack([lower, upper], axis=1)
        plain: list[Floats] = []
        nudged: list[Floats] = []
        for index, (operator, arguments, number) in enumerate(self._steps):
            if not arguments:
                plain.append(points[int(number)] if operator == "input" else np.asarray(number))
                nudged.append(plain[-1])
                continue
            plain.append(OPERATORS[operator].at(*(plain[a] for a in arguments)))
            if operator in _ROUNDED and not self._is_logic(index):
                nudge = 1 + _NUDGE * (1 + index * _GOLDEN % 1)
                nudged.append(OPERATORS[operator].at(*(nudged[a] for a in arguments)) * nudge)
            else:
                exact = operator in _TESTS or all(nudged[a] is plain[a] for a in arguments)
                nudged.append(
                    plain[-1] if exact else OPERATORS[operator].at(*(nudged[a] for a in arguments))
                )
        values, moved = (np.broadcast_to(each[-1], points.shape[1:]) for each in (plain, nudged))
        doubt = abs(moved - values).max(axis=0)
        return np.asarray(doubt > _NUDGE * _MOST_GAIN * abs(values).max(axis=0))

    def over(self, lower: Floats, upper: Floats, varying: Collection[int]) -> Enclosure:
        """Interval arithmetic over the boxes, then the chain rule backwards for the slopes."""
        spans: list[Span] = []
        risks: list[Risks] = []
        varies: list[bool] = []
        for step in self._steps:
            place, operands = int(step.number), [spans[a] for a in step.arguments]
            if operands:
                spans.append(OPERATORS[step.operator].over(*operands))
                varies.append(any(varies[a] for a in step.arguments))
            else:
                given = step.operator == "input"
                fixed = constant(step.number, step.number)
                spans.append((lower[place], upper[place]) if given else fixed)
                varies.append(given and place in varying)
            risks.append(_risks(step, operands, [risks[a] for a in step.arguments]))
        slopes, pending = {}, {len(spans) - 1: ONE}
        for index, step in reversed(list(enumerate(self._steps))):
            outer = pending.pop(index, None)
            if outer is None:
                continue
            if step.operator == "input":
                slopes[int(step.number)] = outer
            operands = [spans[a] for a in step.arguments]
            for place, a in enumerate(step.arguments):
                if varies[a]:
                    inner = OPERATORS[step.operator].slope(place, spans[index], *operands)
                    slope = times(outer, inner)
                    pending[a] = plus(pending[a], slope) if a in pending else slope
        return Enclosure(spans[-1], slopes, risks[-1])

    def peaks_at_ends(self, place: int) -> bool:
        """Whether it is (a·x + b) / (c·x + d) in this input, and so monotone between poles."""
        degrees: list[_Degrees] = []
        for operator, arguments, number in self._steps:
            if arguments:
                degrees.append(_degrees(operator, [degrees[a] for a in arguments]))
            else:
                degrees.append((float(operator == "input" and number == place), 0))
        return max(degrees[-1]) <= 1

    def _is_logic(self, index: int) -> bool:
        """Whether the step is 1 less a truth, which is exact."""
        operator, arguments, _ = self._steps[index]
        return operator == "-" and self._steps[arguments[1]].operator in _TESTS

    def _failure(self, values: Sequence[float]) -> ArithmeticError:
        step = self._steps[-1]
        while True:
            used = step.arguments
            if step.operator == "if":
                used = (used[0], used[1] if values[used[0]] else used[2])
            cause = next((a for a in used if math.isnan(values[a])), None)
            if cause is None:
                return ArithmeticError(OPERATORS[step.operator].failure)
            step = self._steps[cause]

    def _step(self, operator: str, *arguments: int, number: float = 0.0) -> int:
        return self._places.setdefault(_Step(operator, arguments, number), len(self._places))

    def _lower(self, expression: Expression) -> int:
        match expression:
            case Number(value):
                return self._step("constant", number=float(value))
            case Name(name):
                return self._named[name]
            case Call(function, arguments):
                return self._call(function, [self._lower(argument) for argument in arguments])

    def _call(self, function: str, arguments: list[int]) -> int:
        step, first = self._step, arguments[0]
        zero, one = (step("constant", number=number) for number in (0.0, 1.0))
        match function:
            case "+" | "-" | "*" | "/" | "**" | "min" | "sum":
                return reduce(partial(step, "+" if function == "sum" else function), arguments)
            case "neg" | "exp" | "log" | "sqrt":
                return step(function, first)
            case "max":
                return step("neg", self._call("min", [step("neg", a) for a in arguments]))
            case ">=" | "<=":
                ordered = arguments if function == ">=" else arguments[::-1]
                return step("not negative", step("-", *ordered))
            case "!=":
                return step("not zero", step("-", *arguments))
            case "<" | ">" | "==":
                opposite = {"<": ">=", ">": "<=", "==": "!="}[function]
                return step("-", one, self._call(opposite, arguments))
            case "not":
                return step("-", one, self._truth(first))
            case "if":
                return step("if", self._truth(first), *arguments[1:])
            case "and":
                return reduce(lambda a, b: step("if", a, b, zero), map(self._truth, arguments))
            case "or":
                return reduce(lambda a, b: step("if", a, one, b), map(self._truth, arguments))
            case "expm1":
                return step("-", step("exp", first), one)
            case "exponential":
                return step("-", one, step("exp", step("neg", step("*", *arguments))))
        raise ArithmeticError(f"{function} cannot be used with fuzzy numbers")

    def _truth(self, step: int) -> int:
        return self._step("not zero", step)


def _risks(step: _Step, operands: list[Span], inherited: list[Risks]) -> Risks:
    found = [pair for risks in inherited for pair in risks.items()]
    if step.operator == "if":
        found, (surely, possibly) = list(inherited[0].items()), operands[0]
        for risks, taken in zip(inherited[1:], (possibly > 0, surely == 0), strict=True):
            for risk, where in risks.items():
                found.append((risk, where & taken & (surely == possibly)))
                found.append((risk._replace(guarded=True), where & taken & (surely < possibly)))
    elif operands and (test := OPERATORS[step.operator].risk) and (own := test(*operands)).any():
        found.append((Risk(step.operator), own))
    merged: Risks = {}
    for risk, where in found:
        merged[risk] = merged.get(risk, False) | where
    return merged


def _degrees(operator: str, arguments: list[_Degrees]) -> _Degrees:
    match operator, arguments:
        case "+" | "-", [(a, b), (c, d)]:
            return max(a + d, c + b), b + d
        case "*", [(a, b), (c, d)]:
            return a + c, b + d
        case "/", [(a, b), (c, d)]:
            return a + d, b + c
        case "neg", [only]:
            return only
        case "if", [(0, 0), (a, b), (c, d)]:
            return max(a, c), max(b, d)
    return (math.inf, math.inf) if any(map(any, arguments)) else (0, 0)
