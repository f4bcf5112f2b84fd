"""One session with a device: from a reset until anything at all goes wrong."""

import secrets
import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from faultstream.hardware.transport import SILENCE_SECONDS, Transport
from faultstream_hdl import protocol
from faultstream_hdl.protocol import Identity, ProtocolError, Reply, Request

_SPARE_HEARTBEATS = 16
# So few bytes may be the answer to the greeting itself, from a slow simulation.
_TRICKLE_BYTES = 128
_PATIENCE_WITH_A_TRICKLE = 4


class Silence(ProtocolError):
    """The device sent nothing in time."""


class Refused(ProtocolError):
    """The device does not know a request, or found it out of range."""


class OtherVersion(Exception):
    """The device speaks the protocol version `args[0]`."""


@dataclass(frozen=True)
class Call:
    """A request, and what to expect of its reply."""

    message: bytes
    reply: Reply
    clocks: int
    """The most that the device should spend on it."""
    reply_bytes: int = 0
    """The most after the kind."""


class Session:
    """Resets the device and greets it. After a ProtocolError it is of no further use."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._requests, self._replies = protocol.FrameCodec(), protocol.FrameCodec()
        self._splitter = protocol.FrameSplitter()
        self._frames: Iterator[bytes] = iter(())
        self.identity = self._greet()

    def exchange(self, calls: Iterable[Call]) -> Iterator[bytes]:
        """The body of each reply. Requests run ahead as far as the device's queue allows."""
        waiting: deque[tuple[Call, int]] = deque()
        queued = 0
        unsent = b""
        for call in calls:
            frame = self._requests.encode(call.message)
            while queued + len(frame) > protocol.QUEUE_BYTES:
                self._transport.write(unsent)
                unsent = b""
                oldest, size = waiting.popleft()
                queued -= size
                yield self._reply(oldest)
            unsent += frame
            queued += len(frame)
            waiting.append((call, len(frame)))
        self._transport.write(unsent)
        for call, _ in waiting:
            yield self._reply(call)

    def _greet(self) -> Identity:
        nonce = secrets.token_bytes(protocol.NONCE_BYTES)
        hello = protocol.request(Request.HELLO, nonce=int.from_bytes(nonce, "little"))
        self._transport.write(bytes([protocol.RESET]) + self._requests.encode(hello))
        # What an earlier session left on its way must be read past, but a port may also babble.
        start, heard = time.monotonic(), 0
        while data := self._transport.read():
            heard += len(data)
            self._frames = self._splitter.split(data)
            for frame in self._frames:
                if about := self._answer_to(nonce, frame):
                    self._replies.decode(frame)
                    if about[0] != protocol.VERSION:
                        raise OtherVersion(about[0])
                    return Identity.decode(about[1:])
            patience = _PATIENCE_WITH_A_TRICKLE if heard < _TRICKLE_BYTES else 1
            if time.monotonic() - start > patience * SILENCE_SECONDS:
                break
        if heard:
            raise ProtocolError("what came back was no answer to the greeting")
        raise Silence("the device did not answer")

    @staticmethod
    def _answer_to(nonce: bytes, frame: bytes) -> bytes | None:
        try:
            message = protocol.FrameCodec().decode(frame)
        except ProtocolError:
            return None
        start = bytes([Reply.IDENTITY]) + nonce
        return message[len(start) :] if message.startswith(start) else None

    def _reply(self, call: Call) -> bytes:
        # Heartbeats count the device's own clocks, so this limit holds however slowly it runs.
        for _ in range(2 * call.clocks // self.identity.heartbeat_clocks + _SPARE_HEARTBEATS):
            if frame := self._next_frame(2 * (1 + call.reply_bytes + protocol.CRC_BYTES)):
                break
        else:
            raise ProtocolError("the device stayed busy for too long")
        message = self._replies.decode(frame)
        if message[0] == call.reply:
            return message[1:]
        if message[0] == Reply.DAMAGED:
            raise ProtocolError("a request arrived damaged")
        if message[0] == Reply.REFUSED:
            raise Refused("the device refused a request")
        raise ProtocolError("a reply was of the wrong kind")

    def _next_frame(self, longest: int) -> bytes:
        while (frame := next(self._frames, None)) is None:
            if len(self._splitter) > longest:
                raise ProtocolError("a reply was too long")
            if not (data := self._transport.read()):
                raise Silence("the device fell silent")
            self._frames = self._splitter.split(data)
        return frame
