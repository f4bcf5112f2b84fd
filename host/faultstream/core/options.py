"""The options of an analysis, as the command line and the Python API share them."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, get_args

from faultstream.core.errors import InputError, suggestion
from faultstream_hdl.stream import MAX_LANES, SEED_BITS, Generator, Stream, default_length

Backend = Literal["cpu", "golden", "verilator", "board"]
Rare = Literal["auto", "on", "off"]
Arithmetic = Literal["binary", "esl"]
Experts = Literal["mean", "stochastic"]
Simplify = Literal["on", "off"]

DEFAULT_ALPHAS = tuple(level / 10 for level in range(11))
DEFAULT_REL_ERROR = 0.01
MAX_ALPHAS = 1001
MAX_THREADS = 1024
MAX_CUT_SETS = 1_000_000
MAX_TRIALS = 10_000_000
_CHOICES = {
    "backend": Backend,
    "rare": Rare,
    "arithmetic": Arithmetic,
    "experts": Experts,
    "simplify": Simplify,
}
_UNRECORDED = {"scheduler", "checkpoint", "port", "baud", "threads"}


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to answer."""

    top: str | None = None
    demand: float | None = None
    time: float | str | Sequence[float | str] | None = None
    alphas: Sequence[float] = DEFAULT_ALPHAS
    membership: Sequence[float] = ()
    importance: bool = False
    mttf: bool = False
    gates: bool = False
    cut_sets: int | None = None
    sequences: bool = False
    uncertainty: float | None = None
    pfd: bool = False
    frequency: bool = False
    first_failure: bool = False
    elcc: str | None = None
    set: Mapping[str, float | str] | None = None
    simplify: Simplify = "on"


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The circuit, where it runs and when it stops."""

    backend: Backend = "cpu"
    port: str | Sequence[str] = ()
    baud: int | None = None

    rel_error: float | None = None
    abs_error: float | None = None
    max_samples: float | None = None
    samples: float | None = None
    seed: int = 0
    rare: Rare = "auto"
    compare: bool = False

    length: int | None = None
    generator: Generator | None = None
    arithmetic: Arithmetic = "binary"
    inner_length: int | None = None
    experts: Experts = "mean"
    lanes: int | None = None


@dataclass(frozen=True, kw_only=True)
class Spreading:
    """How long work is shared out and saved."""

    threads: int | None = None
    scheduler: Any = None
    """A Dask scheduler's address, or a `distributed.Client`."""
    checkpoint: str | os.PathLike[str] | None = None


@dataclass(frozen=True, kw_only=True)
class Caps:
    """On the exact methods."""

    max_seconds: float | None = None
    max_memory: float = 2.0
    """Gigabytes."""


@dataclass(frozen=True, kw_only=True)
class Options(Caps, Spreading, Sampling, Request):
    """Each has the meaning of the command line's flag of the same name."""

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        known = [field.name for field in fields(cls)]
        for name in given.keys() - known:
            raise InputError(f"there is no option {name!r}", remedy=suggestion(name, known))
        return cls(**given)

    def __post_init__(self) -> None:
        for name, kind in _CHOICES.items():
            self._require(name, getattr(self, name) in get_args(kind), " or ".join(get_args(kind)))
        for name in ("rel_error", "abs_error", "max_seconds", "max_memory"):
            self._require(name, _within(getattr(self, name), math.ulp(0)), "a number above 0")
        for name in ("samples", "max_samples"):
            self._require(name, _within(getattr(self, name), 1), "a number from 1 up")
        trials_fit = _within(self.uncertainty, 2, MAX_TRIALS) and not (self.uncertainty or 0) % 1
        self._require("uncertainty", trials_fit, f"a whole number from 2 to {MAX_TRIALS:,}")
        self._require("set", isinstance(self.set or {}, Mapping), "a mapping of names to values")
        self._require("demand", _within(self.demand, -math.inf), "a finite number")
        whole = {
            "seed": (0, (1 << SEED_BITS) - 1),
            "threads": (1, MAX_THREADS),
            "lanes": (1, MAX_LANES),
            "baud": (300, 50_000_000),
            "cut_sets": (0, MAX_CUT_SETS),
        }
        for name, (least, most) in whole.items():
            fits = _within(getattr(self, name), least, most, Integral)
            self._require(name, fits, f"a whole number from {least} to {most}")
        self._require("lanes", (self.lanes or 1).bit_count() == 1, "a power of two")
        levels_fit = 0 < len(self.alphas) <= MAX_ALPHAS and all(
            _within(a, 0, 1) for a in self.alphas
        )
        self._require("alphas", levels_fit, f"1 to {MAX_ALPHAS} numbers in [0, 1]")
        self._require("membership", all(_within(x, -math.inf) for x in self.membership), "numbers")
        self._refuse_conflicts()
        self.stream(Stream())
        object.__setattr__(self, "alphas", tuple(sorted({float(alpha) for alpha in self.alphas})))
        object.__setattr__(self, "seed", int(self.seed))

    def recorded(self) -> dict[str, Any]:
        """Those that can affect a result and are not at their defaults, as plain values."""
        return {name: value for name, value in self._changed().items() if name not in _UNRECORDED}

    def beyond(self, *groups: type) -> list[str]:
        """Those that are not at their defaults, and that none of the groups has."""
        used = {field.name for group in groups for field in fields(group)}
        return [name for name in self._changed() if name not in used]

    def _changed(self) -> dict[str, Any]:
        values = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        return {
            name: _plain(now) for name, (now, was) in values.items() if _plain(now) != _plain(was)
        }

    @property
    def ports(self) -> tuple[str, ...]:
        return (self.port,) if isinstance(self.port, str) else tuple(self.port)

    @property
    def may_tilt(self) -> bool:
        """Whether importance sampling may be used. Under `auto` a pilot run then decides."""
        return self.rare == "on" or (self.rare == "auto" and self.samples is None)

    def stream(self, default: Stream) -> Stream:
        generator = self.generator or default.generator
        length = default.length if generator == default.generator else default_length(generator)
        try:
            return Stream(
                length if self.length is None else self.length,
                generator,
                default.inner_length if self.inner_length is None else self.inner_length,
            )
        except (ValueError, TypeError) as error:
            raise InputError(str(error)) from None

    def _refuse_conflicts(self) -> None:
        stops = (self.rel_error, self.abs_error, self.max_samples)
        if self.samples is not None and stops != (None, None, None):
            raise InputError(
                "--samples fixes the count, so it cannot go with --rel-error, --abs-error or "
                "--max-samples"
            )
        if (self.backend == "board") != bool(self.ports):
            raise InputError("--backend board and --port go together")
        if self.scheduler is not None and self.backend != "cpu":
            raise InputError("--scheduler works with the cpu back end only")

    def _require(self, name: str, holds: bool, rule: str) -> None:
        if not holds:
            shown = repr(getattr(self, name))[:80]
            raise InputError(f"--{name.replace('_', '-')} must be {rule}, not {shown}")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return value.tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else value


def _within(number: Any, least: float, most: float = math.inf, kind: type = Real) -> bool:
    if number is None:
        return True
    return issubclass(type(number), kind) and least <= number <= most and abs(number) < math.inf
