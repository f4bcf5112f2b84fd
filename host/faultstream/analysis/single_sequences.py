"""The distribution of a result over single sequences."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from faultstream.analysis import methods
from faultstream.analysis.prepare import File, prepare
from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.model.base import Model, at_expected_values
from faultstream.sampling.backends import open_backend
from faultstream.sampling.tally import BATCHES, Tally
from faultstream_sim.engine import Counts, Engine

MAX_SEQUENCES = 1_000_000

_SPANS_AT_ONCE = 1024
_NOT_FOR_SEQUENCES = (
    *("samples", "max_samples", "rel_error", "abs_error", "checkpoint"),
    *("alphas", "membership", "importance", "compare"),
)


@dataclass(frozen=True)
class Sequences:
    """`sd` is the sampling error of one sequence. It says nothing of the inputs' fuzziness."""

    length: int
    mean: float
    sd: float
    values: tuple[float, ...] = field(repr=False)


def sequences(model: Model | File, count: int, **options: Any) -> Sequences:
    """The `value` that each of `count` sequences of `length` bits gives on its own.

    They are the first blocks of `run` with the same options, which must ask for a single result.
    The circuit is the one as written, unless `simplify` is given.
    """
    if not isinstance(count, Integral) or not 2 <= count <= MAX_SEQUENCES:
        raise InputError(f"count must be a whole number from 2 to {MAX_SEQUENCES}, not {count!r}")
    for name in options.keys() & _NOT_FOR_SEQUENCES:
        raise InputError(f"the option {name!r} does not apply to single sequences")
    chosen = replace(Options.of({"simplify": "off"} | options), samples=count)
    prepared = prepare(model, chosen)
    if chosen.experts != "stochastic":
        prepared = at_expected_values(prepared)
    with open_backend(chosen) as backend:
        experiment = methods.lower(prepared, backend.pilot)
        netlist = experiment.netlist
        with closing(backend.engine(netlist)) as engine:
            counts = [
                _blocks(engine, chosen.seed, s.parameters, count) for s in experiment.settings
            ]
    empty = Tally.empty(netlist.stream.length, netlist.counts)
    first_batch = (np.arange(BATCHES) == 0).astype(np.uint64)
    distinct, which = np.unique(counts, axis=1, return_inverse=True)
    answers = []
    for rows in distinct.swapaxes(0, 1):
        estimates = experiment.watch([empty.plus(1, np.outer(first_batch, row)) for row in rows])
        if len(estimates) > 1:
            raise InputError(
                f"the options ask for {len(estimates)} results, but sequences gives one",
                remedy="Choose one with `top` and `time`.",
            )
        answers.append(estimates[0].value)
    values = np.array(answers)[which.ravel()]
    sd = float(values.std(ddof=1)) if np.isfinite(values).all() else np.inf
    return Sequences(netlist.stream.length, float(values.mean()), sd, tuple(values.tolist()))


def _blocks(engine: Engine, seed: int, parameters: Sequence[int], count: int) -> Counts:
    """A row of counts for each block."""
    spans = [range(block, block + 1) for block in range(count)]
    starts = range(0, count, _SPANS_AT_ONCE)
    return np.vstack(
        [engine.count(seed, parameters, spans[i : i + _SPANS_AT_ONCE]) for i in starts]
    )
