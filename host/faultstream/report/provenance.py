"""What is needed to repeat a run."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from faultstream import formats
from faultstream.errors import InputError
from faultstream.formats.source import Source
from faultstream.model.base import Model
from faultstream.results import Result

_MOST_QUOTED_BYTES = 32_000
_CONTENT = (
    *("parameters", "variables", "events", "gates"),
    *("kind", "components", "definitions", "structure"),
)


class File(NamedTuple):
    name: str
    sha256: str | None
    text: str | None


class Provenance(NamedTuple):
    command: str
    facts: dict[str, str]
    files: list[File]
    matches: bool
    """Whether the files, as they are now, hold the model that was analysed."""


def provenance(result: Result, command: str | None) -> Provenance:
    paths = [Path(name) for name in result.model.files]
    present = [path for path in paths if path.is_file()]
    roots = _roots(result.model, paths) if paths and present == paths else None
    quote = bool(roots) and sum(path.stat().st_size for path in present) <= _MOST_QUOTED_BYTES
    files = [
        _file(path, quote) if path in present else File(str(path), None, None) for path in paths
    ]
    return Provenance(command or _call(result, roots), _facts(result), files, bool(roots))


def _file(path: Path, quote: bool) -> File:
    try:
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return File(str(path), None, None)
    return File(str(path), digest, Source.read(path).text if quote else None)


def _roots(model: Model, paths: list[Path]) -> list[Path] | None:
    """The files to name in a command: the first, which may bring in the others, or else all."""
    for roots in [paths[:1], paths][: len(paths)]:
        try:
            again = formats.read(roots)
        except InputError:
            continue
        if all(getattr(again, part, None) == getattr(model, part, None) for part in _CONTENT):
            return roots
    return None


def _call(result: Result, roots: list[Path] | None) -> str:
    model = f"faultstream.load({', '.join(repr(str(p)) for p in roots)})" if roots else "model"
    arguments = [model, *(f"{name}={value!r}" for name, value in result.options.items())]
    return f"faultstream.{'exact' if result.method == 'exact' else 'run'}({', '.join(arguments)})"


def _facts(result: Result) -> dict[str, str]:
    facts = {"Version": f"Faultstream {result.version}", "Method": result.method}
    if result.method == "stochastic":
        circuit = (result.circuit or {}).items()
        facts |= {
            "Back end": str(result.backend),
            "Seed": str(result.seed),
            "Samples": f"{result.samples:,}" + ", not converged" * (not result.converged),
            "Circuit": ", ".join(f"{key} {value}" for key, value in circuit if value is not None),
        }
    changed = ", ".join(f"{name} = {value}" for name, value in result.options.items())
    return facts | {"Options": changed or "the defaults"}
