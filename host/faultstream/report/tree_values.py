"""The numbers that a fault tree's diagram shows. Where none is sure, it shows none."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from faultstream import api
from faultstream.errors import FaultstreamError
from faultstream.model.expression import TIME, Real, at_time
from faultstream.model.tree import Event, FaultTree, Law
from faultstream.report.answer import headline
from faultstream.report.formulas import scientific
from faultstream.results import Entry, Result
from faultstream.text.numbers import number

_MOST_EVENTS_TO_SOLVE = 64
_MOST_GATES_TO_SAMPLE = 3_000
_STATIC_SAMPLES, _DYNAMIC_SAMPLES = 2**24, 2**20
_WIDEST_INTERVAL = 0.2
"""Of the value. Beyond it, the diagram gives the interval and not the value."""


class Values(NamedTuple):
    shown: dict[str, str]
    fuzzy: set[str]
    """The events whose value stands for a fuzzy number."""
    explanation: str


def tree_values(result: Result, tree: FaultTree) -> Values:
    time = headline(result).time
    reach = tree.reach_of(tree.events.values())
    shown, fuzzy = {}, set()
    uncertain = set(tree.variables)
    for name in reach:
        if name in tree.parameters and tree.parameters[name].names & uncertain:
            uncertain.add(name)
    try:
        known = tree.environment(reach, tree.expected, time)
    except (KeyError, FaultstreamError):  # a part that the result did not need has no value
        known = dict(tree.expected)
    for name, event in tree.events.items():
        shown[name] = _event_text(event, known, as_law=tree.is_dynamic or time is None)
        if any(formula.names & uncertain for formula in event.formulas):
            fuzzy.add(name)

    entries = [e for e in result.results if e.measure == "probability" and e.time == time]
    words = [f"Gates show their probability{at_time(time)}."] if entries else []
    if tree.is_dynamic or not entries:
        words.append("Events show their own law of failure.")
    else:
        words = [f"The numbers are probabilities{at_time(time)}."]
    if fuzzy:
        words.append("Each fuzzy input is at its expected value.")
    answered = {entry.name for entry in entries}
    if entries and any(
        g.named and g.inputs and g.name not in answered for g in tree.gates.values()
    ):
        inner, how = _inner_gates(tree, time)
        entries = [*inner, *entries]
        words.append(how)
    shown |= {e.name: _gate_text(e) for e in entries if e.name in tree.gates}
    return Values(shown, fuzzy, " ".join(words))


def _event_text(event: Event, known: Mapping[str, Real], as_law: bool) -> str:
    try:
        value, shape, dormancy = event.numbers(known)
        if event.law is Law.PROBABILITY or not (as_law or TIME not in known):
            return _short(event.chances(known)[0])
    except (KeyError, FaultstreamError):
        return ""
    law = f"rate {_short(value, 4)}"
    if event.law is Law.WEIBULL:
        law = f"Weibull scale {value:.3g}, shape {shape:.3g}"
    return law + f", dormancy\xa0{dormancy:.3g}" * (dormancy != 1)


def _inner_gates(tree: FaultTree, time: float | None) -> tuple[tuple[Entry, ...], str]:
    """The probabilities of all gates, if they are cheap, and where they come from."""
    crisp = tree.with_values({name: float(value) for name, value in tree.expected.items()})
    crisp = replace(crisp, times=() if time is None else (time,))
    try:
        if len(tree.events) <= _MOST_EVENTS_TO_SOLVE and not tree.is_dynamic:
            solved = api.exact(crisp, gates=True, max_seconds=5)
            return solved.results, "The inner gates were solved exactly for this diagram."
        if len(tree.gates) <= _MOST_GATES_TO_SAMPLE:
            samples = _DYNAMIC_SAMPLES if tree.is_dynamic else _STATIC_SAMPLES
            sampled = api.run(crisp, gates=True, samples=samples, rare="off")
            how = (
                f"The inner gates are from a separate run of {sampled.samples:,} samples: ≈ is "
                "within about 10%, and a bound or a range is a 95% interval."
            )
            return sampled.results, how
    except FaultstreamError as error:
        return (), f"The inner gates have no number: {error.cause}."
    return (), "--gates adds the numbers of the inner gates."


def _gate_text(entry: Entry) -> str:
    low, high = entry.interval or (entry.value, entry.value)
    if entry.trusted is False:
        return "not trusted"
    if low == high:
        return _short(entry.value)
    if entry.value == 0:
        return f"< {_short(high, 2)}"
    if entry.value == 1:
        return f"> {number(low, entry.interval)}"
    if high - low > _WIDEST_INTERVAL * entry.value:
        return f"{_short(low, 2)} to {_short(high, 2)}"
    if entry.value > 0.99:
        return f"≈ {number(entry.value, entry.interval)}"
    return f"≈ {_short(entry.value, 3 if high - low < 0.02 * entry.value else 2)}"


def _short(probability: float, digits: int = 3) -> str:
    if 0.999 < probability < 1:
        return number(probability)
    return (
        scientific(probability, digits) if 0 < probability < 1e-3 else f"{probability:.{digits}g}"
    )
