"""Importance in a dynamic tree. An event "occurs" if its life in service is shorter than the time.

One that does not can never fail by itself in time, whatever else happens. So the top's probability
without an event is that of the tree in which it never wears out, and all measures follow from that.
"""

from itertools import product
from typing import Any

from faultstream.dynamic.structure import Structure
from faultstream.model.base import Values
from faultstream.results.entry import Question
from faultstream.results.estimate import Estimate
from faultstream.results.importance import Importance
from faultstream.static.importance import measures


def event_chances(
    structure: Structure, values: Values, question: Question
) -> dict[str, tuple[float, float]]:
    """For each event that bears on the answer and can occur: the chances that it does and not."""
    tree = structure.tree
    events = [tree.events[n] for n in structure.relevant([question.name]) if n in tree.events]
    known = tree.environment(tree.reach_of(events), values, question.time)
    chances = {event.name: event.chances(known) for event in events}
    return {name: pair for name, pair in chances.items() if pair[0]}


def importance(
    event: str, chances: tuple[float, float], without: Estimate, drop: Estimate
) -> Importance:
    """From the top's probability without the event, and how much less that is than with it.

    The intervals are the extremes over those two intervals, which holds however they correlate.
    """

    def at(rest: float, less: float) -> dict[str, Any]:
        gap = min(max(less / chances[0], -rest), 1 - rest)
        return measures(*chances, rest + gap, rest, gap)

    values = at(without.value, drop.value)
    if drop.interval is None:
        return Importance(event, **values)
    corners = [at(*ends) for ends in product(without.interval or [without.value], drop.interval)]
    ends = {key: [c[key] for c in [values, *corners] if c[key] is not None] for key in values}
    return Importance(
        event, **values, intervals={k: (min(e), max(e)) for k, e in ends.items() if e}
    )
