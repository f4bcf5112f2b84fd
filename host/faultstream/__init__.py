"""Fault trees and multi-state systems, solved exactly or as stochastic circuits."""

from importlib import import_module
from typing import TYPE_CHECKING

from faultstream.version import __version__

if TYPE_CHECKING:
    from faultstream.analysis.single_sequences import Sequences, sequences
    from faultstream.api.functions import exact, load, run, solve
    from faultstream.api.result import Interrupted, Result
    from faultstream.core.errors import FaultstreamError, InputError, TooLargeError
    from faultstream.model.base import Model
    from faultstream.results.entry import Entry

__all__ = [
    "Entry",
    "FaultstreamError",
    "InputError",
    "Interrupted",
    "Model",
    "Result",
    "Sequences",
    "TooLargeError",
    "__version__",
    "exact",
    "load",
    "run",
    "sequences",
    "solve",
]
_HOMES = {
    "analysis.single_sequences": ("Sequences", "sequences"),
    "api.functions": ("exact", "load", "run", "solve"),
    "api.result": ("Interrupted", "Result"),
    "core.errors": ("FaultstreamError", "InputError", "TooLargeError"),
    "model.base": ("Model",),
    "results.entry": ("Entry",),
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Each name loads when it is first used, so that a command loads only what it needs."""
        for module, names in _HOMES.items():
            if name in names:
                return globals().setdefault(
                    name, getattr(import_module(f"{__name__}.{module}"), name)
                )
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
