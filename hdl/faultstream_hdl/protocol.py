"""The byte protocol between a host and a device. `faultstream_hdl.link` is its gateware.

A session starts with the byte RESET and a HELLO that carries a fresh nonce, which the device
echoes. Every request gets one reply, in order. A frame's CRC-32 covers all the messages sent in its
direction since the reset, not just its own. So a frame checks out only at its own place in its own
session: one that is lost, repeated, moved or stale fails just as a damaged one does. After a
failure each end believes nothing until the next session.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from faultstream_hdl.netlist import Netlist
from faultstream_hdl.stream import GENERATORS, Stream

VERSION = 1
"""HELLO, and IDENTITY up to this number, are the same in every version."""
DEFAULT_BAUD = 2_000_000

RESET = 0x7C
ESCAPE = 0x7D
FLAG = 0x7E
"""Ends a frame. Alone, it is the heartbeat of a busy device."""
ESCAPE_MASK = 0x20

CRC_BYTES = 4
NONCE_BYTES = 4
REQUEST_BYTES = 13
QUEUE_BYTES = 511
"""The most bytes of unanswered requests that a host may have sent."""
MAX_STEP = (1 << 16) - 1
MAX_ROWS_STEP = (1 << 8) - 1
ROWS_AT_ONCE = 64
COUNT_DIGITS = 10
"""The most base-128 digits in a count."""


class Request(IntEnum):
    HELLO = 1
    SEED = 2
    PARAMETER = 3
    RUN = 4
    ROWS = 5
    """Spans of one shape from `first`, `first` + 1 and so on, with all their rows in one reply.

    They end with the one whose first block is `last` modulo ROWS_AT_ONCE. No heartbeat comes
    between the rows. The devices of release 0.1.0 refuse it.
    """


class Reply(IntEnum):
    """No reply has the kind of HELLO, so a line that echoes is not taken for a device."""

    DONE = 2
    COUNTS = 3
    DAMAGED = 4
    """The request failed its CRC. The device ignores the rest of the session."""
    REFUSED = 5
    """The request was unknown or out of range. The device ignores the rest of the session."""
    IDENTITY = 6


FIELDS = {
    Request.HELLO: {"nonce": NONCE_BYTES},
    Request.SEED: {"seed": 8},
    Request.PARAMETER: {"value": 9, "address": 3},
    Request.RUN: {"first": 6, "blocks": 4, "step": 2},
    Request.ROWS: {"first": 6, "blocks": 4, "step": 1, "last": 1},
}
"""The bytes of each field, in order after the kind. All numbers are little-endian."""


class ProtocolError(ValueError):
    """Bytes that are not the next message of the session."""


def request(kind: Request, **fields: int) -> bytes:
    body = b"".join(fields[name].to_bytes(size, "little") for name, size in FIELDS[kind].items())
    return (bytes([kind]) + body).ljust(REQUEST_BYTES, b"\0")


class FrameCodec:
    """One direction of one session."""

    def __init__(self) -> None:
        self._crc = 0

    def encode(self, message: bytes) -> bytes:
        """The bytes to send, with their closing flag."""
        self._crc = zlib.crc32(message, self._crc)
        frame = message + self._crc.to_bytes(CRC_BYTES, "little")
        for byte in (ESCAPE, RESET, FLAG):
            frame = frame.replace(bytes([byte]), bytes([ESCAPE, byte ^ ESCAPE_MASK]))
        return frame + bytes([FLAG])

    def decode(self, frame: bytes) -> bytes:
        """The message in the bytes between two flags. A failure leaves the codec as it was."""
        plain, *escaped = frame.split(bytes([ESCAPE]))
        if RESET in frame or not all(p and p[0] ^ ESCAPE_MASK in _RESERVED for p in escaped):
            raise ProtocolError("a frame was wrongly escaped")
        plain += b"".join(bytes([part[0] ^ ESCAPE_MASK]) + part[1:] for part in escaped)
        message, check = plain[:-CRC_BYTES], plain[-CRC_BYTES:]
        crc = zlib.crc32(message, self._crc)
        if not message or crc != int.from_bytes(check, "little"):
            raise ProtocolError("a frame failed its CRC")
        self._crc = crc
        return message


class FrameSplitter:
    """Cuts a byte stream at its flags. A heartbeat comes out as an empty frame."""

    def __init__(self) -> None:
        self._rest = bytearray()

    def __len__(self) -> int:
        """The bytes that wait for their flag."""
        return len(self._rest)

    def split(self, data: bytes) -> Iterator[bytes]:
        *ended, rest = data.split(bytes([FLAG]))
        if ended:
            ended[0] = bytes(self._rest) + ended[0]
            self._rest.clear()
        self._rest += rest
        return iter(ended)


def encode_counts(counts: Iterable[int]) -> bytes:
    body = bytearray()
    for count in counts:
        while count >> 7:
            body.append(count & 0x7F | 0x80)
            count >>= 7
        body.append(count)
    return bytes(body)


def decode_counts(body: bytes, expected: int) -> list[int]:
    """Counts travel in base 128, lowest digit first, with the top bit set on all but the last."""
    counts = []
    value = digits = 0
    for byte in body:
        value |= (byte & 0x7F) << 7 * digits
        digits += 1
        if digits > COUNT_DIGITS or value >> 64:
            raise ProtocolError("a count has more than 64 bits")
        if byte < 0x80:
            counts.append(value)
            value = digits = 0
    if digits or len(counts) != expected:
        raise ProtocolError(f"a row does not hold {expected} counts")
    return counts


@dataclass(frozen=True)
class Identity:
    """What a device says of itself, after the nonce and the version."""

    digest: bytes
    stream: Stream
    lanes: int
    clock_hz: int
    """0 if the device does not know its clock."""
    clocks_per_block: int
    setup_clocks: int
    """The longest pause after a new seed or new parameters."""
    heartbeat_clocks: int

    @property
    def samples_per_second(self) -> float:
        return self.clock_hz * self.stream.length / self.clocks_per_block

    def holds(self, netlist: Netlist) -> bool:
        ours, theirs = self.stream, netlist.stream
        return (
            self.digest == netlist.digest
            and (ours.length, ours.generator) == (theirs.length, theirs.generator)
            and (ours.inner_length == theirs.inner_length or not netlist.has_esl)
        )

    def encode(self) -> bytes:
        return _IDENTITY.pack(
            self.digest,
            self.stream.length,
            self.stream.inner_length,
            GENERATORS.index(self.stream.generator),
            self.lanes,
            self.clock_hz,
            self.clocks_per_block,
            self.setup_clocks,
            self.heartbeat_clocks,
        )

    @classmethod
    def decode(cls, body: bytes) -> "Identity":
        try:
            digest, length, inner_length, generator, *numbers = _IDENTITY.unpack(body)
            identity = cls(digest, Stream(length, GENERATORS[generator], inner_length), *numbers)
        except (struct.error, IndexError, ValueError) as error:
            raise ProtocolError("the device's identity is malformed") from error
        if not (identity.lanes and identity.clocks_per_block and identity.heartbeat_clocks):
            raise ProtocolError("the device's identity is malformed")
        return identity


_RESERVED = (RESET, ESCAPE, FLAG)
_IDENTITY = struct.Struct("<16sIIBIIQQI")
