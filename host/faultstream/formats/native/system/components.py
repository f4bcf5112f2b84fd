"""A component of a multi-state system: its states, its cases and its transitions."""

import re
from fractions import Fraction

from faultstream.core.errors import InputError, Location
from faultstream.formats import limits
from faultstream.formats.literals import quoted, whole
from faultstream.formats.native.document import Node, one_of, optional_text
from faultstream.formats.native.quantities import PLAIN, RATE, SHAPES, Scope, expression, number
from faultstream.model.expression import Expression, Formula, Number, call
from faultstream.model.system_parts import UNLIMITED, Case, Component, State, Transition

MOST_CHAIN_STATES = 200

_WAYS = ("states", "cases", "capacity")
_KEYS = (*_WAYS, "outage_rate", "transitions", "copies", "group", "label")
_NEEDS = {"outage_rate": "capacity", "capacity": "outage_rate", "transitions": "states"}
_INFINITY = re.compile(r"\+?\.?inf(inity)?|∞", re.I)


def read_component(name: str, node: Node, scope: Scope) -> Component:
    what = f"the component {name!r}"
    fields = node.fields(what, _KEYS)
    for key, needed in _NEEDS.items():
        if key in fields and needed not in fields:
            cause = f"{what} has {key!r} but no {needed!r}"
            raise InputError(cause, fields[key].at, f"Give it {needed!r} too.")
    way = one_of(fields, _WAYS, what, node.at)
    cases: tuple[Case, ...]
    if way == "cases":
        cases = _cases(fields["cases"], name, scope)
    elif way == "capacity":
        cases = (Case(None, _up_or_down(fields, name, scope), fields["outage_rate"].at),)
    else:
        cases = (Case(None, _states(fields["states"], name, "", scope), fields["states"].at),)
    if "transitions" in fields:
        cases = (_with_transitions(cases[0], fields["transitions"], name, scope),)
    copies = None
    if given := fields.get("copies"):
        copies = whole(number(given, "'copies'"), f"the number of copies of {name!r}", given.at, 1)
    return Component(name, cases, node.at, copies, optional_text(fields, "label"))


def is_unlimited(node: Node) -> bool:
    return isinstance(node.value, str) and bool(_INFINITY.fullmatch(node.value.strip()))


def _performance(node: Node, role: str, name: str, scope: Scope) -> Formula:
    if is_unlimited(node):
        return Formula(Number(UNLIMITED), node.at)
    return scope.quantity(node, role, name, system=True)


def _up_or_down(fields: dict[str, Node], name: str, scope: Scope) -> tuple[State, State]:
    capacity = _performance(fields["capacity"], "capacity", name, scope)
    down = scope.quantity(fields["outage_rate"], "outage rate", name, dimension=PLAIN)
    if not down.names and not 0 <= (rate := down.value({})) <= 1:
        raise InputError(
            f"the outage rate of {name!r} is {float(rate):g}, but must be in [0, 1]",
            down.at,
            "It is the probability that the unit is out. Write 5% as 0.05.",
        )
    up = Formula(call("-", 1, down.expression), down.at)
    return State(capacity, up), _level_alone(Number(Fraction()), down.at, down.expression)


def _level_alone(level: Expression, at: Location, probability: Expression) -> State:
    return State(Formula(level, at), Formula(probability, at))


def _with_transitions(case: Case, node: Node, name: str, scope: Scope) -> Case:
    """A level that `states` leaves out has no probability at the start."""
    states, transitions, what = list(case.states), [], f"a transition of {name!r}"
    unlisted: dict[int, Node] = {}

    def place(end: Node) -> int:
        level = Number(UNLIMITED) if is_unlimited(end) else expression(end, what, True).expression
        found = [i for i, state in enumerate(states) if state.performance.expression == level]
        if len(found) > 1:
            cause = f"{what} names the performance {end.written()}, which two states have"
            raise InputError(cause, end.at, "Give each state a performance of its own.")
        if not found:
            unlisted[len(states)] = end
            states.append(_level_alone(level, end.at, Number(Fraction())))
        return found[0] if found else len(states) - 1

    for item in node.items(f"'transitions' of {name!r}"):
        if not isinstance(item.value, list) or len(item.value) != 3:
            raise InputError(f"{what} is not a triple", item.at, "Write [from, to, rate].")
        start, stop = map(place, item.value[:2])
        if start == stop:
            raise InputError(f"{what} leads from a state to itself", item.at, "Remove it.")
        limits.within(
            len(states), MOST_CHAIN_STATES, "states with transitions", item.at, "Use fewer."
        )
        role = f"rate from {item.value[0].written()} to {item.value[1].written()}"
        rate = scope.quantity(item.value[2], role, name, dimension=RATE)
        transitions.append(Transition(start, stop, rate))
    if not transitions:
        raise InputError(f"{name!r} has no transitions", node.at, "Give one, or remove the key.")
    entered, left = {each.stop for each in transitions}, {each.start for each in transitions}
    for index, end in unlisted.items():
        # Where only the start is listed, a level that is never left is a lasting failure.
        if index not in entered or (index not in left and len(case.states) > 1):
            cause = f"{what} names the performance {quoted(end.written())}, which is not a state"
            raise InputError(cause, end.at, "Correct it, or add it to `states` with probability 0.")
    return Case(None, tuple(states), case.at, tuple(transitions))


def _cases(node: Node, name: str, scope: Scope) -> tuple[Case, ...]:
    cases: list[Case] = []
    for index, item in enumerate(node.items(f"'cases' of {name!r}"), 1):
        if cases and cases[-1].when is None:
            raise InputError(
                f"a case of {name!r} has no 'when', so those after it could never apply",
                cases[-1].at,
                "Only the last case may omit 'when'.",
            )
        fields = item.fields(f"a case of {name!r}", ("when", "states"), ("states",))
        when = expression(fields["when"], "'when'", system=True) if "when" in fields else None
        cases.append(
            Case(when, _states(fields["states"], name, f" in case {index}", scope), item.at)
        )
    if not cases:
        raise InputError(f"{name!r} has no cases", node.at, "Give at least one.")
    return tuple(cases)


def _states(node: Node, name: str, case: str, scope: Scope) -> tuple[State, ...]:
    states = []
    for index, item in enumerate(node.items(f"'states' of {name!r}"), 1):
        if not isinstance(item.value, list) or len(item.value) != 2:
            raise InputError(
                f"a state of {name!r} is not a pair",
                item.at,
                "Write [performance, probability], and put an expression with commas in quotes.",
            )
        performance, probability = item.value
        if probability.keywords() & SHAPES.keys():
            raise InputError(
                f"a state of {name!r} has a fuzzy probability, so the sum would not stay 1",
                probability.at,
                "Make it a parameter, as in parameters: {q: {triangular: [0.01, 0.02, 0.04]}} "
                "with states: [[1, 1 - q], [0, q]].",
            )
        states.append(
            State(
                _performance(performance, f"performance {index}{case}", name, scope),
                expression(probability, f"the probability of a state of {name!r}"),
            )
        )
    if not states:
        raise InputError(f"{name!r} has no states", node.at, "Give at least one.")
    return tuple(states)
