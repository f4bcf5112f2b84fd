"""A whole result, and its JSON document."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

from faultstream.core.errors import TooLargeError
from faultstream.model.base import Model
from faultstream.model.tree import FaultTree
from faultstream.results.entry import Entry, Method
from faultstream.results.estimate import Interval
from faultstream.results.keys import NEVER
from faultstream.version import __version__

FORMAT = 1


@dataclass(frozen=True)
class Progress:
    """The first entry's estimate after some of the samples."""

    samples: int
    value: float
    interval: Interval | None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """All that an analysis found, as plain data. `faultstream.Result` adds ways to show it."""

    format: int = FORMAT
    version: str = __version__
    method: Method
    name: str
    command: Literal["solve", "run", "exact"] | None = None
    time_unit: str | None = None
    seed: int | None = None
    samples: int | None = None
    converged: bool | None = None
    sampling_seconds: float | None = None
    backend: str | None = None
    circuit: dict[str, Any] | None = None
    options: dict[str, Any] = field(default_factory=dict)
    """The options that were not left at their defaults."""
    warnings: tuple[str, ...] = ()
    unsolved: tuple[str, ...] | None = None
    """The names for which `exact` gave up on some entries, which are then missing."""
    results: tuple[Entry, ...]
    model: Model = field(metadata=NEVER, repr=False, compare=False)
    """As it was analysed: with the options in place, and its common causes expanded."""
    written: Model | None = field(default=None, metadata=NEVER, repr=False, compare=False)
    """The same before that expansion and the choice of a top."""
    threads: int | None = field(default=None, metadata=NEVER, repr=False, compare=False)
    history: Sequence[Progress] = field(default=(), metadata=NEVER, repr=False, compare=False)

    @property
    def value(self) -> float:
        """Of the first entry."""
        return self._first.value

    @property
    def interval(self) -> Interval | None:
        """Of the first entry."""
        return self._first.interval

    @property
    def _first(self) -> Entry:
        """Another top's number must not pass for that of the first."""
        tops = self.model.tops if self.unsolved and isinstance(self.model, FaultTree) else ()
        if tops and tops[0] != self.results[0].name:
            raise TooLargeError(f"{tops[0]!r} is too large to solve exactly", self.model.at)
        return self.results[0]

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = plain(self)
        return document

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)


def plain(thing: Any) -> Any:
    """As strict JSON's types. Fields that are None are left out, and infinity is "inf"."""
    if is_dataclass(thing):
        return {
            f.name: plain(getattr(thing, f.name))
            for f in fields(thing)
            if (rule := f.metadata.get("json")) != "never"
            and (rule == "always" or getattr(thing, f.name) is not None)
        }
    if isinstance(thing, dict):
        return {key: plain(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [plain(item) for item in thing]
    if isinstance(thing, float):
        return float(thing) if math.isfinite(thing) else str(float(thing))
    return thing
