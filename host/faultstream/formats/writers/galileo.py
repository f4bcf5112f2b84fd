"""Writes Galileo, as Storm spells it."""

import math
import re
from collections.abc import Mapping

from faultstream.formats.writers.draft import SET_A_NUMBER, Draft, distinct
from faultstream.formats.writers.infix import decimal
from faultstream.model.event import Event, Law
from faultstream.model.expression import Formula, Real
from faultstream.model.tree import Gate, Kind

_NEGATIONS = {Kind.NOT, Kind.NAND, Kind.NOR, Kind.XOR, Kind.MUX}
_ILLEGAL = re.compile(r"[^\w.\-+:#@()\[\]']")


def write_galileo(draft: Draft) -> str:
    tree = draft.tree
    _refuse_the_rest(draft)
    names = draft.legal_names([*draft.gates, *draft.events], lambda name: _ILLEGAL.sub("_", name))
    fixed = [name for name in draft.reach if name not in draft.timed]
    known = tree.environment(fixed, tree.expected, None)
    draft.use_upkeep()
    events = list(draft.events.values())
    for event in events:
        _check_event(event, draft)
    statements: list[tuple[Gate | Event, str]] = [
        (gate, _gate(gate, names, known, draft)) for gate in draft.gates.values()
    ]
    draft.finish()

    lines = [_comment(tree.name)]
    if tree.needs_time(events):
        lines.append(f"// The unit of time is the {tree.time_unit}.")
    if tree.times and tree.needs_time(events):
        draft.warnings.append(f"Galileo holds no time: give --time {decimal(tree.times[-1])}")
    lines.append(f'toplevel "{names[tree.tops[0]]}";')
    statements += [(event, _event(event, known)) for event in events]
    for part, text in statements:
        lines += [_comment(part.label)] if part.label else []
        lines.append(f'"{names[part.name]}" {text};')
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return "// " + " ".join(text.replace("/*", "/ *").replace("*/", "* /").split())


def _refuse_the_rest(draft: Draft) -> None:
    tree = draft.tree
    draft.refuse_fuzzy_inputs()
    for name in draft.reach:
        if name in tree.deviates:
            draft.refuse("uncertain inputs", name, tree.deviates[name].at, SET_A_NUMBER)
    for group in draft.common_causes:
        draft.refuse("common-cause groups", group.name, group.at)
    for name in tree.tops if len(tree.tops) > 1 else ():
        draft.refuse("several top events", name, tree.gates[name].at, "Choose one with --top.")


def _check_event(event: Event, draft: Draft) -> None:
    refused = {
        "proof tests": event.test_interval is not None,
        "transient failures": event.transient,
        "events without numbers": not event.quantified,
        "formulas of the time": any(formula.names & draft.timed for formula in event.formulas),
    }
    for what in filter(refused.get, refused):
        draft.refuse(what, event.name, event.at)


def _gate(gate: Gate, names: Mapping[str, str], known: Mapping[str, Real], draft: Draft) -> str:
    inputs, word = list(gate.inputs), str(gate.kind)
    if gate.kind in _NEGATIONS:
        what = "negations" if gate.kind is Kind.NOT else f"the negation in {gate.kind} gates"
        draft.refuse(what, gate.name, gate.at)
    elif not inputs:
        return f"prob={int(gate.kind is Kind.AND)} dorm=1"
    elif gate.kind in (Kind.AND, Kind.OR):
        inputs = distinct(gate)
    elif gate.kind is Kind.ATLEAST:
        word = f"{gate.k}of{len(inputs)}"
        if inputs != distinct(gate):
            draft.refuse("votes that repeat an input", gate.name, gate.at)
    elif gate.kind is Kind.SPARE:
        word = "wsp"
    elif gate.probability and gate.probability.names & draft.timed:
        draft.refuse("formulas of the time", gate.name, gate.at)
    elif gate.probability:
        word = f"pdep={decimal(gate.probability.value(known))}"
    return " ".join([word, *(f'"{names[name]}"' for name in inputs)])


def _event(event: Event, known: Mapping[str, Real]) -> str:
    def number(formula: Formula | None) -> Real:
        return formula.value(known) if formula else 1

    event.check(known)
    value, shape = number(event.value), number(event.shape)
    match event.law:
        case Law.PROBABILITY:
            attributes = {"prob": value}
        case Law.EXPONENTIAL:
            attributes = {"lambda": value}
        case Law.WEIBULL:
            attributes = {"shape": shape, "rate": value}
        case Law.ERLANG:
            attributes = {"lambda": value, "phases": shape}
        case Law.LOGNORMAL:
            attributes = {"mean": math.log(value), "stddev": shape}
    # Tools differ on a dormancy that is left out.
    attributes["dorm"] = number(event.dormancy)
    if event.mttr:
        attributes["repair"] = 1 / number(event.mttr)
    return " ".join(f"{key}={decimal(amount)}" for key, amount in attributes.items())
