"""Parses expressions, by precedence climbing."""

import re
import unicodedata
from collections.abc import Container, Iterator
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple, NoReturn

from faultstream.core.errors import InputError, Location, suggestion
from faultstream.formats import limits
from faultstream.formats.literals import (
    NOT_FINITE,
    NUMBER,
    UNSIGNED,
    number_remedy,
    parse_number,
    quoted,
)
from faultstream.formats.units import Dimension, Unit, find_unit, unknown_unit, with_slashes
from faultstream.model.expression import TIME, Call, Expression, Formula, Name, Number

KEYWORDS = frozenset({"and", "or", "not", "if", "else"})
_OF_ONE = ("exp", "log", "sqrt")
_OF_MANY = ("min", "max", "sum")
_OF_SYSTEMS = ("series", "parallel")

_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _UNIT, _SIGN, _POWER = range(10)
_LEVELS = {
    "if": _IF,
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARE),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
    "**": _POWER,
}
_TYPESET = {"−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_TOKEN = re.compile(rf"{UNSIGNED}|\*\*|[<>=!]=|[^\s!-/:-@\[-^`{{-~−×≤≥≠]+|\S")
_INSTEAD = {"^": "**", "=": "==", "&": "and", "|": "or", "!": "not", "[": "(", "]": ")"}
_MOST_RUNS = 8
_PLAIN_TOKENS = 8
_SURELY_SMALL = 40
"""So few tokens pass no limit, even as a chain of comparisons."""
_END = ""


class Units(NamedTuple):
    """How an expression's units are read."""

    time_unit: str
    taken: Container[str] = ()
    """The model's own names, which win over those of units."""


def parse_expression(text: str, at: Location, *, system: bool = True) -> Formula:
    """Without units. `series` and `parallel` are allowed only if `system`."""
    return _parse(text, at, _OF_SYSTEMS if system else (), None)[0]


def parse_with_units(text: str, at: Location, units: Units) -> tuple[Formula, Dimension | None]:
    """In the model's unit of time. It has a dimension only if it is a number with a unit."""
    return _parse(text, at, (), units)


def _parse(
    text: str, at: Location, also: tuple[str, ...], units: Units | None
) -> tuple[Formula, Dimension | None]:
    text = text.strip()
    if NUMBER.fullmatch(text) or NOT_FINITE.fullmatch(text):
        return Formula(Number(parse_number(text, at)), at), None
    parser = _Parser(text, at, _OF_ONE + _OF_MANY + also, units)
    formula = Formula(parser.whole(), at)
    if parser.count > _SURELY_SMALL:
        check_size(formula)
    if not parser.has_names and not parser.called.intersection(_OF_SYSTEMS):
        value = formula.value({})  # refuses 1/0 and 9**9**9 even where nothing uses them
        if parser.dimension:
            return Formula(Number(value), at), parser.dimension
    return formula, None


def check_name(name: str, what: str, at: Location) -> None:
    """Refuse a name that an expression could not refer to."""
    if name == TIME or name.lower() in KEYWORDS or NOT_FINITE.fullmatch(name):
        raise InputError(f"{name!r} is a reserved word and cannot name a {what}", at, "Rename it.")
    if not _is_name(name):
        raise InputError(
            f"{quoted(name)} cannot name a {what}, because an expression could not refer to it",
            at,
            "Use letters, digits and underscores, and do not start with a digit.",
        )


def check_size(formula: Formula) -> None:
    """Later steps walk the expression by recursion, and visit a shared part once for each use."""
    terms, open_ = 0, [(formula.expression, 1)]
    while open_:
        expression, depth = open_.pop()
        terms += 1
        _check_terms(terms, formula.at)
        if isinstance(expression, Call):
            limits.check_nesting(depth, formula.at)
            open_ += [(argument, depth + 1) for argument in expression.arguments]


def _check_terms(count: int, at: Location) -> None:
    limits.within(count, limits.EXPRESSION_TERMS, "terms in an expression", at, "Split it up.")


def _is_name(word: str) -> bool:
    return unicodedata.normalize("NFKC", word).isidentifier()


class _Parser:
    def __init__(
        self, text: str, at: Location, functions: tuple[str, ...], units: Units | None
    ) -> None:
        self.text, self.at, self.functions, self.units = text, at, functions, units
        self.called: set[str] = set()
        self.has_names = False
        self.dimension: Dimension | None = None
        self.count = 0
        self.opening: list[str] = []
        """The first few tokens."""
        self.previous = _END
        self.tokens = self._scan()
        self.token = next(self.tokens)

    def whole(self) -> Expression:
        expression = self._expression(_IF, 0)
        if self.token != _END:
            self._refuse("an operator")
        return expression

    def _scan(self) -> Iterator[str]:
        text = with_slashes(self.text) if self.units else self.text
        for self.count, match in enumerate(_TOKEN.finditer(text)):
            if self.count > limits.EXPRESSION_TERMS:
                _check_terms(self.count // 2, self.at)
            word = _TYPESET.get(match[0], match[0])
            lower = word.lower()
            if lower == "per" and self.units and word not in self.units.taken:
                word = "/" if self.previous not in (_END, "(", *_LEVELS) else word
            yield lower if lower in KEYWORDS else word
        yield _END

    def _take(self) -> str:
        self.previous = token = self.token
        if len(self.opening) < _PLAIN_TOKENS:
            self.opening.append(token)
        self.token = next(self.tokens, _END)
        return token

    def _expect(self, token: str) -> None:
        if self.token != token:
            self._refuse(repr(token))
        self._take()

    def _expression(self, least: int, depth: int) -> Expression:
        """As far as the operators bind at least as tightly as `least`."""
        limits.check_nesting(depth, self.at)
        left = self._operand(least, depth + 1)
        while (level := self._level()) >= least:
            if level == _UNIT:
                left = Call("*", (left, self._unit_after_number()))
            elif level == _IF:
                self._take()
                condition = self._expression(_OR, depth + 1)
                self._expect("else")
                left = Call("if", (condition, left, self._expression(_IF, depth + 1)))
            elif level == _POWER:
                left = Call(self._take(), (left, self._expression(_SIGN, depth + 1)))
            else:
                steps = []
                while _LEVELS.get(self.token) == level:
                    steps.append((self._take(), self._expression(level + 1, depth + 1)))
                left = _compare(left, steps) if level == _COMPARE else _fold(left, steps)
        return left

    def _level(self) -> int:
        token = self.token
        if token in _LEVELS or not self.units or token in KEYWORDS:
            return _LEVELS.get(token, -1)
        if token == "%" or (token[:1].isalpha() and find_unit(token, self.units.time_unit)):
            return _UNIT
        after_number = self.count == 1 and NUMBER.fullmatch(self.previous)
        if after_number and token[:1].isalpha() and token != TIME and token not in self.units.taken:
            raise unknown_unit(token, self.text, self.at)
        return -1

    def _unit_after_number(self) -> Number:
        assert self.units
        word, unit = self.token, find_unit(self.token, self.units.time_unit)
        if unit is None or word in self.units.taken:
            raise InputError(
                f"{quoted(self.text)} is ambiguous: {word!r} is a parameter as well as a unit",
                self.at,
                "Write * before the parameter, or spell the unit in another way.",
            )
        self._take()
        if self._level() == _UNIT or NUMBER.fullmatch(self.token):
            self._refuse("an operator")
        return self._sized(unit)

    def _unit_after_slash(self, name: str) -> Unit | None:
        """A lone letter is more likely a forgotten parameter, unless it ends as in 2 /y."""
        if not self.units or name in self.units.taken:
            return None
        unit = find_unit(name, self.units.time_unit)
        likely = len(name) > 1 or name == "h" or self._is_plain()
        return unit if unit and likely and unit.dimension is Dimension.TIME else None

    def _is_plain(self) -> bool:
        """Whether it has just ended, and had only numbers and slashes before its last word."""
        ended = self.token == _END and len(self.opening) < _PLAIN_TOKENS
        before = self.opening[self.opening[0] in "+-" : -1]
        return ended and all(token == "/" or NUMBER.fullmatch(token) for token in before)

    def _sized(self, unit: Unit) -> Number:
        if self._is_plain():
            self.dimension = Dimension(unit.dimension.value * (-1 if "/" in self.opening else 1))
        return Number(unit.size)

    def _operand(self, least: int, depth: int) -> Expression:
        if self.token == "not" and least <= _NOT:
            return Call(self._take(), (self._expression(_NOT, depth),))
        if self.token in ("+", "-"):
            sign, operand = self._take(), self._expression(_SIGN, depth)
            return operand if sign == "+" else _negated(operand)
        if self.token == "(":
            self._take()
            inner = self._expression(_IF, depth)
            self._expect(")")
            return inner
        if NUMBER.fullmatch(self.token):
            return Number(parse_number(self._take(), self.at))
        if self.token in KEYWORDS or not _is_name(self.token):
            self._refuse("a number, a name or '('")
        divides, name = self.previous == "/", self._take()
        if self.token == "(":
            return self._call(name.lower(), depth)
        if divides and (unit := self._unit_after_slash(name)):
            return self._sized(unit)
        self.has_names = True
        return Name(name)

    def _call(self, function: str, depth: int) -> Expression:
        if function not in self.functions:
            if function in _OF_SYSTEMS:
                raise InputError(
                    f"{function} joins the components of a multi-state system, and has no "
                    "meaning here",
                    self.at,
                    "Use min or sum.",
                )
            known = f"The functions are {', '.join(self.functions)}."
            remedy = suggestion(function, self.functions) or known
            raise InputError(f"{quoted(function)} is not a function", self.at, remedy)
        self.called.add(function)
        self._take()
        arguments = [self._expression(_IF, depth)]
        while self.token == ",":
            self._take()
            if self.token != ")":
                arguments.append(self._expression(_IF, depth))
        self._expect(")")
        if function in _OF_ONE and len(arguments) > 1:
            raise InputError(f"{function} takes one argument, not {len(arguments)}", self.at)
        return Call(function, tuple(arguments))

    def _refuse(self, wanted: str) -> NoReturn:
        remedy = "An expression has numbers, names, + - * / **, comparisons and functions."
        if self.token in _INSTEAD:
            remedy = f"Write {_INSTEAD[self.token]} for {self.token}."
        elif re.fullmatch(r"[-+0-9.,' eE%]+", self.text):
            remedy = number_remedy(self.text)
        elif self.token == _END:
            remedy = "Complete it. Inside [ ] or { }, put an expression with commas in quotes."
        found = "it ends" if self.token == _END else f"there is {quoted(self.token)}"
        raise InputError(
            f"cannot read the expression {quoted(self.text)}: {found} where {wanted} should be",
            self.at,
            remedy,
        )


def _negated(operand: Expression) -> Expression:
    return Number(-operand.value) if isinstance(operand, Number) else Call("neg", (operand,))


def _compare(first: Expression, steps: list[tuple[str, Expression]]) -> Expression:
    """a < b < c is a < b and b < c."""
    links = [Call(op, (a, b)) for (_, a), (op, b) in pairwise([("", first), *steps])]
    return links[0] if len(links) == 1 else Call("and", tuple(links))


def _fold(first: Expression, steps: list[tuple[str, Expression]]) -> Expression:
    """One call for each run of one operator. If they alternate often, one call for all."""
    if len(steps) == 1:
        return Call(steps[0][0], (first, steps[0][1]))
    runs = [(op, [term for _, term in run]) for op, run in groupby(steps, lambda step: step[0])]
    if len(runs) > _MOST_RUNS and runs[0][0] in "+-":
        runs = [("+", [term if op == "+" else _negated(term) for op, term in steps])]
    elif len(runs) > _MOST_RUNS:
        one = Number(Fraction(1))
        runs = [("*", [term if op == "*" else Call("/", (one, term)) for op, term in steps])]
    for operator, terms in runs:
        first = Call(operator, (first, *terms))
    return first
