"""Rewrites terms into the forms that generating functions take fastest.

A *module* is a term whose random parts are used nowhere else. Sums of modules are convolved. The
least of sums that share names, and a network's flow, become a chain of `step`s: each is one level
of a decision diagram, whose nodes are the distinct vectors of partial sums.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import takewhile
from typing import NamedTuple

from faultstream.multistate.flows.plan import Plan, Step, plan_of_sums
from faultstream.multistate.terms import CONDITIONS, Term, Terms, in_order

_MANY_LEVELS = 32

Addend = tuple[Term, bool]
"""And whether it is subtracted."""


@dataclass(frozen=True, eq=False)
class Extreme:
    """The `data` of an `extreme` term: the least or the greatest of some sums of its arguments."""

    planned: Callable[[Collection[int], int | None], Plan]
    """From the arguments to take late, and the one to take last."""
    greatest: bool = False
    flow: Term | None = None
    """If it is one. No partial cut need then be told from the flow's bound."""


class Stage(NamedTuple):
    """The `data` of a `step` term, which takes the step before, if any, and then an argument."""

    step: Step
    extreme: Extreme
    is_last: bool


class Sharing:
    """How often each term is used, and the modules, by Dutuit and Rauzy's dates of visits."""

    def __init__(self, roots: Sequence[Term]) -> None:
        self.uses: Counter[Term] = Counter()
        first: dict[Term, int] = {}
        last: dict[Term, int] = {}
        left: dict[Term, int] = {}
        open_ = [(root, False) for root in dict.fromkeys(roots) if root.random]
        date = 0
        while open_:
            (term, leaving), date = open_.pop(), date + 1
            if leaving:
                left[term] = date
                continue
            self.uses[term] += 1
            last[term] = date
            if first.setdefault(term, date) == date:
                open_ += [(term, True), *((arg, False) for arg in term.args if arg.random)]
        self.modules: set[Term] = set()
        self._counts: dict[Term, float] = {}
        for term, date in left.items():
            args = [arg for arg in term.args if arg.random]
            if term.op != "row" and all(first[term] < first[a] and last[a] < date for a in args):
                self.modules.add(term)
            # From here on, the dates are of the term and all below it.
            first[term] = -1 if term.op == "row" else min(first[a] for a in (term, *args))
            last[term] = max(last[a] for a in (term, *args))
            self._counts[term] = _most_levels(term, [self._counts[arg] for arg in args])

    def is_private(self, term: Term) -> bool:
        return term in self.modules and self.uses[term] == 1

    def levels(self, term: Term) -> float:
        """A rough bound on their number."""
        return self._counts.get(term, 1.0)

    def has_many_levels(self, *addends: Term) -> bool:
        return reduce(lambda n, term: n * self.levels(term), addends, 1.0) > _MANY_LEVELS

    def addends(self, term: Term, *, shared: bool = False) -> Iterator[Addend]:
        """Of a sum, through any inner sums that are not modules and are used once.

        With `shared`, also through those such as an area's capacity less its load.
        """
        open_ = [(term, False)]
        while open_:
            part, negated = open_.pop()
            timely = any(arg.op == "by period" for arg in part.args)
            inner = part.random and part not in self.modules
            inner &= self.uses[part] == 1 or (timely and shared)
            if part.op in ("+", "-") and inner:
                signs = [negated != (part.op == "-" and i > 0) for i in range(len(part.args))]
                open_ += reversed(list(zip(part.args, signs, strict=True)))
            else:
                yield part, negated


def summed(terms: Terms, addends: Sequence[Addend]) -> Term:
    added, taken = ([term for term, negated in addends if negated == n] for n in (False, True))
    total = terms.fold("+", added or [terms.number(0)])
    return terms.make("-", total, terms.fold("+", taken)) if taken else total


def with_extremes(terms: Terms, roots: Sequence[Term], *, of_sums: bool) -> list[Term]:
    """With each flow as an `extreme`, and also each minimum or maximum `of_sums` that overlap."""
    order = in_order(roots, lambda term: not term.random)
    ops = {term.op for term in order}
    if ops.isdisjoint(("flow", "min", "max")):
        return list(roots)
    sharing, new = Sharing(roots if ops & {"min", "max"} else ()), dict[Term, Term]()
    for term in order:
        args = [new.get(arg, arg) for arg in term.args]
        terms.at = term.at
        if term.op == "flow":
            new[term] = terms.make("extreme", *args, data=Extreme(term.data.planned, flow=term))
        elif of_sums and term.op in ("min", "max") and (found := _overlapping(term, sharing)):
            addends, extreme = found
            args = [summed(terms, [(new.get(part, part), negated)]) for part, negated in addends]
            new[term] = terms.make("extreme", *args, data=extreme)
        else:
            new[term] = terms.like(term, args)
    return [new.get(root, root) for root in roots]


