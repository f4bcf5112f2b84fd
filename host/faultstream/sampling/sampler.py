"""Runs an experiment on an engine until its estimates are good enough."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from faultstream.core.errors import InputError
from faultstream.core.options import Options
from faultstream.results.estimate import Estimate
from faultstream.results.findings import Progress
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.intervals import FEW_BATCHES
from faultstream.sampling.stopping import DEFAULT_SECONDS, next_look, seconds_per_sample, shortfall
from faultstream.sampling.tally import BATCHES, Tally, batch_spans
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES
from faultstream_sim.engine import Engine

Ending = Literal["converged", "fixed", "limit", "hopeless", "interrupted"]
ProgressCallback = Callable[[int, int], None]
"""Called with the samples done, and the samples that the run expects to need."""

_HISTORY = 200


@dataclass
class State:
    """All that a run needs to go on. A checkpoint stores it."""

    tallies: Sequence[Tally]
    look: int = BATCHES
    """The number of blocks at which the estimates are next judged."""
    history: list[Progress] = field(default_factory=list)

    @property
    def blocks(self) -> int:
        return self.tallies[0].blocks

    @property
    def samples(self) -> int:
        return self.tallies[0].samples


class Sampler:
    """The clock only sizes the calls to the engine, and that changes no count."""

    def __init__(
        self,
        experiment: Experiment[object],
        options: Options,
        state: State | None = None,
        call_seconds: float = 0.25,
    ) -> None:
        netlist = experiment.netlist
        empty = Tally.empty(netlist.stream.length, netlist.counts, netlist.copies)
        first_look = BATCHES if netlist.copies == 1 else FEW_BATCHES
        self.state = state or State([empty] * len(experiment.settings), first_look)
        self.seconds = 0.0
        self._experiment, self._options, self._call_seconds = experiment, options, call_seconds
        self._limit = self._block_limit()
        self._expected = self._limit if options.samples else self.state.look
        self._largest_call = MAX_SPAN_SAMPLES // netlist.stream.length * BATCHES
        self._call, self._overhead = 1, math.inf
        if options.backend in ("cpu", "board"):
            first = int(call_seconds / 20 / self._block_seconds())
            self._call = min(max(first, 1), BATCHES if options.ports else self._largest_call)

    def run(self, engine: Engine, after_call: Callable[[State, int], None]) -> Ending:
        """`after_call` gets the state and the expected samples. Ctrl-C leaves the state whole."""
        state, fixed = self.state, self._options.samples is not None
        if state.blocks > self._limit and (fixed or self._options.max_samples):
            raise InputError(f"the checkpoint already holds more samples: {state.samples}")
        while True:
            goal = self._limit if fixed else min(state.look, self._limit)
            while state.blocks < goal:
                self._advance(engine, goal)
                if fixed and state.blocks >= state.look:
                    state.look = 2 * state.blocks
                    self._watch()
                after_call(state, self._expected * state.tallies[0].length)
            estimates = self._watch()
            if fixed:
                return "fixed"
            worst = max(
                (shortfall(e, self._options) for e in estimates if not e.hopeless), default=0
            )
            if worst <= 1:
                unmet = any(shortfall(e, self._options) > 1 for e in estimates)
                return "hopeless" if unmet else "converged"
            if state.blocks >= self._limit:
                return "limit"
            state.look = next_look(state.blocks, worst)
            needed = max(state.blocks * min(worst, 1e9) ** 2, state.look)
            self._expected = int(min(needed, self._limit))

    def _advance(self, engine: Engine, goal: int) -> None:
        state, start = self.state, time.perf_counter()
        blocks = min(self._call, goal - state.blocks)
        spans = batch_spans(state.blocks, state.blocks + blocks)
        settings, seeds = self._experiment.settings, self._experiment.seeds(self._options.seed)
        state.tallies = [
            tally.plus(blocks, engine.count(seed, setting.parameters, spans))
            for tally, setting, seed in zip(state.tallies, settings, seeds, strict=True)
        ]
        seconds = time.perf_counter() - start
        self.seconds += seconds
        # A call has a fixed cost, of a link or of many settings, that its work must outweigh.
        self._overhead = min(self._overhead, seconds)
        allowed = self._call_seconds * min(max(len(state.tallies) / 4, 1), 8)
        allowed = max(allowed, 4 * self._overhead)
        if blocks == self._call:
            growth = min(max(allowed / seconds, 0.5), 8)
            self._call = min(math.ceil(blocks * growth), self._largest_call)

    def _watch(self) -> Sequence[Estimate]:
        state = self.state
        estimates = self._experiment.watch(state.tallies)
        if not state.history or state.history[-1].samples < state.samples:
            state.history.append(Progress(state.samples, estimates[0].value, estimates[0].interval))
            del state.history[:-_HISTORY]
        return estimates

    def _block_seconds(self) -> float:
        netlist = self._experiment.netlist
        return seconds_per_sample(netlist) * netlist.stream.length * len(self._experiment.settings)

    def _block_limit(self) -> int:
        netlist, options = self._experiment.netlist, self._options
        length = netlist.stream.length
        if options.samples is None:
            blocks = max(DEFAULT_SECONDS / self._block_seconds(), BATCHES)
            if options.max_samples is not None:
                blocks = max(options.max_samples * self._experiment.share_of_limit // length, 1)
            return int(min(blocks, netlist.max_blocks))
        blocks = -(-math.ceil(options.samples) // length)
        if blocks > netlist.max_blocks:
            most = netlist.max_blocks * length
            raise InputError(f"--samples can be at most {most:.3g} with this circuit")
        return blocks
