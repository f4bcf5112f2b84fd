"""When a run has enough samples. Neither the clock nor the back end has a say."""

import math

from faultstream.core.options import DEFAULT_REL_ERROR, Options
from faultstream.results.estimate import Estimate
from faultstream.sampling.tally import BATCHES
from faultstream_hdl.netlist import ESL_OPS, SOURCE_OPS, Netlist, Node, Op

DEFAULT_SECONDS = 60

_STEPS_PER_DOUBLING = 4
_MAX_GROWTH = 8


def shortfall(estimate: Estimate, options: Options) -> float:
    """The half-width as a multiple of the one asked for. At 1 or less the value has converged."""
    if estimate.certain:
        return 0.0
    relative = options.rel_error or (0 if options.abs_error else DEFAULT_REL_ERROR)
    allowed = max(relative * estimate.scale, options.abs_error or 0)
    return estimate.half_width / allowed if allowed > 0 else math.inf


def next_look(blocks: int, worst_shortfall: float) -> int:
    """The number of blocks at which to look at the estimates again.

    Looks lie on one geometric grid, and those well short of the goal are skipped. So a run that is
    extended to a smaller error nearly always stops where a fresh one would.
    """
    goal = blocks * min(0.6 * min(worst_shortfall, 1e9) ** 2, _MAX_GROWTH)
    step = 0
    while _look(step) <= blocks or _look(step + 1) <= goal:
        step += 1
    return _look(step)


def _look(step: int) -> int:
    octave, part = divmod(step, _STEPS_PER_DOUBLING)
    return ((_STEPS_PER_DOUBLING + part) << octave) * BATCHES // _STEPS_PER_DOUBLING


def seconds_per_sample(netlist: Netlist) -> float:
    """A rough cost on one CPU thread, from the circuit's size alone."""
    nanoseconds = 0.02 + sum(_nanoseconds(node, netlist) for node in netlist.nodes)
    nanoseconds += sum(0.002 if c.word is None else 0.2 for c in netlist.counters)
    return nanoseconds * 1e-9


def _nanoseconds(node: Node, netlist: Netlist) -> float:
    stream = netlist.stream
    if node.op in ESL_OPS:
        return 0.3 * stream.inner_length
    if node.op in SOURCE_OPS:
        drawing = 0.05 if stream.generator == "lfsr" else 4 / stream.length
        return drawing + 0.002 * max(len(node.edges), 1) * node.width
    if node.op is Op.DOT:
        return 0.01 * len(node.inputs)
    widest = max(netlist.nodes[i].width for i in node.inputs) if node.inputs else 0
    if widest == 1 == node.width:
        return 0.0005 * len(node.inputs)
    return 0.002 * widest * (1 + math.log2(1 + len(node.edges) + len(node.values)))
