"""Faultstream's own model file, in YAML or JSON."""

from fractions import Fraction

from faultstream.core.errors import InputError
from faultstream.formats.native import tree
from faultstream.formats.native.document import Node, optional_text, parse_document
from faultstream.formats.native.quantities import Scope, number
from faultstream.formats.source import Source
from faultstream.formats.times import check_times, parse_time, sweep
from faultstream.formats.units import read_time_unit
from faultstream.model.base import Model
from faultstream.model.system import System
from faultstream.model.tree import FaultTree

_KEYS = ("$schema", "format", "name", "parameters", "time", "time_unit")
_SWEEP = ("start", "stop", "step")


def read_native(source: Source) -> FaultTree | System:
    scope = Scope(source.path.parent, files=[source.name], warnings=[*source.warnings])
    with scope.mistakes:
        model = _model(parse_document(source, scope.mistakes), source, scope)
    scope.mistakes.raise_any()
    return model


def _model(document: Node, source: Source, scope: Scope) -> FaultTree | System:
    system_keys: tuple[str, ...] = ()
    if document.keywords() - {*_KEYS, *tree.KEYS}:  # a tree starts sooner without this reader
        from faultstream.formats.native import system

        system_keys = system.KEYS
    keys = dict.fromkeys((*_KEYS, *tree.KEYS, *system_keys))
    document = document.without_unknown("the model", keys, scope.mistakes)
    fields = document.fields("the model", keys)
    if "format" in fields and number(fields["format"], "the format") != 1:
        raise InputError(
            f"the file has format {fields['format'].value}, but this version reads format 1",
            fields["format"].at,
            "Upgrade Faultstream.",
        )
    times: tuple[float, ...] = ()
    if unit := fields.get("time_unit"):
        with scope.mistakes:
            scope.time_unit = read_time_unit(unit.text("the time unit"), unit.at)
    if "time" in fields:
        with scope.mistakes:
            times = _times(fields["time"], scope.time_unit)
    if "parameters" in fields:
        scope.declare(fields["parameters"])
    common = Model(
        name=optional_text(fields, "name") or source.path.stem, at=source.at, times=times
    )
    of_tree = [key for key in fields if key in tree.KEYS and key != "data"]
    of_system = [key for key in fields if key in system_keys and key != "data"]
    if of_tree and of_system:
        raise InputError(
            f"{of_tree[0]!r} belongs to a fault tree, but {of_system[0]!r} to a multi-state system",
            fields[min(of_system, of_tree, key=len)[0]].at,
            "A file holds one or the other.",
        )
    if of_system:
        return system.read_system(document, fields, common, scope)
    if of_tree:
        return tree.read_tree(fields, common, scope)
    scope.mistakes.raise_any()
    raise InputError(
        "the file holds no model",
        document.at,
        "Give 'gates' and 'events' for a fault tree, or 'components' and 'system'.",
    )


def _times(node: Node, time_unit: str) -> tuple[float, ...]:
    def time(item: Node, what: str) -> Fraction | float:
        if str(item.value).startswith(("0x", "0o")):
            return number(item, what)
        return parse_time(item.text(what), item.at, time_unit)

    if isinstance(node.value, dict):
        fields = node.fields("the time", _SWEEP, _SWEEP)
        start, stop, step = (time(fields[key], f"the {key} of the time") for key in _SWEEP)
        return sweep(start, stop, step, node.at)
    items = node.value if isinstance(node.value, list) else [node]
    return check_times((time(item, "the time") for item in items), node.at)
