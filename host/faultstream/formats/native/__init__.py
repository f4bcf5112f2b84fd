"""Faultstream's own model file, in YAML or JSON."""

from faultstream.errors import InputError
from faultstream.formats.native import system, tree
from faultstream.formats.native.document import Node, optional_text, parse_document
from faultstream.formats.native.quantities import Scope, number
from faultstream.formats.source import Source
from faultstream.formats.times import check_times, sweep
from faultstream.model.base import Model
from faultstream.model.system import System
from faultstream.model.tree import FaultTree

_KEYS = ("$schema", "format", "name", "parameters", "time")
_SWEEP = ("start", "stop", "step")


def read_native(source: Source) -> FaultTree | System:
    document = parse_document(source)
    fields = document.fields("the model", (*_KEYS, *tree.KEYS, *system.KEYS))
    if "format" in fields and number(fields["format"], "the format") != 1:
        raise InputError(
            f"the file has format {fields['format'].value}, but this version reads format 1",
            fields["format"].at,
            "Upgrade Faultstream.",
        )
    scope = Scope(files=[source.name], warnings=[*source.warnings])
    if "parameters" in fields:
        scope.declare(fields["parameters"])
    common = Model(
        name=optional_text(fields, "name") or source.path.stem,
        at=source.at,
        times=_times(fields["time"]) if "time" in fields else (),
    )
    of_tree, of_system = (
        [key for key in fields if key in keys] for keys in (tree.KEYS, system.KEYS)
    )
    if of_tree and of_system:
        raise InputError(
            f"{of_tree[0]!r} belongs to a fault tree, but {of_system[0]!r} to a multi-state system",
            fields[min(of_system, of_tree, key=len)[0]].at,
            "A file holds one or the other.",
        )
    if of_system:
        return system.read_system(document, fields, common, scope)
    if of_tree:
        return tree.read_tree(fields, common, scope, source.path.parent)
    raise InputError(
        "the file holds no model",
        document.at,
        "Give 'gates' and 'events' for a fault tree, or 'components' and 'system'.",
    )


def _times(node: Node) -> tuple[float, ...]:
    if isinstance(node.value, dict):
        fields = node.fields("the time", _SWEEP, _SWEEP)
        start, stop, step = (number(fields[key], f"the {key} of the time") for key in _SWEEP)
        return sweep(start, stop, step, node.at)
    items = node.value if isinstance(node.value, list) else [node]
    return check_times((number(item, "the time") for item in items), node.at)
