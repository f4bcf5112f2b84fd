"""Turns a system's formulas into terms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from faultstream.core.errors import InputError, Location
from faultstream.core.graph import post_order
from faultstream.model.expression import TIME, Call, Expression, Formula, Name, Number
from faultstream.model.system import System
from faultstream.model.system_parts import UNLIMITED, Component, Network
from faultstream.multistate.flows.cuts import cuts_of
from faultstream.multistate.spans import Spans
from faultstream.multistate.terms import Draw, Term, Terms, in_order
from faultstream_hdl.stream import SOURCE_BITS

MAX_UNITS = 1 << (SOURCE_BITS - 2)
"""The most components, counting copies. The other source numbers are left to ESL."""

_TAKE_GROUPS = ("sum", "min", "max", "series", "parallel")


class Hazard(NamedTuple):
    """A condition under which the model has no value. No attainable state may meet it."""

    condition: Term
    cause: str
    at: Location
    remedy: str


@dataclass(frozen=True, eq=False)
class Structure:
    system: System
    terms: Terms
    performance: Term
    demand: Term
    named: Mapping[str, Term]
    """All but the groups."""
    units: Mapping[str, Term]
    """The first copy of each component."""
    used: frozenset[str]
    always: tuple[Term, ...]
    """The terms that need a value in every state."""
    uncovered: tuple[Hazard, ...]
    fuzzy_cases: tuple[Term, ...]
    """The conditions of cases as they were written, where they hold fuzzy numbers."""
    fuzzy_shares: Mapping[int, list[Term]]
    """The probabilities of each case with a fuzzy one, by the case's `id`.

    The rates of its transitions follow them.
    """
    spans: Spans

    @property
    def periods(self) -> int:
        """0 without a profile."""
        return self.system.profile.periods if self.system.profile else 0

    @property
    def times(self) -> tuple[float | None, ...]:
        return self.system.times or (None,)

    @property
    def components(self) -> list[Component]:
        """Those in use."""
        return [c for name, c in self.system.components.items() if name in self.used]


def formulas_of(system: System, name: str) -> list[Formula]:
    """The formulas that define a name."""
    if name in system.components:
        cases = system.components[name].cases
        conditions = [case.when for case in cases if case.when]
        performances = [state.performance for case in cases for state in case.states]
        return [*conditions, *performances, *(f for case in cases for f in case.chances)]
    if name in system.groups:
        return [Formula(Name(member), system.at) for member in system.groups[name]]
    if name in system.networks:
        return [link.capacity for link in system.networks[name].links if link.capacity]
    if name in system.deviates:
        return list(system.deviates[name].arguments)
    formula = system.definitions.get(name) or system.parameters.get(name)
    return [formula] if formula else []


def reach(system: System, names: Iterable[str]) -> list[str]:
    """The names and all that they refer to, each after what it needs. A cycle is an error."""
    return post_order(
        names,
        lambda name: sorted({n for formula in formulas_of(system, name) for n in formula.names}),
        lambda name: formulas_of(system, name)[0].at,
    )


def structure_of(system: System) -> Structure:
    """The system's names must all be defined. Without a demand, the demand is 0."""
    return _Translator(system).structure()


