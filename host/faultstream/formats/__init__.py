"""Reads model files. Each format has a module, which is imported only for a file of its kind."""

from collections.abc import Sequence
from pathlib import Path

from faultstream.core.errors import InputError
from faultstream.formats import limits
from faultstream.formats.recognition import Format, recognise
from faultstream.formats.source import Source
from faultstream.model.system import System
from faultstream.model.tree import FaultTree

_IN_SEVERAL_FILES = ("open-psa", "saphsolve")


def read(paths: Sequence[Path]) -> FaultTree | System:
    """One model: a single file, or any number of Open-PSA or of SAPHSOLVE files."""
    if not paths:
        raise InputError("no model file was given")
    sources, kind = _sources(paths)
    if kind == "open-psa":
        from faultstream.formats.openpsa import read_open_psa

        return read_open_psa(sources)
    if kind == "saphsolve":
        from faultstream.formats.saphsolve import read_saphsolve

        return read_saphsolve(sources)
    if kind == "galileo":
        from faultstream.formats.galileo import read_galileo

        return read_galileo(sources[0])
    if kind == "storm":
        from faultstream.formats.storm import read_storm_json

        return read_storm_json(sources[0])
    from faultstream.formats.native import read_native

    return read_native(sources[0])


def _sources(paths: Sequence[Path]) -> tuple[list[Source], Format]:
    limits.within(len(paths), limits.FILES, "files", None, "Join some of them.")
    first, kind = recognise(Path(paths[0]))
    sources, size = [first], len(first.text)
    for path in paths[1:]:
        source, other = recognise(Path(path))
        if other != kind or kind not in _IN_SEVERAL_FILES:
            raise InputError(
                "only an Open-PSA model, or a SAPHSOLVE one, can be spread over several files",
                source.at if kind in _IN_SEVERAL_FILES else first.at,
                "Give one file at a time.",
            )
        size += len(source.text)
        limits.within(size, limits.MODEL_BYTES, "bytes in the files", source.at, "Give fewer.")
        sources.append(source)
    return sources, kind
