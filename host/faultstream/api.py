"""`load`, `run` and `exact`."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from faultstream import analysis
from faultstream.analysis import File
from faultstream.backends import Backend, open_backend
from faultstream.errors import InputError, TooLargeError, suggestion
from faultstream.model.base import Model
from faultstream.options import Options
from faultstream.results import Entry, Result
from faultstream.sampling.checkpoint import Checkpoint
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.sampler import Ending, ProgressCallback, Sampler, State

_ENDINGS = {
    "limit": "stopped at {samples:.3g} samples, before reaching the requested error; "
    "raise --max-samples to go on",
    "hopeless": "more samples would not improve some values: see their notes",
    "interrupted": "interrupted after {samples:.3g} samples; this is the estimate so far",
}
_UNRECORDED = {"scheduler", "checkpoint", "port", "baud", "threads"}


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `run`. `result` is the estimate so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def load(*files: File) -> Model:
    """Read and check a model. Only Open-PSA models may span several files."""
    return analysis.checked(analysis.read(files))


def exact(model: Model | File, **options: Any) -> Result:
    """Solve a model exactly. The options are the command line's, with `_` for `-`."""
    chosen = make_options(options)
    prepared = analysis.prepare(model, chosen)
    return Result(
        method="exact",
        name=prepared.name,
        options=_recorded(chosen),
        warnings=prepared.warnings,
        results=tuple(analysis.solve(prepared, chosen)),
        model=prepared,
    )


def run(model: Model | File, *, progress: ProgressCallback | None = None, **options: Any) -> Result:
    """Estimate with a stochastic circuit. The options are the command line's, with `_` for `-`.

    `progress` is called now and then with the samples done and the samples expected.
    """
    chosen = make_options(options)
    prepared = analysis.prepare(model, chosen)
    checkpoint = None if chosen.checkpoint is None else Checkpoint(Path(chosen.checkpoint))
    with open_backend(chosen) as backend:
        pilot = replace(backend.pilot, resumed_tilt=checkpoint.tilted if checkpoint else None)
        experiment = analysis.lower(prepared, pilot)
        sampler, ending = _sample(experiment, backend, checkpoint, progress)
    state = sampler.state
    entries = experiment.read(state.tallies)
    warnings = [*prepared.warnings, *experiment.warnings]
    if ending in _ENDINGS:
        warnings.append(_ENDINGS[ending].format(samples=state.samples))
    trusted = all(entry.trusted is not False for entry in entries)
    if not trusted:
        warnings.append("some values cannot be trusted: see their notes")
    if chosen.compare and ending != "interrupted":
        try:
            entries = _beside(entries, analysis.solve(prepared, replace(chosen, importance=False)))
        except TooLargeError as error:
            warnings.append(f"nothing to compare with: {error.cause}")
    result = Result(
        method="stochastic",
        name=prepared.name,
        seed=chosen.seed,
        samples=state.samples,
        converged=trusted and ending in ("converged", "fixed"),
        sampling_seconds=sampler.seconds,
        backend=chosen.backend,
        circuit=describe_circuit(experiment, chosen, backend.lanes),
        options=_recorded(chosen),
        warnings=tuple(warnings),
        results=tuple(entries),
        model=prepared,
        history=tuple(state.history),
    )
    if ending == "interrupted":
        raise Interrupted(result)
    return result


def make_options(given: dict[str, Any]) -> Options:
    known = [field.name for field in fields(Options)]
    for name in given.keys() - known:
        raise InputError(f"there is no option {name!r}", remedy=suggestion(name, known))
    return Options(**given)


def describe_circuit(
    experiment: Experiment[object], options: Options, lanes: int | None
) -> dict[str, Any]:
    netlist = experiment.netlist
    return {
        **asdict(netlist.stream),
        "arithmetic": options.arithmetic,
        "rare": experiment.tilted,
        "lanes": lanes,
        "hash": netlist.digest.hex(),
        "nodes": len(netlist.nodes),
        "settings": len(experiment.settings),
    }


def _sample(
    experiment: Experiment[object],
    backend: Backend,
    checkpoint: Checkpoint | None,
    progress: ProgressCallback | None,
) -> tuple[Sampler, Ending]:
    options = backend.pilot.options
    resumed = checkpoint.attach(experiment, options.seed) if checkpoint else None
    sampler = Sampler(experiment, options, resumed, backend.call_seconds)

    def after_call(state: State, expected: int) -> None:
        if checkpoint:
            checkpoint.save_if_due(state)
        if progress:
            progress(state.samples, expected)

    start = sampler.state.blocks
    try:
        with closing(backend.engine(experiment.netlist)) as engine:
            return sampler, sampler.run(engine, after_call)
    except KeyboardInterrupt:
        if not sampler.state.blocks:
            raise
        return sampler, "interrupted"
    finally:
        if checkpoint and sampler.state.blocks > start:
            checkpoint.save(sampler.state)


def _beside(sampled: Sequence[Entry], solved: Sequence[Entry]) -> list[Entry]:
    values = {entry.question: entry.value for entry in solved}
    return [replace(entry, exact=values.get(entry.question)) for entry in sampled]


def _recorded(options: Options) -> dict[str, Any]:
    """The options that can affect a result and are not at their defaults, as plain values."""
    default = Options()
    values = {
        name: np.asarray(value).tolist()
        for name, value in vars(options).items()
        if name not in _UNRECORDED
    }
    return {
        name: value
        for name, value in values.items()
        if value != np.asarray(getattr(default, name)).tolist()
    }
