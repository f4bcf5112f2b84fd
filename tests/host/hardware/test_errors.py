"""Each way in which a port can disappoint has its own message."""

import os
from contextlib import closing
from dataclasses import replace

import pytest

from faultstream.core.errors import FaultstreamError, InputError
from faultstream.hardware import session, transport
from faultstream.hardware.board import Boards
from faultstream.hardware.driver import Driver
from faultstream_hdl.protocol import FrameCodec, Identity
from faultstream_hdl.stream import Stream
from tests.support.echo_core import echo, echo_netlist
from tests.support.lines import Tap
from tests.support.netlists import random_netlist

NETLIST = echo_netlist()
IDENTITY = Identity(NETLIST.digest, NETLIST.stream, 1, 1000, 64, 0, 1024)


class Impostor:
    """Answers each greeting with the next of `abouts`, and each other read with `chatter`."""

    def __init__(self, *abouts, chatter=b""):
        self.abouts, self.chatter, self.due, self.closed = list(abouts), chatter, b"", False

    def write(self, data):
        if data.startswith(b"\x7c\x01") and self.abouts:
            hello = FrameCodec().decode(data[1:-1])
            self.due = b"\x7e" + FrameCodec().encode(b"\6" + hello[1:5] + self.abouts[0])
            self.abouts = self.abouts[1:] or self.abouts

    def read(self):
        due, self.due = self.due, b""
        return due or self.chatter

    def close(self):
        self.closed = True


@pytest.fixture
def terminal(monkeypatch):
    """A port with nothing behind it, and a function that unplugs it."""
    monkeypatch.setattr(transport, "SILENCE_SECONDS", 0.01)
    far, near = os.openpty()
    with os.fdopen(far, "rb") as far_end, os.fdopen(near, "rb"):
        yield os.ttyname(near), far_end.close


def test_a_missing_port(tmp_path):
    with pytest.raises(FaultstreamError, match="ttyUSB9: there is no such port"):
        Boards([str(tmp_path / "ttyUSB9")])


def test_a_file_is_not_a_port_and_is_left_alone(tmp_path):
    file = tmp_path / "model.yaml"
    file.write_text("top: x")
    for path in (file, tmp_path):
        with pytest.raises(FaultstreamError, match="this is not a serial port"):
            Boards([str(path)])
    assert file.read_text() == "top: x"


def test_a_silent_port(terminal):
    for _ in range(2):  # the first failure must not leave the port locked
        with pytest.raises(FaultstreamError, match="the port is silent"):
            Boards([terminal[0]])


def test_a_port_in_use(terminal):
    with closing(transport.SerialTransport(terminal[0], 9600)):
        with pytest.raises(FaultstreamError, match="another program is using this port"):
            Boards([terminal[0]])


def test_an_unplugged_port(terminal):
    port, unplug = terminal
    with closing(transport.SerialTransport(port, 9600)) as line:
        unplug()
        for use in (line.read, lambda: line.write(b"x")):
            with pytest.raises(FaultstreamError, match="the port stopped working"):
                use()


def test_bad_arguments(terminal, tmp_path):
    (tmp_path / "alias").symlink_to(terminal[0])
    with pytest.raises(InputError, match="named twice"):
        Boards([terminal[0], str(tmp_path / "alias")])
    with pytest.raises(InputError, match="needs a port"):
        Boards([])
    with pytest.raises(InputError, match="0 is not a baud rate"):
        Boards([terminal[0]], 0)
    for name in ("", "a\0b"):
        with pytest.raises(InputError, match="is not the name of a port"):
            Boards([name])


def test_a_wrong_protocol_version():
    line = Impostor(b"\x02 whatever comes in a later version")
    with pytest.raises(FaultstreamError, match="wrong protocol version: the device speaks 2, and"):
        Driver(line, "port")
    assert line.closed


@pytest.mark.parametrize("chatter", [b"$GPGGA,123519\r\n", b"\x7e", b"\x01\x7e\x7d"])
def test_a_port_that_babbles_for_ever(chatter, monkeypatch):
    monkeypatch.setattr(session, "SILENCE_SECONDS", 0.01)
    with pytest.raises(FaultstreamError, match="does not answer as a Faultstream device"):
        Driver(Impostor(chatter=chatter), "port")


def test_a_line_that_only_echoes_is_not_taken_for_a_device():
    line = Impostor()
    line.write = lambda data: setattr(line, "due", b"\x7e" + data[1:])
    with pytest.raises(FaultstreamError, match="does not answer as a Faultstream device"):
        Driver(line, "port")


def test_the_answer_to_an_earlier_greeting_is_not_believed():
    line = Impostor()
    line.due = FrameCodec().encode(b"\x06nonc\x01" + IDENTITY.encode())
    with pytest.raises(FaultstreamError, match="silent"):
        Driver(line, "port")


@pytest.mark.parametrize(
    ("chatter", "reason"),
    [(b"", "fell silent"), (b"\x7e", "busy for too long"), (b"x", "too long"), (b"x\x7e", "CRC")],
)
def test_a_device_that_greets_and_then_fails(chatter, reason):
    driver = Driver(Impostor(b"\1" + IDENTITY.encode(), chatter=chatter), "port")
    with pytest.raises(FaultstreamError, match=f"the link failed 4 times in a row.*{reason}"):
        driver.count(NETLIST, 0, [0, 0, 0], [range(1)])


@pytest.mark.slow
def test_a_wrong_bitstream(echo_device):
    driver = Driver(Tap(echo_device), "port")
    other, parameters = random_netlist(0, NETLIST.stream)
    with pytest.raises(FaultstreamError, match="wrong bitstream: the device holds another circuit"):
        driver.count(other, 0, parameters(), [range(1)])
    with pytest.raises(FaultstreamError, match="Run with --length 64 --generator permutation,"):
        driver.require(replace(NETLIST, stream=Stream(length=128)))


def test_a_bitstream_loaded_in_mid_run():
    abouts = [b"\1" + i.encode() for i in (IDENTITY, replace(IDENTITY, digest=bytes(16)))]
    with pytest.raises(FaultstreamError, match="loaded with another during the run"):
        Driver(Impostor(*abouts), "port").count(NETLIST, 0, [0, 0, 0], [range(1)])


@pytest.mark.parametrize(
    ("seed", "parameters", "span"),
    [
        (2**64, [0, 0, 0], range(1)),
        (0, [0, 0], range(1)),
        (0, [0, 0, 2**64 + 1], range(1)),
        (0, [0, 0, 0], range(2**25 + 1)),
        (0, [0, 0, 0], range(2**44 - 1, 2**44 + 1)),
    ],
)
def test_a_call_out_of_range_never_reaches_the_device(echo_device, seed, parameters, span):
    tap = Tap(echo_device)
    driver = Driver(tap, "port")
    tap.sent.clear()
    with pytest.raises(ValueError):
        driver.count(NETLIST, seed, parameters, [range(1), span])
    assert not tap.sent


def test_ctrl_c_stops_the_device_and_spoils_no_later_call(echo_device):
    tap = Tap(echo_device)
    driver = Driver(tap, "port")

    def interrupt():
        del tap.read
        tap.read()
        raise KeyboardInterrupt

    tap.read = interrupt
    with pytest.raises(KeyboardInterrupt):
        driver.count(NETLIST, 1, [1, 2, 3], [range(2**19)] * 9)
    assert len(b"".join(iter(tap.read, b""))) < 100
    assert driver.count(NETLIST, 1, [1, 2, 3], [range(2)]).tolist() == [
        echo(1, [1, 2, 3], range(2))
    ]
