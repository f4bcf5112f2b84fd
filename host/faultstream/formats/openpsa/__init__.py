"""Fault trees and event trees in the Open-PSA Model Exchange Format."""

from collections.abc import Sequence
from dataclasses import replace

from faultstream.core.errors import InputError, located
from faultstream.formats.openpsa.common_cause import read_group
from faultstream.formats.openpsa.definitions import Definition, Definitions
from faultstream.formats.openpsa.elements import ROOT, Element, Loader
from faultstream.formats.openpsa.logic import Logic
from faultstream.formats.openpsa.stochastic import Stochastic
from faultstream.formats.source import Source
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.common_cause import check_event_count
from faultstream.model.expression import TIME, Call, Formula, Name, Number
from faultstream.model.mistakes import Mistakes
from faultstream.model.tree import Event, FaultTree, Law

MISSION_TIME = 8760.0


def read_open_psa(sources: Sequence[Source]) -> FaultTree:
    loader, definitions = Loader(), Definitions()
    roots = [_root(loader.load(s)) for s in sources if not loader.has_read(s.path)]
    for root in roots:
        definitions.collect(root)

    logic, stochastic, mistakes = Logic(definitions), Stochastic(definitions), Mistakes()
    parameters, groups = {}, []
    chances: dict[str, Formula] = {}
    for definition in definitions.everything:
        name, element = definition.name, definition.element
        with mistakes:
            match definition.kind:
                case "gate":
                    logic.add_gate(definition)
                case "house-event":
                    logic.add_house_event(definition)
                case "parameter" if formula := stochastic.parameter(definition):
                    parameters[name] = formula
                case "ccf-group":
                    group, total = read_group(definition, stochastic)
                    groups.append(group)
                    chances |= dict.fromkeys(group.members, total)
                case "basic-event" if element.children:
                    owner = f"probability of {name}"
                    chances[name] = stochastic.formula(element, definition.container, owner)
    mistakes.raise_any()
    check_event_count(groups)
    event_trees = None
    if definitions.event_tree_layer or stochastic.tests:
        from faultstream.formats.openpsa.event_trees import read_event_trees

        event_trees, tests = read_event_trees(definitions, stochastic)
        parameters |= tests

    names = [root.attributes["name"] for root in roots if root.attributes.get("name")]
    names += definitions.trees if len(definitions.trees) == 1 else [sources[0].path.stem]
    common = Model(
        name=names[0],
        at=sources[0].at,
        files=tuple(loader.files.values()),
        parameters=parameters,
        deviates=stochastic.deviates,
        written=stochastic.written,
    )
    timed, events = _timed(common), []
    warnings = [*loader.warnings, *definitions.warnings, *stochastic.warnings()]
    for basic in (d for d in definitions.everything if d.kind == "basic-event"):
        if basic.name in chances:
            events.append(_event(basic, chances[basic.name], timed))
        elif basic.name in definitions.used:
            events.append(Event.without_numbers(basic.name, basic.element.at, basic.label))
        else:
            warnings.append(located(f"the event {basic.name!r} is unused", basic.element.at))
    common = replace(common, warnings=tuple(warnings))
    tree = assemble_tree(common, events, logic.gates, common_causes=groups, event_trees=event_trees)
    return replace(tree, times=(MISSION_TIME,)) if _needs_time(tree, definitions, timed) else tree


def _root(element: Element) -> Element:
    if element.tag != ROOT:
        cause = f"the file starts with <{element.tag[:60]}>, so it is not an Open-PSA model"
        raise InputError(cause, element.at, f"The outermost element must be <{ROOT}>.")
    return element.allow("name", "version")


def _timed(model: Model) -> set[str]:
    """The mission time, and the parameters that depend on it."""
    timed = {TIME}
    for name in model.reach(model.parameters):
        if name in model.parameters and model.parameters[name].names & timed:
            timed.add(name)
    return timed


def _needs_time(tree: FaultTree, definitions: Definitions, timed: set[str]) -> bool:
    idle = {name for group in tree.common_causes for name in group.members} - definitions.used
    factors = [factor for group in tree.common_causes for factor in group.factors]
    if any(formula.names & timed for formula in [*factors, *tree.event_trees.formulas]):
        return True
    return tree.needs_time(event for event in tree.events.values() if event.name not in idle)


def _event(definition: Definition, formula: Formula, timed: set[str]) -> Event:
    """A law over the mission time is kept as a lifetime, so that it has a mean time to failure."""
    at = formula.at
    event = Event(
        definition.name, Law.PROBABILITY, formula, definition.element.at, label=definition.label
    )
    match formula.expression:
        case Call("exponential", (rate, Name(time))) if time == TIME:
            lifetime = replace(event, law=Law.EXPONENTIAL, value=Formula(rate, at))
        case Call("Weibull", (scale, shape, Number(0), Name(time))) if time == TIME:
            lifetime = replace(
                event, law=Law.WEIBULL, value=Formula(scale, at), shape=Formula(shape, at)
            )
        case _:
            return event
    return event if any(part.names & timed for part in lifetime.formulas) else lifetime
