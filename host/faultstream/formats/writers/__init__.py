"""Writes a fault tree in another format, with the same meaning or not at all."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from faultstream.core.errors import InputError, Location
from faultstream.core.files import write_files
from faultstream.formats.writers.draft import Draft, listing
from faultstream.formats.writers.galileo import write_galileo
from faultstream.formats.writers.native import write_json, write_yaml
from faultstream.formats.writers.openpsa import write_open_psa
from faultstream.model.assemble import check_top
from faultstream.model.base import Model
from faultstream.model.event_tree import EventTrees
from faultstream.model.tree import FaultTree

_WRITERS: dict[str, tuple[str, Callable[[Draft], str]]] = {
    ".xml": ("Open-PSA", write_open_psa),
    ".dft": ("Galileo", write_galileo),
    ".yaml": ("YAML", write_yaml),
    ".yml": ("YAML", write_yaml),
    ".json": ("JSON", write_json),
}


def convert(model: Model, target: Path, top: str | None = None) -> tuple[str, ...]:
    """Writes the format that the suffix names. Returns warnings on what a reader must know.

    With a `top`, only the tree below it is written.
    """
    if target.suffix.lower() not in _WRITERS:
        raise InputError(
            f"the suffix {target.suffix!r} names no format that can be written",
            Location(str(target)),
            "Use .xml for Open-PSA, .dft for Galileo, or .yaml or .json.",
        )
    if not isinstance(model, FaultTree):
        raise InputError("convert writes fault trees, and this is a multi-state system", model.at)
    if top is not None:
        tops = (check_top(model, top, Location(model.at.file)),)
        model = replace(model, tops=tops, event_trees=EventTrees())
    if event_trees := model.event_trees:
        names = listing([*event_trees.trees]) or "that cannot be read"
        cause = f"convert writes fault trees, and the model has event trees: {names}"
        raise InputError(
            cause, Location(model.at.file), "--top GATE writes one of its fault trees."
        )
    title, write = _WRITERS[target.suffix.lower()]
    draft = Draft(model, title)
    text = write(draft)
    draft.finish()
    write_files({target: text})
    return tuple(draft.warnings)
