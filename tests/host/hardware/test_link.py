"""The link's gateware and the driver, around a core that echoes what it is given."""

import random

import pytest

from faultstream.hardware.driver import Driver
from faultstream.hardware.session import Call, Session
from faultstream.sampling.tally import batch_spans
from faultstream_hdl import protocol
from faultstream_hdl.netlist import MAX_SPAN_SAMPLES
from faultstream_hdl.protocol import FrameCodec, ProtocolError, Reply, Request
from tests.support.echo_core import PARAMETERS, echo, echo_netlist
from tests.support.lines import Tap

NETLIST = echo_netlist()
MOST_BLOCKS = MAX_SPAN_SAMPLES // NETLIST.stream.length


def run(first=0, blocks=1, step=1):
    return protocol.request(Request.RUN, first=first, blocks=blocks, step=step)


def replies(device, line):
    """The kind of each reply to these bytes."""
    device.write(bytes([protocol.RESET]) + line)
    codec, frames = FrameCodec(), b"".join(iter(device.read, b"")).split(bytes([protocol.FLAG]))
    return [codec.decode(frame)[0] for frame in frames if frame]


def frames_of(*messages):
    return list(map(FrameCodec().encode, messages))


def test_the_device_says_what_it_is(echo_device):
    identity = Driver(Tap(echo_device), "echo").identity
    assert identity == protocol.Identity(NETLIST.digest, NETLIST.stream, 64, 1000, 1, 0, 1024)


def test_every_bit_of_seed_parameters_spans_and_counts_gets_through(echo_device):
    driver = Driver(Tap(echo_device), "echo")
    for bit in range(65):
        seed, parameters = (1 << bit) - 1, [1 << bit, 0x7C7D7E7C7D7E, 2**64 >> bit]
        first = (1 << bit % 45) - 1
        spans = [range(first, first + 1), range(0, 3 << bit % 16, 1 << bit % 16)]
        counts = driver.count(NETLIST, seed, parameters, spans)
        assert counts.tolist() == [echo(seed, parameters, span) for span in spans]
    assert driver.restarts == 0


def test_far_more_requests_than_the_queue_holds_are_answered_in_order(echo_device):
    rng = random.Random(0)
    spans = [range(j, j + 64 * rng.choice([1, 1, 5, 9000]), 64) for j in range(200)]
    driver = Driver(Tap(echo_device), "echo")
    counts = driver.count(NETLIST, 5, [1, 2, 3], spans)
    assert counts.tolist() == [echo(5, [1, 2, 3], span) for span in spans]
    assert driver.restarts == 0


def test_empty_spans_and_steps_too_wide_for_a_request(echo_device):
    spans = [range(0), range(7, 7 + 2**17, 2**16), range(9, 3), range(0, 2 * 65535, 65535)]
    counts = Driver(Tap(echo_device), "echo").count(NETLIST, 1, [0, 0, 0], spans)
    assert counts[:, 1:4].tolist() == [[0] * 3, [14 + 2**16, 2, 2], [0] * 3, [0, 2, 65535]]


def test_only_what_changed_is_sent_again(echo_device):
    tap = Tap(echo_device)
    driver = Driver(tap, "echo")
    driver.count(NETLIST, 1, [1, 2, 3], [range(1)])
    tap.sent.clear()
    assert driver.count(NETLIST, 1, [1, 9, 3], [range(1)]).tolist() == [
        echo(1, [1, 9, 3], range(1))
    ]
    assert tap.sent.count(protocol.FLAG) == 2


def test_the_longest_span_is_accepted_at_the_last_blocks(echo_device):
    span = range(NETLIST.max_blocks - MOST_BLOCKS, NETLIST.max_blocks)
    counts = Driver(Tap(echo_device), "echo").count(NETLIST, 0, [0, 0, 0], [span])
    assert counts.tolist() == [echo(0, [0, 0, 0], span)]


@pytest.mark.parametrize(
    "message",
    [
        run(blocks=MOST_BLOCKS + 1),
        run(blocks=2**26 + 1),
        run(blocks=2**32 - 1),
        run(blocks=0),
        run(step=0),
        run(first=2**44),
        protocol.request(Request.PARAMETER, address=PARAMETERS, value=0),
        protocol.request(Request.PARAMETER, address=2**23, value=0),
        bytes([0]) + run()[1:],
        bytes([0x84]) + run()[1:],
    ],
)
def test_the_device_refuses_what_is_out_of_range_and_all_that_follows(echo_device, message):
    line = b"".join(frames_of(run(), message, run()))
    assert replies(echo_device, line) == [Reply.COUNTS, Reply.REFUSED]


@pytest.mark.parametrize("order", [[0, 2, 3], [0, 0, 1], [0, 2, 1]])
def test_a_lost_repeated_or_moved_parameter_stops_the_device(echo_device, order):
    writes = [protocol.request(Request.PARAMETER, address=a, value=7) for a in range(PARAMETERS)]
    frames = frames_of(*writes, run())
    line = b"".join(frames[i] for i in order) + frames[-1]
    assert replies(echo_device, line) == [Reply.DONE, Reply.DAMAGED]


@pytest.mark.parametrize("message", [run()[:-1], run() + b"\0", run() * 40])
def test_a_request_of_the_wrong_length_is_damaged_whatever_its_crc(echo_device, message):
    assert replies(echo_device, FrameCodec().encode(message)) == [Reply.DAMAGED]


def test_no_flipped_bit_of_a_request_is_obeyed(echo_device):
    frame = FrameCodec().encode(run(first=0x7E, blocks=5))
    for bit in range(8 * len(frame)):
        spoiled = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        aborted = spoiled[-1] == protocol.RESET
        assert replies(echo_device, spoiled + b"\x7e") == ([] if aborted else [Reply.DAMAGED])


def test_a_new_host_takes_over_from_one_that_died_with_its_queue_full(echo_device):
    echo_device.write(b"".join(frames_of(*[run(blocks=2**20 - 1)] * 40)) + b"\4\0\x7d")
    echo_device.read()
    start = echo_device.clocks
    driver = Driver(Tap(echo_device), "echo")
    assert driver.count(NETLIST, 1, [2, 3, 4], [range(5)]).tolist() == [
        echo(1, [2, 3, 4], range(5))
    ]
    assert driver.restarts == 0
    assert echo_device.clocks - start < 2**20


def test_a_busy_device_beats_but_cannot_keep_the_host_waiting_for_ever(echo_device):
    session = Session(Tap(echo_device))
    assert list(session.exchange([Call(run(blocks=100_000), Reply.COUNTS, 100_000, 80)]))
    with pytest.raises(ProtocolError, match="busy for too long"):
        list(session.exchange([Call(run(blocks=100_000), Reply.COUNTS, 10_000, 80)]))


@pytest.mark.parametrize(("start", "stop"), [(0, 64), (3, 500), (2**44 - 200, 2**44)])
def test_the_batches_of_a_short_run_take_a_few_requests(echo_device, start, stop):
    tap, spans = Tap(echo_device), batch_spans(start, stop)
    driver = Driver(tap, "echo")
    driver.count(NETLIST, 5, [1, 2, 3], [range(1)])
    tap.sent.clear()
    counts = driver.count(NETLIST, 5, [1, 2, 3], spans)
    assert counts.tolist() == [echo(5, [1, 2, 3], span) for span in spans]
    assert tap.sent.count(protocol.FLAG) <= 3
    assert driver.restarts == 0
