"""How a sampled risk is spread over a profile's periods.

A counter for each period would fit no FPGA. So the run gives the totals, and their shares come
from the host: exactly where that takes a moment, and otherwise from a short run of their own.
"""

import math

import numpy as np

from faultstream.multistate.chances import Chances
from faultstream.multistate.circuit.binary import BinaryCircuit
from faultstream.multistate.circuit.probes import Prober
from faultstream.multistate.exact.meter import OutOfWork, Work
from faultstream.multistate.exact.solution import crisp_solver
from faultstream.multistate.levels import Floats
from faultstream.multistate.measures.totals import with_demand
from faultstream.multistate.operating_point import OperatingPoint
from faultstream.multistate.profile.folding import folded
from faultstream.results.entry import Entry
from faultstream.results.systems import Periods
from faultstream.sampling.experiment import fill_memory, thresholds
from faultstream.sampling.intervals import Z
from faultstream.sampling.stopping import seconds_per_sample
from faultstream_hdl.stream import Stream

UNSEEN = "a loss of load is too rare here to tell in which periods it occurs"

_EXACT_WORK = 4e6
_SECONDS = 0.3
_ENOUGH_LOSSES = 1 << 18
_FEWEST_LOSSES = 30
_LACK_BITS = 14


def periods_of(entry: Entry, prober: Prober, chances: Chances) -> Periods | None:
    """For an entry with its totals. None if too few losses were seen."""
    structure, point = prober.structure, OperatingPoint(entry.time)
    assert entry.lole
    assert entry.eens
    try:
        risks = crisp_solver(structure)(point, chances, Work(_EXACT_WORK)).by_period
        assert risks is not None
        bounds = np.stack([risks[0], risks[0]], axis=1)
    except OutOfWork:
        if (found := _sampled(prober, point, chances, entry.unavailability or 0.0)) is None:
            return None
        risks, bounds = found
    losses, lacks = (each.sum() or 1.0 for each in risks)
    periods = Periods(
        np.minimum(risks[0] / losses * entry.lole.value, 1),
        risks[1] / lacks * entry.eens.value,
        loss_interval=np.minimum(bounds / losses * np.array(entry.lole.interval), 1),
    )
    return with_demand(periods, structure, entry.time)


def _sampled(
    prober: Prober, point: OperatingPoint, chances: Chances, risk: float
) -> tuple[Floats, Floats] | None:
    """Each period's losses and shortfall, in some unit, and the bounds of its losses.

    Every band of periods is drawn equally often, which favours the few under most stress.
    """
    from faultstream_sim.cpu import CpuEngine

    structure, pilot, row = prober.structure, prober.pilot, prober.row(banded=True)
    terms, count = structure.terms, structure.periods
    performance, demand = structure.performance, structure.demand
    lack = terms.make("max", terms.make("-", demand, performance), terms.number(0))
    roots = folded(terms, [terms.below(performance, demand), lack], row, shared=True)
    circuit = BinaryCircuit(terms, roots, prober.spans, [point], apart=True, simplify=True)
    if row not in circuit.order:
        return np.ones((2, count)), np.ones((count, 2))
    builder, short = circuit.builder, circuit.bit(circuit.roots[0])
    word, scale = circuit.word(circuit.roots[1])
    word = builder.subtract(word, circuit.constant(scale.width, scale.bias.__getitem__))
    top = math.ceil(prober.spans(circuit.roots[1], point).high / scale.step[point]).bit_length()
    digits = [builder.slice(word, i, 1) for i in range(max(top - _LACK_BITS, 0), top)]
    index = circuit.row(row)
    columns = [builder.count_histogram(index, count, bit) for bit in (short, *digits)]
    netlist = builder.finish(Stream())
    shares = {state: chances[state.data] for state in circuit.sources}
    shares[row.args[0]] = (shares[row.args[0]][0],) * len(row.data.sizes)
    drawn = {circuit.sources[state].thresholds: thresholds(each) for state, each in shares.items()}
    samples = min(_SECONDS / seconds_per_sample(netlist), _ENOUGH_LOSSES / (risk or 1e-300))
    blocks = range(math.ceil(max(samples, 64 * count) / netlist.stream.length))
    engine = CpuEngine(netlist, pilot.options.threads)
    try:
        memory = fill_memory(netlist, {**circuit.memory[point], **drawn})
        (counts,) = engine.count(pilot.seed, memory, [blocks]).astype(float)
    finally:
        engine.close()
    losses, *planes = (counts[each.start : each.stop] for each in columns)
    if losses.sum() < _FEWEST_LOSSES:
        return None
    lacks = sum((plane * 2.0**place for place, plane in enumerate(planes)), losses / 2)
    # The score interval of a Poisson count.
    reach = Z * np.sqrt(losses + Z * Z / 4)
    found = np.array(
        [losses, lacks, *(np.maximum(losses + Z * Z / 2 + side * reach, 0) for side in (-1, 1))]
    )
    found = (found * np.repeat(row.data.sizes, row.data.sizes))[:, np.argsort(row.data.periods)]
    return found[:2], found[2:].T
