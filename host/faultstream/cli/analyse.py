"""The commands that answer questions about a model: run, exact, check and schema."""

from argparse import Namespace
from collections import Counter
from importlib import resources
from pathlib import Path
from typing import Any

from faultstream import analysis, api
from faultstream.cli.shared import given_options, prepared_model, print_json
from faultstream.cli.terminal import progress_bar, say, warn
from faultstream.errors import InputError, Location
from faultstream.files import write_files
from faultstream.model.base import Model
from faultstream.model.system import System
from faultstream.model.tree import FaultTree
from faultstream.results import Result
from faultstream.text.numbers import printable
from faultstream.trees.chances import check_numbers


def run(arguments: Namespace) -> int:
    model = _read(arguments)
    try:
        with progress_bar() as progress:
            result = api.run(model, progress=progress, **given_options(arguments))
    except api.Interrupted as interruption:
        _show(interruption.result, arguments)
        raise
    return _deliver(result, arguments)


def exact(arguments: Namespace) -> int:
    return _deliver(api.exact(_read(arguments), **given_options(arguments)), arguments)


def check(arguments: Namespace) -> int:
    model, _ = prepared_model(arguments)
    facts = _tree_facts(model) if isinstance(model, FaultTree) else _system_facts(model)
    facts |= {"fuzzy_inputs": len(model.variables), "times": model.times}
    if arguments.json:
        print_json({"name": model.name, **facts, "warnings": model.warnings})
        return 0
    print(printable(f"{model.name}: a valid {facts.pop('kind')}"))
    for key, fact in facts.items():
        if fact:
            print(printable(f"  {key.replace('_', ' '):<13} {_brief(fact)}"))
    return 0


def schema(_: Namespace) -> int:
    print((resources.files("faultstream.formats") / "model.schema.json").read_text("utf-8"), end="")
    return 0


def _read(arguments: Namespace) -> Model:
    """Reads the model, and refuses outputs that would be lost or do harm, before any work."""
    model = analysis.read(arguments.models)
    taken = {Path(file).resolve() for file in (*arguments.models, *model.files)}
    for flag in ("report", "csv", "checkpoint"):
        if flag in arguments:
            path = Path(getattr(arguments, flag))
            if path.is_dir():
                raise InputError(
                    f"--{flag} needs a file, and this is a folder", Location(str(path))
                )
            if path.resolve() in taken:
                cause = f"--{flag} would overwrite a file that this command also uses"
                raise InputError(cause, Location(str(path)), "Name another file.")
            taken.add(path.resolve())
    return model


def _show(result: Result, arguments: Namespace) -> None:
    warn(result.warnings)
    if arguments.json:
        print(result.to_json(), flush=True)
    else:
        print(result, flush=True)


def _deliver(result: Result, arguments: Namespace) -> int:
    _show(result, arguments)
    outputs: dict[Path, str] = {}
    if "report" in arguments:
        from faultstream.report.page import render

        outputs[arguments.report] = render(result, arguments.command_line)
    if "csv" in arguments:
        outputs[arguments.csv] = result.to_csv()
    write_files(outputs)
    for path in outputs:
        say(f"wrote {path}")
    return 0


def _tree_facts(tree: FaultTree) -> dict[str, Any]:
    check_numbers(tree)
    if tree.variables:
        from faultstream.fuzzy.uses import fuzzy_uses

        fuzzy_uses(tree, tree.times)
    return {
        "kind": f"{'dynamic' if tree.is_dynamic else 'static'} fault tree",
        "tops": tree.tops,
        "events": len(tree.events),
        "gates": len(tree.gates),
        "gate_kinds": dict(Counter(str(gate.kind) for gate in tree.gates.values()).most_common()),
    }


def _system_facts(system: System) -> dict[str, Any]:
    groups = [(component.copies or 1, component.cases) for component in system.components.values()]
    return {
        "kind": f"multi-state {system.kind} system",
        "components": sum(copies for copies, _ in groups),
        "dependent": sum(copies for copies, cases in groups if cases[0].when),
        "states": sum(copies * len(case.states) for copies, cases in groups for case in cases),
    }


def _brief(fact: Any) -> str:
    if isinstance(fact, dict):
        return ", ".join(f"{count} {kind}" for kind, count in fact.items())
    if not isinstance(fact, tuple):
        return str(fact)
    items = [f"{item:g}" if isinstance(item, float) else item for item in fact]
    return ", ".join(items if len(items) <= 12 else [*items[:10], f"… {len(items)} in all"])
