"""A board's counts are spot-checked on the CPU."""

import pytest

from faultstream.core.errors import FaultstreamError
from faultstream.hardware.audit import audited_count
from faultstream.sampling.tally import batch_spans
from faultstream_hdl.stream import Stream
from faultstream_sim.cpu import CpuEngine
from tests.support.netlists import random_netlist

NETLIST, DRAW = random_netlist(3, Stream(length=64), gates=6)


class Device:
    """Stands in for a driver. It adds `error` to the last count of each block."""

    name = "/dev/board"

    def __init__(self, error=0):
        self.engine, self.error, self.blocks = CpuEngine(NETLIST, 1), error, []

    def count(self, netlist, seed, parameters, spans):
        self.blocks += [block for span in spans for block in span]
        counts = self.engine.count(seed, parameters, spans)
        for row, span in zip(counts, spans, strict=True):
            row[-1] += self.error * len(span)
        return counts


@pytest.mark.parametrize("blocks", [1, 70, 5000])
def test_a_sound_device_counts_each_block_once(blocks):
    device, call = Device(), (1, DRAW(), batch_spans(0, blocks))
    counts = audited_count(device, device.engine, NETLIST, *call)
    assert counts.tolist() == device.engine.count(*call).tolist()
    assert sorted(device.blocks) == list(range(blocks))


@pytest.mark.parametrize("blocks", [1, 70, 5000])
def test_one_count_too_many_fails_the_run(blocks):
    device = Device(error=1)
    with pytest.raises(FaultstreamError, match="/dev/board: the device's counts are wrong"):
        audited_count(device, device.engine, NETLIST, 1, DRAW(), batch_spans(0, blocks))
