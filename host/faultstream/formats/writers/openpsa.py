"""Writes Open-PSA, within what SCRAM accepts: no lone or repeated input, and a xor of two."""

import math
from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element, indent, tostring

from faultstream.formats.literals import fresh
from faultstream.formats.writers.draft import Draft
from faultstream.formats.writers.infix import decimal
from faultstream.formats.writers.openpsa_expressions import (
    Expressions,
    add_label,
    definition,
    element,
    identifier,
)
from faultstream.model.common_cause import CommonCause, FactorModel
from faultstream.model.event import Event, Law
from faultstream.model.tree import DYNAMIC, Gate, Kind

_DEFAULT_HOURS = 8760


def write_open_psa(draft: Draft) -> str:
    tree = draft.tree
    _refuse_the_rest(draft)
    draft.finish()
    expressions, logic = Expressions(draft), Logic(draft)
    members = {member for group in draft.common_causes for member in group.members}
    group_names = draft.legal_names((group.name for group in draft.common_causes), identifier)
    groups = [
        _group(group, group_names[group.name], draft, logic, expressions)
        for group in draft.common_causes
    ]
    events = [
        definition("basic-event", logic.names[name], event.label, _chance(event, expressions))
        for name, event in draft.events.items()
        if name not in members
    ]
    fault_tree = definition("fault-tree", identifier(tree.name), None, [*logic.gates(), *groups])
    data = element("model-data", [*logic.house_events(), *events, *expressions.parameters()])
    root = element("opsa-mef", [part for part in (fault_tree, data) if len(part)])
    add_label(root, tree.name)
    indent(root)
    hours = [time * expressions.hours for time in tree.times]
    if tree.needs_time(draft.events.values()) and hours and hours != [_DEFAULT_HOURS]:
        last = "inf" if hours[-1] == math.inf else decimal(hours[-1])
        draft.warnings.append(f"Open-PSA holds no mission time: give {last} hours to its reader")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _refuse_the_rest(draft: Draft) -> None:
    draft.refuse_fuzzy_inputs()
    for gate in draft.gates.values():
        if gate.kind in DYNAMIC:
            draft.refuse(f"{gate.kind} gates", gate.name, gate.at)
    for event in draft.events.values():
        if event.transient:
            draft.refuse("transient failures", event.name, event.at)
        if event.law in (Law.ERLANG, Law.LOGNORMAL):
            draft.refuse(f"{event.law.capitalize()} lives", event.name, event.at)
    for group in draft.common_causes:
        members = (draft.events[name] for name in group.members)
        starts = (member.first_test or member.test_interval for member in members)
        if len({start and start.expression for start in starts}) > 1:
            draft.refuse("staggered tests in a common-cause group", group.name, group.at)


def _chance(event: Event, expressions: Expressions) -> list[Element]:
    return [expressions.of(event.as_probability().expression)] if event.quantified else []


def _group(
    group: CommonCause, name: str, draft: Draft, logic: "Logic", expressions: Expressions
) -> Element:
    levels = group.levels[-len(group.factors) :]
    factors = [
        element("factor", [expressions.of(factor.expression)], level=str(level))
        for level, factor in zip(levels, group.factors, strict=True)
    ]
    parts = [
        element("members", map(logic.reference, group.members)),
        element("distribution", _chance(draft.events[group.members[0]], expressions)),
        factors[0] if group.model is FactorModel.BETA else element("factors", factors),
    ]
    made = definition("CCF-group", name, group.label, parts)
    made.set("model", "MGL" if group.model is FactorModel.MGL else str(group.model))
    return made


class Logic:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._nested = draft, draft.nested_gates()
        named = [name for name in draft.gates if name not in self._nested]
        self.names = draft.legal_names([*named, *draft.events], identifier)
        self._defined = [draft.gates[name] for name in named]

    def gates(self) -> list[Element]:
        made = [
            definition("gate", self.names[gate.name], gate.label, [self._formula(gate)])
            for gate in self._defined
            if gate.inputs
        ]
        for top in self._draft.tree.tops:
            if (reference := self.reference(top)).tag != "gate":  # only a gate can be a top
                name = fresh(f"{self.names[top]}_top", set(self.names.values()))
                made.append(definition("gate", identifier(name), None, [reference]))
        return made

    def house_events(self) -> list[Element]:
        return [
            definition("house-event", self.names[gate.name], gate.label, [self._formula(gate)])
            for gate in self._defined
            if not gate.inputs
        ]

    def reference(self, name: str) -> Element:
        gate = self._draft.gates.get(name)
        if gate and name in self._nested:
            return self._formula(gate)
        tag = "basic-event" if not gate else "gate" if gate.inputs else "house-event"
        return element(tag, name=self.names[name])

    def _formula(self, gate: Gate) -> Element:
        return _connective(gate.kind, gate.inputs, gate.k, self.reference)


def _connective(
    kind: Kind, inputs: Sequence[str], k: int, write: Callable[[str], Element]
) -> Element:
    if not inputs:
        return element("constant", value="true" if kind is Kind.AND else "false")
    parts = [write(name) for name in inputs]
    if kind is Kind.MUX:
        select, if_true, if_false = parts
        unselected = element("not", [write(inputs[0])])
        sides = [_apart([select, if_true]), [unselected, if_false]]
        return element("or", (element("and", side) for side in sides))
    if kind is Kind.XOR:
        return _parity(parts)
    if kind is Kind.ATLEAST and 1 < k < len(parts):
        return element("atleast", _apart(parts), min=str(k))
    if kind is Kind.ATLEAST:
        kind = Kind.OR if k == 1 else Kind.AND
    parts = list({_key(part): part for part in parts}.values())
    if len(parts) > 1:
        return element(str(kind), parts)
    return parts[0] if kind in (Kind.AND, Kind.OR) else element("not", parts)


def _parity(parts: list[Element]) -> Element:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return element("xor", _apart([_parity(parts[:half]), _parity(parts[half:])]))


def _key(part: Element) -> object:
    """Equal for two references to one event, or two equal constants."""
    return part if len(part) else (part.tag, *part.attrib.values())


def _apart(parts: list[Element]) -> list[Element]:
    """A repeated input is negated twice, so that it counts again."""
    first = {_key(part): part for part in reversed(parts)}
    return [
        part if first[_key(part)] is part else element("not", [element("not", [part])])
        for part in parts
    ]
