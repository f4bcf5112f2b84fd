"""How many independent samples a circuit's samples are worth, and how fast the CPU draws them."""

from contextlib import closing

import numpy as np

import faultstream
from faultstream.analysis import methods
from faultstream.analysis.prepare import prepare
from faultstream.core.options import Options
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally, batch_spans
from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import CpuEngine

SEEDS = 1000


def effective_share(model, **options):
    """The variance of independent draws over that of the first result, from seed to seed.

    It is capped at 1, and uncertain by about 5%. The result must be a probability.
    """
    chosen = Options(**{"rare": "off", **options})
    experiment = methods.lower(prepare(model, chosen), Pilot(chosen, chosen.stream(Stream())))
    netlist, spans = experiment.netlist, batch_spans(0, 1)
    empty = Tally.empty(netlist.stream.length, netlist.counts, netlist.copies)

    def estimate(engine, seed):
        rows = (engine.count(seed, setting.parameters, spans) for setting in experiment.settings)
        return experiment.watch([empty.plus(1, counts) for counts in rows])[0].value

    with closing(CpuEngine(netlist, threads=1)) as engine:
        values = np.array([estimate(engine, seed) for seed in range(SEEDS)])
    independent = values.mean() * (1 - values.mean()) / netlist.stream.length
    return min(1.0, independent / values.var(ddof=1))


def cpu_rate(model, samples, threads=1, **options):
    """Raw samples a second, and the result."""
    result = faultstream.run(model, samples=samples, threads=threads, **{"rare": "off", **options})
    return result.samples / result.sampling_seconds, result
