"""Writes Faultstream's own model file, as YAML or JSON."""

import json
import math
from typing import Any

import yaml

from faultstream.formats.writers.draft import Draft
from faultstream.formats.writers.native_quantities import Quantities, number
from faultstream.model.common_cause import CommonCause, FactorModel
from faultstream.model.event import ROLES, Event, Law
from faultstream.model.tree import Gate, Kind

_LIVES = {Law.WEIBULL: "weibull", Law.ERLANG: "erlang", Law.LOGNORMAL: "lognormal_life"}
_LINE = 100


def write_json(draft: Draft) -> str:
    return json.dumps(_document(draft), indent=2, ensure_ascii=False) + "\n"


def write_yaml(draft: Draft) -> str:
    """A line for each gate and event."""
    root = yaml.representer.SafeRepresenter(default_flow_style=True, sort_keys=False)
    node = root.represent_data(json.loads(json.dumps(_document(draft))))  # a copy has no aliases
    for section in (node, *(value for _, value in node.value)):
        if isinstance(section, yaml.MappingNode):
            section.flow_style = False
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text: str = yaml.serialize(node, Dumper=dumper, allow_unicode=True, width=_LINE)
    return text


def _document(draft: Draft) -> dict[str, Any]:
    tree = draft.tree
    draft.use_upkeep()
    quantities, nested = Quantities(draft), draft.nested_gates()
    nested = {name for name in nested if draft.gates[name].inputs}
    named = {name: gate for name, gate in draft.gates.items() if name not in nested}

    def gate_of(gate: Gate) -> dict[str, Any]:
        inputs = [gate_of(draft.gates[name]) if name in nested else name for name in gate.inputs]
        fields: dict[str, Any] = {str(gate.kind): inputs[0] if gate.kind is Kind.NOT else inputs}
        if gate.kind is Kind.ATLEAST:
            fields = {"atleast": gate.k, "of": inputs}
        if gate.probability:
            fields["probability"] = quantities.of(gate.probability, gate.name)
        return _labelled(fields, gate.label)

    house_events = {
        name: _labelled({"probability": int(gate.kind is Kind.AND)}, gate.label)
        for name, gate in named.items()
        if not gate.inputs
    }
    times = ["inf" if time == math.inf else number(time) for time in tree.times]
    document = {
        "name": tree.name,
        "time_unit": tree.time_unit if tree.time_unit != "hour" else None,
        "time": times[0] if len(times) == 1 else times,
        "parameters": quantities.parameters(),
        "top": tree.tops[0] if len(tree.tops) == 1 else None,
        "gates": {name: gate_of(gate) for name, gate in named.items() if gate.inputs},
        "events": {n: _event(event, quantities) for n, event in draft.events.items()}
        | house_events,
        "common_causes": {group.name: _group(group, quantities) for group in draft.common_causes},
    }
    return {key: value for key, value in document.items() if value not in (None, [], {})}


def _labelled(fields: dict[str, Any], label: str | None) -> dict[str, Any]:
    return fields | {"label": label} if label else fields


def _event(event: Event, quantities: Quantities) -> Any:
    if not event.quantified:
        return _labelled({}, event.label)
    fields = {role: quantities.of(formula, event.name) for role, formula in event.inputs.items()}
    if event.law in _LIVES:
        life = {role: fields.pop(role) for role in ROLES[event.law]}
        fields = {_LIVES[event.law]: life} | fields
    fields = _labelled(fields | ({"transient": True} if event.transient else {}), event.label)
    return fields["probability"] if list(fields) == ["probability"] else fields


def _group(group: CommonCause, quantities: Quantities) -> dict[str, Any]:
    factors = [quantities.of(factor, group.name) for factor in group.factors]
    key = group.model.removesuffix("-factor")
    value = factors[0] if group.model is FactorModel.BETA else factors
    return _labelled({"members": list(group.members), key: value}, group.label)
