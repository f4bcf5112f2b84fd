"""The longest span, the highest blocks, and what the link costs a long run."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from faultstream.core.options import Options
from faultstream.hardware.driver import Driver
from faultstream.hardware.simulated import open_verilator
from faultstream.sampling import sampler
from faultstream.sampling.sampler import Sampler
from faultstream_hdl.builder import NetlistBuilder
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES
from faultstream_hdl.protocol import DEFAULT_BAUD, FLAG, RESET, FrameCodec, Identity, Reply, Request
from faultstream_hdl.stream import Stream
from tests.support.circuits import circuit


@pytest.mark.slow
def test_no_counter_wraps_in_the_last_and_longest_span_of_1e15_samples():
    builder = NetlistBuilder()
    builder.count_ones(builder.true)
    builder.count_sum(builder.parameter(builder.parameters(1, 32)))
    netlist = builder.finish(Stream())
    stop = -(-(10**15) // netlist.stream.length)
    span = range(stop - 64 * MAX_SPAN_SAMPLES // netlist.stream.length, stop, 64)
    with closing(open_verilator(netlist, 64)) as engine:
        counts = engine.count(0, [2**32 - 1], [span])
    assert counts.tolist() == [[2**31, 2**63 - 2**31]]


class Meter:
    """A device of 3,200 M samples/s that only keeps time, and counts the bytes both ways."""

    def __init__(self, netlist):
        self.length = netlist.stream.length
        self.identity = Identity(
            netlist.digest, netlist.stream, 32, 100_000_000, self.length // 32, 0, 2**23
        )
        self.seconds = self.bytes = 0
        self.due = b""

    def write(self, data):
        self.bytes += len(data)
        if data.startswith(bytes([RESET])):
            self.requests, self.replies, data = FrameCodec(), FrameCodec(), data[1:]
        for frame in data.split(bytes([FLAG]))[:-1]:
            self.due += self.replies.encode(self.answer(self.requests.decode(frame)))

    def answer(self, message):
        if message[0] == Request.HELLO:
            return bytes([Reply.IDENTITY, *message[1:5], 1]) + self.identity.encode()
        if message[0] not in (Request.RUN, Request.ROWS):
            return bytes([Reply.DONE])
        rows = 1 + (message[12] - message[1]) % 64 if message[0] == Request.ROWS else 1
        samples = rows * int.from_bytes(message[7:11], "little") * self.length
        self.seconds += samples / self.identity.samples_per_second
        # A count of 1, padded to the five digits that the longest span can need.
        return bytes([Reply.COUNTS, *[0x81, 0x80, 0x80, 0x80, 0] * rows])

    def read(self):
        due, self.due = self.due, b""
        self.bytes += len(due)
        return due


def test_the_link_costs_under_5_percent_of_ten_seconds_on_a_tree_like_baobab1(
    tmp_path, monkeypatch
):
    names = [f"e{i}" for i in range(61)]
    model = tmp_path / "tree.yaml"
    events = ", ".join(f"{name}: 0.01" for name in names)
    model.write_text(f"gates: {{top: {{or: [{', '.join(names)}]}}}}\nevents: {{{events}}}")
    experiment = circuit(model)
    meter = Meter(experiment.netlist)
    driver = Driver(meter, "meter")

    def line_seconds():
        return 10 * meter.bytes / DEFAULT_BAUD

    clock = SimpleNamespace(perf_counter=lambda: meter.seconds + line_seconds())
    monkeypatch.setattr(sampler, "time", clock)
    engine = SimpleNamespace(count=lambda *call: driver.count(experiment.netlist, *call))
    options = Options(backend="board", port="meter", samples=3.2e10)
    Sampler(experiment, options, call_seconds=0.5).run(engine, lambda *_: None)
    assert round(meter.seconds, 3) == 10
    assert line_seconds() < 0.05 * meter.seconds
