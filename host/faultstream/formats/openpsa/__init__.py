"""Fault trees in the Open-PSA Model Exchange Format."""

from collections.abc import Sequence
from dataclasses import replace

from faultstream.errors import InputError, located
from faultstream.formats import limits
from faultstream.formats.openpsa.common_cause import Group
from faultstream.formats.openpsa.definitions import Definition, Definitions
from faultstream.formats.openpsa.elements import ROOT, Element, Loader
from faultstream.formats.openpsa.logic import Logic
from faultstream.formats.openpsa.stochastic import Stochastic
from faultstream.formats.source import Source
from faultstream.model.assemble import assemble_tree
from faultstream.model.base import Model
from faultstream.model.expression import TIME, Call, Formula, Name, Number
from faultstream.model.tree import Event, FaultTree, Law

MISSION_TIME = 8760.0


def read_open_psa(sources: Sequence[Source]) -> FaultTree:
    loader, definitions = Loader(), Definitions()
    roots = [_root(loader.load(s)) for s in sources if not loader.has_read(s.path)]
    for root in roots:
        definitions.collect(root)

    logic, stochastic = Logic(definitions), Stochastic(definitions)
    parameters, groups, basic = {}, [], []
    for definition in definitions.everything:
        match definition.kind:
            case "gate":
                logic.add_gate(definition)
            case "house-event":
                logic.add_house_event(definition)
            case "parameter":
                parameters[definition.name] = stochastic.parameter(definition)
            case "ccf-group":
                groups.append(Group(definition, stochastic))
            case _:
                basic.append(definition)

    names = [root.attributes["name"] for root in roots if root.attributes.get("name")]
    names += definitions.trees if len(definitions.trees) == 1 else [sources[0].path.stem]
    common = Model(
        name=names[0], at=sources[0].at, files=tuple(loader.files.values()), parameters=parameters
    )
    timed = _timed(common)
    events, warnings = [], []
    for definition in basic:
        if definition.element.children:
            formula = stochastic.formula(definition.element, definition.container)
            events.append(_event(definition, formula, timed))
        elif definition.name not in definitions.used:
            unused = f"the event {definition.name!r} is unused"
            warnings.append(located(unused, definition.element.at))
        elif not definition.is_member:
            cause = f"the basic event {definition.name!r} has no probability"
            raise InputError(cause, definition.element.at, 'Add one, as in <float value="0.01"/>.')

    room = limits.COMMON_CAUSE_EVENTS
    for group in groups:
        group.check(common, MISSION_TIME)
        causes, members = group.expand(definitions.used, room)
        room -= len(causes)
        events += causes
        logic.gates += members

    warnings = [*loader.warnings, *definitions.warnings, *stochastic.warnings(), *warnings]
    tree = assemble_tree(replace(common, warnings=tuple(warnings)), events, logic.gates)
    return replace(tree, times=(MISSION_TIME,)) if tree.needs_time(events) else tree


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


def _event(definition: Definition, formula: Formula, timed: set[str]) -> Event:
    """A law over the mission time is kept as a lifetime, so that it has a mean time to failure."""
    at = formula.at
    event = Event(definition.name, Law.PROBABILITY, formula, definition.element.at)
    event = replace(event, label=definition.label) if definition.label else event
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
