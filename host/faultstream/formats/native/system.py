"""The keys of a multi-state system. `faultstream.multistate` checks what they mean."""

from faultstream.errors import InputError
from faultstream.formats import limits
from faultstream.formats.expressions import check_name
from faultstream.formats.literals import whole
from faultstream.formats.native.document import Node, one_of, optional_text
from faultstream.formats.native.quantities import SHAPES, Scope, expression, number
from faultstream.model.base import Model
from faultstream.model.system import Case, Component, State, System

KEYS = ("components", "kind", "define", "system", "demand")


def read_system(document: Node, fields: dict[str, Node], common: Model, scope: Scope) -> System:
    document.fields("the multi-state system", fields, required=("components", "system"))
    kind = fields["kind"].text("the kind").lower() if "kind" in fields else "flow"
    if kind not in ("flow", "task"):
        fields["kind"].refuse("the kind", "flow or task")
    parts = fields["components"].entries("'components'")
    defined = fields["define"].entries("'define'") if "define" in fields else {}
    _check_names(scope, {"component": parts, "definition": defined})
    components, total = {}, 0
    for name, node in parts.items():
        components[name] = _component(name, node, scope)
        total += components[name].copies or 1
        limits.within(total, limits.COMPONENTS, "components and copies", node.at, "Use fewer.")
    demand = fields.get("demand")
    return System(
        name=common.name,
        at=common.at,
        times=common.times,
        kind="task" if kind == "task" else "flow",
        components=components,
        definitions={
            name: scope.quantity(node, "value", name, system=True) for name, node in defined.items()
        },
        structure=expression(fields["system"], "the system", system=True),
        demand=scope.quantity(demand, "demand", "the system", system=True) if demand else None,
        parameters=scope.parameters,
        variables=scope.variables,
        files=tuple(scope.files),
        warnings=tuple(scope.warnings),
    )


def _check_names(scope: Scope, sections: dict[str, dict[str, Node]]) -> None:
    taken = dict.fromkeys([*scope.parameters, *scope.variables], "parameter")
    for what, entries in sections.items():
        for name, node in entries.items():
            check_name(name, what, node.at)
            if taken.setdefault(name, what) != what:
                raise InputError(
                    f"{name!r} is defined twice: as a {taken[name]} and as a {what}",
                    node.at,
                    "Rename one of the two.",
                )


def _component(name: str, node: Node, scope: Scope) -> Component:
    what = f"the component {name!r}"
    fields = node.fields(what, ("states", "cases", "copies", "label"))
    if one_of(fields, ("states", "cases"), what, node.at) == "states":
        states = fields["states"]
        cases: tuple[Case, ...] = (Case(None, _states(states, name, "", scope), states.at),)
    else:
        cases = _cases(fields["cases"], name, scope)
    copies = None
    if given := fields.get("copies"):
        copies = whole(number(given, "'copies'"), f"the number of copies of {name!r}", given.at, 1)
    return Component(name, cases, node.at, copies, optional_text(fields, "label"))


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
                scope.quantity(performance, f"performance {index}{case}", name, system=True),
                expression(probability, f"the probability of a state of {name!r}"),
            )
        )
    if not states:
        raise InputError(f"{name!r} has no states", node.at, "Give at least one.")
    return tuple(states)
