"""The `check` command: whether a model is valid and ready to run, and what it holds."""

from argparse import Namespace
from collections import Counter
from typing import Any

from faultstream.analysis.prepare import overridden, read, transformed
from faultstream.cli.shared import given_options, print_json
from faultstream.cli.terminal import warn
from faultstream.core.options import Options
from faultstream.model.readiness import check_numbers, obstacles
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.text.numbers import printable


def check(arguments: Namespace) -> int:
    options = Options(**given_options(arguments))
    model = transformed(overridden(read(arguments.models), options), options, needs_numbers=False)
    warn(model.warnings)
    facts, lacks = _tree_facts(model) if isinstance(model, FaultTree) else _system_facts(model)
    facts |= {"fuzzy_inputs": len(model.variables), "times": model.times}
    facts |= {"uncertain_inputs": len(model.deviates)}
    warnings = [f"it cannot be run yet: {lack}" for lack in lacks]
    warn(warnings)
    if arguments.json:
        verdict = {"ready": not lacks, "warnings": [*model.warnings, *warnings]}
        print_json({"name": model.name, **facts, **verdict})
        return 0
    kind = facts.pop("kind")
    print(
        printable(
            f"{model.name}: " + (f"a {kind}, not ready to run" if lacks else f"a valid {kind}")
        )
    )
    for key, fact in facts.items():
        if fact:
            print(printable(f"  {key.replace('_', ' '):<13} {_brief(fact)}"))
    return 0


def _tree_facts(tree: FaultTree) -> tuple[dict[str, Any], list[str]]:
    check_numbers(tree)
    if tree.variables and not tree.unquantified:
        from faultstream.analysis.fuzzy.uses import fuzzy_uses

        fuzzy_uses(tree, tree.times)
    facts: dict[str, Any] = {
        "kind": f"{'dynamic' if tree.is_dynamic else 'static'} fault tree",
        "tops": tree.tops,
        "events": len(tree.events),
        "gates": len(tree.gates),
        "gate_kinds": dict(Counter(str(gate.kind) for gate in tree.gates.values()).most_common()),
    }
    if tree.event_trees:
        from faultstream.analysis.sequences.plant import summary

        facts |= summary(tree)
    return facts, obstacles(tree)


def _system_facts(system: System) -> tuple[dict[str, Any], list[str]]:
    from faultstream.multistate.check import lacks_time

    groups = [(component.copies or 1, component.cases) for component in system.components.values()]
    facts = {
        "kind": f"multi-state {system.kind} system",
        "components": sum(copies for copies, _ in groups),
        "dependent": sum(copies for copies, cases in groups if cases[0].when),
        "states": sum(copies * len(case.states) for copies, cases in groups for case in cases),
    }
    lacks = ["it has no demand: add `demand`, or give --demand"] * (system.demand is None)
    return facts, lacks + ["it has no time: add `time`, or give --time"] * lacks_time(system)


def _brief(fact: Any) -> str:
    if isinstance(fact, dict):
        return ", ".join(f"{count} {kind}" for kind, count in fact.items())
    if not isinstance(fact, tuple):
        return str(fact)
    items = [f"{item:g}" if isinstance(item, float) else item for item in fact]
    return ", ".join(items if len(items) <= 12 else [*items[:10], f"… {len(items)} in all"])
