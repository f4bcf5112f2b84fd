"""What a lowering may know of the coming run, and its trial runs on other samples."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from faultstream.options import Options
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.stopping import seconds_per_sample, shortfall
from faultstream.sampling.tally import Tally, batch_spans
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import Stream

T = TypeVar("T")

_PILOT_SECONDS = 0.05
_PLAIN_SECONDS = 3.0


@dataclass(frozen=True)
class Pilot:
    """Trial runs use the CPU whatever the back end, and never the samples of the estimate."""

    options: Options
    stream: Stream
    holds: Callable[[Netlist], bool] | None = None
    """For a board, whether its circuit is this one. None where any circuit will do."""
    resumed_tilt: bool | None = None
    """Whether the checkpoint in use was tilted. A smaller error must not change that."""

    @property
    def seed(self) -> int:
        digest = hashlib.blake2b(f"pilot {self.options.seed}".encode(), digest_size=8).digest()
        return int.from_bytes(digest, "little")

    def run(self, experiment: Experiment[T], samples: float | None = None) -> T:
        """By default a small share of a second's work, reckoned from the circuit's size."""
        from faultstream_sim.cpu import CpuEngine

        netlist = experiment.netlist
        blocks = math.ceil((samples or self._samples(experiment)) / netlist.stream.length)
        empty, spans = Tally.empty(netlist.stream.length, netlist.counts), batch_spans(0, blocks)
        engine = CpuEngine(netlist, self.options.threads)
        try:
            rows = [engine.count(self.seed, s.parameters, spans) for s in experiment.settings]
        finally:
            engine.close()
        return experiment.read([empty.plus(blocks, counts) for counts in rows])

    def wants_tilt(self, plain: Experiment[object]) -> bool:
        """Whether to lower the model again, with importance sampling."""
        if self.options.rare != "auto":
            return self.options.rare == "on"
        if self.resumed_tilt is not None:
            return self.resumed_tilt
        if self.holds is not None:
            return not self.holds(plain.netlist)
        if not self.options.may_tilt:
            return False

        def too_slow(tallies: Sequence[Tally]) -> bool:
            growth = min(max(shortfall(e, self.options) for e in plain.watch(tallies)), 1e9) ** 2
            cost = seconds_per_sample(plain.netlist) * len(plain.settings)
            return tallies[0].samples * growth * cost > _PLAIN_SECONDS

        # The shorter trial settles most models.
        trial, shorter = plain.with_reader(too_slow), self._samples(plain) / 16
        return self.run(trial, shorter) and self.run(trial)

    def _samples(self, experiment: Experiment[object]) -> float:
        return _PILOT_SECONDS / seconds_per_sample(experiment.netlist) / len(experiment.settings)
