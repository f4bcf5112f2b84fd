"""Parses expressions, by precedence climbing."""

import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NoReturn

from faultstream.errors import InputError, Location, suggestion
from faultstream.formats import limits
from faultstream.formats.literals import (
    NOT_FINITE,
    NUMBER,
    UNSIGNED,
    number_remedy,
    parse_number,
    quoted,
)
from faultstream.model.expression import TIME, Call, Expression, Formula, Name, Number

KEYWORDS = frozenset({"and", "or", "not", "if", "else"})
_OF_ONE = ("exp", "log", "sqrt")
_OF_MANY = ("min", "max", "sum")
_OF_SYSTEMS = ("series", "parallel")

_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(9)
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
_END = ""


def parse_expression(text: str, at: Location, *, system: bool = True) -> Formula:
    """`series` and `parallel` are allowed only if `system`."""
    text = text.strip()
    if NUMBER.fullmatch(text) or NOT_FINITE.fullmatch(text):
        return Formula(Number(parse_number(text, at)), at)
    parser = _Parser(text, at, _OF_ONE + _OF_MANY + (_OF_SYSTEMS if system else ()))
    formula = Formula(parser.whole(), at)
    check_size(formula)
    if not formula.names and not parser.called.intersection(_OF_SYSTEMS):
        formula.value({})  # refuses 1/0 and 9**9**9 even where nothing uses them
    return formula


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
    def __init__(self, text: str, at: Location, functions: tuple[str, ...]) -> None:
        self.text, self.at, self.functions = text, at, functions
        self.called: set[str] = set()
        self.tokens = self._scan()
        self.token = next(self.tokens)

    def whole(self) -> Expression:
        expression = self._expression(_IF, 0)
        if self.token != _END:
            self._refuse("an operator")
        return expression

    def _scan(self) -> Iterator[str]:
        for count, match in enumerate(_TOKEN.finditer(self.text)):
            _check_terms(count // 2, self.at)
            word = _TYPESET.get(match[0], match[0])
            yield word.lower() if word.lower() in KEYWORDS else word
        yield _END

    def _take(self) -> str:
        token, self.token = self.token, next(self.tokens, _END)
        return token

    def _expect(self, token: str) -> None:
        if self.token != token:
            self._refuse(repr(token))
        self._take()

    def _expression(self, least: int, depth: int) -> Expression:
        """As far as the operators bind at least as tightly as `least`."""
        limits.check_nesting(depth, self.at)
        left = self._operand(least, depth + 1)
        while (level := _LEVELS.get(self.token, -1)) >= least:
            if level == _IF:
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
        name = self._take()
        return self._call(name.lower(), depth) if self.token == "(" else Name(name)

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
    runs = [(op, [term for _, term in run]) for op, run in groupby(steps, lambda step: step[0])]
    if len(runs) > _MOST_RUNS and runs[0][0] in "+-":
        runs = [("+", [term if op == "+" else _negated(term) for op, term in steps])]
    elif len(runs) > _MOST_RUNS:
        one = Number(Fraction(1))
        runs = [("*", [term if op == "*" else Call("/", (one, term)) for op, term in steps])]
    for operator, terms in runs:
        first = Call(operator, (first, *terms))
    return first
