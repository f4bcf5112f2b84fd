"""A system as one graph of terms, with every name resolved and every copy spelled out."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from faultstream.core.errors import Location
from faultstream.model.arithmetic import released
from faultstream.model.expression import Real, apply, exact_decimal
from faultstream.model.system_parts import UNLIMITED, Case, Component

CONDITIONS = frozenset({">=", "not", "and", "or", "upper"})
HUGE = Fraction(10) ** 300
"""Stands for any number that is too large to work with."""

_DIGITS = 15
_NEAR_ONE = 1e-4
_RANDOM_LEAVES = ("state", "period", "row")


class Draw(NamedTuple):
    """The state of one copy of a component, should one of its cases apply."""

    component: Component
    case: Case
    source: int
    """The same for all the cases of a copy."""
    shares: tuple[Fraction, ...] = ()
    """The probabilities, if the draw is no part of the model."""


@dataclass(eq=False, slots=True, repr=False)
class Term:
    """An operator on other terms. Those in CONDITIONS give 0 or 1, and only they are tested.

    | `op` | Meaning |
    | `number`, `time`, `variable` | Leaves. `data` is the number or the fuzzy variable's name. |
    | `state` | A leaf: the index of the state that the `Draw` in `data` takes. |
    | `pick` | Takes a `state`, then a performance that is not random for each index. |
    | `+`, `min`, `max`, `harmonic` | Take any number of terms until they are paired. |
    | `-`, `*`, `/`, `**`, `exp`, `log`, `sqrt`, `floor`, `if` | As in an expression. |
    | `flow` | Takes a network's capacities. `data` is its `Cuts`. |
    | `period`, `column` | A profile's random leaf, and the `Column` in `data` at that period. |
    | `row`, `by period` | What `profile.folding` makes of these. `data` is the periodic term. |
    | `end`, `range`, `upper` | The ends of fuzzy terms: see `cuts.ends`. |
    | `units` | A sum of `pick`s that a method takes at once. |
    | `extreme`, `step`, `diagram` | See `exact.arranging`. |
    """

    op: str
    args: tuple["Term", ...]
    data: Any
    at: Location
    random: bool
    timed: bool
    fuzzy: bool
    periodic: bool
    """Whether it is random through the period alone."""

    @property
    def varies(self) -> bool:
        """Whether its levels change with the time or with α."""
        return self.timed or self.fuzzy


class Terms:
    """Makes terms, and shares equal ones. `at` is the place that new terms come from."""

    def __init__(self, at: Location) -> None:
        self.at = at
        self.largest = Fraction()
        """Of the numbers so far."""
        self._made: dict[Hashable, Term] = {}

    def make(self, op: str, *args: Term, data: Hashable = None) -> Term:
        key = (op, args, data)
        if key not in self._made:
            self._made[key] = self._new(op, args, data)
        return self._made[key]

    def number(self, value: Real | int) -> Term:
        """Never shared, or the circuit would depend on which numbers are equal."""
        self.largest = max(self.largest, number := rational(value))
        return self._new("number", (), number)

    def hiding(self, op: str, args: Sequence[Term], data: Any, hidden: Sequence[Term]) -> Term:
        """A new random term that stands for others, which a walk is not to enter."""
        term = self._new(op, (*args, *hidden), data)
        term.args, term.periodic = tuple(args), False
        return term

    def state(self, draw: Draw) -> Term:
        return self._new("state", (), draw)

    def like(self, term: Term, args: Sequence[Term]) -> Term:
        """The same operator on other arguments."""
        self.at = term.at
        return term if tuple(args) == term.args else self.make(term.op, *args, data=term.data)

    def fold(self, op: str, args: Sequence[Term]) -> Term:
        return args[0] if len(args) == 1 else self.make(op, *args)

    def equal(self, a: Term, b: Term) -> Term:
        return self.make("and", self.make(">=", a, b), self.make(">=", b, a))

    def below(self, a: Term, b: Term) -> Term:
        return self.make("not", self.make(">=", a, b))

    def condition(self, term: Term) -> Term:
        return term if term.op in CONDITIONS else self.make("not", self.equal(term, self.number(0)))

    def amount(self, term: Term) -> Term:
        if term.op not in CONDITIONS:
            return term
        return self.make("if", term, self.number(1), self.number(0))

    def by_state(self, state: Term, performances: Sequence[Term]) -> Term:
        """What `pick` does, for any performances."""
        result = performances[0]
        for index, performance in enumerate(performances[1:], start=1):
            result = self.make(
                "if", self.make(">=", state, self.number(index)), performance, result
            )
        return result

    def _new(self, op: str, args: tuple[Term, ...], data: Any) -> Term:
        random = [arg.periodic for arg in args if arg.random]
        return Term(
            op,
            args,
            data,
            self.at,
            random=op in _RANDOM_LEAVES or bool(random),
            timed=op == "time" or any(arg.timed for arg in args),
            fuzzy=op in ("variable", "end", "range", "upper") or any(arg.fuzzy for arg in args),
            periodic=all(random) if random else op == "period",
        )


def in_order(roots: Iterable[Term], skip: Callable[[Term], bool] = lambda _: False) -> list[Term]:
    """All that the roots reach without entering a skipped term, each after its arguments."""
    done: dict[Term, None] = {}
    path: list[tuple[Term | None, Iterator[Term]]] = [(None, iter(roots))]
    while path:
        child = next((arg for arg in path[-1][1] if arg not in done and not skip(arg)), None)
        if child is not None:
            path.append((child, iter(child.args)))
        elif (finished := path.pop()[0]) is not None:
            done[finished] = None
    return list(done)


def rewritten(roots: Sequence[Term], rule: Callable[[Term, list[Term]], Term]) -> dict[Term, Term]:
    """What each term becomes, where `rule` gets a term and what its arguments became."""
    new: dict[Term, Term] = {}
    for term in in_order(roots):
        new[term] = rule(term, [new[arg] for arg in term.args])
    return new


def rational(number: Real | int) -> Fraction:
    """A float is cut to the digits that it is sure of, so that sqrt(0.49) ties with 0.7."""
    if isinstance(number, float):
        return Fraction(f"{number:.{_DIGITS}g}")
    return exact_decimal(Fraction(number))


def operate(op: str, *args: Fraction) -> Fraction:
    """An operator on numbers. Where it has no value it gives 0: a `Hazard` covers those states."""
    match op, args:
        case "if", (condition, then, otherwise):
            return then if condition else otherwise
        case "and" | "or", _:
            return min(args) if op == "and" else max(args)
        case "harmonic", (a, b) if max(a, b) == UNLIMITED:
            return max(min(a, b), Fraction())
        case "harmonic", (a, b):
            return a * b / (a + b) if a > 0 and b > 0 else Fraction()
    try:
        return max(-HUGE, min(_applied(op, args), HUGE))
    except ArithmeticError as error:
        return HUGE if "too large" in str(error) else Fraction()


def _applied(op: str, args: Sequence[Fraction]) -> Fraction:
    """Near 1 it is the difference from 1 that keeps its digits, so 1 - exp(-x) does not cancel."""
    result = released.apply(op, *args)
    if isinstance(result, float) and abs(result - 1) < _NEAR_ONE:
        difference = apply("-", apply(op, *args), Fraction(1))
        return 1 + rational(difference)
    near_one = op == "log" and abs(args[0] - 1) < _NEAR_ONE
    return rational(apply(op, *args) if near_one else result)
