"""Whether a model is ready to be analysed, and what looks wrong in its numbers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from faultstream.core.errors import InputError, located
from faultstream.model.base import Model, Values
from faultstream.model.event import Event, Law
from faultstream.model.expression import TIME, Formula
from faultstream.model.mistakes import Mistakes
from faultstream.model.system import System
from faultstream.model.tree import FaultTree

_CERTAIN_EARLY = 10 * math.log(100)
"""The hazard over a mission that makes an event 99% certain within its first tenth."""
_MOST_CAUTIONS = 5
_SAME = 1e-9


def obstacles(tree: FaultTree, needs_time: bool = True) -> list[str]:
    """Why a valid tree cannot be run yet. A mean time to failure does not need a time."""
    found = []
    if missing := _without_numbers(tree):
        found.append(_no_numbers(missing))
    if needs_time and not tree.times and tree.needs_time(_events_in_use(tree)):
        found.append("its events depend on time, and it has none: add `time`, or give --time")
    return found


def require_numbers(tree: FaultTree) -> None:
    if missing := _without_numbers(tree):
        remedy = "Give each a probability or a rate: in the model, in a table or with --set."
        raise InputError(_no_numbers(missing), missing[0].at, remedy)


def check_numbers(tree: FaultTree) -> None:
    """Work out every event at the expected values and each time, to find all the bad ones."""
    mistakes = Mistakes()
    events = [event for event in tree.events.values() if event.quantified]
    reach = tree.reach_of(events)
    for time in (tree.times or [0.0]) if TIME in reach else [None]:
        known = tree.environment((), tree.expected, time)
        for name in filter(tree.parameters.__contains__, reach):
            if (formula := tree.parameters[name]).names <= known.keys():
                with mistakes:
                    known[name] = formula.value(known)
        for event in events:
            if all(formula.names <= known.keys() for formula in event.formulas):
                with mistakes:
                    event.check(known)
        mistakes.raise_any()


def cautions(tree: FaultTree) -> list[str]:
    """Warnings about rates so high that their unit is likely to be wrong."""
    events = [event for event in _events_in_use(tree) if event.law is Law.EXPONENTIAL]
    if not events or not tree.times:
        return []
    mission = max((time for time in tree.times if time < math.inf), default=None)
    known = tree.environment(tree.reach_of(events), tree.expected, tree.times[-1])
    hasty = [event for event in events if _is_certain_early(event, known, mission)]
    warnings = [_caution(event, known, tree.time_unit) for event in hasty[:_MOST_CAUTIONS]]
    if more := hasty[_MOST_CAUTIONS:]:
        warnings.append(located(f"the same holds for {_listed(more)}", more[0].at))
    return warnings


def corrected(model: Model) -> list[str]:
    """The parts whose numbers release 0.1.0, working in doubles, got wrong."""
    wrong: dict[str, None] = {}
    corners = [{n: v.corners[end] for n, v in model.variables.items()} for end in (0, 3)]
    for values in [model.expected, *(corners if model.variables else [])]:
        for time in model.times or [0.0]:
            old, new = (_numbers(replace(model, in_doubles=d), values, time) for d in (True, False))
            for (name, before), (_, now) in zip(old, new, strict=True):
                if not math.isclose(before, now, rel_tol=_SAME):
                    wrong[name] = None
    return list(wrong)


def _numbers(model: Model, values: Values, time: float) -> Iterator[tuple[str, float]]:
    formulas = list(_formulas(model))
    reach = model.reach({name for _, formula in formulas for name in formula.names})
    known = model.environment(reach, values, time)
    for name, formula in formulas:
        yield name, float(formula.value(known))
    if isinstance(model, FaultTree):
        for event in model.events.values():
            if event.law is Law.PROBABILITY:
                yield event.name, event.chances(known)[1]


def _formulas(model: Model) -> Iterator[tuple[str, Formula]]:
    if isinstance(model, FaultTree):
        yield from ((e.name, formula) for e in model.events.values() for formula in e.formulas)
        yield from ((gate.name, gate.probability) for gate in model.constraints if gate.probability)
    elif isinstance(model, System):
        for name, component in model.components.items():
            yield from ((name, s.probability) for case in component.cases for s in case.states)


def _events_in_use(tree: FaultTree) -> list[Event]:
    return tree.events_below(tree.roots)


def _without_numbers(tree: FaultTree) -> list[Event]:
    return [e for e in _events_in_use(tree) if not e.quantified] if tree.unquantified else []


def _no_numbers(events: list[Event]) -> str:
    return f"{_listed(events)} {'has' if len(events) == 1 else 'have'} no probability or rate yet"


def _listed(events: Iterable[Event]) -> str:
    names = [repr(event.name) for event in events]
    if len(names) == 1:
        return f"the event {names[0]}"
    return f"{len(names)} events ({', '.join(names[:5])}{' …' * (len(names) > 5)})"


def _is_certain_early(event: Event, known: Values, mission: float | None) -> bool:
    rate, (mttr, interval, _) = event.numbers(known)[0], event.upkeep(known)
    spans = [span for span in (mission, interval) if span is not None]
    early = rate * min(spans, default=math.inf if mttr else 0) >= _CERTAIN_EARLY
    # A part that is repaired at once may fail often and still be up most of the time.
    return early and (interval is not None or mttr is None or rate * mttr > 1)


def _caution(event: Event, known: Values, unit: str) -> str:
    rate = event.numbers(known)[0]
    return located(
        f"at a rate of {rate:.3g} per {unit}, {event.name!r} is almost certain to fail within "
        f"{math.log(100) / rate:.2g} {unit}s, a small part of the mission: check the rate's unit",
        event.at,
    )
