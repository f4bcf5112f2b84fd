"""What a lowering may know of the coming run, and its trial runs on other samples."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from faultstream.core.options import Options
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.journal import Journal
from faultstream.sampling.stopping import seconds_per_sample
from faultstream.sampling.tally import Tally, batch_spans
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import Stream

T = TypeVar("T")

TRIAL_SECONDS = 0.05


@dataclass(frozen=True)
class Pilot:
    """Trial runs use the CPU whatever the back end, and never the samples of the estimate."""

    options: Options
    stream: Stream
    holds: Callable[[Netlist], bool] | None = None
    """For a board, whether its circuit is this one. None where any circuit will do."""
    resumed_tilt: bool | None = None
    """Whether the checkpoint in use was tilted. A smaller error must not change that."""
    released: bool = False
    """Whether to lower as release 0.1.0 did, for one of its checkpoints or bitstreams."""
    journal: Journal = field(default_factory=Journal)

    @property
    def insists_on_tilt(self) -> bool:
        """Whether the circuit must be able to tilt, even if no question gains by that."""
        return self.options.rare == "on" or self.holds is not None

    @property
    def seed(self) -> int:
        digest = hashlib.blake2b(f"pilot {self.options.seed}".encode(), digest_size=8).digest()
        return int.from_bytes(digest, "little")

    def run(self, experiment: Experiment[T], samples: float | None = None) -> T:
        """By default for `trial_samples`."""
        from faultstream_sim.cpu import CpuEngine

        netlist = _one_copy(experiment)
        blocks = math.ceil((samples or trial_samples(experiment)) / netlist.stream.length)
        spans = batch_spans(0, blocks)
        empty = replace(
            Tally.empty(netlist.stream.length, netlist.counts), as_released=self.released
        )
        engine = CpuEngine(netlist, self.options.threads)
        try:
            rows = [
                engine.count(seed, setting.parameters, spans)
                for setting, seed in zip(
                    experiment.settings, experiment.seeds(self.seed), strict=True
                )
            ]
        finally:
            engine.close()
        return experiment.read([empty.plus(blocks, counts) for counts in rows])


def trial_samples(experiment: Experiment[object]) -> float:
    """A small share of a second's work, reckoned from the circuit's size."""
    return TRIAL_SECONDS / seconds_per_sample(_one_copy(experiment)) / len(experiment.settings)


def _one_copy(experiment: Experiment[object]) -> Netlist:
    """So that a trial does not depend on whether the run uses copies."""
    netlist = experiment.netlist
    return netlist if netlist.copies == 1 else replace(netlist, stream=netlist.copy_stream)