def in_steps(terms: Terms, roots: Sequence[Term], *, convolve: bool) -> list[Term]:
    """With every operator on at most two terms, but for sums of private components."""
    sharing, new = Sharing(roots), dict[Term, Term]()

    def is_unit(term: Term) -> bool:
        return convolve and term.op == "pick" and sharing.is_private(term)

    order = in_order(roots, lambda term: not term.random or is_unit(term))
    inner = {
        arg
        for term in order
        for arg in term.args
        if convolve and term.op == arg.op == "+" and arg.random and sharing.uses[arg] == 1
    }
    flat: dict[Term, list[Term]] = {}
    for term in order:
        terms.at = term.at
        args = [part for arg in term.args for part in flat.pop(arg, [new.get(arg, arg)])]
        if term in inner:
            flat[term] = args
        elif term.op == "extreme":
            late = [i for i, arg in enumerate(term.args) if sharing.has_many_levels(arg)]
            steps = term.data.planned(late, None).steps
            own = {arg for arg in args if is_unit(arg) and not sharing.has_many_levels(arg)}
            new[term] = chain(terms, term, args, steps, own)
        elif term.op in ("+", "min", "max", "harmonic"):
            if term.op == "+" and len(units := [*filter(is_unit, args)]) > 1:
                others = [arg for arg in args if not is_unit(arg)]
                args = [terms.hiding("units", [], tuple(units), units), *others]
            new[term] = reduce(partial(terms.make, term.op), args)
        else:
            new[term] = terms.like(term, args)
    return [new.get(root, root) for root in roots]


def chain(
    terms: Terms,
    extreme: Term,
    args: Sequence[Term],
    steps: Sequence[Step],
    units: Collection[Term] = (),
    *,
    whole: bool = True,
) -> Term:
    """The last of some steps. Unless they are the `whole` plan, its levels are vectors.

    The first steps are one `diagram`, for as long as they take only private `units` and numbers.
    """
    stages = [Stage(step, extreme.data, whole and step is steps[-1]) for step in steps]
    taken = [args[step.argument] for step in steps]
    first = list(takewhile(lambda a: a in units or not a.random, taken))
    before: list[Term] = []
    if any(arg.random for arg in first):
        before = [terms.hiding("diagram", [], (stages[: len(first)], first), first)]
        del stages[: len(first)], taken[: len(first)]
    for stage, arg in zip(stages, taken, strict=True):
        before = [terms.make("step", *before, arg, data=stage)]
    return before[0]


def _overlapping(term: Term, sharing: Sharing) -> tuple[list[Addend], Extreme] | None:
    """An addend that is twice in one sum is two arguments."""
    places: dict[tuple[Addend, int], int] = {}
    sums = []
    for arg in term.args:
        counts = Counter(sharing.addends(arg, shared=True))
        keys = [(addend, n) for addend, count in counts.items() for n in range(count)]
        sums.append(frozenset(places.setdefault(key, len(places)) for key in keys))
    addends = [addend for addend, _ in places]
    uses = Counter(place for each in sums for place in each if addends[place][0].random)
    if max(uses.values(), default=0) < 2:
        return None

    def planned(late: Collection[int], last: int | None) -> Plan:
        # Numbers come just before the first random addend of their sum, or else first of all.
        random = sorted(uses, key=lambda place: (place == last, place))
        turns = {place: 2 * turn + 1 for turn, place in enumerate(random)}
        for each in sums:
            turn = min((turns[p] for p in each if p in uses and p != last), default=1) - 1
            turns |= {p: min(turn, turns.get(p, turn)) for p in each if p not in uses}
        return plan_of_sums(sums, sorted(turns, key=turns.__getitem__))

    return addends, Extreme(planned, greatest=term.op == "max")


def _most_levels(term: Term, args: Sequence[float]) -> float:
    if term.op == "state":
        return float(len(term.data.case.states))
    if term.op == "row":
        return 1.0
    if term.op in ("if", "min", "max"):
        return sum(args) + 1
    return 2.0 if term.op in CONDITIONS else reduce(lambda a, b: min(a * b, 1e100), args, 1.0)
