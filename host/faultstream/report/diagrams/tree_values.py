"""The numbers that a fault tree's diagram shows. Where none is sure, it shows none."""

from typing import NamedTuple

from faultstream.model.tree import Event, FaultTree, Law
from faultstream.report.formulas import short, when
from faultstream.results.entry import Entry
from faultstream.results.exhibits import EventValue, TreeExhibits
from faultstream.results.findings import Findings
from faultstream.text.numbers import number

_WIDEST_INTERVAL = 0.2
"""Of the value. Beyond it, the diagram gives the interval and not the value."""


class Values(NamedTuple):
    shown: dict[str, str]
    fuzzy: set[str]
    """The events whose value stands for a fuzzy number."""
    explanation: str


def tree_values(result: Findings, tree: FaultTree, exhibits: TreeExhibits) -> Values:
    values = exhibits.events
    shown = {name: _event_text(event, values[name]) for name, event in tree.events.items()}
    fuzzy = {name for name in tree.events if values[name].fuzzy}
    entries = [
        entry
        for entry in (*exhibits.inner_gates, *result.results)
        if (entry.measure, entry.kind) == ("probability", None)
        and entry.time in (None, exhibits.time)
        and entry.name in tree.gates
    ]
    shown |= {entry.name: _gate_text(entry) for entry in entries}
    time = when(exhibits.time, tree.time_unit)
    words = [f"The numbers are probabilities{time}."]
    if any(values[name].probability is None for name in tree.events):
        words = [f"Gates show their probability{time}."] * bool(entries)
        words.append("Events show their own law of failure.")
    if fuzzy:
        words.append("Each fuzzy input is at its expected value.")
    if exhibits.inner_samples:
        words.append(
            f"The inner gates are from a separate run of {exhibits.inner_samples:,} samples: ≈ is "
            "within about 10%, and a bound or a range is a 95% interval."
        )
    elif exhibits.inner_gates:
        words.append("The inner gates were solved exactly for this diagram.")
    return Values(shown, fuzzy, " ".join(words))


def _event_text(event: Event, value: EventValue) -> str:
    if value.probability is not None:
        return short(value.probability)
    parts = [
        f"{role.replace('_', ' ')}{chr(0xA0) if role == 'dormancy' else ' '}{short(amount, 4)}"
        for role, amount in value.inputs.items()
        if (role, amount) != ("dormancy", 1)
    ]
    law = f"{event.law.capitalize()} " * (event.law not in (Law.EXPONENTIAL, Law.PROBABILITY))
    return law + ", ".join(parts + ["transient"] * event.transient) if parts else ""


def _gate_text(entry: Entry) -> str:
    low, high = entry.interval or (entry.value, entry.value)
    if entry.trusted is False or entry.agrees is False:
        return "not trusted"
    if low == high:
        return short(entry.value)
    if entry.value == 0:
        return f"< {short(high, 2)}"
    if entry.value == 1:
        return f"> {number(low, entry.interval)}"
    if high - low > _WIDEST_INTERVAL * entry.value:
        return f"{short(low, 2)} to {short(high, 2)}"
    if entry.value > 0.99:
        return f"≈ {number(entry.value, entry.interval)}"
    return f"≈ {short(entry.value, 3 if high - low < 0.02 * entry.value else 2)}"
