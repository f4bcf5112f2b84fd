"""Reads model files. Each format has a module, which is imported only for a file of its kind."""

import re
from collections.abc import Sequence
from pathlib import Path

from faultstream.errors import InputError, Location
from faultstream.formats.source import Source
from faultstream.model.system import System
from faultstream.model.tree import FaultTree

_FORMATS = {".yaml": "native", ".yml": "native", ".json": "native", ".xml": "xml", ".dft": "dft"}


def read(paths: Sequence[Path]) -> FaultTree | System:
    """One model: a YAML, JSON or Galileo file, or any number of Open-PSA files."""
    if not paths:
        raise InputError("no model file was given")
    sources = [Source.read(Path(path)) for path in paths]
    formats = [_format(source) for source in sources]
    if set(formats) == {"xml"}:
        from faultstream.formats.openpsa import read_open_psa

        return read_open_psa(sources)
    if len(sources) > 1:
        raise InputError(
            "only an Open-PSA model can be spread over several files",
            next(s.at for s, kind in zip(sources, formats, strict=True) if kind != "xml"),
            "Give one file at a time.",
        )
    if formats == ["dft"]:
        from faultstream.formats.galileo import read_galileo

        return read_galileo(sources[0])
    from faultstream.formats.native import read_native

    return read_native(sources[0])


def _format(source: Source) -> str:
    """By the suffix or, if that says nothing, by the content."""
    if not source.text.strip():
        raise InputError("the file is empty", Location(source.name, 1), "Write a model in it.")
    if known := _FORMATS.get(source.path.suffix.lower()):
        return known
    if source.text.lstrip().startswith("<"):
        return "xml"
    return "dft" if re.search(r"(?im)^[ \t]*toplevel[ \t]+[^:\s]", source.text) else "native"
