"""The sampled parts of a command: each is lowered, run on the back end, and read."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any, TypeVar

from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.results.findings import Progress
from faultstream.sampling.backends import Backend
from faultstream.sampling.checkpoint import Checkpoint
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.generators import with_default_stream
from faultstream.sampling.journal import Journal
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.sampler import Ending, ProgressCallback, Sampler, State

T = TypeVar("T")
Lowering = Callable[[Pilot], Experiment[T]]

_ENDINGS = {
    "limit": "stopped at {samples:.3g} samples, before reaching the requested error; "
    "raise --max-samples to go on",
    "hopeless": "more samples would not improve some values: see their notes",
    "interrupted": "interrupted after {samples:.3g} samples; this is the estimate so far",
}


class Runs:
    def __init__(
        self, backend: Backend, checkpoint: Checkpoint | None, progress: ProgressCallback
    ) -> None:
        self._backend, self._checkpoint, self._progress = backend, checkpoint, progress
        self.samples, self.seconds = 0, 0.0
        self.endings: set[Ending] = set()
        self.warnings: list[str] = []
        self.circuit: dict[str, Any] | None = None
        """Of the first run, as is `history`."""
        self.history: Sequence[Progress] = ()

    def sample(self, lower: Lowering[T], changes: dict[str, Any]) -> T:
        if "interrupted" in self.endings:
            raise KeyboardInterrupt
        options = replace(self._backend.pilot.options, **changes)
        experiment = self._lowered(
            lower, replace(self._backend.pilot, options=options, journal=Journal())
        )
        sampler = Sampler(experiment, options, call_seconds=self._backend.call_seconds)
        ending, state = self._run(experiment, sampler), sampler.state
        self.samples += state.samples
        self.seconds += sampler.seconds
        self.endings.add(ending)
        self.warnings += experiment.warnings
        if ending in _ENDINGS:
            self.warnings.append(_ENDINGS[ending].format(samples=state.samples))
        if self.circuit is None:
            self.circuit = describe_circuit(experiment, options, self._backend.lanes)
            self.history = tuple(state.history)
        return experiment.read(state.tallies)

    def _lowered(self, lower: Lowering[T], pilot: Pilot) -> Experiment[T]:
        """As the checkpoint or the board has it, if there is one."""
        checkpoint = self._checkpoint
        if checkpoint:
            pilot = checkpoint.next_run(_as_released(pilot) if checkpoint.released else pilot)
        resumes = checkpoint is not None and checkpoint.resumes
        try:
            experiment = lower(pilot)
        except InputError as error:
            # Only the stored tuning can be at fault where no place in the model is.
            raise (
                checkpoint.refusal() if checkpoint and resumes and not error.at else error
            ) from None
        if pilot.holds and not resumes and not pilot.holds(experiment.netlist):
            for earlier in (_as_written(pilot), _as_released(pilot)):
                if pilot.holds((candidate := lower(earlier)).netlist):
                    experiment, pilot = candidate, earlier
                    break
        if not resumes:
            experiment = with_default_stream(experiment, pilot)
        return checkpoint.attach(experiment, pilot) if checkpoint else experiment

    def _run(self, experiment: Experiment[object], sampler: Sampler) -> Ending:
        checkpoint, state = self._checkpoint, sampler.state
        if checkpoint:
            checkpoint.restore(state)

        def after_call(state: State, expected: int) -> None:
            if checkpoint:
                checkpoint.save_if_due(state)
            self._progress(self.samples + state.samples, self.samples + expected)

        start = state.blocks
        try:
            with closing(self._backend.engine(experiment.netlist)) as engine:
                return sampler.run(engine, after_call)
        except KeyboardInterrupt:
            if not state.blocks:
                raise
            return "interrupted"
        finally:
            if checkpoint and state.blocks > start:
                checkpoint.save(state)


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


def _as_released(pilot: Pilot) -> Pilot:
    return replace(_as_written(pilot), released=True)


def _as_written(pilot: Pilot) -> Pilot:
    return replace(pilot, options=replace(pilot.options, simplify="off"), journal=Journal())
