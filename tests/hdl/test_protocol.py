from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultstream_hdl import protocol
from faultstream_hdl.protocol import FrameCodec, FrameSplitter, Identity, ProtocolError, Request
from faultstream_hdl.stream import Stream
from tests.support.netlists import random_netlist

awkward_bytes = st.lists(st.sampled_from(b"\0\x7c\x7d\x7e\x5c\x5d\x5e\xff") | st.integers(0, 255))
messages = awkward_bytes.filter(bool).map(bytes)
IDENTITY = Identity(bytes(range(16)), Stream(64, "lfsr", 128), 8, 36_000_000, 9, 700, 1024)


def test_the_first_frame_carries_the_standard_crc_32():
    assert FrameCodec().encode(b"123456789") == b"123456789\x26\x39\xf4\xcb\x7e"


def test_a_later_frame_carries_the_crc_of_all_messages_so_far():
    codec = FrameCodec()
    codec.encode(b"1234")
    assert codec.encode(b"56789") == b"56789\x26\x39\xf4\xcb\x7e"


def test_reserved_bytes_are_escaped():
    assert FrameCodec().encode(b"\x7c\x7d\x7e").startswith(b"\x7d\x5c\x7d\x5d\x7d\x5e")


def test_a_request_has_its_fields_in_order():
    message = protocol.request(Request.RUN, first=0x0102, blocks=3, step=64)
    assert message.hex(" ") == "04 02 01 00 00 00 00 03 00 00 00 40 00"


@pytest.mark.slow
@given(st.lists(messages), st.integers(1, 9))
def test_messages_survive_however_the_bytes_are_cut(sent, chunk):
    sender, receiver, splitter = FrameCodec(), FrameCodec(), FrameSplitter()
    line = b"".join(map(sender.encode, sent))
    pieces = [line[i : i + chunk] for i in range(0, len(line), chunk)]
    assert [receiver.decode(f) for piece in pieces for f in splitter.split(piece)] == sent
    assert protocol.RESET not in line


def test_only_the_next_frame_of_the_session_is_accepted():
    sender, other, receiver = FrameCodec(), FrameCodec(), FrameCodec()
    frames = [sender.encode(message)[:-1] for message in (b"ours", b"same", b"same", b"same")]
    stale = [other.encode(message)[:-1] for message in (b"theirs", b"same", b"same")][1:]
    for expected in frames:
        for frame in {*frames, *stale} - {expected}:
            with pytest.raises(ProtocolError):
                receiver.decode(frame)
        receiver.decode(expected)


def test_every_change_of_one_byte_is_caught():
    frame = FrameCodec().encode(b"\x03\x7d\x00\x7e\x5d")[:-1]
    changed = {
        frame[:at] + new + frame[at + skip :]
        for at in range(len(frame) + 1)
        for skip in (0, 1)
        for new in [b"", *(bytes([byte]) for byte in range(256))]
    }
    for wrong in changed - {frame}:
        with pytest.raises(ProtocolError):
            FrameCodec().decode(wrong)


@pytest.mark.parametrize("frame", [b"", b"\0\0\0\0", b"\x7d", b"\x7d\x7d", b"\x7d\x20\0\0\0\0"])
def test_a_frame_without_a_message_is_refused(frame):
    with pytest.raises(ProtocolError):
        FrameCodec().decode(frame)


def test_counts_are_in_base_128():
    body = b"\x00\x7f\x80\x01\xe5\x8e\x26" + b"\xff" * 9 + b"\x01"
    assert protocol.decode_counts(body, 5) == [0, 127, 128, 624485, 2**64 - 1]


@pytest.mark.parametrize(
    "body", [b"", b"\x80", b"\1\1", b"\1\x80", b"\xff" * 9 + b"\x02", b"\x80" * 10 + b"\0"]
)
def test_a_row_of_the_wrong_shape_is_refused(body):
    with pytest.raises(ProtocolError):
        protocol.decode_counts(body, 1)


def test_an_identity_survives():
    assert Identity.decode(IDENTITY.encode()) == IDENTITY
    assert IDENTITY.samples_per_second == 256e6


@pytest.mark.parametrize(
    "body",
    [
        IDENTITY.encode()[:-1],
        IDENTITY.encode() + b"\0",
        IDENTITY.encode().replace(b"\x40\0\0\0", b"\x41\0\0\0"),
        IDENTITY.encode()[:24] + b"\3" + IDENTITY.encode()[25:],
        replace(IDENTITY, clocks_per_block=0).encode(),
        replace(IDENTITY, heartbeat_clocks=0).encode(),
    ],
)
def test_a_malformed_identity_is_refused(body):
    with pytest.raises(ProtocolError, match="malformed"):
        Identity.decode(body)


@pytest.mark.parametrize("esl", [False, True])
def test_a_device_holds_only_its_own_structure_and_stream(esl):
    netlist, _ = random_netlist(1, IDENTITY.stream, esl=esl)
    identity = replace(IDENTITY, digest=netlist.digest)
    assert identity.holds(netlist)
    assert not IDENTITY.holds(netlist)
    assert not identity.holds(replace(netlist, stream=Stream(128, "lfsr", 128)))
    assert not identity.holds(replace(netlist, stream=Stream(64, "permutation", 128)))
    assert identity.holds(replace(netlist, stream=Stream(64, "lfsr", 256))) == (not esl)
