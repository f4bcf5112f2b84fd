"""The ways in which a system may have no value, and the search for a state that shows one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce

from faultstream.core.errors import InputError
from faultstream.model.expression import at_time
from faultstream.multistate.attainable import States
from faultstream.multistate.chances import Chances
from faultstream.multistate.cuts.ends import Ends
from faultstream.multistate.exact.meter import Spend, Work
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.structure import Hazard, Structure
from faultstream.multistate.terms import HUGE, Term, Terms, in_order

_PARTIAL = frozenset({"/", "log", "sqrt", "**", "exp", "harmonic", "flow"})
_GUARD = "Keep that state away with a condition, as in `a / b if b > 0 else 0`."


def hazards_of(structure: Structure) -> list[Hazard]:
    """In a fuzzy system, each condition says whether some value of the cuts meets it."""
    terms, ends = structure.terms, Ends(structure)
    found = list(structure.uncovered)
    for term, guard in _guarded(structure).items():
        terms.at = term.at
        for condition, cause, remedy in _failures(terms, term):
            whole = condition if guard is None else terms.make("and", guard, condition)
            found.append(Hazard(whole, cause, term.at, remedy))
    for root in (structure.performance, structure.demand):
        if max(map(abs, ends.monotony.bounds(root))) >= HUGE:
            found.append(Hazard(_is_huge(terms, root), "a result is too large", root.at, _GUARD))
    found = [h._replace(condition=ends(h.condition)) for h in found if _may_hold(h, ends)]
    for condition in structure.fuzzy_cases:
        never = terms.make("not", ends(condition, opposite=True))
        found.append(
            Hazard(
                terms.make("and", ends(condition), never),
                "which case applies depends on the value of a fuzzy number",
                condition.at,
                "Test a crisp quantity, or a limit that lies outside the fuzzy numbers.",
            )
        )
    return found


def refuse_attainable(
    structure: Structure,
    hazards: Sequence[Hazard],
    chances: Mapping[float | None, Chances],
    spend: Callable[[], Spend] = Work,
) -> list[Hazard]:
    """Raise if a state meets a hazard. Return those for which the search was too large."""
    open_: dict[Hazard, None] = {}
    tried: dict[tuple[bool, ...], tuple[States, set[tuple[Hazard, OperatingPoint]]]] = {}
    for time, shares in chances.items() if hazards else ():
        states, done = tried.setdefault(shares.support, (States(structure, shares), set()))
        for hazard in hazards:
            point = OperatingPoint(time, 0.0, upper=True).of(hazard.condition)
            if (hazard.condition.timed and time is None) or (hazard, point) in done:
                continue
            done.add((hazard, point))
            outcomes = states.outcomes(hazard.condition, point, spend())
            if outcomes is None:
                open_[hazard] = None
            elif True in outcomes:
                raise refusal(hazard, point.time, states.example(hazard.condition, point))
    return list(open_)


def refusal(hazard: Hazard, time: float | None, state: str) -> InputError:
    return InputError(f"{hazard.cause}{at_time(time)}{state}", hazard.at, hazard.remedy)


def _may_hold(hazard: Hazard, ends: Ends) -> bool:
    return ends.monotony.bounds(hazard.condition)[1] > 0


def _guarded(structure: Structure) -> dict[Term, Term | None]:
    """For each operator that may fail, the condition under which it is used. None is always."""
    terms, order = structure.terms, in_order(structure.always)
    risky: set[Term] = set()
    for term in order:
        if term.op in _PARTIAL or not risky.isdisjoint(term.args):
            risky.add(term)
    guards: dict[Term, Term | None] = dict.fromkeys(structure.always)
    for term in (term for term in reversed(order) if term in risky):
        for arg, needed in zip(term.args, _when_needed(terms, term), strict=True):
            if arg in risky:
                both = [guard for guard in (guards[term], needed) if guard]
                guard = terms.fold("and", both) if both else None
                other = guards.get(arg, guard)
                guards[arg] = guard and other and terms.fold("or", [*dict.fromkeys([guard, other])])
    return {term: guards[term] for term in order if term.op in _PARTIAL}


def _when_needed(terms: Terms, term: Term) -> Sequence[Term | None]:
    first = term.args[0]
    match term.op:
        case "if":
            return None, first, terms.make("not", first)
        case "and":
            return None, first
        case "or":
            return None, terms.make("not", first)
    return [None] * len(term.args)


def _failures(terms: Terms, term: Term) -> Iterator[tuple[Term, str, str]]:
    first, last, zero = term.args[0], term.args[-1], terms.number(0)
    if term.op == "/":
        yield terms.equal(last, zero), "division by zero", _GUARD
    elif term.op == "log":
        yield terms.make(">=", zero, first), "log of a number that is not positive", _GUARD
    elif term.op == "sqrt":
        yield terms.below(first, zero), "sqrt of a negative number", _GUARD
    elif term.op == "flow":
        for link, capacity in zip(term.data.links, term.args, strict=True):
            cause = f"the capacity from {link.start!r} to {link.stop!r} is negative"
            yield terms.below(capacity, zero), cause, "Bound it, as in max(capacity, 0)."
    elif term.op == "harmonic":
        negative = terms.below(terms.make("min", *term.args), zero)
        yield negative, "a speed in series is negative", "In a task system speeds are 0 or more."
    else:
        yield _is_huge(terms, term), f"the result of {term.op} is too large", _GUARD
    if term.op == "**":
        pole = [terms.equal(first, zero), terms.below(last, zero)]
        yield terms.fold("and", pole), "division by zero", _GUARD
        # A fuzzy exponent passes through fractions, unless it is a single number.
        broken = [terms.below(first, zero)]
        if not last.fuzzy:
            broken.append(terms.below(terms.make("floor", last), last))
        yield terms.fold("and", broken), "a fractional power of a negative number", _GUARD


def _is_huge(terms: Terms, term: Term) -> Term:
    sides = [
        terms.make(">=", term, terms.number(HUGE)),
        terms.make(">=", terms.number(-HUGE), term),
    ]
    return reduce(lambda a, b: terms.make("or", a, b), sides)
