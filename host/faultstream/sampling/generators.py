"""Which generator a run or a build gets if the options name none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

from faultstream.core.options import Options
from faultstream.sampling.experiment import Experiment
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.stopping import seconds_per_sample, shortfall
from faultstream.sampling.tally import Tally
from faultstream_hdl.copies import shared_nodes
from faultstream_hdl.netlist import SOURCE_OPS, Netlist, Node, Op
from faultstream_hdl.stream import with_copies

T = TypeVar("T")

_USUAL_WORTH, _DOUBTFUL_WORTH = 0.85, 0.25
_LEAST_SHARED_WORK = 0.2
_LEAST_SAMPLES = 1 << 22
# Below these a run gains nothing that a user would notice. After a trial, copies must also make up
# for compiling the circuit a second time.
_FIXED_SECONDS, _TRIED_SECONDS = 0.1, 1.0
_SECONDS_TO_COMPILE_A_NODE = 0.002
_TRIAL_SECONDS = 0.003


def copies_worth(experiment: Experiment[object], options: Options) -> float:
    """Roughly what a sample of `copies` is worth in samples of this circuit. 0 rules it out.

    The copies agree on whether a state that is too rare for a ring occurs in a block at all. If it
    decides the outcome alone, eight of them know no more than one.
    """
    netlist = experiment.netlist
    if options.generator or options.length or netlist.has_esl:
        return 0
    rare = (1 << 63) // netlist.stream.length
    lists = {node.edges for node in netlist.nodes if node.op in SOURCE_OPS}
    doubtful = any(
        0 < high - low < rare
        for setting in experiment.settings
        for edges in lists
        for low, high in pairwise([0, *setting.parameters[edges.start : edges.stop], 1 << 64])
    )
    return _DOUBTFUL_WORTH if doubtful else _USUAL_WORTH


def with_default_stream(experiment: Experiment[T], pilot: Pilot) -> Experiment[T]:
    """With copies if the run will be long. Neither the clock nor the back end has a say."""
    options, netlist = pilot.options, experiment.netlist
    if pilot.holds or pilot.released or copies_worth(experiment, options) < _USUAL_WORTH:
        return experiment
    if _shared_work(netlist) < _LEAST_SHARED_WORK:
        return experiment
    cost = seconds_per_sample(netlist) * len(experiment.settings)
    if options.samples is None:
        seconds = _TRIED_SECONDS + _SECONDS_TO_COMPILE_A_NODE * len(netlist.nodes)
        samples = options.max_samples or math.inf
        if samples * cost >= seconds:
            samples = min(samples, _samples_needed(experiment, pilot, _TRIAL_SECONDS / cost))
    else:
        seconds, samples = _FIXED_SECONDS, options.samples
    if samples < _LEAST_SAMPLES or samples * cost < seconds:
        return experiment
    return replace(experiment, netlist=replace(netlist, stream=with_copies(netlist.stream)))


def _shared_work(netlist: Netlist) -> float:
    """The part of a sample's cost that the copies would share."""
    shared = shared_nodes(replace(netlist, stream=with_copies(netlist.stream)))
    rest = tuple(Node(Op.AND, n.width) if i in shared else n for i, n in enumerate(netlist.nodes))
    return 1 - seconds_per_sample(replace(netlist, nodes=rest)) / seconds_per_sample(netlist)


def _samples_needed(experiment: Experiment[object], pilot: Pilot, trial: float) -> float:
    """At least: 0 if the trial saw too little to tell."""

    def needed(tallies: Sequence[Tally]) -> float:
        shortfalls = [shortfall(e, pilot.options) for e in experiment.watch(tallies)]
        return tallies[0].samples * max(filter(math.isfinite, shortfalls), default=0) ** 2

    return pilot.run(experiment.with_reader(needed), trial)
