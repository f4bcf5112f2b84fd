"""How the components under test are built. Their benches read it too."""

from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import Stream

LENGTH = 128
FEISTELS = ((4, 6), (7, 3), (13, 1), (16, 2))
"""Bits, and rounds in a stage."""
SOURCE_LANES = (1, 2, 8, 32, 64)
RANK_LANES = (1, 8)

LANES = 4
UNIT_LANES = 64
WIDTH = 9
BRANCHES = 5
BINS = 6
COUNTER_CLOCKS = 16

INNER_LENGTH = 1 << 10
EDGES, VALUES = range(3, 67), range(67, 132)


def small_netlist() -> Netlist:
    """Paths of several lengths, which the network has to line up."""
    b = NetlistBuilder()
    x, y, z = (b.below(source, b.thresholds()) for source in range(3))
    level = b.choice(3, b.thresholds(2), b.parameters(3, WIDTH))
    product = b.multiply(level, b.uniform(4, WIDTH), shift=WIDTH)
    b.count_sum(b.add(product, level), when=b.atleast(2, [x, y, z]))
    b.count_ones(b.xor([x, b.compare(product, b.parameter(b.parameters(1, WIDTH - 3)))]))
    return b.finish(Stream(LENGTH))
