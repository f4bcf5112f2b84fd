"""How often the 95% interval of the `copies` generator holds the true value, over 2,000 seeds."""

import tempfile
from contextlib import closing
from pathlib import Path

from timing import EXAMPLES, report

import faultstream
from faultstream.analysis import methods
from faultstream.analysis.prepare import prepare
from faultstream.core.options import Options
from faultstream.sampling.pilot import Pilot
from faultstream.sampling.tally import Tally, batch_spans
from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import CpuEngine

SEEDS = 2000
BLOCKS = 64


def tree(formula, **events):
    return f"top: t\ngates: {{t: {formula}}}\nevents: {events}"


WIDE = {f"e{i}": 0.01 + i / 1000 for i in range(24)}
TREES = {
    "a likely top": (EXAMPLES / "pumps.yaml").read_text().replace("0.03", "0.4"),
    "a rare top": tree("{atleast: 3, of: [a, b, c, d]}", a=0.02, b=0.03, c=0.04, d=0.05),
    "a wide XOR": tree(f"{{xor: [{', '.join(WIDE)}]}}", **WIDE),
    "an AND of two events": tree("{and: [a, b]}", a=0.1, b=0.3),
    "an OR of two events": tree("{or: [a, b]}", a=0.03, b=0.02),
    "a lone event too rare for a ring": tree("{or: [a, {and: [b, c]}]}", a=5e-5, b=0.002, c=0.002),
}


def coverage(file):
    options = Options(generator="copies", rare="off")
    experiment = methods.lower(prepare(file, options), Pilot(options, options.stream(Stream())))
    netlist, truth = experiment.netlist, faultstream.exact(file).value
    empty = Tally.empty(netlist.stream.length, netlist.counts, netlist.copies)
    held = 0
    with closing(CpuEngine(netlist, threads=1)) as engine:
        for seed in range(SEEDS):
            rows = engine.count(seed, experiment.settings[0].parameters, batch_spans(0, BLOCKS))
            low, high = experiment.watch([empty.plus(BLOCKS, rows)])[0].interval
            held += low <= truth <= high
    return 100 * held / SEEDS


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, text in TREES.items():
            file = Path(folder, "tree.yaml")
            file.write_text(text)
            report(f"{name}: % of intervals that hold", coverage(file), at_least=93)