class _Translator:
    def __init__(self, system: System) -> None:
        self._system = system
        self._terms = Terms(system.at)
        self._named: dict[str, Term] = {}
        self._groups: dict[str, list[Term]] = {}
        self._voters: dict[str, Term] = {}
        self._uncovered: dict[str, Hazard] = {}
        self._fuzzy_cases: dict[str, list[Term]] = {}
        self._crisp: dict[Term, Term] = {}
        self._first_sources: dict[str, int] = {}
        units = 0
        for name, component in system.components.items():
            self._first_sources[name] = units
            units += component.copies or 1
            if units > MAX_UNITS:
                raise InputError(f"a system has at most {MAX_UNITS} components", component.at)

    def structure(self) -> Structure:
        system, terms = self._system, self._terms
        demand = system.demand or Formula(Number(0.0), system.at)
        used = reach(system, sorted(system.structure.names | demand.names))
        for name in reach(
            system, [*used, *system.components, *system.definitions, *system.networks]
        ):
            self._define(name)
        roots = [terms.amount(self._formula(formula)) for formula in (system.structure, demand)]
        units = [unit for name in used if name in system.components for unit in self._members(name)]
        cases = [c for n in used if n in system.components for c in system.components[n].cases]
        shares = {
            id(case): [terms.amount(self._formula(formula)) for formula in case.chances]
            for case in cases
            if any(self._named[name].fuzzy for formula in case.chances for name in formula.names)
        }
        return Structure(
            system,
            terms,
            roots[0],
            roots[1],
            self._named,
            {name: self._members(name)[0] for name in system.components},
            frozenset(used),
            (*roots, *units),
            tuple(self._uncovered[name] for name in used if name in self._uncovered),
            tuple(term for name in used for term in self._fuzzy_cases.get(name, ())),
            shares,
            Spans(system),
        )

    def _define(self, name: str) -> None:
        component = self._system.components.get(name)
        if component and component.copies is not None:
            self._groups[name] = self._units(component)
        elif component:
            (self._named[name],) = self._units(component)
        elif name in self._system.groups:
            members = self._system.groups[name]
            self._groups[name] = [unit for member in members for unit in self._members(member)]
        elif name in self._system.networks:
            self._named[name] = self._flow(self._system.networks[name])
        elif column := self._system.columns.get(name):
            self._terms.at = column.at
            self._named[name] = self._terms.make("column", self._terms.make("period"), data=column)
        elif name in self._system.variables:
            self._named[name] = self._terms.make("variable", data=name)
        elif name == TIME:
            self._named[name] = self._terms.make("time")
        elif name in self._system.deviates:
            system = self._system
            known = system.environment(system.reach([name]), system.expected, None)
            self._named[name] = self._terms.number(known[name])
        else:
            self._named[name] = self._formula(
                self._system.definitions.get(name) or self._system.parameters[name]
            )

    def _members(self, name: str) -> list[Term]:
        return self._groups.get(name) or [self._named[name]]

    def _flow(self, network: Network) -> Term:
        terms, cuts = self._terms, cuts_of(network)
        capacities = [
            terms.amount(self._formula(link.capacity)) if link.capacity else terms.number(UNLIMITED)
            for link in (cuts.links if cuts else ())
        ]
        terms.at = network.at
        return terms.make("flow", *capacities, data=cuts) if cuts else terms.number(UNLIMITED)

    def _units(self, component: Component) -> list[Term]:
        terms, cases = self._terms, component.cases
        conditions = [self._when(component, case.when) for case in cases if case.when]
        if len(conditions) == len(cases):
            self._note_uncovered(component, conditions)
        performances = [
            [terms.amount(self._formula(state.performance)) for state in case.states]
            for case in cases
        ]
        terms.at, first = component.at, self._first_sources[component.name]
        units = []
        for source in range(first, first + (component.copies or 1)):
            *branches, unit = (
                self._pick(terms.state(Draw(component, case, source)), levels)
                for case, levels in zip(cases, performances, strict=True)
            )
            for condition, branch in reversed(list(zip(conditions, branches, strict=False))):
                unit = terms.make("if", condition, branch, unit)
            units.append(unit)
        return units

    def _pick(self, state: Term, performances: list[Term]) -> Term:
        if any(performance.random for performance in performances):
            return self._terms.by_state(state, performances)
        return self._terms.make("pick", state, *performances)

    def _when(self, component: Component, formula: Formula) -> Term:
        """With fuzzy numbers at their expected values. `check` makes sure that any would do."""
        terms, crisp = self._terms, self._crisp
        condition = terms.condition(self._formula(formula))
        if condition.fuzzy:
            self._fuzzy_cases.setdefault(component.name, []).append(condition)
        for term in in_order([condition], lambda term: term in crisp or not term.fuzzy):
            if term.op == "variable":
                crisp[term] = terms.number(self._system.expected[term.data])
            else:
                crisp[term] = terms.like(term, [crisp.get(arg, arg) for arg in term.args])
        return crisp.get(condition, condition)

    def _note_uncovered(self, component: Component, conditions: list[Term]) -> None:
        covered = reduce(lambda a, b: self._terms.make("or", a, b), conditions)
        self._uncovered[component.name] = Hazard(
            self._terms.make("not", covered),
            f"no case of {component.name!r} applies",
            component.at,
            "Add a case for it, or leave `when` out of the last case.",
        )

    def _formula(self, formula: Formula) -> Term:
        self._terms.at = formula.at
        return self._term(formula.expression)

    def _term(self, expression: Expression) -> Term:
        match expression:
            case Number(value):
                return self._terms.number(value)
            case Name(name) if name in self._voters:
                return self._voters[name]
            case Name(name) if name in self._groups:
                kind = "components" if name in self._system.groups else "copies"
                raise InputError(
                    f"{name!r} is a group of {kind}, so it has no single value",
                    self._terms.at,
                    f"Pass it to {', '.join(_TAKE_GROUPS)}, as in sum({name}) or sum({name} > 0).",
                )
            case Name(name):
                return self._named[name]
        return self._call(expression)

    def _call(self, call: Call) -> Term:
        terms, function = self._terms, call.function
        if function in _TAKE_GROUPS:
            series = "min" if self._system.kind == "flow" else "harmonic"
            op = {"sum": "+", "parallel": "+", "series": series}.get(function, function)
            return terms.fold(op, [self._member(op, argument) for argument in call.arguments])
        args = [self._term(argument) for argument in call.arguments]
        if function == "if":
            return terms.make("if", terms.condition(args[0]), *map(terms.amount, args[1:]))
        args = list(
            map(terms.condition if function in ("and", "or", "not") else terms.amount, args)
        )
        match function, args:
            case "+", _:
                return terms.fold("+", args)
            case "neg", [a]:
                return terms.make("-", terms.number(0), a)
            case "<=", [a, b]:
                return terms.make(">=", b, a)
            case "<" | ">", [a, b]:
                return terms.below(a, b) if function == "<" else terms.below(b, a)
            case "==", [a, b]:
                return terms.equal(a, b)
            case "!=", [a, b]:
                return terms.make("not", terms.equal(a, b))
            case "not" | "exp" | "log" | "sqrt", [a]:
                return terms.make(function, a)
        return reduce(lambda a, b: terms.make(function, a, b), args)

    def _member(self, op: str, argument: Expression) -> Term:
        if isinstance(argument, Name) and argument.name in self._groups:
            return self._terms.fold(op, self._groups[argument.name])
        groups = sorted(self._loose_groups(argument))
        if not groups:
            return self._terms.amount(self._term(argument))
        if len(groups) > 1:
            raise InputError(
                f"one formula cannot range over both {groups[0]!r} and {groups[1]!r}",
                self._terms.at,
                f"Take them apart, as in sum({groups[0]} > 0, {groups[1]} > 0).",
            )
        outer, votes = self._voters, []
        for member in self._groups[groups[0]]:
            self._voters = outer | {groups[0]: member}
            votes.append(self._terms.amount(self._term(argument)))
        self._voters = outer
        return self._terms.fold(op, votes)

    def _loose_groups(self, expression: Expression) -> set[str]:
        """The groups in it that no inner sum or the like takes."""
        if isinstance(expression, Name):
            return {expression.name} & self._groups.keys()
        if isinstance(expression, Number) or expression.function in _TAKE_GROUPS:
            return set()
        return set().union(*map(self._loose_groups, expression.arguments))
