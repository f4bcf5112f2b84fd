"""The date of a report, and the files that its model came from."""

import hashlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from faultstream.analysis.prepare import overridden, read
from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.formats.source import Source
from faultstream.results.exhibits import FileRecord, Record
from faultstream.results.findings import Findings

_MOST_QUOTED_BYTES = 32_000
_MOST_BYTES_READ_AGAIN = 8 * 2**20
_CONTENT = (
    *("parameters", "variables", "deviates", "events", "gates", "common_causes"),
    *("kind", "components", "definitions", "structure"),
)


def record(result: Findings) -> Record:
    contents = {name: _content(name) for name in result.model.files}
    size = sum(len(content or b"") for content in contents.values())
    roots: Sequence[str] | None = None
    if contents and None not in contents.values():
        roots = [*contents] if size > _MOST_BYTES_READ_AGAIN else _roots(result)
    files = [
        FileRecord(
            name,
            None if content is None else hashlib.sha256(content).hexdigest(),
            _text(name) if roots and size <= _MOST_QUOTED_BYTES else None,
        )
        for name, content in contents.items()
    ]
    return Record(date.today(), files, roots)


def _content(name: str) -> bytes | None:
    try:
        return Path(name).read_bytes() if Path(name).is_file() else None
    except OSError:
        return None


def _text(name: str) -> str | None:
    return None if Path(name).suffix.lower() in (".xlsx", ".xlsm") else Source.read(Path(name)).text


def _roots(result: Findings) -> Sequence[str] | None:
    """The files to name in a command: the first, which may bring in the others, or else all."""
    model = result.written or result.model
    changes = Options.of({"set": result.options["set"]} if "set" in result.options else {})
    for roots in dict.fromkeys([model.files[:1], model.files]):
        try:
            again = overridden(read(roots), changes)
        except InputError:
            continue
        if again.files == model.files and all(
            getattr(again, part, None) == getattr(model, part, None) for part in _CONTENT
        ):
            return roots
    return None
